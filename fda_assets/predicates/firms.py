"""Firms' devices and recalls, and the recalls with no number that may concern a device."""

from dataclasses import replace
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from pandas import DataFrame, Series

from fda_assets.common.notices import Notice, notice
from fda_assets.predicates.devices import FirmRecall
from fda_assets.predicates.recalls import NEVER
from fda_assets.record.firm_names import brands, firm_names
from fda_assets.record.graph import MODEL_FORMAT, Record, days
from fda_assets.warehouse.store.schema import plain_rows, to_frame

POSSIBLE = (
    "Each has a product with no device's number, is by the same firm, in the same product code, "
    "and began after the device was received. Check each: they count in no total."
)
FACTS = ["date_initiated", "recall_class", "root_cause", "reason", "recalling_firm", "product_code"]
TEXTS = ["k_number", "description", *FACTS[2:]]
NONE = np.array([], int)
MOST_NAMED = 3


def firms_of(names: Series) -> Series:
    """What the names of one firm share, by today's rules whichever release is in force."""
    return brands(firm_names(names), MODEL_FORMAT)


def firms_of_devices(record: Record) -> Series:
    is_current = record.model_format == MODEL_FORMAT
    return record.devices.brand if is_current else firms_of(record.devices.applicant)


def firm_called(name: str) -> str | None:
    (firm,) = firms_of(Series([name], dtype="str"))
    return firm if isinstance(firm, str) else None


class Firms:
    def __init__(self, record: Record, catalogue: DuckDBPyConnection) -> None:
        wanted = ["event_id", "k_number", "description", *FACTS]  # an old catalogue lacks some
        query = f"select distinct columns(lambda name: name in {wanted}) from recall_products"
        rows = to_frame(catalogue.sql(query).to_arrow_table()).reindex(columns=wanted)
        rows = rows[rows.date_initiated <= record.data_date].astype(dict.fromkeys(TEXTS, "str"))
        rows = rows.sort_values(["date_initiated", "event_id", *TEXTS], ignore_index=True)
        self._record, self.firms = record, firms_of_devices(record)
        self._rows = rows.assign(firm=firms_of(rows.recalling_firm))
        self._unnumbered = self._rows[rows.k_number.isna()]
        self._unnumbered_by_code = self._unnumbered.groupby("product_code").indices
        self._uncoded = np.flatnonzero(self._unnumbered.product_code.isna())
        self._devices = self.firms.groupby(self.firms).indices

    def firm_of(self, device: int) -> str | None:
        return firm if isinstance(firm := self.firms[device], str) else None

    def find(self, name: str) -> str | None:
        """The firm that has this name among its names, if it has a device or a recall."""
        named = (name.upper(), firm_called(name))
        return next((f for f in named if f in self._devices or (self._rows.firm == f).any()), None)

    def devices(self, firm: str) -> np.ndarray:
        return self._devices.get(firm, NONE)

    def names(self, firm: str) -> list[dict[str, Any]]:
        """Each spelling, with its devices and its recalls."""
        events = self._rows[self._rows.firm == firm].groupby("recalling_firm").event_id.nunique()
        devices = self._record.devices.applicant.iloc[self.devices(firm)].value_counts()
        names = DataFrame({"devices": devices, "recalls": events}).fillna(0).astype(int)
        names = names.rename_axis("name").reset_index()
        return plain_rows(names.sort_values(["devices", "recalls"], ascending=False, kind="stable"))

    def recalls_of_firm(self, firm: str) -> list[FirmRecall]:
        """In its name or of its devices, newest first."""
        own = self._record.numbers[self.devices(firm)]
        return _events(self._rows[(self._rows.firm == firm) | self._rows.k_number.isin(own)])

    def recalls_of_code(self, code: str) -> list[FirmRecall]:
        own = self._record.numbers[self._record.members["product_code"].get(code, NONE)]
        return _events(
            self._rows[(self._rows.product_code == code) | self._rows.k_number.isin(own)]
        )

    def possible_recalls(
        self, device: int, own: list[str], begun_by: int = NEVER
    ) -> tuple[list[FirmRecall], Notice | None]:
        """Those that are not among its `own` events, and why there may be more."""
        code, firm = self._record.devices.product_code[device], self.firm_of(device)
        if not isinstance(code, str):
            return [], notice("no_code_to_match")
        if self._unnumbered.empty:
            return [], notice("no_unnumbered_recalls")
        rows = self._unnumbered.iloc[np.r_[self._unnumbered_by_code.get(code, NONE), self._uncoded]]
        begun = days(rows.date_initiated)
        rows = rows[(begun > self._record.received[device]) & (begun <= begun_by)]
        rows = rows[~rows.event_id.isin(own)]
        coded, by_firm = rows.product_code.notna(), rows.firm == firm
        found = rows[coded & by_firm]
        without_firm, without_code = (
            len(set(rows.event_id[which]) - set(found.event_id))
            for which in (coded & (rows.firm.isna() | (not firm)), ~coded & by_firm)
        )
        gap = notice(
            "unmatched_recalls",
            firm_known=bool(firm),
            without_firm=without_firm,
            without_code=without_code,
        )
        return list(map(self._noted, _events(found))), gap if without_firm + without_code else None

    def _noted(self, event: FirmRecall) -> FirmRecall:
        """An event's other products may have numbers, which makes this device less likely."""
        rows = self._rows[self._rows.event_id == event.event_id]
        numbers = sorted(set(rows.k_number.dropna()))
        named = ", ".join(numbers[:MOST_NAMED]) + " and more" * (len(numbers) > MOST_NAMED)
        return replace(event, note=f"The event's other rows name {named}." if numbers else None)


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
