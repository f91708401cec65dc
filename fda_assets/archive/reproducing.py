"""Runs an archive in a new warehouse, and compares the results with the archive's own."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import pyarrow as pa
import pyarrow.parquet as pq

from fda_assets.archive import package
from fda_assets.archive.comparing import differences
from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import InputError
from fda_assets.config.loading import validated
from fda_assets.config.settings import Settings
from fda_assets.orchestration.refresh import refresh
from fda_assets.report.changes import BEARING, bearing
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.store.schema import to_frame
from fda_assets.warehouse.store.warehouse import Warehouse

UNPACKED, OWN_SETTINGS = "archive", "fda-assets.toml"
MOST_EXTRA_ROWS = 1_000_000  # a table that claims more is not read, since it could fill the memory


@dataclass(frozen=True)
class Reproduction:
    tables: int
    differences: dict[str, list[str]]  # by table
    versions: dict[str, dict[str, str | None]]  # those that differ
    simulated: bool
    settings_file: Path
    error: str | None  # why the run did not finish


def reproduce(file: Path, here: Settings, run_plugins: bool) -> Reproduction:
    """Of the settings `here`, only the warehouse and the workers count."""
    root = here.warehouse_dir.resolve()
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(f"{here.warehouse_dir} is not empty: give --warehouse a new folder")
    folder = root / UNPACKED
    with package.open_archive(file) as (zipped, described):
        origin = described.fda_assets
        place = {"source": str(folder / package.SOURCE / origin.source), "warehouse": str(root)}
        workers = here.model_dump(include={"workers", "scheduler"})
        stored = _stored_settings(file, zipped, folder)
        settings = validated(Settings, stored | place | workers, f"{file}, {package.SETTINGS}")
        if settings.plugins and not run_plugins:
            raise InputError(
                f"{file} has plug-ins, which are Python code that could do anything you can. Read "
                f"the files in its folder {package.PLUGINS}/, and add --run-plugins if "
                "you trust them"
            )
        archived_rows = _row_counts(file, zipped)
        zipped.extractall(folder)
    for corrections in folder.glob(f"{package.CORRECTIONS}/corrections.*"):
        shutil.copy(corrections, root)
    own_settings = package.to_toml(place | bearing(settings.without_secrets()))
    (root / OWN_SETTINGS).write_text(own_settings, encoding="utf-8")
    outcome = refresh(settings, accept_loss=True)  # its maker accepted whatever it lacks
    assets = all_assets(settings)
    compared = {
        name: _compared(folder, Warehouse(root), name, rows, assets.get(name))
        for name, rows in archived_rows.items()
    }
    return Reproduction(
        len(compared),
        {name: found for name, found in compared.items() if found},
        _other_versions(origin.versions),
        origin.simulated,
        here.warehouse_dir / OWN_SETTINGS,
        outcome.failure,
    )


def _stored_settings(file: Path, zipped: ZipFile, folder: Path) -> dict[str, Any]:
    """An archive may set only what bears on results, and name no file outside itself."""
    try:
        stored = tomllib.loads(zipped.read(package.SETTINGS).decode())
    except (ValueError, RecursionError) as error:
        raise package.damaged(file, f"{package.SETTINGS} is not TOML: {error}") from None
    for name in sorted(stored.keys() - {*BEARING, "scenarios"}):
        raise InputError(f"{file} is refused: an archive may not set {name}")
    settings = validated(Settings, stored, f"{file}, {package.SETTINGS}")

    def unpacked(path: str) -> str:
        if path not in zipped.namelist():
            raise InputError(f"{file} is refused: its settings name {path}, which is not in it")
        return str(folder / path)

    if settings.links.corrections:
        raise InputError(f"{file} is refused: an archive may not set links.corrections")
    if settings.costs.keywords:
        stored["costs"]["keywords"] = unpacked(stored["costs"]["keywords"])
    stored["plugins"] = [unpacked(f"{package.PLUGINS}/{each}") for each in settings.plugins]
    return stored


def _row_counts(file: Path, zipped: ZipFile) -> dict[str, int]:
    """Of each archived result, by its table's name."""
    counts = {}
    for path in map(Path, zipped.namelist()):
        if path.parent == Path(package.RESULTS) and path.suffix == ".parquet":
            try:
                with zipped.open(path.as_posix()) as content:
                    counts[path.stem] = pq.read_metadata(content).num_rows
            except (pa.ArrowException, OSError) as error:
                raise package.damaged(file, f"{path} is no table: {error}") from None
    if not counts:
        raise package.damaged(file, "it holds no results")
    return counts


def _compared(
    folder: Path, store: Warehouse, name: str, rows: int, asset: Asset | None
) -> list[str]:
    if not (asset and store.table_path(name).exists()):
        return ["this run did not make it"]
    fresh = store.read(name)
    if rows > len(fresh) + MOST_EXTRA_ROWS:
        return [f"the archive has {rows:,} rows, and this run {len(fresh):,}"]
    try:
        archived = to_frame(pq.read_table(path := folder / package.RESULTS / f"{name}.parquet"))
    except (pa.ArrowException, OSError) as error:
        raise package.damaged(path, str(error)) from None
    return differences(archived, fresh, asset.key)


def _other_versions(theirs: dict[str, str]) -> dict[str, dict[str, str | None]]:
    ours = package.versions(theirs)
    return {
        name: {"archive": theirs.get(name), "here": ours.get(name)}
        for name in theirs | ours
        if theirs.get(name) != ours.get(name)
    }
