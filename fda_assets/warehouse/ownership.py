"""Each warehouse belongs to one source, so that no run or answer mixes two."""

from pathlib import Path

from fda_assets.errors import InputError
from fda_assets.settings import Settings
from fda_assets.warehouse.store.warehouse import Warehouse


def source_identity(settings: Settings) -> str:
    is_folder = settings.source_kind == "folder"
    return str(settings.source_dir.resolve()) if is_folder else settings.source


def require_own_warehouse(settings: Settings) -> None:
    """A folder may take over a warehouse that is named for it, or whose own folder has moved."""
    owner = Warehouse(settings.warehouse_dir).identity.get("source")
    if owner is None or owner == source_identity(settings):
        return
    handed_over = settings.warehouse or (owner != "demo" and not Path(owner).is_dir())
    if settings.source_kind != "folder" or owner == "fda" or not handed_over:
        raise InputError(
            f"{settings.warehouse_dir} belongs to the source {owner}, not {settings.source}. Add "
            f"--source {owner}, or give --warehouse another folder"
        )


def warehouse_to_read(settings: Settings) -> Path:
    """Two folders of one name have the same default warehouse, and only one of them owns it."""
    if not settings.warehouse:
        require_own_warehouse(settings)
    return settings.warehouse_dir
