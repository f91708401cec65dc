"""Brings a warehouse up to date, launching in Dagster only what lies downstream of a change."""

import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from fda_assets.alerts.events import after_refresh
from fda_assets.common.errors import InfeasibleError, PipelineError
from fda_assets.config.settings import AdviceSettings, Settings
from fda_assets.desk.storage.vault import Vault
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.warehouse.engine.pipeline import Pipeline, failed_checks
from fda_assets.warehouse.ownership import source_identity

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


def refresh(
    settings: Settings,
    launch: Callable[[Pipeline, Collection[str], str], object] | None = None,
    accept_loss: bool = False,
) -> Refresh:
    """`launch` runs some assets for a cause; by default, in the history of the command line."""
    with open_pipeline(settings, accept_loss=accept_loss) as pipeline:
        # Before Dagster's history is opened, which may lie in the warehouse too.
        with pipeline.services["folder"].only_looking():
            downloads = _downloads(pipeline)
            planned = pipeline.plan(pipeline.assets, downloads, _try_source(pipeline, downloads))
        pipeline.store.claim(source_identity(settings))
        if planned:
            first = next(iter(planned))  # the others mostly follow from it
            # What is published watches other assets' notes, so it may turn stale on the way.
            names = {*planned, *pipeline.of_part("published")}
            (launch or with_dagster)(pipeline, names, f"{planned[first]} ({first})")
        needed = [name for name, each in pipeline.assets.items() if each.part != "study"]
        halted = bool(planned and (pipeline.errors.keys() & needed or pipeline.first_stale(needed)))
        return _outcome(pipeline, pipeline.recomputed, _error(pipeline, halted))


def preview(settings: Settings) -> Refresh:
    """What `refresh` would launch and why. Nothing is written or downloaded."""
    with open_pipeline(settings, dry_run=True) as pipeline:
        return _outcome(pipeline, pipeline.plan(pipeline.assets, _downloads(pipeline)), None)


def alert_after(settings: Settings, failure: str | None) -> None:
    """Sends a finished refresh's alerts, with what the desk has to add."""
    after_refresh(settings, failure, Vault(settings.warehouse_dir).seal, _verdicts)


def problems(pipeline: Pipeline, names: Collection[str], *, blocking: bool) -> list[str]:
    """What these assets' blocking checks found, or what their others did."""
    return [
        f"{name}.{check['name']}: {check['problem']}"
        for name in pipeline.assets
        if name in names
        for check in pipeline.store.note(name).get("checks", [])
        if check["problem"] and check["blocking"] == blocking
    ]


def without_dagster(pipeline: Pipeline, names: Collection[str], cause: str) -> None:
    """Computes the same steps with the same outcome, and records them in no history of runs."""
    stopped: set[str] = set()
    for name, asset in pipeline.assets.items():
        if stopped.intersection(asset.inputs):
            stopped.add(name)
        elif name in names:
            with suppress(Exception):  # the pipeline keeps it in `errors`
                pipeline.materialize(name)
            if name in pipeline.errors or failed_checks(pipeline.store.note(name)):
                stopped.add(name)


def with_dagster(pipeline: Pipeline, names: Collection[str], cause: str) -> None:
    from fda_assets.orchestration.deployment import Deployment
    from fda_assets.orchestration.launching import launch, open_instance

    with open_instance(pipeline.settings) as instance:
        launch(Deployment(), pipeline, instance, names, cause)


def _verdicts(warehouse: Path) -> dict[str, str]:
    from fda_assets.desk.pilots.alerts import verdicts

    return verdicts(warehouse)


def _downloads(pipeline: Pipeline) -> dict[str, str]:
    folder = pipeline.services["folder"]
    return {
        name: f"a download is due: {due}"
        for name, asset in pipeline.assets.items()
        if asset.downloads and (due := folder.pending(asset.downloads))
    }


def _try_source(pipeline: Pipeline, downloads: dict[str, str]) -> set[str]:
    """Reads every changed file, so that bad input changes nothing. Gives the unchanged tables."""
    if downloads:  # a reader may need files that are yet to come
        return set()
    changed = pipeline.plan(pipeline.of_part("ingest"))
    logging.disable(logging.WARNING)  # the steps will say it
    try:
        return pipeline.try_out(name for name in changed if pipeline.assets[name].tried_first)
    finally:
        logging.disable(logging.NOTSET)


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
    if not pipeline.settings.study.enabled or pipeline.settings.advice != AdviceSettings():
        for check in pipeline.store.note("network_thresholds")["checks"]:
            if check["name"] == "targets_within_reach" and check["problem"]:
                return InfeasibleError(check["problem"])
    return None


def _outcome(
    pipeline: Pipeline, recomputed: dict[str, str], error: PipelineError | None
) -> Refresh:
    # After a failure, what did not run is neither new nor known to be current.
    with pipeline.services["folder"].only_looking():
        unfinished = [*pipeline.errors, *pipeline.plan(pipeline.assets)] if error else []
    unchanged = [name for name in pipeline.assets if name not in [*recomputed, *unfinished]]
    judged = {*recomputed, *unchanged}
    failed, warned = (problems(pipeline, judged, blocking=each) for each in (True, False))
    return Refresh(list(recomputed), unchanged, failed, warned, recomputed, error)
