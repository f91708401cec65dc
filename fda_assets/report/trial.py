"""How thresholds did on devices that they were not fitted on, against their targets."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pandas import DataFrame, Series

from fda_assets.common.formatting import is_missing, percent
from fda_assets.common.metrics import wilson_interval

# Each targeted rate: the column of its target, whether more is better, and its words.
TARGETS = {
    "reject_unsafe": ("min_reject_unsafe", True, "rejected {} of unsafe devices"),
    "accept_safe": ("min_accept_safe", True, "accepted {} of safe devices"),
    "workload": ("max_workload", False, "deferred {} of all devices"),
}
NUMBERS = ("no", "one", "two", "three", "four")
LIMIT = {"reviews": ("max_reviews", False, "needed a person for {} of all devices")}


def rejected_share(tested: Any) -> Any:
    """For one or all rows of `backtest_performance`, where no recall leaves a rate null."""
    unsafe = tested.observed_recalls / tested.devices
    return np.nan_to_num(tested.reject_unsafe) * unsafe + tested.reject_safe * (1 - unsafe)


@dataclass(frozen=True)
class TargetsVerdict:
    met: bool | None  # None where there is nothing to judge by
    answer: str
    detail: str


@dataclass(frozen=True)
class Trial:
    devices: int
    auc: float
    shares: DataFrame  # `share`, `share_low` and `share_high`, by measure
    targets: Series

    @classmethod
    def forward(cls, row: Series, targets: Series) -> Self:
        """From a row of `backtest_performance`."""
        unsafe, safe = row.observed_recalls, row.devices - row.observed_recalls
        rates = {
            "reject_unsafe": (row.reject_unsafe, unsafe),
            "accept_unsafe": (row.accept_unsafe, unsafe),
            "reject_safe": (row.reject_safe, safe),
            "accept_safe": (row.accept_safe, safe),
            "workload": (row.workload, row.devices),
            "reviews": (row.workload + rejected_share(row), row.devices),
            "recall_rate_before": (unsafe / row.devices, row.devices),
            "rejected": (rejected_share(row), row.devices),
        }
        share, size = np.transpose(list(rates.values()))
        low, high = wilson_interval(share * size, size)
        shares = DataFrame({"share": share, "share_low": low, "share_high": high}, list(rates))
        return cls(int(row.devices), row.auc, shares, targets)

    def share(self, measure: str) -> str:
        return percent(self.shares.share[measure])

    def interval(self, measure: str) -> str:
        row = self.shares.loc[measure]
        return f"{percent(row.share_low)} to {percent(row.share_high)}"

    @property
    def rejected_not_recalled(self) -> float | None:
        """Among the rejected devices. `reject_safe` is a share of the safe ones instead."""
        got = self.shares.share
        safe = got.reject_safe * (1 - got.recall_rate_before)
        return safe / got.rejected if got.rejected else None

    def verdict(self, where: str) -> TargetsVerdict:
        met: list[str] = []
        missed: list[str] = []
        by_chance = True
        aims = TARGETS if is_missing(self.targets.get("max_reviews")) else TARGETS | LIMIT
        total = NUMBERS[len(aims)]
        for measure, (column, more, words) in aims.items():
            row, target = self.shares.loc[measure], self.targets[column]
            short = (target - row.share if more else row.share - target) > 1e-12
            got = percent(row.share, 2 if short and abs(row.share - target) < 5e-4 else 1)
            aim = f"at {'least' if more else 'most'} {target * 100:g}%"
            (missed if short else met).append(f"{words.format(got)} (target: {aim})")
            by_chance &= not short or row.share_low <= target <= row.share_high
        if not missed:
            return TargetsVerdict(True, f"All {total} targets met {where}", f"It {_joined(met)}.")
        chance = (
            "Chance alone could explain that"
            if by_chance
            else "Chance does not explain all of that"
        )
        rest = f" As targeted, it {_joined(met)}." if met else ""
        count = f"{NUMBERS[len(missed)].capitalize()} of" if met else "All"
        return TargetsVerdict(
            False,
            f"{count} {total} targets missed {where}",
            f"It {_joined(missed)}. {chance}.{rest}",
        )


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
