"""What Dagster loads as a code location of its own. `build_definitions` is for sharing one."""

from fda_assets.orchestration.building import definitions_of
from fda_assets.orchestration.deployment import Deployment

defs = definitions_of(Deployment())
