"""A copy of all in a warehouse that cannot be rebuilt, and putting one back."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from sqlite3 import Connection
from tempfile import mkdtemp
from typing import Any

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import Settings
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.database import (
    BACKUP,
    PRIVATE,
    PRIVATE_FOLDER,
    DamageError,
    Database,
    connect,
    now,
    value,
)
from fda_assets.desk.storage.vault import NUMBERED, Vault
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.files import hash_file, read_json, replacing, write_json
from fda_assets.warehouse.store.warehouse import CATALOGUE, HISTORY, IDENTITY, REPORT, Warehouse

SET_ASIDE, SUMMARIES = "set-aside", "source/summaries"
OUTSIDE, CORRECTIONS = "outside/", "[Cc]orrections*"
DATABASES = {"ledger.sqlite": PRIVATE, "releases.sqlite": 0o644}  # with their modes
# All else is copied, so a new kind of file is safe by default.
REBUILT = {CATALOGUE, REPORT, SET_ASIDE, "tables", "notes", "cache", "dagster", "source", "inbox"}

Manifest = dict[str, Any]


def back_up(warehouse: Path, folder: Path, settings: Settings) -> Manifest:
    """An earlier backup in `folder` gives way only to a whole and verified one that extends it."""
    vault, folder = Vault(warehouse), folder.resolve()
    _require_replaceable(vault, folder)
    staged, earlier = (folder.with_name(f".{folder.name}.{end}") for end in ("partial", "earlier"))
    shutil.rmtree(staged, ignore_errors=True)
    staged.mkdir(PRIVATE_FOLDER, parents=True)
    try:
        ids = _copy_databases(vault, staged)
        files = {path.relative_to(warehouse).as_posix(): path for path in _kept(warehouse)}
        named, beside = settings.links.corrections, _source_folder(warehouse, settings)
        for path in [named] if named else beside.glob(CORRECTIONS):
            if path.is_file() and path not in files.values():
                files[OUTSIDE + path.name] = path
        for name, path in files.items():
            _copy(path, staged / name)
        verdict = Vault(staged).verify()
        if verdict.problem:
            raise DamageError(verdict.problem.replace(str(staged), str(warehouse)))
        for scratch in staged.glob(".*"):
            scratch.unlink()
        manifest = {
            "made_at": now(),
            "warehouse": str(warehouse.resolve()),
            "seal": verdict.seal,
            "entries": verdict.entries,
            "ids": ids,
            "simulated": _simulated(warehouse),
            "files": {p.relative_to(staged).as_posix(): hash_file(p) for p in _files(staged)},
        }
        write_json(staged / BACKUP, manifest)
        for path in _files(staged):
            path.chmod(PRIVATE)
        if folder.exists():
            shutil.rmtree(earlier, ignore_errors=True)
            folder.rename(earlier)
        staged.rename(folder)
        shutil.rmtree(earlier, ignore_errors=True)
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    return manifest


def restore(warehouse: Path, folder: Path, settings: Settings) -> Manifest:
    """Nothing is touched until the backup is verified. After a kill, run it again."""
    manifest, vault = _checked(folder), Vault(warehouse)
    if {manifest["simulated"], _simulated(warehouse)} == {True, False}:
        raise InputError(
            f"One of {folder} and {warehouse} is simulated, and the other is not: give "
            "--warehouse another folder"
        )
    staged = warehouse / ".restoring"
    with Warehouse(warehouse).locked(), ExitStack() as stack:
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir(PRIVATE_FOLDER)
        stack.callback(shutil.rmtree, staged, ignore_errors=True)
        for name in set(DATABASES) & set(manifest["files"]):
            _copy(folder / name, staged / name)
            (staged / name).chmod(DATABASES[name])
        if problem := Vault(staged).verify(manifest["seal"]).problem:
            raise _unusable(folder, problem.replace(str(staged), str(folder)).partition(": put")[0])
        for path in staged.glob("*.sqlite"):
            with closing(connect(path)) as connection:
                connection.execute("pragma journal_mode = wal")
        aside = _SetAside(warehouse)
        with vault.locked():
            _put_databases_back(vault, staged, manifest, aside)
        left = _put_files_back(warehouse, folder, manifest, settings, aside)
    return manifest | {"set_aside": aside.folder, "left": left}


class _SetAside:
    def __init__(self, warehouse: Path) -> None:
        self._parent = warehouse / SET_ASIDE
        self.folder: Path | None = None

    def take(self, path: Path, name: str) -> None:
        if not path.exists():
            return
        if not self.folder:
            self._parent.mkdir(exist_ok=True)
            self.folder = Path(mkdtemp(prefix=f"{now()[:19].replace(':', '')}-", dir=self._parent))
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, self.folder / name)


def _copy_databases(vault: Vault, target: Path) -> dict[str, int]:
    """Both as of one moment. Writers wait only for the small one."""
    with ExitStack() as stack:
        with vault.locked():
            vault.release_changes()
            ledger = stack.enter_context(vault.reading())
            ids = vault.witness().get("ids") or {}
            if vault.releases.exists():
                with vault.releases.opened() as releases:
                    _copy_database(releases, vault.releases, target)
        if vault.ledger.exists():
            _copy_database(ledger, vault.ledger, target)
    return ids


def _copy_database(connection: Connection, database: Database, target: Path) -> None:
    with database.worded_errors(), closing(connect(target / database.path.name)) as copy:
        # A write-ahead log needs shared memory, which a network share lacks. This does without.
        copy.execute("pragma locking_mode = exclusive")
        connection.backup(copy)
        copy.execute("pragma journal_mode = delete")


def _put_databases_back(vault: Vault, staged: Path, manifest: Manifest, aside: _SetAside) -> None:
    """IDs that were given out after the backup are never given out again."""
    given = [manifest["ids"], vault.witness().get("ids") or {}]
    with suppress(PipelineError, OSError), vault.ledger.opened("ro") as connection:
        for table in ("answers", "reviews", "batches", "cases"):  # format 1 lacks the last
            given.append({table: value(connection, f"select max(id) from {table}") or 0})
    ids = {table: max(each.get(table, 0) for each in given) for table in NUMBERED}
    last = vault.witness().get("seal") or "unknown"
    note = f"At {now()}, from the backup of {manifest['made_at']}. The seal before was {last}"
    vault.note(ids=ids)
    vault.unfinished_change.unlink(missing_ok=True)
    for database in (vault.releases, vault.ledger):
        for path in database.files():
            aside.take(path, path.name)
        if (staged / database.path.name).exists():
            (staged / database.path.name).rename(database.path)
            database.marker.touch()
        else:
            database.marker.unlink(missing_ok=True)
    if any(ids.values()) and not vault.ledger.exists():
        with vault.writing():
            pass
    if vault.ledger.exists():
        vault.note(seal=manifest["seal"], ids=ids, restored=note, stamp=None)


def _put_files_back(
    warehouse: Path, folder: Path, manifest: Manifest, settings: Settings, aside: _SetAside
) -> list[Path]:
    """Returns those that were not: a trial restore must not undo the work of another warehouse."""
    places = {name: warehouse / name for name in manifest["files"] if name not in DATABASES}
    for name in (each for each in places if each.startswith(OUTSIDE)):
        beside = _source_folder(warehouse, settings) / name.removeprefix(OUTSIDE)
        places[name] = settings.links.corrections or beside
    if Warehouse(warehouse).identity:
        places.pop(IDENTITY, None)
    differing = {
        name
        for name, place in places.items()
        if place.exists() and hash_file(place) != manifest["files"][name]
    }
    if any(name.startswith(f"{HISTORY}/") for name in differing):
        aside.take(warehouse / HISTORY, HISTORY)  # two histories must not be mixed
    left, is_own = [], manifest.get("warehouse") == str(warehouse.resolve())
    for name, place in places.items():
        is_outside = name.startswith(OUTSIDE)
        if name in differing and (not is_outside or (is_own and place.parent != warehouse)):
            aside.take(place, name)
        if not place.exists():
            _copy(folder / name, place)
        elif is_outside and hash_file(place) != manifest["files"][name]:
            left.append(folder / name)
    return left


def _require_replaceable(vault: Vault, folder: Path) -> None:
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    manifest = _manifest(folder)
    own = manifest and {BACKUP, *(name.partition("/")[0] for name in manifest["files"])}
    present = (each.name for each in folder.glob("[!.]*"))
    if not (manifest and own and all(name.startswith(tuple(own)) for name in present)):
        raise InputError(f"{folder} holds other files than a backup: name a new folder")
    with vault.reading() as connection:
        if chain.against_seal(connection, manifest["seal"]):
            raise InputError(
                f"The backup in {folder} has entries that this ledger lacks, so it is kept: name "
                "a new folder"
            )


def _manifest(folder: Path) -> Manifest | None:
    found = read_json(folder / BACKUP)
    kinds = {"made_at": str, "seal": str, "ids": dict, "files": dict, "simulated": bool | None}
    whole = isinstance(found, dict) and all(
        isinstance(found.get(key, ...), kind) for key, kind in kinds.items()
    )
    return found if whole else None


def _checked(folder: Path) -> Manifest:
    if not (folder / BACKUP).is_file():
        raise InputError(f"{folder} has no {BACKUP}: name a folder that `fda-assets backup` made")
    if not (manifest := _manifest(folder)):
        raise _unusable(folder, f"{BACKUP} cannot be read")
    present = {path.relative_to(folder).as_posix() for path in _files(folder)}
    for name, sha256 in manifest["files"].items():
        if name not in present:
            raise _unusable(folder, f"{name} is missing")
        if hash_file(folder / name) != sha256:
            raise _unusable(folder, f"{name} was altered")
    return manifest


def _unusable(folder: Path, why: str) -> DamageError:
    return DamageError(f"The backup in {folder} is damaged, so nothing was restored: {why}")


def _kept(warehouse: Path) -> Iterator[Path]:
    for path in sorted(warehouse.glob("[!.]*")):
        if not (path.name in REBUILT or path.name.startswith(tuple(DATABASES))):
            yield from _within(path)
    if Warehouse(warehouse).identity.get("source") == "fda":
        yield from _within(warehouse / SUMMARIES)  # fetching them again takes months
        yield from warehouse.glob(f"source/{CORRECTIONS}")


def _source_folder(warehouse: Path, settings: Settings) -> Path:
    """Corrections may lie there too. A source that has no folder gives the warehouse."""
    source = Path(Warehouse(warehouse).identity.get("source") or settings.source)
    return source if str(source) not in ("demo", "fda") and source.is_dir() else warehouse


def _files(folder: Path) -> list[Path]:
    return [file for path in sorted(folder.glob("[!.]*")) for file in _within(path)]


def _within(path: Path) -> list[Path]:
    """Neither what is hidden nor a backup, which would else be copied into the next."""
    return [path] if path.is_file() else [] if (path / BACKUP).exists() else _files(path)


def _copy(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copyfile(source, scratch)


def _simulated(warehouse: Path) -> bool | None:
    with suppress(InputError), open_catalogue(warehouse) as catalogue:
        return catalogue.sql("select simulated from source_status").fetchall()[0][0]
    return None
