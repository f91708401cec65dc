"""Where Dagster keeps its history."""

import os
from pathlib import Path

from fda_assets.settings import Settings
from fda_assets.warehouse.store.files import write_text


def dagster_home(settings: Settings) -> Path:
    """$DAGSTER_HOME; else inside a named warehouse; else one history for all default warehouses."""
    if named := os.environ.get("DAGSTER_HOME"):
        return Path(named)
    home = (settings.warehouse or Path("warehouse")).resolve() / "dagster"
    if not (home / "dagster.yaml").exists():
        write_text(home / "dagster.yaml", "telemetry:\n  enabled: false\nnux:\n  enabled: false\n")
    return home
