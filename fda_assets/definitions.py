"""What Dagster loads."""

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.config.loading import load_settings
from fda_assets.orchestration.launching import asset_definitions
from fda_assets.orchestration.schedules import automation

_settings = load_settings()
defs = asset_definitions(all_assets(_settings), _settings)
defs = dg.Definitions.merge(defs, automation(_settings, defs))
