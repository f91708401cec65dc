"""Brings a warehouse up to date, launching in Dagster only what lies downstream of a change."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fda_assets.engine.pipeline import Pipeline
from fda_assets.errors import PipelineError
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.ownership import source_identity
from fda_assets.settings import Settings

if TYPE_CHECKING:
    from dagster import DagsterInstance

# A run is planned afresh after these groups, so a file that changed without changing a record
# launches nothing further.
READING = ("files", "rows")
CLEANING = ("core", "extraction", "links")


@dataclass
class Refresh:
    recomputed: list[str]
    unchanged: list[str]
    failed_checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)
    error: PipelineError | None = None


def refresh(settings: Settings, instance: "DagsterInstance | None" = None) -> Refresh:
    with open_pipeline(settings) as pipeline, ExitStack() as stack:
        reasons: dict[str, str] = {}
        error = None
        for number, names in enumerate(_stages(pipeline)):
            if error or not (planned := pipeline.plan(names)):
                continue
            if number == 0:
                for name in planned:
                    pipeline.prepare(name)
                pipeline.store.claim(source_identity(settings))
            from fda_assets.orchestration import launching

            instance = instance or stack.enter_context(launching.open_instance(settings))
            reasons |= planned
            error = launching.launch(pipeline, list(planned), instance)
        return _outcome(pipeline, pipeline.recomputed, reasons, error)


def preview(settings: Settings) -> Refresh:
    """What `refresh` would launch and why. Nothing is written or downloaded."""
    with open_pipeline(settings, dry_run=True) as pipeline:
        supply = pipeline.services["folder"]
        downloads = {
            name: f"a download is due: {due}"
            for name in pipeline.assets
            if name.endswith("_files") and (due := supply.pending(name.removesuffix("_files")))
        }
        reasons = pipeline.plan(pipeline.assets, downloads)
        return _outcome(pipeline, list(reasons), reasons, None)


def _stages(pipeline: Pipeline) -> list[list[str]]:
    stages: list[list[str]] = [[], [], []]
    for name, asset in pipeline.assets.items():
        stages[0 if asset.group in READING else 1 if asset.group in CLEANING else 2].append(name)
    return stages


def _outcome(
    pipeline: Pipeline, recomputed: list[str], reasons: dict[str, str], error: PipelineError | None
) -> Refresh:
    # After a failure, what did not run is neither new nor known to be current.
    unfinished = pipeline.plan(pipeline.assets) if error else {}
    unchanged = [name for name in pipeline.assets if name not in [*recomputed, *unfinished]]
    problems: dict[Any, list[str]] = {True: [], False: []}
    for name in (name for name in pipeline.assets if name in recomputed or name in unchanged):
        for check in pipeline.store.note(name).get("checks", []):
            if check["problem"]:
                problems[check["blocking"]].append(f"{name}.{check['name']}: {check['problem']}")
    reasons = {name: reasons[name] for name in recomputed}
    return Refresh(recomputed, unchanged, problems[True], problems[False], reasons, error)
