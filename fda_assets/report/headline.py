"""The few figures that open the report and close a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pandas import DataFrame, Series, Timestamp

from fda_assets.formatting import dollar_range, percent, threshold_rule
from fda_assets.metrics import auc
from fda_assets.vocabulary import ADVICE, SIMULATED


@dataclass(frozen=True)
class StudyHeadline:
    data_date: Timestamp
    received: str  # the span of the cohort's days of receipt
    cohort: int
    recalled: int
    test_auc: float
    thresholds: Series
    outcomes: DataFrame
    savings: Series

    def outcome(self, measure: str) -> str:
        return percent(self.outcomes.share[measure])

    def interval(self, measure: str) -> str:
        row = self.outcomes.loc[measure]
        return f"{percent(row.share_low)} to {percent(row.share_high)}"

    @property
    def quantities_known(self) -> bool:
        """False where the savings would read as zero only because no quantity is known."""
        return bool(self.savings.unknown_quantity_share != 1)

    @property
    def priced(self) -> bool:
        return bool(self.savings.price_basis != "none")

    @property
    def yearly_savings(self) -> str:
        amounts = self.savings.annual_low_usd, self.savings.annual_high_usd
        return dollar_range(*amounts) if self.quantities_known else "unknown"

    @property
    def savings_interval(self) -> str:
        saved = self.savings
        return dollar_range(saved.annual_interval_low_usd, saved.annual_interval_high_usd)

    @property
    def missed_targets(self) -> str:
        """Thresholds meet their targets on the training rows; on test, chance has its say."""
        got, asked = self.outcomes.share, self.thresholds
        gaps = {
            "reject_unsafe": (asked.min_reject_unsafe, 1, "unsafe rejected"),
            "accept_safe": (asked.min_accept_safe, 1, "safe accepted"),
            "workload": (asked.max_workload, -1, "deferred"),
        }
        return "; ".join(
            f"{percent(got[name])} {meaning}, against {target * 100:g}%"
            for name, (target, sign, meaning) in gaps.items()
            if sign * got[name] < sign * target
        )

    def lines(self) -> list[tuple[str, Any]]:
        fitted = self.thresholds
        return [
            (
                "Study",
                f"{self.cohort:,} devices received {self.received}; {self.recalled:,} recalled "
                f"({percent(self.recalled / self.cohort)})",
            ),
            ("Model", f"{fitted.model}, test AUC {self.test_auc:.3f}"),
            ("Thresholds", threshold_rule(fitted.low, fitted.high)),
            ("On test", self._stated("reject_unsafe", "of unsafe devices rejected")),
            ("", f"{self.outcome('rejected')} would be by rejecting as many at random"),
            ("", self._stated("reject_safe", "of safe devices rejected")),
            (
                "",
                self._stated(
                    "recall_rate_fall", "fall in the recall rate of devices still cleared"
                ),
            ),
            ("", self._stated("class1_caught", "of Class I recalls caught")),
            ("", self._stated("workload_saved", "fewer full reviews")),
            ("Missed", self.missed_targets or "no target"),
            *self._savings_lines(),
        ]

    def _savings_lines(self) -> list[tuple[str, str]]:
        saved = self.savings
        if not self.quantities_known:
            return [("Savings", "unknown: none of the avoided recalls states a quantity")]
        money = f"{self.yearly_savings} a year (95%: {self.savings_interval})"
        return [
            ("Savings", money if self.priced else f"{saved.units:,.0f} units on the test rows"),
            ("", f"{percent(saved.top_five_share, 0)} of that comes from five recalls"),
            (
                "",
                f"{percent(saved.unknown_quantity_share, 0)} of avoided recalls state no quantity",
            ),
            ("", saved.price_note),
        ]

    def _stated(self, measure: str, meaning: str) -> str:
        return f"{self.outcome(measure)} {meaning} (95%: {self.interval(measure)})"


@dataclass(frozen=True)
class Headline:
    source: str
    simulated: bool
    latest: Series  # of refresh_history
    assumed_classes: int
    advice: DataFrame  # the thresholds of each variant
    forward: DataFrame
    study: StudyHeadline | None

    @property
    def class_note(self) -> str:
        counts = f"{self.assumed_classes:,} of {self.latest.recalls:,}"
        return f"{counts} recalls have no known class and count as Class II"

    def advice_lines(self) -> list[str]:
        rules = [
            (
                threshold_rule(row.low, row.high)
                if row.feasible
                else "No thresholds meet the targets"
            )
            + f" ({row.variant})" * (len(self.advice) > 1)
            for row in self.advice.itertuples()
        ]
        return rules + [
            f"Frozen in {row.cutoff:%Y}, its AUC on the next three years was {row.auc:.3f}"
            for row in self.forward[self.forward.model == "network"].itertuples()
        ]

    def lines(self) -> list[tuple[str, Any]]:
        label = f" ({SIMULATED}: these figures say nothing about real devices)" * self.simulated
        first, *rest = self.advice_lines()
        return [
            ("Data", f"{self.source}, as of {self.latest.data_date:%Y-%m-%d}{label}"),
            ("", self.class_note),
            ("Advice", f"Release in force: {self.advice.release[0]}"),
            ("", first),
            *(("", line) for line in (*rest, ADVICE)),
            *(self.study.lines() if self.study else []),
        ]


def read_headline(read: Callable[[str], DataFrame], with_study: bool) -> Headline:
    status = read("source_status").iloc[0]
    return Headline(
        source=status.source,
        simulated=bool(status.simulated),
        latest=read("refresh_history").iloc[-1],
        assumed_classes=int(read("recall_events").class_assumed.sum()),
        advice=read("advice_in_force"),
        forward=read("backtest_performance"),
        study=_read_study(read) if with_study else None,
    )


def _read_study(read: Callable[[str], DataFrame]) -> StudyHeadline:
    received, decisions = read("features").date_received, read("decisions")
    test = decisions[decisions.split == "test"]
    return StudyHeadline(
        data_date=read("study_status").data_date[0],
        received=f"{received.min():%Y-%m-%d} to {received.max():%Y-%m-%d}",
        cohort=len(decisions),
        recalled=int(decisions.recalled.sum()),
        test_auc=auc(test.recalled, test.risk),
        thresholds=read("thresholds").iloc[0],
        outcomes=read("policy_outcomes").set_index("measure"),
        savings=read("savings_summary").iloc[0],
    )
