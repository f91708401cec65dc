"""The record in the order in which it became public, so that any past state is a prefix of it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas import DataFrame

from fda_assets.config.settings import BacktestSettings
from fda_assets.record.firm_names import firms_and_brands
from fda_assets.record.lists import stable_order

# A format fixes what a model's numbers mean, and how the inputs that they apply to are computed.
MODEL_FORMAT = 4  # advice/upgrades.py lists them
OFTEN = 5  # devices that cite across two product codes, either way, before those are related
GROUPS = ("product_code", "regulation", "specialty", "firm", "brand")


def days(dates: Any) -> np.ndarray:
    """Whole days since 1970."""
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def positions(texts: Any, among: Any) -> np.ndarray:
    """Where each text stands among distinct ones, or -1. Pandas would make objects of them all."""
    values, known = (pa.array(pd.array(each, dtype="str", copy=False)) for each in (texts, among))
    return np.asarray(pc.index_in(values, known, skip_nulls=True).fill_null(-1), dtype=np.int64)


def code_facts(devices: DataFrame, product_codes: DataFrame, names: Sequence[str]) -> DataFrame:
    """These columns of each device's product code."""
    at = positions(devices.product_code, product_codes.product_code)
    columns = {name: product_codes[name].array.take(at, allow_fill=True) for name in names}
    return DataFrame(columns, devices.index, copy=False)


def with_groups(devices: DataFrame, product_codes: DataFrame, model_format: int) -> DataFrame:
    """Add the groups whose recall history a device shares."""
    groups = code_facts(devices, product_codes, ("regulation", "specialty", "review_panel"))
    groups["firm"], groups["brand"] = firms_and_brands(devices.applicant, model_format)
    return pd.concat([devices, groups.astype("str")], axis=1)


def public_recalls(recall_events: DataFrame, lags: BacktestSettings) -> DataFrame:
    """Add the day from which each recall was public."""
    initiated = recall_events.date_initiated
    public = recall_events.date_posted.fillna(initiated + pd.Timedelta(days=lags.recall_lag_days))
    return recall_events.assign(date_public=public.where(public > initiated, initiated))


def is_for_design(recalls: DataFrame) -> pd.Series:
    return recalls.root_cause.astype("str").str.contains("design", case=False, na=False)


