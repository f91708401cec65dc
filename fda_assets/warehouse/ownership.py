"""Each warehouse belongs to one source, so that no run or answer mixes two."""

from contextlib import suppress
from pathlib import Path

import duckdb

from fda_assets.common.errors import InputError
from fda_assets.config.settings import Settings
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.catalogue import open_catalogue
from fda_assets.warehouse.store.warehouse import CATALOGUE, HISTORY, IDENTITY, Warehouse


def source_identity(settings: Settings) -> str:
    is_folder = settings.source_kind == "folder"
    return str(settings.source_dir.resolve()) if is_folder else settings.source


def require_own_warehouse(settings: Settings) -> None:
    """A folder may take over a warehouse that is named for it, or whose own folder has moved."""
    store = Warehouse(settings.warehouse_dir)
    if not isinstance(owner := store.identity.get("source"), str) or not owner:
        _require_same_contents(settings, store)
        return
    if owner == source_identity(settings):
        return
    handed_over = settings.warehouse or (owner != "demo" and not Path(owner).is_dir())
    if settings.source_kind != "folder" or owner == "fda" or not handed_over:
        raise InputError(
            f"{settings.warehouse_dir} belongs to the source {owner}, not {settings.source}. Add "
            f"--source {owner}, or give --warehouse another folder"
        )


def _require_same_contents(settings: Settings, store: Warehouse) -> None:
    """Without its identity file, a warehouse's results still say where they came from."""
    lost = f"{store.root / IDENTITY} is missing or damaged"
    has_results = any((store.root / name).exists() for name in (CATALOGUE, HISTORY))
    if status := _stored_status(store):
        name, simulated = status
        if name != Path(source_identity(settings)).name or (
            settings.source == "demo" and not simulated
        ):
            raise InputError(
                f"{lost}, and the results there belong to the source {name}, not "
                f"{settings.source}. "
                "Name that source with --source, or give --warehouse another folder"
            )
    elif has_results and settings.warehouse and "source" not in settings.model_fields_set:
        raise InputError(
            f"{lost}, and nothing there says whose results it holds. Name their source with "
            "--source, or give --warehouse another folder"
        )


def _stored_status(store: Warehouse) -> tuple[str, bool] | None:
    with suppress(InputError, duckdb.Error), open_catalogue(store.root) as catalogue:
        return catalogue.execute("select source, simulated from source_status").fetchone()
    with suppress(OSError, ValueError):
        status = store.read("source_status").iloc[0]
        return status.source, status.simulated
    return None


def require_same_reality(store: Warehouse, simulated: bool) -> None:
    """Releases and recorded answers outlive a change of source, which results do not."""
    has_pilot = any((store.root / f"{name}.sqlite").exists() for name in ("releases", "ledger"))
    if has_pilot and _was_simulated(store) not in (None, simulated):
        kinds = ("real", "simulated")
        raise InputError(
            f"{store.root} holds releases or answers from {kinds[not simulated]} data, and this "
            f"source is {kinds[simulated]}: give --warehouse another folder"
        )


def _was_simulated(store: Warehouse) -> bool | None:
    """A warehouse that was just restored has a history, and no results yet."""
    if status := _stored_status(store):
        return bool(status[1])
    return next((entry.facts["simulated"] for entry in Journal(store).entries()[-1:]), None)


def require_named_warehouse(settings: Settings) -> None:
    """The demo is the default only while it is alone, lest it answer for the real record."""
    if settings.warehouse or "source" in settings.model_fields_set:
        return
    demo = settings.warehouse_dir
    files = (file for name in (IDENTITY, CATALOGUE) for file in demo.parent.glob(f"*/{name}"))
    found = sorted({file.parent for file in files})
    if set(found) - {demo}:
        choices = (
            f"--source {each.name}" if each == demo else f"--warehouse {each}" for each in found
        )
        raise InputError(
            f"Say which data you mean, with --source or --warehouse: {', '.join(choices)}. "
            "A `source` in fda-assets.toml does that for every command"
        )


def warehouse_to_read(settings: Settings) -> Path:
    """Two folders of one name have the same default warehouse, and only one of them owns it."""
    if not settings.warehouse:
        require_own_warehouse(settings)
    return settings.warehouse_dir
