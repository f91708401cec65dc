"""The tables as they are stored: running their checks alone, and reading one that passed."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pandas import DataFrame

from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError
from fda_assets.config.settings import Section, Settings
from fda_assets.warehouse.engine.asset import Check
from fda_assets.warehouse.engine.pipeline import Pipeline, failed_checks
from fda_assets.warehouse.store.schema import to_frame
from fda_assets.warehouse.store.warehouse import Warehouse


def check_stored(pipeline: Pipeline, name: str, checks: Sequence[Check]) -> list[dict[str, Any]]:
    """Each check's outcome, under the settings that the table was computed with.

    A check that cannot run has failed. Nothing is written.
    """
    stored = pipeline.store.note(name).get("fingerprint", {}).get("settings", {})
    used = {each: stored[each] for each in pipeline.assets[name].settings_read if each in stored}
    read, outcomes = cache(pipeline.store.read), []
    for check in checks:
        try:
            as_then = replace(pipeline, settings=_with(pipeline.settings, used))
            outcomes.append(as_then.checked(check, read))
        except Exception as error:
            interrupts.checkpoint()
            problem = f"It could not run ({type(error).__name__}: {error}). Try `fda-assets run`"
            outcomes.append(
                {"name": check.name, "blocking": check.blocking, "problem": problem, "measured": {}}
            )
    return outcomes


def read_checked(store: Warehouse, name: str) -> DataFrame:
    """The very bytes that passed the blocking checks. It takes no lock, which a run may hold."""
    note, path = store.note(name), store.table_path(name)
    if not path.exists():
        raise PipelineError(f"{name} has not been computed in {store.root}: materialize it")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != note.get("digest"):
        raise PipelineError(f"{path} was altered or is being written: materialize it again")
    for check in failed_checks(note):
        raise PipelineError(f"{name} failed its check {check['name']}: {check['problem']}")
    return to_frame(pq.read_table(pa.BufferReader(content)))


def never_run(pipeline: Pipeline) -> set[str]:
    """The checks, as `asset.check`, that are newer than the stored tables, as after an upgrade."""
    found = set()
    for name, asset in pipeline.assets.items():
        if (note := pipeline.store.note(name)) or not pipeline.path(name).exists():
            ran = {check["name"] for check in note.get("checks", [])}
            found |= {f"{name}.{check.name}" for check in asset.checks if check.name not in ran}
    return found


def _with(settings: Settings, used: dict[str, Any]) -> Settings:
    changes: dict[str, Any] = {}
    for parameter, value in used.items():
        name, _, inner = parameter.partition("__")
        if name in Settings.model_fields:
            now = getattr(settings, name)
            if isinstance(now, Section):
                value = changes.get(name, dict(now)) | ({inner: value} if inner else value)
            changes[name] = value
    then = Settings.model_validate(changes)
    return settings.model_copy(update={name: getattr(then, name) for name in changes})