class Adjacency:
    """Each device's neighbours in one direction."""

    def __init__(self, sources: np.ndarray, targets: np.ndarray, size: int) -> None:
        self._targets = targets[stable_order(sources)]
        self._starts = np.r_[0, np.bincount(sources, minlength=size).cumsum()]
        self.has_any = np.diff(self._starts) > 0

    def of(self, devices: Any) -> np.ndarray:
        parts = [self._targets[self._starts[i] : self._starts[i + 1]] for i in devices]
        return np.unique(np.concatenate(parts)) if parts else self._targets[:0]

    def pairs(self, devices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every neighbour of each, after that device's place in `devices`."""
        first = self._starts[devices]
        counts = self._starts[devices + 1] - first
        place = np.arange(len(devices)).repeat(counts)
        return place, self._targets[
            np.arange(len(place)) + (first + counts - counts.cumsum())[place]
        ]


class Members(dict[str, dict[Any, np.ndarray]]):
    """The devices of each product code, firm and so on, as they became public. Filled on demand."""

    def __init__(self, devices: DataFrame) -> None:
        self._devices = devices

    def __missing__(self, group: str) -> dict[Any, np.ndarray]:
        codes, labels = pd.factorize(self._devices[group])  # `groupby` would slow a cold `score`
        order, ends = stable_order(codes + 1), np.bincount(codes + 1, minlength=1).cumsum().tolist()
        spans = zip(labels.to_numpy(), pairwise(ends), strict=True)
        return self.setdefault(group, {label: order[a:b] for label, (a, b) in spans})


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
        self.model_format, self.lags, self._recall_products = model_format, lags, recall_products
        self.product_codes, self.links, self.data_date = product_codes, links, data_date
        assumed = devices.date_received + pd.Timedelta(days=lags.clearance_lag_days)
        devices = devices.assign(date_public=devices.decision_date.fillna(assumed))
        by_number = devices.k_number.array.argsort()  # pandas sorts by two columns far more slowly
        public = days(devices.date_public)[by_number]
        by_day = stable_order(public - public.min(initial=0))
        devices = devices.take(by_number[by_day]).reset_index(drop=True)
        self.devices = with_groups(devices, product_codes, model_format)
        self.members = Members(self.devices)
        self.numbers = pd.Index(self.devices.k_number)
        self.received = days(self.devices.date_received)
        self.cleared = days(self.devices.decision_date.fillna(self.devices.date_received))
        self.public = days(self.devices.date_public)

        named = pd.concat([links.k_number, links.predicate])
        child, parent = positions(named, self.numbers).reshape(2, -1)
        size, needs = len(devices), np.maximum(child, parent)
        order = np.argsort((needs * size + child) * size + parent)
        self.child, self.parent, self.link_needs = child[order], parent[order], needs[order]

        recalls = public_recalls(recall_events[recall_events.date_initiated <= data_date], lags)
        self.recalls = recalls.assign(
            device=positions(recalls.k_number, self.numbers), design=is_for_design(recalls)
        ).sort_values(["date_initiated", "k_number", "event_id"], ignore_index=True)

        # Past the end of the data nothing more is learned, and silence is no sign of safety.
        longest_lag = max(lags.recall_lag_days, lags.clearance_lag_days)
        self._last_news = int(days(data_date)) + longest_lag + 31

    def find(self, numbers: Any) -> np.ndarray:
        """Each number's position, or -1."""
        return self.numbers.get_indexer(pd.Index(numbers, dtype="str"))

    def history_day(self, received: Any) -> np.ndarray:
        """A submission sees the history that was public before its month of receipt began."""
        latest = np.minimum(days(received), self._last_news).astype("datetime64[D]")
        return days(latest.astype("datetime64[M]"))

    def public_before(self, day: int) -> int:
        """How many devices were public before `day`."""
        return int(np.searchsorted(self.public, day))

    @cached_property
    def device_classes(self) -> dict[str, float]:
        """For every product code that the record names; NaN where it has no class."""
        codes = self.product_codes
        classes = zip(codes.product_code.to_numpy(), codes.device_class.tolist(), strict=True)
        return dict.fromkeys(self.members["product_code"], np.nan) | dict(classes)

    @cached_property
    def parents(self) -> Adjacency:
        return Adjacency(self.child, self.parent, len(self.numbers))

    @cached_property
    def children(self) -> Adjacency:
        return Adjacency(self.parent, self.child, len(self.numbers))

    @cached_property
    def recalls_of(self) -> Adjacency:
        """Each device's rows of `recalls`."""
        device = self.recalls.device.to_numpy()
        return Adjacency(device[device >= 0], np.flatnonzero(device >= 0), len(self.numbers))

    @cached_property
    def firm_recalls(self) -> DataFrame:
        """Each brand's recalls, with or without a device's number, as they became public."""
        rows = self._recall_products
        if rows is None:
            rows = self.recalls.iloc[:0].assign(recalling_firm=None)
        rows = rows[rows.date_initiated <= self.data_date].dropna(subset="recalling_firm")
        _, rows["brand"] = firms_and_brands(rows.recalling_firm, self.model_format)
        events = rows.groupby(["brand", "event_id"], as_index=False)[
            ["date_initiated", "date_posted"]
        ].min()
        return public_recalls(events, self.lags).sort_values(["date_public", "event_id"])

    def recalls_of_brand(self, brand: str) -> tuple[np.ndarray, np.ndarray]:
        """The days on which each began, and became public."""
        return self._brands_recalls.get(brand, (self.public[:0], self.public[:0]))

    @cached_property
    def _brands_recalls(self) -> dict[Any, tuple[np.ndarray, np.ndarray]]:
        events = self.firm_recalls
        initiated, public = days(events.date_initiated), days(events.date_public)
        return {k: (initiated[at], public[at]) for k, at in events.groupby("brand").indices.items()}

    def related_since(self, codes: Any, devices: np.ndarray) -> np.ndarray:
        """The day from which each code and its device's had often cited each other, or NaN."""
        code, names, since = self._often_cited
        ours, theirs = positions(codes, names), code[devices]
        return since.reindex(_pair(ours, theirs, len(names))).to_numpy(float)

    @cached_property
    def _often_cited(self) -> tuple[np.ndarray, pd.Index, pd.Series]:
        code, names = pd.factorize(self.devices.product_code)
        citing, cited = code[self.child], code[self.parent]
        across = np.flatnonzero((citing != cited) & (citing >= 0) & (cited >= 0))
        _, first = np.unique((self.child * len(names) + cited)[across], return_index=True)
        links = np.sort(across[first])  # a device counts once for each code that it cites
        pairs = _pair(citing[links], cited[links], len(names))
        day = pd.Series(self.public[self.link_needs[links]], pairs)
        return code, names, day.groupby(level=0).nth(OFTEN - 1)


def _pair(one: np.ndarray, other: np.ndarray, kinds: int) -> np.ndarray:
    """The same number either way round; negative if either is."""
    return np.minimum(one, other) * kinds + np.maximum(one, other)
