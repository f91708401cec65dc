"""What Dagster loads."""

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.configuration import load_settings
from fda_assets.orchestration.launching import asset_definitions
from fda_assets.orchestration.schedules import crawl_job, refresh_job, schedules

_settings = load_settings()
defs = dg.Definitions.merge(
    asset_definitions(all_assets(_settings)),
    dg.Definitions(jobs=[refresh_job, crawl_job], schedules=schedules(_settings)),
)
