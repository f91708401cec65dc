"""Computes an asset only if its code, its settings or the content of its inputs changed."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pandas import DataFrame
from pydantic_core import to_jsonable_python

from fda_assets.engine.asset import SERVICES, Asset, Check, parameters, summary
from fda_assets.engine.code import code_version
from fda_assets.errors import PipelineError
from fda_assets.settings import Settings
from fda_assets.store.digests import Digests
from fda_assets.store.files import hash_value, replacing, write_json
from fda_assets.store.schema import conform, to_frame
from fda_assets.store.warehouse import Warehouse

log = logging.getLogger(__name__)
Note = dict[str, Any]


@dataclass
class Pipeline:
    assets: Mapping[str, Asset]  # inputs before the assets that read them
    settings: Settings
    store: Warehouse
    digests: Digests
    services: Mapping[str, Any]
    draw: Callable[[Callable[[], Any]], str | None]
    simulated: bool

    def __post_init__(self) -> None:
        self.recomputed: list[str] = []
        self.errors: list[Exception] = []
        self._prepared: dict[str, tuple[Any, Note]] = {}

    def plan(self, names: Iterable[str], due: Mapping[str, str] | None = None) -> dict[str, str]:
        """Which of these assets are stale or downstream of a stale one, and why."""
        reasons: dict[str, str] = {}
        for name in names:
            waiting_on = [each for each in self.assets[name].inputs if each in reasons]
            if reason := (due or {}).get(name) or self.why_stale(name):
                reasons[name] = reason
            elif waiting_on:
                reasons[name] = f"it follows {waiting_on[0]}"
        return reasons

    def why_stale(self, name: str) -> str | None:
        note, now = self.store.note(name), self._fingerprint(self.assets[name])
        if not note:
            return "it has not been computed yet"
        if note["digest"] != self.digests.of(self.path(name)):
            return "its file is missing or was altered"
        for part, reason in {
            "code": "its code or a library changed",
            "settings": "the setting {} changed",
            "inputs": "its input {} changed",
            "watched": "the files or tools that it watches changed",
        }.items():
            if changed := _first_difference(note["fingerprint"].get(part), now[part], part):
                return reason.format(changed.removeprefix(f"{part}.").replace("__", "."))
        return "a blocking check failed" if _is_blocked(note) else None

    def prepare(self, name: str) -> None:
        """Compute an asset now and store it later, so that bad input is met before any write."""
        self._prepared[name] = self._compute(self.assets[name])

    def materialize(self, name: str) -> Note:
        """Bring one asset up to date. The note says whether it was `reused`."""
        if name not in self._prepared and not self.why_stale(name):
            return self.store.note(name) | {"reused": True}
        asset = self.assets[name]
        # Taken first, so that a watched file that changes meanwhile is noticed by the next run.
        fingerprint = self._fingerprint(asset)
        for each, digest in fingerprint["inputs"].items():
            if not digest or _is_blocked(self.store.note(each)):
                raise PipelineError(f"{name} needs {each} with its checks passed: materialize that")
        output, note = self._prepared.pop(name) if name in self._prepared else self._compute(asset)
        if asset.file_name:
            with replacing(self.path(name)) as scratch:
                output(scratch)
        else:
            self.store.write(name, output)
        # The note goes last: after a crash, a file that it does not vouch for is computed again.
        note |= {"fingerprint": fingerprint, "digest": self.digests.of(self.path(name))}
        write_json(self.store.note_path(name), note)
        self.recomputed.append(name)
        return note | {"reused": False}

    def path(self, name: str) -> Path:
        file_name = self.assets[name].file_name
        return self.store.root / file_name if file_name else self.store.table_path(name)

    def _fingerprint(self, asset: Asset) -> dict[str, Any]:
        return {
            "code": hash_value(
                [code_version(name) for name in (asset.compute.__module__, __name__)]
            ),
            "settings": to_jsonable_python({n: self._setting(n) for n in asset.settings_read}),
            "inputs": {name: self.digests.of(self.path(name)) for name in asset.inputs},
            "watched": hash_value([self.simulated, *(self._call(w, {}) for w in asset.watches)]),
        }

    def _compute(self, asset: Asset) -> tuple[Any, Note]:
        started = time.perf_counter()
        log.info("%s", asset.name)
        tables: dict[str, DataFrame] = {}
        output = self._call(asset.compute, tables)
        note: Note = {"checks": [], "charts": []}
        if not asset.file_name:
            output = _as_stored(asset, output)
            tables[asset.name] = to_frame(output)
            note["rows"] = output.num_rows
            note["preview"] = to_jsonable_python(
                output.slice(0, 5).to_pylist(), inf_nan_mode="null"
            )
            note["checks"] = [self._checked(check, tables) for check in asset.checks]
            drawn = [self._drawn(chart, tables) for chart in asset.charts]
            note["charts"] = [chart for chart in drawn if chart["svg"]]
        return output, note | {"seconds": round(time.perf_counter() - started, 2)}

    def _checked(self, check: Check, tables: dict[str, DataFrame]) -> dict[str, Any]:
        problem = self._call(check.find_problem, tables)
        return {"name": check.name, "blocking": check.blocking, "problem": problem}

    def _drawn(self, chart: Callable[..., Any], tables: dict[str, DataFrame]) -> dict[str, Any]:
        svg = self.draw(lambda: self._call(chart, tables))
        return {"name": chart.__name__, "caption": summary(chart), "svg": svg}

    def _call(self, function: Callable[..., Any], tables: dict[str, DataFrame]) -> Any:
        positional, keywords = [], {}
        for name, is_keyword in parameters(function):
            if is_keyword:
                keywords[name] = self.services[name] if name in SERVICES else self._setting(name)
                continue
            if name not in tables:
                tables[name] = self.store.read(name)
            positional.append(tables[name].copy(deep=False))
        return function(*positional, **keywords)

    def _setting(self, name: str) -> Any:
        return reduce(getattr, name.split("__"), self.settings)


def _is_blocked(note: Note) -> bool:
    return any(check["blocking"] and check["problem"] for check in note.get("checks", []))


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
        found = (_first_difference(before.get(key), now[key], f"{name}.{key}") for key in now)
        return next(filter(None, found), name)
    return name
