"""Brings a warehouse up to date, launching in Dagster only what lies downstream of a change."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from fda_assets.common import interrupts
from fda_assets.common.errors import InfeasibleError, PipelineError
from fda_assets.config.settings import Settings
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.warehouse.engine.pipeline import Note, Pipeline, failed_checks
from fda_assets.warehouse.ownership import source_identity

# A failure outside the study lets its own stage finish, and stops the later ones.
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

    @property
    def failure(self) -> str | None:
        return "\n".join([str(self.error), *self.failed_checks]) if self.error else None


def refresh(settings: Settings) -> Refresh:
    with open_pipeline(settings) as pipeline:
        # Before Dagster's history is opened, which may lie in the warehouse too.
        read_source(pipeline)
        if planned := pipeline.plan(pipeline.assets, pipeline.reasons):
            from fda_assets.orchestration.launching import launch

            # What is published watches other assets' notes, so it may turn stale on the way.
            launch(pipeline, [*planned, *_of_parts(pipeline, "published")], cause(planned))
        return concluded(pipeline, launched=bool(planned))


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


def read_source(pipeline: Pipeline) -> None:
    """Read every changed file before any is stored, so that bad input changes nothing."""
    if planned := pipeline.plan(_of_parts(pipeline, "ingest")):
        for name, reason in planned.items():
            pipeline.prepare(name, reason)
        pipeline.store.claim(source_identity(pipeline.settings))


def materialized(pipeline: Pipeline, names: Collection[str]) -> Iterator[tuple[str, Note]]:
    """Each asset as it is computed or found current. What fails is in the pipeline's `errors`."""
    lost: set[str] = set()
    for parts in STAGES:
        for name in (name for name in _of_parts(pipeline, *parts) if name in names):
            if lost.intersection(pipeline.assets[name].inputs):
                lost.add(name)
                continue
            try:
                note = pipeline.materialize(name)
            except Exception as error:
                interrupts.checkpoint()
                pipeline.errors[name] = error
                lost.add(name)
            else:
                lost.update([name] if failed_checks(note) else [])
                yield name, note
        if any(pipeline.assets[name].part != "study" for name in lost):
            return


def concluded(pipeline: Pipeline, launched: bool = True) -> Refresh:
    """The outcome of a run that was meant to bring every asset up to date."""
    needed = [name for name, each in pipeline.assets.items() if each.part != "study"]
    halted = launched and bool(pipeline.errors.keys() & needed or pipeline.first_stale(needed))
    return _outcome(pipeline, pipeline.recomputed, pipeline.reasons, _error(pipeline, halted))


def cause(reasons: dict[str, str]) -> str:
    """The first change, which the others mostly follow from."""
    return next((f"{reason} ({name})" for name, reason in reasons.items()), "nothing changed")


def _of_parts(pipeline: Pipeline, *parts: str) -> list[str]:
    return [name for name, each in pipeline.assets.items() if each.part in parts]


def _error(pipeline: Pipeline, halted: bool) -> PipelineError | None:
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
