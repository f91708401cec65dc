"""Whether showing the advice helps, from all the cases of a randomized pilot.

Refusing any device prevents its recalls, so fewer recalls prove nothing. The advice helps if it
steers refusals to the devices that it rejects, and if those devices are the riskier ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fda_assets.desk.pilots.estimates import Analysis, Estimate, Share, reaching


@dataclass(frozen=True)
class Cohort:
    """Each array has one element for each case. Times are days before the data's date."""

    analysis: Analysis
    shown: np.ndarray
    advised_reject: np.ndarray
    accepted: np.ndarray  # by a reviewer
    turned_down: np.ndarray  # rejected by a reviewer, or withdrawn
    numbered: np.ndarray  # so that the record can tell what became of it
    since_receipt: np.ndarray
    since_clearance: np.ndarray  # NaN unless it was cleared
    since_recall: np.ndarray  # its first; NaN without one
    recall_event: np.ndarray  # the same number for devices that were recalled together

    @cached_property
    def cleared(self) -> np.ndarray:
        return ~np.isnan(self.since_clearance)

    @cached_property
    def settled(self) -> np.ndarray:
        """Old enough for a refusal to count. Sooner, a delay or an appeal would pass for one."""
        return self.since_receipt >= self.analysis.refused_after_days

    @cached_property
    def refused(self) -> np.ndarray:
        overdue = self.settled & self.numbered & ~self.accepted
        return ~self.cleared & (self.turned_down | overdue)

    @cached_property
    def on_market(self) -> np.ndarray:
        """The days since clearance, but for the last ones, whose recalls are not yet posted.

        A case that was not cleared counts as long as a usual one of its date: were it complete at
        once, an arm that refuses more would seem safer for that alone.
        """
        usual = self.since_receipt - self.analysis.clearance_lag_days
        return np.where(self.cleared, self.since_clearance, usual) - self.analysis.recall_lag_days

    @cached_property
    def followed(self) -> np.ndarray:
        return np.where(self.numbered | self.turned_down, self.on_market, np.nan)

    @cached_property
    def complete(self) -> np.ndarray:
        return self.followed >= self.analysis.horizon_days

    @cached_property
    def to_recall(self) -> np.ndarray:
        return (self.since_clearance - self.since_recall).clip(0)

    @cached_property
    def recalled(self) -> np.ndarray:
        return self.to_recall <= self.analysis.horizon_days

    def share_refused(self, group: np.ndarray) -> Share | None:
        own, known = group & self.settled, self.numbered | self.accepted | self.turned_down
        return Share.of(self.refused[own], known[own])

    def share_recalled(self, group: np.ndarray) -> Share | None:
        return self.analysis.incidence(self.to_recall[group], self.followed[group])


@dataclass(frozen=True)
class RecallShare:
    """A group's share of the `recalls`, and the share that its time on the market would give it."""

    recalls: int
    observed: Estimate
    expected: float

    @property
    def excess(self) -> Estimate:
        return Estimate(*(each - self.expected for each in self.observed))


@dataclass(frozen=True)
class Evidence:
    """Differences are the shown arm's minus the hidden arm's. None is not known yet."""

    settled: int
    refused: dict[str, list[float | None]]  # shown and hidden, for `rejects` and for `others`
    rejects_refused: Estimate | None
    beyond_others: Estimate | None
    rejects_recalled: RecallShare | None  # among the hidden arm's cleared devices
    shown_recalled: RecallShare | None  # among all cases
    effect_on_all: Estimate | None  # on the share that is cleared and recalled within the horizon
    kept_off: Estimate | None  # devices, of the settled cases of the shown arm
    avoided_at_random: float | None  # their recalls so far, had they been chosen at random
    avoided_net: Estimate | None  # how many more the advice's choice avoided

    @property
    def steers_refusals(self) -> bool | None:
        return _above_zero(self.rejects_refused, self.beyond_others)

    @property
    def rejects_are_riskier(self) -> bool | None:
        return _above_zero(self.rejects_recalled.excess if self.rejects_recalled else None)

    @property
    def more_recalls(self) -> bool:
        so_far = self.shown_recalled.excess if self.shown_recalled else None
        return any(each and each.low > 0 for each in (so_far, self.effect_on_all))

    @property
    def helps(self) -> bool | None:
        findings = self.steers_refusals, self.rejects_are_riskier
        if self.more_recalls or False in findings:
            return False
        return all(findings) or None


def weigh(cohort: Cohort) -> Evidence:
    analysis, shown, rejects = cohort.analysis, cohort.shown, cohort.advised_reject
    refused = {
        name: [cohort.share_refused(group & arm) for arm in (shown, ~shown)]
        for name, group in (("rejects", rejects), ("others", ~rejects))
    }
    (shown_rejects, hidden_rejects), (shown_others, hidden_others) = refused.values()
    beyond = analysis.contrast([shown_rejects, hidden_others], [hidden_rejects, shown_others])
    on_market = ~shown & cohort.cleared
    riskier = recall_share(cohort, rejects, among=on_market)

    size, usual = int((shown & cohort.settled).sum()), cohort.recalled[on_market & cohort.settled]
    rise = analysis.difference(cohort.share_refused(shown), cohort.share_refused(~shown))
    at_random = net = None
    if rise and beyond and riskier and len(usual):
        recalls = size * float(usual.mean())
        at_random, net = recalls * rise.value, _product(beyond, riskier.excess).times(recalls)
    return Evidence(
        settled=int(cohort.settled.sum()),
        refused={name: [s.value if s else None for s in own] for name, own in refused.items()},
        rejects_refused=analysis.difference(shown_rejects, hidden_rejects),
        beyond_others=beyond,
        rejects_recalled=riskier,
        shown_recalled=recall_share(cohort, shown, among=~np.isnan(cohort.followed)),
        effect_on_all=analysis.difference(*map(cohort.share_recalled, (shown, ~shown))),
        kept_off=rise and rise.times(size),
        avoided_at_random=at_random,
        avoided_net=net,
    )


def recall_share(cohort: Cohort, group: np.ndarray, among: np.ndarray) -> RecallShare | None:
    """The log-rank comparison: each recall is set against the cases that had come as far."""
    seen = among & cohort.recalled & (cohort.to_recall <= cohort.followed)
    ends, days = np.where(seen, cohort.to_recall, cohort.followed), cohort.to_recall[seen]
    chances = reaching(ends[among & group], days) / reaching(ends[among], days)
    if not 0 < chances.sum() < len(days):
        return None
    # One recall of many devices is one piece of evidence: this is Kish's effective count.
    devices = np.unique(cohort.recall_event[seen], return_counts=True)[1]
    count = float(devices.sum() ** 2 / (devices**2).sum())
    multiplier = cohort.analysis.multiplier_for_recalls(count)
    observed = Share(float(group[seen].mean()), count).interval(multiplier)
    return RecallShare(len(days), observed, float(chances.mean()))


def _above_zero(*estimates: Estimate | None) -> bool | None:
    """True once all surely are, False once one surely is not, and until then None."""
    if any(each and each.high < 0 for each in estimates):
        return False
    return all(each and each.low > 0 for each in estimates) or None


def _product(first: Estimate, second: Estimate) -> Estimate:
    corners = [a * b for a in first[1:] for b in second[1:]]
    return Estimate(first.value * second.value, min(corners), max(corners))
