"""The settings as a typed Dagster resource, which shows their values in the launchpad."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

import dagster as dg

from fda_assets.common.errors import InputError
from fda_assets.config.loading import validated
from fda_assets.config.settings import WITH_SECRETS, Scenario, Section, Settings
from fda_assets.study.roster import Roster

ACCEPT_LOSS = "accept_loss"
# The launchpad sends back all that it showed, perhaps days later. This list says what that was.
SHOWN = "from_the_file"
ABOUT = (
    "The settings. A change made here lasts for one run. What you leave alone follows the TOML "
    "file, which each run reads again. Only that file sets `alerts` and `serve`."
)


class Launchpad:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._models = tuple(dict.fromkeys([*Roster.of(settings).drivers, settings.policy.model]))

    def schema(self) -> dict[str, dg.Field]:
        shown = list(_assignments(self._settings.without_secrets(changed_only=True)))
        return {
            SHOWN: dg.Field([str], shown, description="Tells your changes from the rest: leave it"),
            ACCEPT_LOSS: dg.Field(
                bool,
                False,
                description="Publish a source that has lost rows or columns, as `run "
                "--accept-loss` does. It holds for this run's loss only.",
            ),
            **self._fields(self._settings.without_secrets()),
        }

    def _fields(
        self, values: Mapping[str, Any], section: type[Section] = Settings, prefix: str = ""
    ) -> dict[str, dg.Field]:
        fields = {}
        for name, field in section.model_fields.items():
            options: dict[str, Any] = {"is_required": False, "description": field.description}
            if isinstance(field.default, Section):
                kind = self._fields(values.get(name, {}), type(field.default), f"{name}.")
                options["is_required"] = None if values else False
            else:
                kind = self._type(prefix + name, field.annotation)
                options |= {"default_value": values[name]} if name in values else {}
            fields[name] = dg.Field(kind, **options)
        return {name: field for name, field in fields.items() if name not in WITH_SECRETS}

    def _type(self, name: str, annotation: Any) -> Any:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if name == "policy.model":
            return _enum(name, self._models)
        if name == "scenarios":
            return dg.Map(str, dg.Shape(self._fields({}, Scenario, "policy.")))
        if origin is Literal:
            return _enum(name, arguments) if isinstance(arguments[0], str) else int
        if origin is Annotated:
            return self._type(name, arguments[0])
        if origin is tuple:
            return dg.Array(self._type(name, arguments[0]))
        if type(None) in arguments:
            return dg.Noneable(self._type(name, arguments[0]))
        return annotation if annotation in (bool, int, float) else str


def changes(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a run changes. Without `SHOWN`, that is all that its config holds."""
    given = {name: value for name, value in config.items() if name not in (SHOWN, ACCEPT_LOSS)}
    return _differences(given, _shown(config[SHOWN])) if SHOWN in config else given


def _assignments(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        key = prefix + (name if name.isidentifier() else json.dumps(name))
        if value and isinstance(value, Mapping):
            yield from _assignments(value, f"{key}.")
        else:
            yield f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _shown(lines: Sequence[str]) -> dict[str, Any]:
    with suppress(ValueError):
        return validated(Settings, tomllib.loads("\n".join(lines)), SHOWN).without_secrets()
    raise InputError(f"The launchpad's list `{SHOWN}` was edited: restore it, or delete it")


def _differences(given: Mapping[str, Any], shown: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for name, value in given.items():
        if isinstance(value, Mapping) and name in shown:
            if inner := _differences(value, shown[name]):
                found[name] = inner
        elif value != shown.get(name, ...):
            found[name] = value
    return found


@cache
def _enum(name: str, choices: tuple[str, ...]) -> dg.Enum:
    """Dagster's refusal gives only the type's name, and it keeps types by name for good."""
    return dg.Enum(f"{name} ({', '.join(choices)})", [dg.EnumValue(each) for each in choices])
