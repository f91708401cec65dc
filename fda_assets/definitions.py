"""What Dagster loads."""

import dagster as dg

from fda_assets.configuration import load_settings
from fda_assets.orchestration.launching import asset_definitions
from fda_assets.orchestration.schedules import crawl_job, refresh_job, schedules

defs = dg.Definitions.merge(
    asset_definitions(),
    dg.Definitions(jobs=[refresh_job, crawl_job], schedules=schedules(load_settings())),
)
