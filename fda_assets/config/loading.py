"""Builds the settings from a TOML file and overrides, and words what is wrong with them."""

import json
import os
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from fda_assets.common.errors import InputError
from fda_assets.common.text import decode
from fda_assets.config.settings import WITH_SECRETS, Scenario, Section, Settings, expanded

DEFAULT_FILE = Path("fda-assets.toml")
# How `fda-assets ui` hands its file and flags to the processes that Dagster starts.
FILE_VARIABLE, OVERRIDES_VARIABLE = "FDA_ASSETS_CONFIG", "FDA_ASSETS_OVERRIDES"
SECRET_VARIABLES = {
    "FDA_ASSETS_OIDC_CLIENT_SECRET": ("serve", "oidc_client_secret"),
    "FDA_ASSETS_SMTP_PASSWORD": ("alerts", "smtp_password"),
    "FDA_ASSETS_WEBHOOK_URL": ("alerts", "webhook_url"),
}

Model = TypeVar("Model", bound=Section)


def load_settings(file: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, then the TOML file, then secrets in the environment, then `overrides`."""
    file = file or _default_file()
    stored = _with_secrets(_read(file) if file else {})
    validated(Settings, stored, str(file))
    inherited = json.loads(os.environ.get(OVERRIDES_VARIABLE, "{}"))
    return validated(Settings, merged(merged(stored, inherited), overrides or {}), "Settings")


def load_alert_settings(file: Path | None, overrides: Mapping[str, Any]) -> Settings:
    """Only what an alert needs, so that one can report a fault in the other settings."""
    file = file or _default_file()
    given = merged(_with_secrets(_read(file) if file else {}), overrides)
    needed = {name: given[name] for name in given.keys() & {"source", "warehouse", "alerts"}}
    return validated(Settings, needed, "Settings")


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in overrides.items():
        both_sections = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
        result[name] = merged(result[name], value) if both_sections else value
    return result


def validated(model: type[Model], values: Mapping[str, Any], place: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = "; ".join(_worded(problem) for problem in error.errors())
        raise InputError(f"{place}: {problems}") from None


def setting_fields(section: type[Section] = Settings, prefix: str = "") -> dict[str, Any]:
    """Each setting's dotted name and its pydantic field."""
    fields: dict[str, Any] = {}
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            fields |= setting_fields(type(field.default), f"{name}.")
        else:
            fields[prefix + name] = field
    return fields


def _with_secrets(values: dict[str, Any]) -> dict[str, Any]:
    for variable, (section, name) in SECRET_VARIABLES.items():
        if secret := os.environ.get(variable):
            values = merged(values, {section: {name: secret}})
    return values


def _default_file() -> Path | None:
    if named := os.environ.get(FILE_VARIABLE):
        return Path(named)
    return DEFAULT_FILE if DEFAULT_FILE.exists() else None


def _read(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(expanded(file).read_bytes()))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Check the path given to --config") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not TOML: {error}") from None


def _worded(problem: Mapping[str, Any]) -> str:
    name = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        known = list(dict.fromkeys([*setting_fields(), *Settings.model_fields]))
        if problem["loc"][0] == "scenarios":
            known = [f"{name.rpartition('.')[0]}.{key}" for key in Scenario.model_fields]
        misplaced = [each for each in known if each.endswith(f".{problem['loc'][-1]}")]
        close = misplaced or get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else "docs/settings.md lists them all"
        return f"there is no setting {name}. {hint}"
    message = problem["msg"].removeprefix("Value error, ")
    if problem["type"].startswith("date_"):
        message = "write a day as YYYY-MM-DD"
    elif problem["type"] == "tuple_type":
        message = f"write a list, such as [{json.dumps(problem['input'], default=str)}]"
    if name in WITH_SECRETS or isinstance(problem["input"], Mapping):  # it may hold secrets
        return f"{name}: {message}" if name else message
    return f"{name} = {problem['input']!r}: {message}"
