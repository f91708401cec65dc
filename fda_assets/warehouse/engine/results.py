"""What is published together: this run's tables, and the study's last whole ones if it failed."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.warehouse import upgrades
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.store.catalogue import Described, described_tables, open_catalogue
from fda_assets.warehouse.store.schema import to_frame


class Results:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._store = pipeline, pipeline.store
        self.assets = {name: each for name, each in pipeline.assets.items() if not each.file_name}
        self._study = pipeline.of_part("study")
        self._last: tuple[dict[str, Described], Any] | None = None

    @property
    def simulated(self) -> bool:
        return self._pipeline.simulated

    @property
    def study_is_fresh(self) -> bool:
        return bool(self._study) and not self._pipeline.first_stale(self._study)

    def study_status(self) -> dict[str, Any]:
        status = {"enabled": bool(self._study), "fresh": self.study_is_fresh}
        if status["fresh"]:
            return status | {
                "data_date": self.read("study_window").follow_up_end[0],
                "problem": None,
            }
        if not self._study:
            return status | {"data_date": None, "problem": None}
        return status | {"data_date": self._last_study()[1], "problem": self._why_not_whole()}

    def described(self) -> dict[str, Described]:
        """Every table that is published."""
        left_out = () if self.study_is_fresh else self._study
        own = {n: (a.description, a.columns) for n, a in self.assets.items() if n not in left_out}
        return own | self._kept()

    def shows_study(self) -> bool:
        """False also where the kept results are an earlier version's, and lack a table."""
        if self.study_is_fresh:
            return True
        kept = {name: {c.name for c in columns} for name, (_, columns) in self._kept().items()}
        wanted = {
            name: {c.name for c in self.assets[name].columns}
            for name in self._study
            if not self.assets[name].declared_with  # a new scenario takes nothing from the rest
        }
        return bool(kept) and all(wanted[name] <= kept.get(name, set()) for name in wanted)

    def read_arrow(self, name: str) -> pa.Table:
        return (
            self._published(f'from "{name}"')
            if name in self._kept()
            else self._store.read_arrow(name)
        )

    def read(self, name: str) -> DataFrame:
        return to_frame(self.read_arrow(name))

    def charts(self, asset: Asset) -> list[dict[str, str]]:
        if asset.name in self._kept():
            drawn = self._pipeline.charts(asset, self.read)
        else:
            drawn = self._store.note(asset.name)["charts"]
        return [chart | {"caption": asset.caption(chart["name"])} for chart in drawn]

    def checks(self) -> list[dict[str, Any]]:
        """The outcome of each check of a published table."""
        kept = self._kept()
        rows = [
            check | {"asset": name, "check_name": check["name"], "passed": not check["problem"]}
            for name in self.described().keys() - kept.keys()
            for check in self._store.note(name).get("checks", [])
        ]
        if kept:
            earlier = self._published("from check_results").to_pylist()
            rows += [row for row in earlier if row["asset"] in kept]
        return sorted(rows, key=lambda row: row["asset"])

    def _kept(self) -> dict[str, Described]:
        return {} if self.study_is_fresh or not self._study else self._last_study()[0]

    def _last_study(self) -> tuple[dict[str, Described], Any]:
        """The study's tables in the published catalogue, and the date of their data."""
        if self._last is None:
            self._last = {}, None
            with suppress(InputError), open_catalogue(self._store.root) as catalogue:
                found = described_tables(catalogue)
                if tables := {name: found[name] for name in self._study if name in found}:
                    self._last = tables, upgrades.study_date(catalogue)
        return self._last

    def _published(self, sql: str) -> pa.Table:
        with open_catalogue(self._store.root) as catalogue:
            return catalogue.sql(sql).to_arrow_table()

    def _why_not_whole(self) -> str | None:
        failures = filter(None, map(self._pipeline.failure, self._study))
        return next(failures, None) or self._pipeline.first_stale(self._study)
