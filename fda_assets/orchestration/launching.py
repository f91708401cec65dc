"""Runs a selection of assets in this process, recorded in Dagster's history."""

from collections.abc import Sequence
from functools import cache

import dagster as dg

from fda_assets.assets.registry import all_assets
from fda_assets.engine.pipeline import Pipeline
from fda_assets.errors import PipelineError
from fda_assets.orchestration.graph import to_dagster
from fda_assets.orchestration.instance import dagster_home
from fda_assets.orchestration.launchpad import OPEN_PIPELINE, pipeline_resource
from fda_assets.settings import Settings

JOB = "materialize"


@cache
def asset_definitions() -> dg.Definitions:
    return dg.Definitions(
        assets=[to_dagster(asset) for asset in all_assets().values()],
        jobs=[
            dg.define_asset_job(JOB, description="Every asset; those that are current are reused")
        ],
        resources={"pipeline": pipeline_resource},
        # A process for each step would cost seconds apiece; the heavy steps spread their own work.
        executor=dg.in_process_executor,
    )


def open_instance(settings: Settings) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(dagster_home(settings)))


def launch(
    pipeline: Pipeline, names: Sequence[str], instance: dg.DagsterInstance
) -> PipelineError | None:
    """Returns why the run failed, if it did. An error that no user can cure is raised."""
    settings = pipeline.settings.model_dump(mode="json", exclude_defaults=True)
    token = OPEN_PIPELINE.set(pipeline)
    try:
        result = (
            asset_definitions()
            .resolve_job_def(JOB)
            .execute_in_process(
                run_config={
                    "resources": {"pipeline": {"config": settings}},
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                },
                instance=instance,
                asset_selection=[dg.AssetKey(name) for name in names],
                tags={"source": pipeline.services["folder"].name},
                raise_on_error=False,
            )
        )
    finally:
        OPEN_PIPELINE.reset(token)
    for error in pipeline.errors:
        if not isinstance(error, PipelineError):
            raise error
    if pipeline.errors:
        return pipeline.errors[0]  # type: ignore[return-value]
    if result.success:
        return None
    blocked = any(
        not check.passed and check.severity is dg.AssetCheckSeverity.ERROR
        for check in result.get_asset_check_evaluations()
    )
    cause = (
        "A blocking check failed" if blocked else f"Dagster's run {result.run_id} did not finish"
    )
    return PipelineError(f"{cause}, so the report and the catalogue were left as they were")
