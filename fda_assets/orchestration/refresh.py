"""Brings a warehouse up to date, launching in Dagster only what lies downstream of a change."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fda_assets.errors import InfeasibleError, PipelineError
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.settings import Settings
from fda_assets.warehouse.engine.pipeline import Pipeline, failed_checks
from fda_assets.warehouse.ownership import source_identity

if TYPE_CHECKING:
    from dagster import DagsterInstance

# A run is planned afresh after each stage, so a file that changed without changing a record
# launches nothing further, and the last stage can go ahead without the study.
STAGES = (("ingest",), ("record",), ("advice", "study"), ("published",))
KEPT = "so the report and the catalogue were left as they were"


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
        launcher, halted = None, False
        for parts in STAGES:
            names = [name for name, each in pipeline.assets.items() if each.part in parts]
            if halted or not (planned := pipeline.plan(names)):
                continue
            if "ingest" in parts:
                for name in planned:
                    pipeline.prepare(name)
                pipeline.store.claim(source_identity(settings))
            if launcher is None:
                from fda_assets.orchestration.launching import Launcher, open_instance

                launcher = Launcher(
                    pipeline, instance or stack.enter_context(open_instance(settings))
                )
            reasons |= planned
            launcher.launch(list(planned))
            needed = [name for name in names if pipeline.assets[name].part != "study"]
            halted = bool(pipeline.errors.keys() & needed or pipeline.first_stale(needed))
        return _outcome(pipeline, pipeline.recomputed, reasons, _cause(pipeline, halted))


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


def _cause(pipeline: Pipeline, halted: bool) -> PipelineError | None:
    """Why the run failed, if it did. An error that no user can cure is raised."""
    foreseen: dict[bool, PipelineError] = {}  # by whether it is the study's
    for name, error in pipeline.errors.items():
        if not isinstance(error, PipelineError):
            raise error
        foreseen.setdefault(pipeline.assets[name].part == "study", error)
    if any(failed_checks(pipeline.store.note(name)) for name in pipeline.recomputed):
        outcome = KEPT if halted else "so the study was not renewed. The advice is up to date"
        return PipelineError(f"A blocking check failed, {outcome}")
    if halted:
        return foreseen.get(False) or PipelineError(f"The run was cut short, {KEPT}")
    if cause := foreseen.get(True):
        return type(cause)(f"{cause}. The study was not renewed; the advice is up to date")
    if not pipeline.settings.study.enabled:
        for check in pipeline.store.note("network_thresholds")["checks"]:
            if check["name"] == "targets_within_reach" and check["problem"]:
                return InfeasibleError(check["problem"])
    return None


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
