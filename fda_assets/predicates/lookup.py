"""What the record says of its devices. It needs no model, and gives no risk."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing, iso
from fda_assets.common.typed import from_json
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.predicates import comparison, guidance, lineage
from fda_assets.predicates.adverse_events import AdverseEvents
from fda_assets.predicates.devices import Candidate, DeviceEvidence, Hits, Lineage, Relative
from fda_assets.predicates.firms import Firms
from fda_assets.predicates.recalls import NEVER, Recalls
from fda_assets.record.graph import Record, days
from fda_assets.warehouse.store.catalogue import open_catalogue

if TYPE_CHECKING:
    from fda_assets.predicates.search.index import Search

MAX_COMPARED = 20


class DeviceLookup:
    """Answers from memory. Threads may share it."""

    def __init__(
        self, record: Record, tables: Mapping[str, DataFrame], warehouse: Path, simulated: bool
    ) -> None:
        self.record, self.recalls = record, Recalls(record, tables["record_coverage"])
        self.data_date, self.simulated = f"{record.data_date:%Y-%m-%d}", simulated
        self.notes, self.devices = self.recalls.notes, tables["devices"]
        self._warehouse = warehouse

    @cached_property
    def search(self) -> "Search":
        from fda_assets.predicates.search.index import Search  # slow, and `score` needs none

        return Search(self.devices, self.record.product_codes)

    @cached_property
    def firms(self) -> Firms:
        """Read when it is first needed, since scoring does without this large table."""
        with open_catalogue(self._warehouse) as catalogue:
            return Firms(self.record, catalogue)

    @cached_property
    def adverse_events(self) -> AdverseEvents:
        with open_catalogue(self._warehouse) as catalogue:
            return AdverseEvents(self.record, catalogue)

    def position(self, number: str) -> int:
        """A device's place in the record."""
        (device,) = self.record.find([number])
        if device < 0:  # parsing is slow, and most numbers come as the record spells them
            (device,) = self.record.find(parse_numbers(pd.Series([number], dtype="str")))
        if device < 0:
            notes = "".join(f". Note that {each}" for each in self.recalls.lacking)
            raise InputError(
                f"{number[:40]} is not in the data of {self.data_date}. Give the number of a "
                f"cleared device, such as K123456{notes}"
            )
        return int(device)

    def numbers_named(self, texts: Sequence[str]) -> list[str]:
        """The numbers in what a user typed. Any part that is no number raises."""
        numbers = []
        for text in texts:
            typed = None if text in self.record.numbers else typed_numbers([text])
            if typed and (typed.unused or not typed.numbers):
                named = ", ".join(repr(each[:60]) for each in typed.unused or [text])
                raise InputError(f"Not a submission number such as K123456: {named}")
            numbers += typed.numbers if typed else [text]
        return numbers

    def find(self, text: str, limit: int = 10) -> Hits:
        return from_json(Hits, self.search.find(text, limit) | {"simulated": self.simulated})

    def lineage(
        self, number: str, max_depth: int | None = None, descendants: bool = True
    ) -> Lineage:
        record, recalls, device = self.record, self.recalls, self.position(number)
        (own,) = lineage.describe(record, recalls, [device])
        cited, citing = record.parents.of([device]), record.children.of([device] * descendants)
        ancestors = lineage.relatives(record, recalls, cited, record.parents, max_depth)
        family = record.find([each.k_number for each in (own, *ancestors)])
        return Lineage(
            **vars(own),
            ancestors=ancestors,
            descendants=lineage.relatives(record, recalls, citing, record.children, max_depth),
            warnings=[
                *recalls.gaps(family, family=bool(ancestors)),
                *guidance.unjudged(record, recalls, [device]),
                *self.notes,
            ],
            data_date=self.data_date,
            simulated=self.simulated,
        )

    def ancestry(
        self, predicates: Sequence[str], day: str, max_depth: int | None = None
    ) -> list[Relative]:
        """A submission's ancestors, with their recalls up to its day of receipt."""
        record, cited = self.record, self.record.find(predicates)
        return lineage.relatives(
            record, self.recalls, cited[cited >= 0], record.parents, max_depth, int(days(day))
        )

    def evidence(self, device: int, day: int = NEVER) -> DeviceEvidence:
        """As it stood on a day."""
        possible, unmatched, gap = self.firms.possible_recalls(device, self._events(device), day)
        reports = self.adverse_events.of_device(device, day)
        return DeviceEvidence(
            k_number=self.record.numbers[device],
            firm=self.firms.firm_of(device),
            possible_recalls=possible,
            possible_recalls_gap=gap,
            unmatched_recalls=unmatched,
            firm_names_searched=self.firms.names_searched(device),
            adverse_events=reports.totals,
            adverse_event_reports=reports,
        )

    def count_to_check(self, device: int) -> int:
        """How many recalls with no number may concern it."""
        return len({each.event_id for each in self.firms.to_check(device, self._events(device))})

    def _events(self, device: int) -> set[str]:
        return {each.event_id for each in self.recalls.of(device)}

    def compare(self, numbers: Sequence[str]) -> list[Candidate]:
        """As things stand today."""
        if len(numbers) > MAX_COMPARED:
            raise InputError(f"Compare at most {MAX_COMPARED} devices at a time")
        return [self._candidate(each) for each in dict.fromkeys(map(self.position, numbers))]

    def _candidate(self, device: int) -> Candidate:
        record, today = self.record, int(days(date.today()))
        family = self.lineage(record.numbers[device], descendants=False)
        evidence, cleared = self.evidence(device), int(record.cleared[device])
        gaps = [evidence.possible_recalls_gap, *evidence.adverse_event_reports.gaps]
        facts = vars(family) | vars(evidence)
        del facts["descendants"]
        facts["ancestors"] = len(family.ancestors) if family.predicates_known else None
        facts["warnings"] = [*family.warnings, *filter(None, gaps)]
        found = Candidate(
            **facts,
            decision_date=None
            if is_missing(record.devices.decision_date[device])
            else iso(cleared),
            age_years=max(today - cleared, 0) / DAYS_PER_YEAR,
            times_cited=len(record.children.of([device])),
            recalled_ancestors=[each for each in family.ancestors if each.recalls],
            ancestors_with_unknown_recalls=lineage.count_unknown_recalls(family.ancestors),
            flags=guidance.flags(record, self.recalls, [device], today),
        )
        found.paragraph = comparison.paragraph(found, self.recalls.lacking)
        return found
