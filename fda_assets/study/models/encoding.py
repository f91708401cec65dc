"""Predictors as matrices. Levels and scales are learned from the training rows alone."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.record.predictors import PAPER, Predictor

if TYPE_CHECKING:
    from scipy import sparse

MIN_LEVEL_SHARE = 0.01
MIN_SHARE_OF_SPECIALTY = 0.05
PRIOR_DEVICES = 50  # a level's recall rate is shrunk as if it had this many average devices more


@dataclass(frozen=True)
class Category:
    """Each row's level, and the pooled level that stands in where that one is rare."""

    names: np.ndarray
    levels: np.ndarray
    pools: np.ndarray
    min_share: float

    def grouped(self, common: np.ndarray) -> np.ndarray:
        return np.where(common[self.levels], self.levels, self.pools)

    def common(self) -> np.ndarray:
        """Which levels reach the least share of their pool."""
        counts = np.bincount(self.levels, minlength=len(self.names))
        enough = counts[self.levels] >= self.min_share * np.bincount(self.pools)[self.pools]
        return np.bincount(self.levels[enough], minlength=len(self.names)) > 0


@dataclass(frozen=True)
class DeviceArrays:
    """Devices as plain arrays, which are cheap to slice into folds and to send to a worker."""

    number_names: tuple[str, ...]
    is_flag: np.ndarray
    labels: dict[str, str]
    numbers: np.ndarray
    categories: dict[str, Category]
    recalled: np.ndarray
    years: np.ndarray

    @classmethod
    def of(
        cls,
        devices: DataFrame,
        leave_out: Collection[str] = (),
        predictors: Sequence[Predictor] = PAPER,
    ) -> Self:
        """Outcomes may be absent from rows that are only to be scored."""
        used = {each.name: each.kind for each in predictors if each.name not in leave_out}
        names = tuple(name for name, kind in used.items() if kind != "category")
        outcomes = devices.reindex(columns=["recalled", "years_observed"])
        return cls(
            names,
            np.array([used[name] == "flag" for name in names], bool),
            {each.name: each.label for each in predictors},
            devices[list(names)].to_numpy(np.float32, na_value=np.nan),
            {name: _category(devices, name, used) for name in used if name not in names},
            outcomes.recalled.to_numpy(bool, na_value=False),
            outcomes.years_observed.to_numpy(float),
        )

    def label(self, predictor: str, level: str | None = None) -> str:
        name = self.labels[predictor]
        return name if level is None else f"{name}: {level_label(predictor, level)}"

    def __len__(self) -> int:
        return len(self.recalled)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return replace(
            self,
            numbers=self.numbers[rows],
            categories={
                name: replace(category, levels=category.levels[rows], pools=category.pools[rows])
                for name, category in self.categories.items()
            },
            recalled=self.recalled[rows],
            years=self.years[rows],
        )


def level_label(predictor: str, level: str) -> str:
    if predictor == "specialty":
        return SPECIALTIES.get(level, level)
    prefix, _, specialty = level.partition(" ")
    return (
        f"other {SPECIALTIES.get(specialty, specialty)}"
        if prefix == "other" and specialty
        else level
    )


def _category(devices: DataFrame, name: str, used: Collection[str]) -> Category:
    def labels(column: str) -> pd.Series:
        return devices[column].astype("str").fillna("unknown")

    pools = pd.Series("other", index=devices.index)
    share = 0.0 if name == "specialty" else MIN_LEVEL_SHARE
    if name == "product_code" and "specialty" in used:
        pools, share = "other " + labels("specialty"), MIN_SHARE_OF_SPECIALTY
    elif name == "product_code":
        share = MIN_SHARE_OF_SPECIALTY / len(SPECIALTIES)
    codes, names = pd.factorize(pd.concat([labels(name), pools]), sort=True)
    levels, pooled = np.split(codes.astype(np.int32), 2)
    return Category(names.to_numpy(str), levels, pooled, share)


class Encoder:
    """What the training rows say about scales and levels, applied to any rows of their sample."""

    def __init__(self, train: DeviceArrays) -> None:
        self.number_names = train.number_names
        known = [column[~np.isnan(column)] for column in train.numbers.T]
        self.medians = np.array(
            [np.median(column) if len(column) else 0 for column in known], float
        )
        spread = self._filled(train).std(axis=0)
        self.scales = np.where(~train.is_flag & (spread > 1e-9), spread, 1)
        self.level_names: dict[str, np.ndarray] = {}
        self._common: dict[str, np.ndarray] = {}
        self._columns: dict[str, np.ndarray] = {}
        self._rates: dict[str, np.ndarray] = {}
        average = train.recalled.mean()
        for name, category in train.categories.items():
            self._common[name] = category.common()
            levels = category.grouped(self._common[name])
            counts = np.bincount(levels, minlength=len(category.names))
            recalls = np.bincount(levels, train.recalled, minlength=len(counts))
            self.level_names[name] = category.names[counts > 0]
            self._columns[name] = np.where(counts > 0, np.cumsum(counts > 0) - 1, -1)
            self._rates[name] = (recalls + PRIOR_DEVICES * average) / (counts + PRIOR_DEVICES)

    @property
    def one_hot_columns(self) -> list[tuple[str, str | None]]:
        """The predictor and the level behind each column of `one_hot`."""
        levels = [(name, str(level)) for name, all_ in self.level_names.items() for level in all_]
        return [*((name, None) for name in self.number_names), *levels]

    def one_hot(self, rows: DeviceArrays) -> "sparse.csr_array":
        """Continuous numbers over their standard deviation, flags, then one column per level.

        Centring on the median keeps the many zeros, and the solvers converge as fast.
        """
        from scipy import sparse

        blocks = [sparse.csr_array((self._filled(rows) - self.medians) / self.scales)]
        for name, names in self.level_names.items():
            columns = self._columns[name][self.levels(rows, name)]
            seen = columns >= 0
            starts = np.concatenate([[0], seen.cumsum()]).astype(np.int32)
            cells = (np.ones(seen.sum()), columns[seen].astype(np.int32), starts)
            blocks.append(sparse.csr_array(cells, shape=(len(rows), len(names))))
        return sparse.hstack(blocks, format="csr")

    def ordered(self, rows: DeviceArrays) -> np.ndarray:
        """One column per predictor, a level standing as its recall rate in the training rows."""
        rates = [rates[self.levels(rows, name)] for name, rates in self._rates.items()]
        return np.column_stack([self._filled(rows), *rates])

    def levels(self, rows: DeviceArrays, name: str) -> np.ndarray:
        return rows.categories[name].grouped(self._common[name])

    def _filled(self, rows: DeviceArrays) -> np.ndarray:
        return np.where(np.isnan(rows.numbers), self.medians, rows.numbers)
