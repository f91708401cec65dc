"""How each release's answers turned out, and when that is cause for worry.

A refused device is never recalled, so the outcomes on record are those that the advice let through.
Each figure here holds whether or not reviewers follow the advice, or else is given as bounds.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.forward.cutoffs import HORIZON
from fda_assets.advice.model.hazard import Hazard
from fda_assets.advice.release import CANDIDATE
from fda_assets.common.metrics import (
    TOLERATED_DRIFT,
    delong_margin,
    placements,
    poisson_interval,
    share_with_interval,
    stability_index,
    wilson_interval,
)
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.desk.monitoring.outcomes import (
    DAY,
    FollowUp,
    answered_cases,
    may_count,
    once_each,
    overrode,
    with_outcomes,
)
from fda_assets.desk.releases.store import Releases
from fda_assets.desk.service import Desk

RATIO_BAND = (0.8, 1.25)
# Under monthly looks, the first few recalls leave the band by chance.
FEW_RECALLS, RATIO_OF_FEW = 10, 4
TARGET_MARGIN = 0.02
MAX_OVERRIDDEN = 0.25
MIN_FOR_DRIFT = 100
FEWEST_FOR_AUC = 10  # recalled devices, and others
LEAST_GAIN = 2 / 3  # of the expected AUC's lead over guessing
TARGETS = ("min_reject_unsafe", "min_accept_safe", "max_workload", "max_reviews")
ADVISED = {
    "accepted": ["accept"],
    "workload": ["defer"],
    "rejected": ["reject"],
    "reviews": ["defer", "reject"],
}


class LivePerformance:
    """A case counts once for a release: by its first answer from it, and its last review of those.

    A case with hidden advice counts only `with_hidden`, and then only once it `may_count`.
    """

    def __init__(self, desk: Desk, record: FollowUp, with_hidden: bool = True) -> None:
        with desk.reading() as (connection, register):
            cases, answers = answered_cases(connection, register)
        cases = once_each(cases[~cases.withdrawn], record)
        self.hidden, self._record = int(cases.hidden.sum()), record
        filed = record.devices.set_index("k_number").date_received.reindex(cases.k_number)
        cases = cases.assign(received=filed.set_axis(cases.index).fillna(cases.received))
        cases = with_outcomes(cases, record)
        cases = cases[~cases.hidden | (may_count(cases) & with_hidden)]
        self._rows = self._with_expected(_by_release(cases, answers), desk)

    def performance(self, releases: Releases, candidate: Mapping[str, Any] | Series) -> DataFrame:
        targets = {each["name"]: each["targets"] for each in releases.listed()}
        if self._rows.release.eq(CANDIDATE).any():
            targets[CANDIDATE] = candidate
        table, in_force = [], releases.in_force()
        for name, wanted in targets.items():
            own = self._rows[self._rows.release == name]
            drift = np.nan
            if name != CANDIDATE:
                then = releases.get(name).tables["recent_advice"]
                drift = _drift(self.with_uncleared(then, but_for=name), own)
            table.append(
                {"release": name, "in_force": name == in_force}
                | {each: np.float64(wanted.get(each)) for each in TARGETS}
                | _shares(own)
                | _recalls(own)
                | {"drift": drift}
            )
        return DataFrame(table)

    def months(self) -> DataFrame:
        month = self._rows.received.dt.to_period("M").dt.to_timestamp()
        groups = self._rows.groupby(["release", month])
        return DataFrame([{"release": r, "month": m} | _shares(own) for (r, m), own in groups])

    def with_uncleared(self, cleared: DataFrame, but_for: str | None = None) -> DataFrame:
        """Add the same period's cases that the record lacks, such as those that were refused.

        They are confidential and the result is published, so they bring no facts but their IDs.
        """
        devices = self._record.devices
        period = devices.date_received[devices.k_number.isin(cleared.k_number)]
        rows = self._rows[self._rows.release != but_for].drop_duplicates("id", keep="last")
        rows = rows[~rows.on_record & rows.received.between(period.min(), period.max())]
        more = DataFrame(
            {"k_number": "C" + rows.id.astype("str"), "risk": rows.risk, "decision": rows.advice}
        )
        return pd.concat([cleared, more])[cleared.columns] if len(more) else cleared

    def _with_expected(self, rows: DataFrame, desk: Desk) -> DataFrame:
        """`expected` is the chance of a posted recall by now, if cleared since its model's data."""
        rows = rows.assign(expected=np.nan, recalled=False, in_hindsight=False)
        models = desk.models()
        for (sha256, variant), own in rows[rows.cleared].groupby(["model", "variant"]):
            learned_until, model = models[sha256]
            hazard, lag = model.models.by_variant[variant].whole, model.lags.recall_lag_days
            posted = own.recall_posted.fillna(own.recalled_on + lag * DAY) <= self._record.data_date
            hindsight = own.recorded_on <= pd.Timestamp(learned_until)
            chances = chance_by_now(hazard, own.risk, own.age, self._record.posting_lags(lag))
            rows.loc[own.index, "recalled"] = posted & (own.recalled_on <= own.received + HORIZON)
            rows.loc[own.index, "in_hindsight"] = hindsight
            rows.loc[own.index, "expected"] = chances.mask(hindsight)
        return rows


