"""The settings as a typed Dagster resource, which shows their values in the launchpad."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, get_args, get_origin

import dagster as dg

from fda_assets.common.errors import InputError
from fda_assets.config.loading import load_settings, merged, validated
from fda_assets.config.settings import WITH_SECRETS, Section, Settings
from fda_assets.study.roster import Roster
from fda_assets.warehouse.store.files import hash_value

RESOURCE, STEP = "pipeline", "launch_what_changed"
ONE_RUN = "A change made here lasts for one run. What you leave alone follows the TOML file"
# The launchpad sends back all that it showed, perhaps days later. This line says what that was.
ABOUT = ONE_RUN + ", which set {}"


class Launchpad:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        models = dict.fromkeys([*Roster.of(settings).drivers, settings.policy.model])
        self._enums = {"policy.model": _enum("policy.model", list(models))}

    def resource(self) -> dg.ResourceDefinition:
        """Its value is the settings that were changed for this run."""
        shown = json.dumps(self._settings.without_secrets(changed_only=True), ensure_ascii=False)
        about = dg.Field(str, ABOUT.format(shown), description="Tells your changes from the rest")
        return dg.ResourceDefinition(
            lambda context: changes(context.run.run_config),
            {"about": about, **self.fields(self._settings.without_secrets())},
            f"The settings. {ONE_RUN}, which each run reads again. Only that file sets `alerts`.",
        )

    def fields(
        self, values: Mapping[str, Any], section: type[Section] = Settings, prefix: str = ""
    ) -> dict[str, dg.Field]:
        fields = {}
        for name, field in section.model_fields.items():
            options: dict[str, Any] = {"is_required": False, "description": field.description}
            if isinstance(field.default, Section):
                kind = self.fields(values.get(name, {}), type(field.default), f"{name}.")
                options["is_required"] = None if values else False
            else:
                kind = self._type(prefix + name, field.annotation)
                options |= {"default_value": values[name]} if name in values else {}
            fields[name] = dg.Field(kind, **options)
        return {name: field for name, field in fields.items() if name not in WITH_SECRETS}

    def _type(self, name: str, annotation: Any) -> Any:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Literal and name not in self._enums:
            self._enums[name] = _enum(name, arguments)
        if name in self._enums:
            return self._enums[name]
        if origin is Annotated:
            return self._type(name, arguments[0])
        if origin is tuple:
            return dg.Array(self._type(name, arguments[0]))
        if type(None) in arguments:
            return dg.Noneable(self._type(name, arguments[0]))
        return annotation if annotation in (bool, int, float) else str


def changes(run_config: Mapping[str, Any]) -> dict[str, Any]:
    """Read from the run's own config, before Dagster fills it up with defaults."""
    given = dict(_config(run_config, "resources", RESOURCE))
    if "about" in given:
        given = _differences(given, _shown(given.pop("about")))
    # Where the first release's `refresh` job took them.
    return merged(given, _config(run_config, "ops", STEP))


def settings_of(run: dg.DagsterRun) -> Settings:
    return load_settings(overrides=changes(run.run_config))


def _config(run_config: Mapping[str, Any], *path: str) -> Mapping[str, Any]:
    for name in (*path, "config"):
        run_config = run_config.get(name) or {}
    return run_config


def _shown(about: str) -> dict[str, Any]:
    with suppress(ValueError):
        return validated(Settings, json.loads(about[about.index("{") :]), "about").without_secrets()
    raise InputError("The launchpad's line `about` was edited: restore it, or delete it")


def _differences(given: Mapping[str, Any], shown: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _differences(value, shown[name]) if isinstance(value, Mapping) else value
        for name, value in given.items()
        if value != shown[name]
    }


def _enum(name: str, choices: Sequence[str]) -> dg.Enum:
    """Dagster keeps its types by name for the life of the process, and plug-ins change choices."""
    return dg.Enum(
        f"{name.replace('.', '_')}_{hash_value(choices)[:6]}",
        [dg.EnumValue(each) for each in choices],
    )
