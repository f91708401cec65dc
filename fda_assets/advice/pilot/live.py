"""How each release's answers turned out, and when that is cause for worry."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.forward.cutoffs import HORIZON
from fda_assets.advice.network.frozen import FrozenModel
from fda_assets.advice.pilot.ledger import LISTED, Ledger
from fda_assets.advice.storage.releases import CANDIDATE, Releases
from fda_assets.common.metrics import (
    TOLERATED_DRIFT,
    poisson_interval,
    share_with_interval,
    stability_index,
)
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.ingest.readers.values import parse_numbers

RATIO_BAND = (0.8, 1.25)
TARGET_MARGIN = 0.02
MAX_OVERRIDDEN = 0.25
MIN_FOR_DRIFT = 100
TARGETS = ("min_reject_unsafe", "min_accept_safe", "max_workload")


def performance(
    releases: Releases,
    ledger: Ledger,
    devices: DataFrame,
    recall_events: DataFrame,
    data_date: pd.Timestamp,
    candidate: Series,
) -> DataFrame:
    answers = _with_outcomes(_first_answers(ledger), ledger, devices, recall_events, data_date)
    targets = {each["name"]: each["targets"] for each in releases.listed()}
    if answers.release.eq(CANDIDATE).any():
        targets[CANDIDATE] = candidate
    rows, in_force = [], releases.in_force()
    for name, wanted in targets.items():
        own = answers[answers.release == name]
        row = {"release": name, "in_force": name == in_force, **{n: wanted[n] for n in TARGETS}}
        then = None if name == CANDIDATE else releases.get(name).tables["recent_advice"]
        rows.append(row | _measures(own) | {"drift": _drift(then, own)})
    return DataFrame(rows)


def _first_answers(ledger: Ledger) -> DataFrame:
    """A submission counts once for a release: by its first answer, and its last review."""
    columns = [*LISTED.split(", "), "variant", "model"]
    rows = DataFrame(
        (
            [*(each[name] for name in columns), *_last_review(each)]
            for each in ledger.listed(", ".join(columns))
        ),
        columns=[*columns, "reviewed_at", "reviewed_as"],
    )
    labels = rows.k_number.astype("str")
    rows["k_number"] = parse_numbers(labels).fillna(labels).fillna(rows.id.astype("str") + "#")
    reviews = rows.dropna(subset="reviewed_at").sort_values("reviewed_at", kind="stable")
    # To accept or reject a deferred submission is the review that was asked for.
    overrode = reviews.decision.isin(["accept", "reject"]) & (
        reviews.decision != reviews.reviewed_as
    )
    key = ["release", "k_number"]
    last = reviews[key].assign(overrode=overrode.astype(float)).drop_duplicates(key, keep="last")
    return rows.drop_duplicates(key).merge(last, "left", key)


def _last_review(answer: dict[str, Any]) -> tuple[str | None, str | None]:
    return next(
        ((r["decided_at"], r["decision"]) for r in reversed(answer["reviews"])), (None, None)
    )


def _with_outcomes(
    answers: DataFrame,
    ledger: Ledger,
    devices: DataFrame,
    recall_events: DataFrame,
    today: pd.Timestamp,
) -> DataFrame:
    """Add `expected` and `recalled` for the devices cleared since their model's data ended."""
    known = devices.set_index("k_number").reindex(answers.k_number).set_axis(answers.index)
    first = recall_events.groupby("k_number").date_initiated.min()
    first = first.reindex(answers.k_number).set_axis(answers.index)
    deadline = known.date_received + HORIZON
    age = (
        ((today - known.date_received).dt.days / DAYS_PER_YEAR)
        .clip(lower=0)
        .mask(deadline <= today, np.inf)
    )
    answers = answers.assign(
        expected=np.nan, recalled=first <= deadline.clip(upper=today), in_hindsight=False
    )
    cleared = known.decision_date.fillna(known.date_received)
    models: dict[str, tuple[str, FrozenModel]] = ledger.models()
    for (sha256, variant), rows in answers.groupby(["model", "variant"]):
        learned_until, model = models[sha256]
        share = model.models.by_variant[variant].whole.share_of_horizon(age[rows.index].to_numpy())
        hindsight = cleared[rows.index] <= pd.Timestamp(learned_until)
        answers.loc[rows.index, "in_hindsight"] = hindsight
        expected = (1 - (1 - rows.risk) ** share).where(cleared[rows.index].notna() & ~hindsight)
        answers.loc[rows.index, "expected"] = expected
    return answers