def chance_by_now(hazard: Hazard, risk: Series, age: Series, lags: np.ndarray) -> Series:
    """That a recall has been posted `age` days after receipt, if each of `lags` is as likely."""
    shares = (hazard.share_of_horizon((age - lag).to_numpy() / DAYS_PER_YEAR) for lag in lags)
    return 1 - sum((1 - risk) ** share for share in shares) / len(lags)


def _by_release(cases: DataFrame, answers: DataFrame) -> DataFrame:
    release, advice = answers.release.to_dict(), answers.advice.to_dict()
    last = {
        (case.id, release[each.answer]): overrode(advice[each.answer], each.decision)
        for case in cases.itertuples()
        for each in case.reviews[case.blind_reviews :]
        if each.answer
    }
    rows = cases.explode("answers").astype({"answers": int}).join(answers, on="answers")
    rows = rows.sort_values("answers").drop_duplicates(["id", "release"], ignore_index=True)
    keys = zip(rows.id, rows.release, strict=True)
    return rows.assign(overrode=np.array([last.get(key, np.nan) for key in keys], dtype=float))


def _shares(rows: DataFrame) -> dict[str, Any]:
    found: dict[str, Any] = {"submissions": len(rows), "reviewed": int(rows.overrode.count())}
    for name, kinds in ADVISED.items():
        found |= share_with_interval(name, rows.advice.dropna().isin(kinds))
    return found | share_with_interval("overridden", rows.overrode.dropna())


def _recalls(rows: DataFrame) -> dict[str, Any]:
    cleared = rows.dropna(subset="expected")
    counted = rows[~rows.in_hindsight].dropna(subset="advice")
    return {
        "in_hindsight": int(rows.in_hindsight.sum()),
        "devices": len(cleared),
        "not_cleared": int((~rows.cleared).sum()),
        **calibration(cleared),
        **_identified("reject_unsafe", counted, "reject", recalled=True),
        **_identified("accept_safe", counted, "accept", recalled=False),
    }


def calibration(cleared: DataFrame) -> dict[str, float]:
    """From each cleared device's `risk`, `expected` and `recalled`."""
    observed, expected = int(cleared.recalled.sum()), float(cleared.expected.sum())
    ratios = np.array([observed, *poisson_interval(observed)]) / (expected or np.nan)
    counts = {"recalls_expected": expected, "recalls_observed": observed}
    return counts | _named("recall_ratio", ratios) | _ranking(cleared)


