"""The record in the order in which it became public, so that any past state is a prefix of it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.settings import BacktestSettings

LEGAL_FORMS = (
    "INC|INCORPORATED|LLC|LTD|LIMITED|CORP|CORPORATION|CO|COMPANY|GMBH|KG|AG|AB|AS|SA|SAS|SPA|SRL"
    "|BV|NV|LP|PLC|PTY|THE"
)


def days(dates: Any) -> np.ndarray:
    """Whole days since 1970."""
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def firm_names(applicants: Series) -> Series:
    """One spelling for "Acme, Inc." and "ACME INC"."""
    codes, names = pd.factorize(applicants.astype("str"))
    plain = (
        Series(names, dtype="str")
        .str.upper()
        .str.replace(r"[./]", "", regex=True)
        .str.replace(rf"\b(?:{LEGAL_FORMS})\b", "", regex=True)
        .str.replace(r"[\s,&()'-]+", " ", regex=True)
        .str.strip()
    )
    return plain.where(plain != "").reindex(codes).set_axis(applicants.index)


def with_groups(devices: DataFrame, product_codes: DataFrame) -> DataFrame:
    """Add the groups whose recall history a device shares."""
    rows = devices.merge(
        product_codes[["product_code", "regulation", "specialty"]], "left", "product_code"
    )
    firm = firm_names(rows.applicant)
    return rows.assign(firm=firm, brand=firm.str.replace(" .*", "", regex=True))


def public_recalls(recall_events: DataFrame, lags: BacktestSettings) -> DataFrame:
    """Add the day from which each recall was public."""
    initiated = recall_events.date_initiated
    public = recall_events.date_posted.fillna(initiated + pd.Timedelta(days=lags.recall_lag_days))
    return recall_events.assign(date_public=public.where(public > initiated, initiated))


class Adjacency:
    """Each device's neighbours in one direction."""

    def __init__(self, sources: np.ndarray, targets: np.ndarray, size: int) -> None:
        self._targets = targets[np.argsort(sources, kind="stable")]
        self._starts = np.r_[0, np.bincount(sources, minlength=size).cumsum()]

    def of(self, devices: Any) -> np.ndarray:
        parts = [self._targets[self._starts[i] : self._starts[i + 1]] for i in devices]
        return np.unique(np.concatenate(parts)) if parts else self._targets[:0]


class Record:
    """Devices, links and recalls. A device is known by its position in `devices`."""

    def __init__(
        self,
        devices: DataFrame,
        product_codes: DataFrame,
        links: DataFrame,
        recall_events: DataFrame,
        data_date: pd.Timestamp,
        lags: BacktestSettings,
    ) -> None:
        self.product_codes, self.links, self.data_date = product_codes, links, data_date
        assumed = devices.date_received + pd.Timedelta(days=lags.clearance_lag_days)
        self.devices = (
            with_groups(
                devices.assign(date_public=devices.decision_date.fillna(assumed)), product_codes
            )
            .sort_values(["date_public", "k_number"])
            .reset_index(drop=True)
        )
        self.numbers = pd.Index(self.devices.k_number)
        self.received = days(self.devices.date_received)
        self.cleared = days(self.devices.decision_date.fillna(self.devices.date_received))
        self.public = days(self.devices.date_public)

        child, parent = self.find(links.k_number), self.find(links.predicate)
        order = np.lexsort((parent, child, np.maximum(child, parent)))
        self.child, self.parent = child[order], parent[order]
        self.link_needs = np.maximum(self.child, self.parent)

        recalls = public_recalls(recall_events[recall_events.date_initiated <= data_date], lags)
        causes = recalls.root_cause.astype("str")
        self.recalls = recalls.assign(
            device=self.find(recalls.k_number),
            design=causes.str.contains("design", case=False, na=False),
        ).sort_values(["date_initiated", "k_number", "event_id"], ignore_index=True)

        # Past the end of the data nothing more is learned, and silence is no sign of safety.
        longest_lag = max(lags.recall_lag_days, lags.clearance_lag_days)
        self._last_news = int(days(data_date)) + longest_lag + 31

    def find(self, numbers: Any) -> np.ndarray:
        """Each number's position, or -1."""
        return self.numbers.get_indexer(numbers)

    def history_day(self, received: Any) -> np.ndarray:
        """A submission sees the history that was public before its month of receipt began."""
        latest = np.minimum(days(received), self._last_news).astype("datetime64[D]")
        return days(latest.astype("datetime64[M]"))

    def public_before(self, day: int) -> int:
        """How many devices were public before `day`."""
        return int(np.searchsorted(self.public, day))

    @cached_property
    def parents(self) -> Adjacency:
        return Adjacency(self.child, self.parent, len(self.numbers))

    @cached_property
    def children(self) -> Adjacency:
        return Adjacency(self.parent, self.child, len(self.numbers))
