"""The record in the order in which it became public, so that any past state is a prefix of it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.network.firms import brands, firm_names
from fda_assets.config.settings import BacktestSettings

# A format fixes what a model's numbers mean, and how the inputs that they apply to are computed.
# Format 2 adds the floor, the hold on unrelated predicates, the firm's record and its brands.
MODEL_FORMAT = 2
OFTEN = 5  # devices that cite across two product codes, either way, before those are related


def days(dates: Any) -> np.ndarray:
    """Whole days since 1970."""
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def with_groups(devices: DataFrame, product_codes: DataFrame, model_format: int) -> DataFrame:
    """Add the groups whose recall history a device shares. The first release kept no panel."""
    groups = product_codes.reindex(
        columns=["product_code", "regulation", "specialty", "review_panel"]
    )
    rows = devices.merge(groups, "left", "product_code")
    firm = firm_names(rows.applicant)
    return rows.assign(firm=firm, brand=brands(firm, model_format))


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
        self.has_any = np.diff(self._starts) > 0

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
        recall_products: DataFrame | None = None,
        model_format: int = MODEL_FORMAT,
    ) -> None:
        self.model_format, self._lags, self._recall_products = model_format, lags, recall_products
        self.product_codes, self.links, self.data_date = product_codes, links, data_date
        assumed = devices.date_received + pd.Timedelta(days=lags.clearance_lag_days)
        self.devices = (
            with_groups(
                devices.assign(date_public=devices.decision_date.fillna(assumed)),
                product_codes,
                model_format,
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

    @cached_property
    def firm_recalls(self) -> DataFrame:
        """Each brand's recalls, with or without a device's number, as they became public."""
        columns = ["event_id", "date_initiated", "date_posted", "recalling_firm"]
        products = self._recall_products
        rows = (self.recalls.iloc[:0] if products is None else products).reindex(columns=columns)
        rows = rows[rows.date_initiated <= self.data_date].dropna(subset="recalling_firm")
        rows["brand"] = brands(firm_names(rows.recalling_firm), self.model_format)
        events = rows.groupby(["brand", "event_id"], as_index=False)[columns[1:3]].min()
        return public_recalls(events, self._lags).sort_values(["date_public", "event_id"])

    def recalls_of_brand(self, brand: str) -> tuple[np.ndarray, np.ndarray]:
        """The days on which each began, and became public."""
        return self._brands_recalls.get(brand, (self.public[:0], self.public[:0]))

    @cached_property
    def _brands_recalls(self) -> dict[Any, tuple[np.ndarray, np.ndarray]]:
        events = self.firm_recalls
        initiated, public = days(events.date_initiated), days(events.date_public)
        return {k: (initiated[at], public[at]) for k, at in events.groupby("brand").indices.items()}

    @cached_property
    def related_since(self) -> Series:
        """For each pair of product codes that often cite each other, the day it became often."""
        codes = self.devices.product_code.array
        citing, cited = codes.take(self.child), codes.take(self.parent)
        links = DataFrame({"a": citing, "b": cited, "device": self.child})
        links = links.assign(day=self.public[self.link_needs]).dropna()
        links = links[links.a != links.b].drop_duplicates(["device", "b"])
        both = pd.concat([links, links.rename(columns={"a": "b", "b": "a"})])
        nth = both.sort_values("day", kind="stable").groupby(["a", "b"]).nth(OFTEN - 1)
        return nth.set_index(["a", "b"]).day

    @cached_property
    def members(self) -> dict[str, dict[Any, np.ndarray]]:
        """The devices of each product code, regulation and so on, as they became public."""
        groups = ("product_code", "regulation", "specialty", "firm", "brand")
        return {name: self.devices.groupby(name).indices for name in groups}
