"""Where Dagster keeps its history, and how that is configured."""

import os
from pathlib import Path
from typing import Any

import yaml

from fda_assets.common.errors import InputError
from fda_assets.config.settings import Settings
from fda_assets.warehouse.store.files import write_text

LOCATION = "fda_assets.definitions"
QUIET = {"telemetry": {"enabled": False}, "nux": {"enabled": False}}


def dagster_home(settings: Settings) -> Path:
    """$DAGSTER_HOME; else inside a named warehouse; else one history for all default warehouses."""
    if named := os.environ.get("DAGSTER_HOME"):
        if not (home := Path(named).expanduser().resolve()).is_dir():
            raise InputError(f"$DAGSTER_HOME is {named}, which is no folder: create it or unset it")
        return home
    home = (settings.warehouse or Path("warehouse")).resolve() / "dagster"
    if not (home / "dagster.yaml").exists():
        write_text(home / "dagster.yaml", yaml.safe_dump(QUIET))
    return home


def instance_config(home: Path) -> dict[str, Any]:
    """The home's dagster.yaml, with telemetry off unless it says otherwise.

    Dagster takes the file's path for a pattern, and so misses it in a folder such as `wh [1]`.
    """
    file = home / "dagster.yaml"
    try:
        return QUIET | (yaml.safe_load(file.read_bytes()) or {}) if file.exists() else QUIET
    except (yaml.YAMLError, TypeError) as error:
        raise InputError(f"{file} is no mapping in YAML: {error}") from None