def _ranking(cleared: DataFrame) -> dict[str, float]:
    """Refusals narrow the range of risks, so the AUC is held to what these very risks promise."""
    recalled = cleared.recalled.to_numpy()
    if min(recalled.sum(), (~recalled).sum()) < FEWEST_FOR_AUC:
        return _named("auc", [np.nan] * 3) | {"auc_expected": np.nan}
    placed = placements(recalled, cleared.risk.to_numpy())
    auc, margin = placed[recalled].mean(), delong_margin(recalled, placed)
    unsafe, safe = (
        each.groupby(cleared.risk).sum() for each in (cleared.expected, 1 - cleared.expected)
    )
    promised = unsafe @ (safe.cumsum() - safe / 2) / (unsafe.sum() * safe.sum())
    return _named("auc", np.clip([auc, auc - margin, auc + margin], 0, 1)) | {
        "auc_expected": promised
    }


def _named(name: str, figures: Iterable[float]) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


def _identified(name: str, rows: DataFrame, advice: str, recalled: bool) -> dict[str, float]:
    """From all cases, or from those of a pilot's hidden arm if they tell it more closely."""
    found = [_bounds(each, advice, recalled) for each in (rows, rows[rows.arm == "hidden"])]
    best = min(found, key=lambda each: np.nan_to_num(each[2] - each[1], nan=np.inf))
    return _named(name, best)


def _bounds(rows: DataFrame, advice: str, recalled: bool) -> tuple[float, float, float]:
    """The share with this advice among the devices with this outcome, had nobody seen the advice.

    A case that was not cleared after its advice was seen might have had either outcome.
    """
    given = rows.advice == advice
    alike, unknown = rows.cleared & (rows.recalled == recalled), ~rows.cleared & rows.advice_seen
    hits, total = int((alike & given).sum()), int(alike.sum())
    if not total:
        return np.nan, np.nan, np.nan
    more, against = int((unknown & given).sum()), int((unknown & ~given).sum())
    least, most = (hits, total + against), (hits + more, total + more)
    is_known = most[0] / most[1] - least[0] / least[1] <= TARGET_MARGIN
    low, high = wilson_interval(*least)[0], wilson_interval(*most)[1]
    return hits / total if is_known else np.nan, float(low), float(high)


def _drift(then: DataFrame, rows: DataFrame) -> float:
    if min(len(then), len(rows)) < MIN_FOR_DRIFT:
        return np.nan
    risks = rows.risk[rows.received > rows.received.max() - pd.DateOffset(years=1)]
    return stability_index(then.risk, risks) if len(risks) >= MIN_FOR_DRIFT else np.nan


def _in_force(table: DataFrame) -> Iterator[Any]:
    return table[table.in_force.astype(bool)].itertuples()


def recalls_off(table: DataFrame) -> str | None:
    for row in _in_force(table):
        most = RATIO_OF_FEW if row.recalls_observed < FEW_RECALLS else RATIO_BAND[1]
        if row.recall_ratio_high < RATIO_BAND[0] or row.recall_ratio_low > most:
            return (
                f"The devices that {row.release} answered had {row.recalls_observed:,} recalls, "
                f"against {row.recalls_expected:,.1f} expected: consider a new release"
            )
        if row.auc_high - 0.5 < LEAST_GAIN * (row.auc_expected - 0.5):
            return (
                f"{row.release} ranks the cleared devices with an AUC of {row.auc:.2f}, against "
                f"{row.auc_expected:.2f} expected: consider a new release"
            )
    return None


def targets_off(table: DataFrame) -> str | None:
    for row in _in_force(table):
        gaps = {
            f"deferred {row.workload:.0%}, against at most {row.max_workload:.0%}": (
                row.workload_low - row.max_workload
            ),
            f"left {row.reviews:.0%} to a person, against at most {row.max_reviews:.0%}": (
                row.reviews_low - row.max_reviews
            ),
            f"rejected at most {row.reject_unsafe_high:.0%} of the unsafe, for a target of "
            f"{row.min_reject_unsafe:.0%}": (row.min_reject_unsafe - row.reject_unsafe_high),
            f"accepted at most {row.accept_safe_high:.0%} of the safe, for a target of "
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


def warnings(table: DataFrame) -> list[str]:
    checks = () if table.empty else (recalls_off, targets_off, often_overridden, drifted)
    return [problem for check in checks if (problem := check(table))]
