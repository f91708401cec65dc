"""A fitted hazard model: plain numbers, and the arithmetic that turns them into a risk."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pandas import DataFrame

from fda_assets.advice.model.inputs import CATEGORIES, LOGGED, TERM_GROUPS, terms_without
from fda_assets.common.formatting import is_missing

HORIZON_YEARS = 3
MAX_LAG_DAYS = 730  # a recall posted later than this is a backfill, not the usual delay
AGE_EDGES = np.array([0, 0.5, 1, 2, 3, 5, 8, np.inf])
BASELINE = "baseline"
COLUMNS = ["term", "level", "centre", "scale", "weight"]
TERMS = frozenset(terms_without(()))
MAX_DEVIATIONS = 5
MAX_RELATIVE_HAZARD = 30


def years_by_age(start: Any, stop: Any) -> np.ndarray:
    """The years spent in each band of age between the ages `start` and `stop`."""
    first, last = (np.clip(np.c_[age], AGE_EDGES[:-1], AGE_EDGES[1:]) for age in (start, stop))
    return (last - first).clip(0)


def numbers(rows: DataFrame, term: str) -> np.ndarray:
    values = rows[term].to_numpy(float, na_value=np.nan)
    return np.log1p(values) if term in LOGGED else values


def standardised(values: np.ndarray, centre: Any, scale: Any) -> np.ndarray:
    """An unknown value counts as the average one."""
    deviations = ((values - centre) / scale).clip(-MAX_DEVIATIONS, MAX_DEVIATIONS)
    return np.where(np.isnan(deviations), 0.0, deviations)


@dataclass(frozen=True)
class Hazard:
    """Recalls per year = the baseline for the device's age x its relative hazard."""

    baseline: np.ndarray
    slopes: dict[str, tuple[float, float, float]]  # centre, scale, weight
    effects: dict[str, dict[str, float]]

    def contributions(self, rows: DataFrame) -> dict[str, np.ndarray]:
        """What each term adds to the log hazard, against the average device; zero if not used."""
        names = rows.columns.tolist()  # pandas takes twice as long to find columns by name
        numeric = rows.take([names.index(term) for term in self.slopes], axis=1)
        values = numeric.to_numpy(float, na_value=np.nan).T.copy()
        logged = [term in LOGGED for term in self.slopes]
        values[logged] = np.log1p(values[logged])
        centre, scale, weight = np.reshape(list(self.slopes.values()), (-1, 3)).T[:, :, None]
        found = dict.fromkeys(TERMS, np.zeros(len(rows)))
        found |= zip(self.slopes, weight * standardised(values, centre, scale), strict=True)
        for term, effects in self.effects.items():
            places, levels = rows[term].array.factorize(use_na_sentinel=False)
            found[term] = np.array([effects.get(level, 0.0) for level in levels])[places]
        return found

    def relative_hazard(self, rows: DataFrame) -> np.ndarray:
        """Levels off, since many signs of trouble at once partly tell the same story."""
        on_trial = [term for term in self.slopes if term not in TERMS]
        groups = (*TERM_GROUPS.values(), on_trial)
        parts = self.contributions(rows)
        score = sum(sum(parts[term] for term in terms) for terms in groups)
        return 1 / (np.exp(-score) + 1 / MAX_RELATIVE_HAZARD)

    def risk(self, rows: DataFrame, age: Any = 0.0) -> np.ndarray:
        """The probability of a first recall in the three years from `age`."""
        ahead = (years_by_age(age, age + HORIZON_YEARS) * self.baseline).sum(axis=1)
        return -np.expm1(-ahead * self.relative_hazard(rows))

    def only(self, terms: Collection[str]) -> Self:
        """Every other term counts as average."""
        slopes = {term: each for term, each in self.slopes.items() if term in terms}
        effects = {term: each for term, each in self.effects.items() if term in terms}
        return replace(self, slopes=slopes, effects=effects)

    def share_of_horizon(self, age: np.ndarray) -> np.ndarray:
        """The part of the first three years' hazard that a device of this age has been through."""
        lived = years_by_age(0, np.minimum(age, HORIZON_YEARS)) @ self.baseline
        return lived / (years_by_age(0, HORIZON_YEARS) @ self.baseline)

    def to_table(self) -> DataFrame:
        ages = zip(AGE_EDGES[:-1], self.baseline, strict=True)
        return DataFrame(
            [(BASELINE, f"from {age:g} years", None, None, rate) for age, rate in ages]
            + [(term, "", *slope) for term, slope in self.slopes.items()]
            + [
                (term, level, None, None, weight)
                for term, effects in self.effects.items()
                for level, weight in effects.items()
            ],
            columns=COLUMNS,
        )

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[Any]]) -> Self:
        """From the rows of `to_table`."""
        baseline, slopes = {}, {}
        effects: dict[str, dict[str, float]] = {}
        for term, level, centre, scale, weight in rows:
            if term in CATEGORIES:
                effects.setdefault(term, {})[level] = weight
            elif term == BASELINE:
                baseline[level] = weight
            elif not is_missing(scale):
                slopes[term] = centre, scale, weight
        return cls(np.array([baseline[age] for age in sorted(baseline)]), slopes, effects)
