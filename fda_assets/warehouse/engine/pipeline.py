"""Computes an asset only if its code, its settings or the content of its inputs changed."""

import logging
import time
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pandas import DataFrame
from pydantic_core import to_jsonable_python

from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError
from fda_assets.common.measured import Measured
from fda_assets.config.settings import Settings
from fda_assets.warehouse.engine.asset import Asset, Check, parameters
from fda_assets.warehouse.engine.sources import Sources
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.files import hash_value, read_json, replacing, write_json
from fda_assets.warehouse.store.schema import conform, to_frame
from fda_assets.warehouse.store.warehouse import Warehouse

log = logging.getLogger(__name__)
Note = dict[str, Any]
Reader = Callable[[str], DataFrame]
REASONS = {
    "code": "its code or a library changed",
    "settings": "the setting {} changed",
    "inputs": "its input {} changed",
    "watched": "the files or tools that it watches changed",
}
RUN_ALL = "materialize its upstream assets too, or run the job refresh"


@dataclass
class Pipeline:
    assets: Mapping[str, Asset]  # inputs before the assets that read them
    settings: Settings
    store: Warehouse
    digests: Digests
    services: dict[str, Any]
    draw: Callable[[Callable[[], Any]], str | None]
    simulated: bool

    def __post_init__(self) -> None:
        # What this process did, for a command to report. No asset depends on it.
        self.recomputed: dict[str, str] = {}  # with the reason
        self.errors: dict[str, Exception] = {}
        self._current: set[str] = set()
        self._sources, self._versions = Sources(), dict[str, str]()

    def of_part(self, part: str) -> list[str]:
        return [name for name, each in self.assets.items() if each.part == part]

    def plan(
        self, names: Iterable[str], due: Mapping[str, str] | None = None, same: Container[str] = ()
    ) -> dict[str, str]:
        """Which of these assets are stale or downstream of a stale one, and why.

        Those in `due` are stale for the reason given; those in `same` will come out as they are.
        """
        reasons: dict[str, str] = {}
        for name in names:
            upstream = self.assets[name].upstream
            waiting_on = [each for each in upstream if each in reasons and each not in same]
            if reason := (due or {}).get(name) or self.why_stale(name):
                reasons[name] = reason
            elif waiting_on:
                reasons[name] = f"it follows {waiting_on[0]}"
        return reasons

    def why_stale(self, name: str, look_outside: bool = True) -> str | None:
        asset, note = self.assets[name], self.store.note(name)
        now = self._fingerprint(asset, look_outside)
        if not note:
            return "it has not been computed yet"
        if note["digest"] != self.digests.of(self.path(name)):
            return "its file is missing or was altered"
        for part, value in now.items():
            if changed := _first_difference(note["fingerprint"].get(part), value, part):
                return REASONS[part].format(changed.removeprefix(f"{part}.").replace("__", "."))
        if asset.leaves and note.get("left") != hash_value(self.call(asset.leaves)):
            return "the files that it keeps changed"
        if asset.publishes and self.store.staging.exists():
            return "results wait to be published"
        return "a blocking check failed" if failed_checks(note) else None

    def first_stale(self, names: Iterable[str]) -> str | None:
        """What keeps these assets and all their ancestors from being one consistent whole.

        Outside state is left alone: an old source is consistent, and looking could start downloads.
        """
        for name in (name for name in names if name not in self._current):
            if found := self.first_stale(self.assets[name].inputs):
                return found
            if reason := self.why_stale(name, look_outside=False):
                return f"{name} is not current ({reason})"
            self._current.add(name)
        return None

    def try_out(self, names: Iterable[str]) -> set[str]:
        """Compute these tables and store nothing. Gives those that would come out as they are."""
        made: dict[str, pa.Table] = {}
        same = set()

        def read(name: str) -> DataFrame:
            return to_frame(made[name]) if name in made else self.store.read(name)

        for name in names:
            asset, note = self.assets[name], self.store.note(name)
            made[name] = _as_stored(asset, self.call(asset.compute, read))
            intact = note and note["digest"] == self.digests.of(self.path(name))
            if intact and not failed_checks(note) and made[name] == self.store.read_arrow(name):
                same.add(name)
        return same

    def materialize(self, name: str, before_publishing: Callable[[], None] = lambda: None) -> Note:
        """Bring one asset up to date. The note's `reason` is None if it was reused."""
        asset = self.assets[name]
        try:
            if stale := self.first_stale(asset.inputs):
                raise PipelineError(
                    f"{name} would mix old and new results, since {stale}: {RUN_ALL}"
                )
            reason = self.why_stale(name)
            note = self._renew(asset) if reason else self.store.note(name)
            if reason and asset.publishes:
                interrupts.checkpoint()
                before_publishing()
                with interrupts.postponed():
                    self.store.publish()
        except Exception as error:
            interrupts.checkpoint()
            self.errors[name] = error
            with suppress(OSError):  # a full disk must not hide the first cause
                failure = {"cause": str(error), "fingerprint": self._fingerprint(asset, False)}
                write_json(self.store.failure_path(name), failure)
            raise
        self.errors.pop(name, None)
        self.store.failure_path(name).unlink(missing_ok=True)
        if reason:
            self.recomputed[name] = reason
        return note | {"reason": reason}

    def failure(self, name: str) -> str | None:
        """Why the asset failed when it was last tried, if that was on its present inputs."""
        note = self.store.note(name)
        tries = [read_json(self.store.failure_path(name))]
        tries += [note | {"cause": check["problem"]} for check in failed_checks(note)]
        for each in filter(None, tries):
            if self._fingerprint(self.assets[name], False).items() <= each["fingerprint"].items():
                return each["cause"]
        return None

    def path(self, name: str) -> Path:
        file_name = self.assets[name].file_name
        return self.store.newest(file_name) if file_name else self.store.table_path(name)

    def charts(self, asset: Asset, read: Reader) -> list[dict[str, str]]:
        drawn = {c.__name__: self.draw(partial(self.call, c, read)) for c in asset.charts}
        return [{"name": name, "svg": svg} for name, svg in drawn.items() if svg]

    def call(self, function: Callable[..., Any], read: Reader | None = None) -> Any:
        """Call a function with the tables, settings and services that its parameters name."""
        positional, keywords = [], {}
        for name, is_keyword in parameters(function):
            if is_keyword:
                keywords[name] = self._setting(name)
            else:
                positional.append((read or self.store.read)(name).copy(deep=False))
        return function(*positional, **keywords)

    def _fingerprint(self, asset: Asset, look_outside: bool = True) -> dict[str, Any]:
        inputs = asset.inputs if self.first_stale(asset.awaits) else asset.upstream
        settings = {name: self._setting(name) for name in asset.settings_read}
        found = {
            "code": self._code_version(asset),
            "settings": to_jsonable_python(
                {**settings, **asset.declared_with}, fallback=lambda _: None
            ),
            "inputs": {name: self.digests.of(self.path(name)) for name in inputs},
        }
        if look_outside:
            found["watched"] = hash_value([self.simulated, *map(self.call, asset.watches)])
        return found

    def _code_version(self, asset: Asset) -> str:
        if asset.name not in self._versions:
            code = self._sources.version([*asset.code, _as_stored])
            checks = [(check.name, check.blocking) for check in asset.checks]
            schema = [(column.name, column.kind) for column in asset.columns]
            parts = [code, checks, schema, asset.key, asset.keep_order]
            self._versions[asset.name] = hash_value(parts)
        return self._versions[asset.name]

    def _renew(self, asset: Asset) -> Note:
        started, name = time.perf_counter(), asset.name
        log.info("%s", name)
        # Taken first, so that a watched file that changes meanwhile is noticed by the next run.
        note: Note = {"fingerprint": self._fingerprint(asset), "checks": [], "charts": []}
        note["part"] = asset.part

        @cache
        def read(table: str) -> DataFrame:
            return to_frame(output) if table == name else self.store.read(table)

        output: Any = self.call(asset.compute, read)
        if not asset.file_name:
            output = _as_stored(asset, output)
            note["rows"] = output.num_rows
            note["checks"] = [self.checked(check, read) for check in asset.checks]
            note["charts"] = self.charts(asset, read)
        interrupts.checkpoint()  # a library may have answered Ctrl-C with half a result
        if name in self._current:
            self._current.clear()
        if asset.file_name:
            with replacing(self.store.staging / asset.file_name) as scratch:
                output(scratch)
        else:
            self.store.write(name, output)
        # The note goes last: after a crash, a file that it does not vouch for is computed again.
        note["digest"] = self.digests.of(self.path(name))
        note["seconds"] = round(time.perf_counter() - started, 2)
        if asset.leaves:
            note["left"] = hash_value(self.call(asset.leaves))
        write_json(self.store.note_path(name), note)
        return note

    def checked(self, check: Check, read: Reader | None = None) -> dict[str, Any]:
        found = self.call(check.find_problem, read)
        found = found if isinstance(found, Measured) else Measured(found)
        outcome = {"problem": found.problem, "measured": found.values}
        return {"name": check.name, "blocking": check.blocking} | outcome

    def _setting(self, name: str) -> Any:
        if name in self.services:
            return self.services[name]
        return reduce(getattr, name.split("__"), self.settings)


def failed_checks(note: Note) -> list[dict[str, Any]]:
    """The blocking checks that found a problem."""
    return [check for check in note.get("checks", []) if check["blocking"] and check["problem"]]


def _as_stored(asset: Asset, frame: DataFrame) -> pa.Table:
    try:
        table = conform(frame, asset.columns)
    except PipelineError as error:
        raise PipelineError(f"{asset.name} does not fit its schema. {error}") from None
    if asset.key and not asset.keep_order:
        return table.sort_by([(name, "ascending") for name in asset.key])
    return table


def _first_difference(before: Any, now: Any, name: str) -> str | None:
    if before == now:
        return None
    if isinstance(before, dict) and isinstance(now, dict):
        keys = now | before
        found = (
            _first_difference(before.get(k, ...), now.get(k, ...), f"{name}.{k}") for k in keys
        )
        return next(filter(None, found), name)
    return name
