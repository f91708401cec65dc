"""What Dagster loads."""

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.config.loading import load_settings
from fda_assets.orchestration.jobs import pipeline_resource
from fda_assets.orchestration.schedules import automation
from fda_assets.orchestration.steps import asset_definitions

_settings = load_settings()
defs = dg.Definitions.merge(
    asset_definitions(all_assets(_settings), _settings, pipeline_resource(_settings)),
    automation(_settings),
)
