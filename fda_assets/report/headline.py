"""The few figures that open the report and close a run."""

from dataclasses import dataclass
from typing import Any

from pandas import DataFrame, Series

from fda_assets.store.warehouse import Warehouse
from fda_assets.vocabulary import ADVICE, SIMULATED
from fda_assets.wording import dollar_range, percent, threshold_rule


@dataclass(frozen=True)
class Headline:
    source: str
    simulated: bool
    window: Series
    received: str  # the span of the cohort's days of receipt
    latest: Series  # of refresh_history
    recalled: int
    assumed_classes: int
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
    def class_note(self) -> str:
        counts = f"{self.assumed_classes:,} of {self.latest.recalls:,}"
        return f"{counts} recalls have no known class and count as Class II"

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
        window, latest = self.window, self.latest
        label = f" ({SIMULATED}: these figures say nothing about real devices)" * self.simulated
        return [
            ("Data", f"{self.source}, as of {window.follow_up_end:%Y-%m-%d}{label}"),
            (
                "Cohort",
                f"{latest.cohort:,} devices received {self.received}; {self.recalled:,} recalled "
                f"({percent(self.recalled / latest.cohort)})",
            ),
            ("", self.class_note),
            ("Model", f"{latest.model}, test AUC {latest.test_auc:.3f}"),
            ("Thresholds", threshold_rule(latest.low, latest.high)),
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
            ("", ADVICE),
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


def read_headline(store: Warehouse) -> Headline:
    status = store.read("source_status").iloc[0]
    received = store.read("features").date_received
    return Headline(
        source=status.source,
        simulated=bool(status.simulated),
        received=f"{received.min():%Y-%m-%d} to {received.max():%Y-%m-%d}",
        window=store.read("study_window").iloc[0],
        latest=store.read("refresh_history").iloc[-1],
        recalled=int(store.read("decisions").recalled.sum()),
        assumed_classes=int(store.read("recall_events").class_assumed.sum()),
        thresholds=store.read("thresholds").iloc[0],
        outcomes=store.read("policy_outcomes").set_index("measure"),
        savings=store.read("savings_summary").iloc[0],
    )
