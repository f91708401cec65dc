"""What was published together, as the report, a run's closing lines and the exports read it."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.desk.releases.store import Releases
from fda_assets.record.coverage import lacking
from fda_assets.study import outcome
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.warehouse import Warehouse


class AbsentError(LookupError):
    """The catalogue lacks a table, as it may until the first run after an upgrade."""


def shown_seal(seal: str) -> str | None:
    """None for a ledger with no entry."""
    return None if seal.startswith("0-") else seal


class PublishedResults:
    def __init__(
        self, read: Callable[[str], DataFrame], store: Warehouse, with_study: bool
    ) -> None:
        self.read, self.store, self.with_study = cache(read), store, with_study
        status = self.row("source_status")
        self.source: str = status.source
        self.simulated = bool(status.simulated)

    def row(self, name: str) -> Series:
        return self.read(name).iloc[-1]

    def read_if_there(self, name: str) -> DataFrame | None:
        try:
            return self.read(name)
        except AbsentError:
            return None

    @cached_property
    def release_name(self) -> str:
        """The one in force when this was published, whatever has been approved since."""
        advice = self.read_if_there("advice_in_force")
        return CANDIDATE if advice is None else advice.release.iloc[-1]

    @cached_property
    def release(self) -> Release | None:
        """None while the candidate answers."""
        name = self.release_name
        return None if name == CANDIDATE else Releases(self.store.root).get(name)

    def in_force(self, name: str) -> DataFrame:
        """A table of the model in force: a release's own frozen copy, not the newest fit's."""
        if not self.release:
            return self.read(name)
        table = self.release.tables.get(name, DataFrame())
        return table.assign(cutoff=pd.to_datetime(table.cutoff)) if "cutoff" in table else table

    def refresh(self, of_study: bool = False) -> Series:
        """The newest row of the history, or the newest in which the study was computed."""
        rows = self.read("refresh_history")
        studied = rows[rows.cohort.notna()]
        return (studied if of_study and len(studied) else rows).iloc[-1]

    def entry(self, of_study: bool = False) -> dict[str, Any]:
        """That refresh's settings and files; empty where its entry in `history/` is lost."""
        number = self.refresh(of_study).refresh
        return next((e.facts for e in Journal(self.store).entries() if e.number == number), {})

    @cached_property
    def lacking(self) -> list[str]:
        """Sentences on the parts of the source that could not be fetched."""
        coverage = self.read_if_there("record_coverage")
        clauses = [] if coverage is None else lacking(coverage)
        return [f"{each[0].upper()}{each[1:]}." for each in clauses]

    @cached_property
    def product_names(self) -> Mapping[str, str]:
        return self.read("product_codes").set_index("product_code").product_name.dropna().to_dict()

    @cached_property
    def outcome_heading(self) -> str:
        """Empty where the study has the paper's outcome and population."""
        rows = self.read_if_there("study_outcome") if self.with_study else None
        return "" if rows is None else outcome.heading(rows.outcome[0], rows.population[0])

    @cached_property
    def outcome_in_full(self) -> str:
        if not self.outcome_heading:
            return ""
        words = outcome.in_full(self.row("study_outcome"))
        return f"{words} The paper's figures are for any recall in all specialties."

    @cached_property
    def study_period(self) -> str:
        received = self.read("features").date_received
        status = self.read_if_there("study_status")
        end = self.row("study_window").follow_up_end if status is None else status.data_date[0]
        return (
            f"received {received.min():%Y-%m-%d} to {received.max():%Y-%m-%d}, with recalls to "
            f"{end:%Y-%m-%d}"
        )
