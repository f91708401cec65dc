"""Which recalls are the study's outcome, and which devices its population.

The four settings change the label and the cohort. Predictors always come from the whole record.
"""

import re
from typing import Any

import pandas as pd
from pandas import DataFrame, Series

from fda_assets.common.vocabulary import DAYS_PER_YEAR, SPECIALTIES
from fda_assets.config.settings import OutcomeSettings
from fda_assets.record import cohort

ANY_RECALL, ALL_SPECIALTIES = "any recall", "all specialties"
NUMERALS = {1: "I", 2: "II", 3: "III"}


def outcome_words(asked: OutcomeSettings) -> str:
    words = ANY_RECALL
    if asked.recall_classes:
        words = (
            f"a Class {' or '.join(NUMERALS[n] for n in sorted({*asked.recall_classes}))} recall"
        )
    if asked.recall_cause:
        words += f" with “{asked.recall_cause}” in its root cause"
    if asked.horizon_years:
        words += f" within {_years(asked.horizon_years)} of receipt"
    return words


def population_words(asked: OutcomeSettings) -> str:
    words = " and ".join(SPECIALTIES[code] for code in asked.specialties) or ALL_SPECIALTIES
    if asked.horizon_years:
        words += f", followed for at least {_years(asked.horizon_years)}"
    return words


def heading(outcome: str, population: str) -> str:
    """What stands with every result. Empty for the paper's own outcome and population."""
    if (outcome, population) == (ANY_RECALL, ALL_SPECIALTIES):
        return ""
    return f"Outcome: {outcome}. Population: {population}."


def in_full(row: Series) -> str:
    """The heading of a `summary`, and how many recalls it could not count."""
    words, unknown = heading(row.outcome, row.population), row.unknown_recalls
    if unknown:
        words += f" Recalls not counted because their class or cause is unknown: {unknown:,}."
    return words


def counted_recalls(
    asked: OutcomeSettings, recall_events: DataFrame, devices: DataFrame, end: pd.Timestamp
) -> DataFrame:
    """The recalls of these devices that are known to be the outcome."""
    recalls = _in_time(asked, recall_events, devices, end)
    return recalls[_is_outcome(asked, recalls).fillna(False)]


def narrowed(
    asked: OutcomeSettings, features: DataFrame, recall_events: DataFrame, end: pd.Timestamp
) -> DataFrame:
    """The population's rows of the whole cohort's `features`, labelled with the outcome."""
    rows = _of_specialties(asked, _followed(asked, features, end))
    rows = cohort.with_outcomes(rows, counted_recalls(asked, recall_events, rows, end), end)
    return rows.assign(years_observed=rows.years_observed.clip(upper=asked.horizon_years))


def summary(
    asked: OutcomeSettings, members: DataFrame, recall_events: DataFrame, end: pd.Timestamp
) -> dict[str, Any]:
    """`members` is the whole cohort. A horizon drops recent devices, but no kind of submission,
    so only the specialties lower the population's share."""
    followed = _followed(asked, members, end)
    population = _of_specialties(asked, followed)
    recalls = _in_time(asked, recall_events, population, end)
    is_outcome = _is_outcome(asked, recalls)
    recalled = recalls.k_number[is_outcome.fillna(False)].nunique()
    return {
        "outcome": outcome_words(asked),
        "population": population_words(asked),
        "devices": len(population),
        "recalled": recalled,
        "recall_rate": recalled / len(population) if len(population) else None,
        "unknown_recalls": int(is_outcome.isna().sum()),
        "population_share": len(population) / len(followed) if len(followed) else None,
    }


def _is_outcome(asked: OutcomeSettings, recalls: DataFrame) -> Series:
    """Null where it turns on a class or a cause that is unknown."""
    matches = Series(True, recalls.index, "boolean")
    if asked.recall_classes:
        of_class = recalls.recall_class.isin(asked.recall_classes)
        matches &= of_class.astype("boolean").mask(recalls.class_assumed)
    if asked.recall_cause:
        word = re.compile(rf"(?<!\w){re.escape(asked.recall_cause)}", re.IGNORECASE)
        holds = recalls.root_cause.map(lambda cause: bool(word.search(cause)), na_action="ignore")
        matches &= holds.astype("boolean")
    return matches


def _in_time(
    asked: OutcomeSettings, recall_events: DataFrame, devices: DataFrame, end: pd.Timestamp
) -> DataFrame:
    recalls = recall_events.merge(devices[["k_number", "date_received"]], on="k_number")
    recalls = recalls[recalls.date_initiated <= end]
    if not asked.horizon_years:
        return recalls
    return recalls[_years_since_receipt(recalls, recalls.date_initiated) <= asked.horizon_years]


def _followed(asked: OutcomeSettings, devices: DataFrame, end: pd.Timestamp) -> DataFrame:
    return devices[_years_since_receipt(devices, end) >= (asked.horizon_years or 0)]


def _of_specialties(asked: OutcomeSettings, devices: DataFrame) -> DataFrame:
    return devices[devices.specialty.isin(asked.specialties)] if asked.specialties else devices


def _years_since_receipt(devices: DataFrame, day: Series | pd.Timestamp) -> Series:
    return (day - devices.date_received).dt.days / DAYS_PER_YEAR


def _years(count: float) -> str:
    return f"{count:g} year{'s' * (count != 1)}"
