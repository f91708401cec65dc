"""Everything that Dagster loads, for the project's own code location or for someone else's."""

import re
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import InputError
from fda_assets.config.settings import expanded
from fda_assets.orchestration.deployment import Deployment
from fda_assets.orchestration.jobs import pipeline_resource
from fda_assets.orchestration.schedules import automation
from fda_assets.orchestration.steps import asset_definitions


def build_definitions(
    config: Path | str | None = None, *, key_prefix: str | Sequence[str] | None = None
) -> dg.Definitions:
    """The assets, jobs, schedules and sensors of one source, to merge with your own definitions.

    `config` is a settings file, by default the one that the command line would read. With
    `key_prefix="fda"`, the asset `watch_list` has the key `["fda", "watch_list"]` and the job
    `refresh` is `fda_refresh`. Without a prefix, keys are bare and other names begin with
    `fda_assets_`. A table's asset loads as a pandas DataFrame. The schedules start switched off.
    """
    prefix = [key_prefix] if key_prefix and isinstance(key_prefix, str) else key_prefix or []
    if not all(re.fullmatch(r"[A-Za-z0-9_-]+", part) for part in prefix):
        raise InputError(
            f"key_prefix={key_prefix!r}: use letters, digits, _ and -, or a list of such"
        )
    file = expanded(config).absolute() if config else None
    if file and not file.is_file():
        raise InputError(f"There is no settings file {file}")
    return definitions_of(Deployment(file, tuple(prefix), is_guest=True))


def definitions_of(deployment: Deployment) -> dg.Definitions:
    settings = deployment.settings()
    assets, pipeline = all_assets(settings), pipeline_resource(deployment, settings)
    return dg.Definitions.merge(
        asset_definitions(deployment, assets, settings, pipeline),
        automation(deployment, settings),
        dg.Definitions(executor=None if deployment.is_guest else dg.in_process_executor),
    )