def _measures(answers: DataFrame) -> dict[str, Any]:
    cleared = answers.dropna(subset="expected")
    observed, expected = int(cleared.recalled.sum()), float(cleared.expected.sum())
    ratios = np.array([observed, *poisson_interval(observed)]) / (expected or np.nan)
    advised = answers.decision.dropna()
    shares = {
        "accepted": advised == "accept",
        "workload": advised == "defer",
        "rejected": advised == "reject",
        "reject_unsafe": cleared.decision[cleared.recalled].dropna() == "reject",
        "accept_safe": cleared.decision[~cleared.recalled].dropna() == "accept",
        "overridden": answers.overrode.dropna(),
    }
    row = {
        "submissions": len(answers),
        "in_hindsight": int(answers.in_hindsight.sum()),
        "devices": len(cleared),
        "recalls_expected": expected,
        "recalls_observed": observed,
        **dict(zip(("recall_ratio", "recall_ratio_low", "recall_ratio_high"), ratios, strict=True)),
        "reviewed": int(answers.overrode.count()),
    }
    for name, flags in shares.items():
        row |= share_with_interval(name, flags)
    return row


def _drift(then: DataFrame | None, answers: DataFrame) -> float:
    received = pd.to_datetime(answers.date_received)
    if then is None or min(len(then), len(answers)) < MIN_FOR_DRIFT:
        return np.nan
    risks = answers.risk[received > received.max() - pd.DateOffset(years=1)]
    return stability_index(then.risk, risks) if len(risks) >= MIN_FOR_DRIFT else np.nan


def _in_force(table: DataFrame) -> Iterator[Any]:
    return table[table.in_force.astype(bool)].itertuples()


def recalls_off(table: DataFrame) -> str | None:
    for row in _in_force(table):
        if row.recall_ratio_high < RATIO_BAND[0] or row.recall_ratio_low > RATIO_BAND[1]:
            return (
                f"The devices that {row.release} answered had {row.recalls_observed:,} recalls, "
                f"against {row.recalls_expected:,.1f} expected: consider a new release"
            )
    return None


def targets_off(table: DataFrame) -> str | None:
    for row in _in_force(table):
        gaps = {
            f"deferred {row.workload:.0%}, against at most {row.max_workload:.0%}": (
                row.workload_low - row.max_workload
            ),
            f"rejected {row.reject_unsafe:.0%} of the unsafe, for a target of "
            f"{row.min_reject_unsafe:.0%}": (row.min_reject_unsafe - row.reject_unsafe_high),
            f"accepted {row.accept_safe:.0%} of the safe, for a target of "
            f"{row.min_accept_safe:.0%}": (row.min_accept_safe - row.accept_safe_high),
        }
        if missed := [words for words, gap in gaps.items() if gap > TARGET_MARGIN]:
            return f"{row.release} {'; '.join(missed)}"
    return None


def often_overridden(table: DataFrame) -> str | None:
    for row in _in_force(table):
        if row.overridden_low > MAX_OVERRIDDEN:
            return f"{row.release} was overridden in {row.overridden:.0%} of {row.reviewed:,} cases"
    return None


def drifted(table: DataFrame) -> str | None:
    for row in _in_force(table):
        if row.drift > TOLERATED_DRIFT:
            return (
                f"The risks that {row.release} gives have shifted since its approval: their "
                f"population stability index is {row.drift:.2f}"
            )
    return None
