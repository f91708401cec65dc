"""The settings as a Dagster resource, so that the launchpad offers every one of them."""

from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import dagster as dg

from fda_assets.configuration import load_settings
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.orchestration.sqlite_tuning import fewer_disk_waits
from fda_assets.settings import Section, Settings
from fda_assets.warehouse.engine.pipeline import Pipeline

# Set while `refresh` launches a run, since it already holds the warehouse's lock.
OPEN_PIPELINE: ContextVar[Pipeline | None] = ContextVar("open_pipeline", default=None)


def config_schema(section: type[Section] = Settings) -> dict[str, dg.Field]:
    """All optional: the TOML file fills in the rest, and the settings check the values."""
    return {
        name: dg.Field(
            config_schema(type(field.default)) if isinstance(field.default, Section) else Any,
            is_required=False,
            description=field.description,
        )
        for name, field in section.model_fields.items()
    }


@dg.resource(config_schema=config_schema(), description="The settings, over those in the TOML file")
def pipeline_resource(context: dg.InitResourceContext) -> Iterator[Pipeline]:
    if pipeline := OPEN_PIPELINE.get():
        yield pipeline
        return
    settings = load_settings(overrides=context.resource_config)
    with fewer_disk_waits(), open_pipeline(settings) as pipeline:
        yield pipeline
