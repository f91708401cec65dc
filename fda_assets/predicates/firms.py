"""Firms' devices and recalls, and the recalls with no number that may concern a device."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from pandas import DataFrame

from fda_assets.common.formatting import some_of
from fda_assets.common.notices import Notice, notice
from fda_assets.predicates.devices import FirmRecall
from fda_assets.predicates.firm_matching import FirmIndex
from fda_assets.predicates.recalls import NEVER
from fda_assets.record.graph import Record, days
from fda_assets.warehouse.store.schema import plain_rows, to_frame

POSSIBLE = (
    "Each has a product with no device's number, is by the same firm or one of a near name, in the "
    "same product code, and began after the device was received. Check each: they count in no "
    "total."
)
FACTS = ["date_initiated", "recall_class", "root_cause", "reason", "recalling_firm", "product_code"]
TEXTS = ["k_number", "description", *FACTS[2:]]
NONE = np.array([], int)
MOST_NAMED = 3


class Unnumbered(NamedTuple):
    """A recalled product with no device's number, and its place among all recalled products."""

    row: int
    event_id: str
    begun: int
    name: str | None


class Firms:
    def __init__(self, record: Record, catalogue: DuckDBPyConnection) -> None:
        wanted = ["event_id", "k_number", "description", *FACTS]  # an old catalogue lacks some
        query = f"select distinct columns(lambda name: name in {wanted}) from recall_products"
        rows = to_frame(catalogue.sql(query).to_arrow_table()).reindex(columns=wanted)
        rows = rows[rows.date_initiated <= record.data_date].astype(dict.fromkeys(TEXTS, "str"))
        rows = rows.sort_values(["date_initiated", "event_id", *TEXTS], ignore_index=True)
        applicants, recallers = record.devices.applicant, rows.recalling_firm
        self.index = FirmIndex([*applicants.dropna().tolist(), *recallers.dropna().tolist()])
        self._record, self.of_devices = record, applicants.map(self.index.firm_of)
        self._rows = rows.assign(firm=recallers.map(self.index.firm_of))
        self._devices = self.of_devices.groupby(self.of_devices).indices
        self._facts = record.devices[["product_code", "applicant"]].to_numpy(object, na_value=None)
        self._unnumbered: dict[str | None, list[Unnumbered]] = defaultdict(list)  # by product code
        bare = self._rows[rows.k_number.isna()].assign(begun=lambda t: days(t.date_initiated))
        columns = ["index", "product_code", "event_id", "begun", "recalling_firm"]
        for row, code, *facts in bare.reset_index()[columns].to_numpy(object, na_value=None):
            self._unnumbered[code].append(Unnumbered(row, *facts))

    def firm_of(self, device: int) -> str | None:
        return self.index.firm_of.get(self._facts[device][1])

    def devices(self, firm: str) -> np.ndarray:
        return self._devices.get(firm, NONE)

    def names(self, firm: str) -> list[dict[str, Any]]:
        """Each spelling, with its devices and its recalls."""
        events = self._rows[self._rows.firm == firm].groupby("recalling_firm").event_id.nunique()
        devices = self._record.devices.applicant.iloc[self.devices(firm)].value_counts()
        names = DataFrame({"devices": devices, "recalls": events}).fillna(0).astype(int)
        names = names.rename_axis("name").reset_index()
        return plain_rows(names.sort_values(["devices", "recalls"], ascending=False, kind="stable"))

    def names_searched(self, device: int) -> list[str]:
        """Those under which a recall may concern it, its applicant's first."""
        applicant = self._facts[device][1]
        return sorted(self.index.near_names(applicant), key=lambda name: name != applicant)

    def recalls_of_firm(self, firm: str) -> list[FirmRecall]:
        """In its name or of its devices, newest first."""
        own = self._record.numbers[self.devices(firm)]
        return _events(self._rows[(self._rows.firm == firm) | self._rows.k_number.isin(own)])

    def recalls_of_code(self, code: str) -> list[FirmRecall]:
        own = self._record.numbers[self._record.members["product_code"].get(code, NONE)]
        return _events(
            self._rows[(self._rows.product_code == code) | self._rows.k_number.isin(own)]
        )

    def to_check(self, device: int, own: Collection[str], by: int = NEVER) -> list[Unnumbered]:
        """The recalled products that may be this device, but for those of its `own` events."""
        code, applicant = self._facts[device]
        later = self._since_receipt(device, code, own, by) if code and applicant else []
        return [each for each in later if each.name and self.index.are_near(applicant, each.name)]

    def possible_recalls(
        self, device: int, own: Collection[str], by: int = NEVER
    ) -> tuple[list[FirmRecall], list[FirmRecall], Notice | None]:
        """Those that may concern it; those that lack what would tell; and why there may be more."""
        code, firm, firm_of = self._facts[device][0], self.firm_of(device), self.index.firm_of
        if not code:
            return [], [], notice("no_code_to_match")
        if not self._unnumbered:
            return [], [], notice("no_unnumbered_recalls")
        possible = self._recalls(self.to_check(device, own, by))
        told = {*own, *(each.event_id for each in possible)}
        in_code, uncoded = (self._since_receipt(device, each, told, by) for each in (code, None))
        without_firm = [each for each in in_code if not (firm and each.name in firm_of)]
        without_code = [each for each in uncoded if firm and firm_of.get(each.name or "") == firm]
        unmatched = self._recalls([*without_firm, *without_code])
        gap = notice(
            "unmatched_recalls",
            firm_known=bool(firm),
            without_firm=len({each.event_id for each in without_firm}),
            without_code=len({each.event_id for each in without_code}),
        )
        return [self._noted(each, firm) for each in possible], unmatched, gap if unmatched else None

    def _since_receipt(
        self, device: int, code: str | None, but: Collection[str], by: int
    ) -> list[Unnumbered]:
        received, rows = int(self._record.received[device]), self._unnumbered.get(code, ())
        return [each for each in rows if received < each.begun <= by and each.event_id not in but]

    def _recalls(self, products: list[Unnumbered]) -> list[FirmRecall]:
        return _events(self._rows.iloc[sorted(each.row for each in products)])

    def _noted(self, event: FirmRecall, firm: str | None) -> FirmRecall:
        """What makes it less likely to concern the device."""
        rows, notes = self._rows[self._rows.event_id == event.event_id], []
        if not (rows.firm == firm).any():
            notes.append("Its firm's name is only near the applicant's.")
        if numbers := sorted(set(rows.k_number.dropna())):
            notes.append(f"The event's other rows name {some_of(numbers, MOST_NAMED)}.")
        return replace(event, note=" ".join(notes) or None)


def _events(rows: DataFrame) -> list[FirmRecall]:
    """One for each event, from rows in order of date; newest first."""
    events: dict[str, list[dict[str, Any]]] = {}
    for row in plain_rows(rows) if len(rows) else ():
        events.setdefault(row["event_id"], []).append(row)
    return [_event(event, products) for event, products in reversed(events.items())]


def _event(event_id: str, products: list[dict[str, Any]]) -> FirmRecall:
    def distinct(name: str) -> list[Any]:
        return list(dict.fromkeys(each[name] for each in products if each[name] is not None))

    begun, causes = int(days(products[0]["date_initiated"])), distinct("root_cause")
    worst = min(map(int, distinct("recall_class")), default=None)
    cause = min(causes, key=lambda each: ("design" not in each.lower(), each), default=None)
    reason = " / ".join(distinct("reason")) or None
    return FirmRecall(
        *(event_id, begun, begun, worst, cause, reason),
        recalling_firm=" / ".join(distinct("recalling_firm")) or None,
        product=next(iter(distinct("description")), None),
        product_codes=distinct("product_code"),
        k_numbers=sorted(distinct("k_number")),
    )
