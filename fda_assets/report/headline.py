"""The few figures that open the report and close a run: the advice in force, then the study."""

import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from pandas import DataFrame, Series

from fda_assets.common.formatting import dollars, is_missing, percent, risk
from fda_assets.common.metrics import auc
from fda_assets.common.vocabulary import ADVICE, SIMULATED
from fda_assets.report.advice import exceptions
from fda_assets.report.changes import moves
from fda_assets.report.names import MODELS, VARIANTS
from fda_assets.report.published import PublishedResults
from fda_assets.report.trial import TargetsVerdict, Trial
from fda_assets.warehouse.store.warehouse import Warehouse

Lines = Iterator[tuple[str, str]]
OFF_TARGET = "shares_on_target"
WIDTH = 88


class Advice:
    exceptions = staticmethod(exceptions)

    def __init__(self, published: PublishedResults) -> None:
        self.variants = published.read("advice_in_force")
        self.facts = self.variants.iloc[-1]
        self.approved = published.release is not None
        tested = published.in_force("backtest_performance")
        own = tested[tested.model == "network"].sort_values("cutoff") if len(tested) else tested
        self.newest = own.iloc[-1] if len(own) else None
        self.trial = None
        if self.newest is not None and not is_missing(self.newest.workload):
            self.trial = Trial.forward(self.newest, self.facts)
        self.live = (
            published.read("live_performance").set_index("release").reindex([self.facts.release])
        )
        checks = published.read("check_results")
        failed = checks[~checks.passed]
        self._off_target = failed.problem[failed.check_name == OFF_TARGET].tolist()
        self.warnings: DataFrame = failed[failed.check_name != OFF_TARGET]

    @property
    def name(self) -> str:
        return f"Release {self.facts.release}" if self.approved else "Candidate, not approved"

    @property
    def standing(self) -> str:
        learned = f"learned from the data of {self.facts.data_date:%Y-%m-%d}"
        if not self.approved:
            return f"Until a release is approved and in use, the newest fit answers. It {learned}."
        approval = f"Approved on {self.facts.approved_at[:10]} by {self.facts.approved_by}"
        return f"{approval}. It {learned}."

    @property
    def verdict(self) -> TargetsVerdict:
        """The one answer on the targets. What happens in use outranks the forward test."""
        if not self.variants.feasible.all():
            cure = "So score gives risks without advice. Loosen [policy] or [advice] and run again."
            cure = " ".join(
                [*(f"{p.rstrip('.')}." for p in self.variants.problem.dropna()[:1]), cure]
            )
            return TargetsVerdict(False, "No thresholds meet the targets", cure)
        for problem in self._off_target:
            return TargetsVerdict(False, "Targets missed in use", f"In the ledger, {problem}.")
        if self.trial:
            return self.trial.verdict("in the latest forward test")
        short = self.newest is None
        cause = (
            "The record is too short for one" if short else "No thresholds met them at its cutoff"
        )
        return TargetsVerdict(None, "The targets have had no forward test", f"{cause}.")

    @property
    def in_use(self) -> str:
        live = self.live.fillna({"submissions": 0, "devices": 0}).iloc[0]
        if not live.submissions:
            return "None of its answers is in the ledger yet."
        answered = f"Submissions answered: {live.submissions:,.0f}"
        if not live.devices:
            return f"{answered}. None has been cleared since, so no recall counts yet."
        return (
            f"{answered}. Cleared since: {live.devices:,.0f}, of which "
            f"{live.recalls_observed:,.0f} recalled against {live.recalls_expected:,.1f} expected."
        )

    def lines(self) -> Lines:
        yield "Advice", f"{self.name}. {self.standing}"
        for row in self.variants[self.variants.feasible].itertuples():
            if len(self.variants) > 1:
                yield "", f"{VARIANTS[row.variant].capitalize()}:"
            yield "", rule(row.low, row.high, risk)
            yield "", self.exceptions(row._asdict())
        yield "", ADVICE
        if (row := self.newest) is not None:
            frozen = f"Frozen in {row.cutoff:%Y}, its AUC on the next three years was {row.auc:.3f}"
            within = row.get("auc_within_code")
            yield "Forward", frozen
            yield "", "" if is_missing(within) else f"Within one product code it was {within:.3f}"
        if self.trial:
            yield from _trial_lines(self.trial)
            reviews, deferred, rejected = map(self.trial.share, ("reviews", "workload", "rejected"))
            yield "", f"{reviews} need a person: {deferred} deferred and {rejected} rejected"
        yield "Targets", f"{self.verdict.answer}. {self.verdict.detail}"
        yield "In use", self.in_use


class StudyHeadline:
    def __init__(self, published: PublishedResults) -> None:
        decisions = published.read("decisions")
        self.test = decisions[decisions.split == "test"]
        self.cohort, self.recalled = len(decisions), int(decisions.recalled.sum())
        self.period, self.thresholds = published.study_period, published.row("thresholds")
        self.model = MODELS.get(self.thresholds.model, self.thresholds.model)
        self.heading, self.outcome = published.outcome_heading, published.outcome_in_full
        self.scenarios = published.read("scenario_results").iloc[1:]
        outcomes = published.read("policy_outcomes").set_index("measure")
        area = auc(self.test.recalled, self.test.risk)
        self.trial = Trial(len(self.test), area, outcomes, self.thresholds)
        self.verdict = self.trial.verdict("on the test devices")
        self.savings: Series = published.row("savings_estimate")

    @property
    def savings_line(self) -> str:
        saved = self.savings
        if is_missing(saved.annual_units):
            return "unknown"
        if is_missing(saved.annual_usd):
            return f"{saved.annual_units:,.0f} recalled units a year"
        ends = f"{dollars(saved.annual_low_usd)} to {dollars(saved.annual_high_usd)}"
        return f"{dollars(saved.annual_usd)} a year (range: {ends})"

    def lines(self) -> Lines:
        saved = self.savings
        yield "Study", f"The paper's replication, on {self.cohort:,} devices {self.period}"
        yield "", self.outcome
        yield "", f"{self.recalled:,} recalled ({percent(self.recalled / self.cohort)})"
        yield "", f"{self.model}, test AUC {self.trial.auc:.3f}"
        yield "", rule(self.thresholds.low, self.thresholds.high)
        yield from _trial_lines(self.trial)
        fewer = self.trial.share("workload_saved")
        yield (
            "",
            f"{fewer} fewer full reviews by the paper's measure, which counts rejects as saved",
        )
        yield "", f"{self.verdict.answer}. {self.verdict.detail}"
        yield "Savings", f"{self.savings_line}, under the study's policy"
        if not is_missing(saved.annual_usd):
            counted, rest = saved[["annual_counted_usd", "annual_without_largest_usd"]].map(dollars)
            yield "", f"{counted} by plain count; {rest} without the largest recall"
        yield "", saved.note
        for number, row in enumerate(self.scenarios.itertuples()):
            yield "Scenarios" * (number == 0), f"{row.scenario}: {_scenario_line(row)}"


class Headline:
    def __init__(self, published: PublishedResults) -> None:
        self.source, self.simulated = published.source, published.simulated
        self.coverage, self.lacking = published.row("record_coverage"), published.lacking
        self.assumed_classes = published.read("recall_events").class_assumed
        self.advice, self.moves = Advice(published), moves(published)
        self.refresh = published.refresh().refresh
        self.study = StudyHeadline(published) if published.with_study else None

    def lines(self) -> list[tuple[str, str]]:
        parts = [
            *self._data_lines(),
            *self.advice.lines(),
            *(self.study.lines() if self.study else []),
            *((f"Refresh {self.refresh}" * (i == 0), text) for i, text in enumerate(self.moves)),
        ]
        return [
            (label * (i == 0), line)
            for label, text in parts
            for i, line in enumerate(textwrap.wrap(text, WIDTH, break_on_hyphens=False))
        ]

    def _data_lines(self) -> Lines:
        known, assumed = self.coverage, self.assumed_classes
        yield "Data", f"{self.source}, as of {known.data_date:%Y-%m-%d}"
        if self.simulated:
            yield "", f"{SIMULATED}: these figures say nothing about real devices"
        yield from (("", sentence) for sentence in self.lacking)
        if known.uncovered_devices:
            before = (
                f"{known.uncovered_devices:,} devices cleared before {known.recalls_from:%Y-%m-%d}"
            )
            yield "", f"The recalls of {before} are unknown"
        if known.unnamed_share > 0:
            unnamed = percent(known.unnamed_share)
            yield "", f"{unnamed} of recall rows name no 510(k), so risks are lower bounds"
        if assumed.any():
            counts = f"{assumed.sum():,} of {len(assumed):,}"
            yield "", f"{counts} recalls have no known class and count as Class II"


def read_headline(store: Warehouse, with_study: bool) -> Headline:
    return Headline(PublishedResults(store.read, store, with_study))


def rule(low: float, high: float, worded: Callable[[float], str] = "{:.2%}".format) -> str:
    accept = "Accept nothing" if is_missing(low) else f"Accept at a risk of {worded(low)} or less"
    reject = "reject nothing" if is_missing(high) else f"reject at {worded(high)} or more"
    return f"{accept}, {reject}, defer the rest"


def _scenario_line(row: Any) -> str:
    if not is_missing(row.problem):
        return f"no result. {row.problem}"
    return (
        f"{row.recalled:,} of {row.devices:,} devices ({row.population}) had {row.outcome}. Test "
        f"AUC {row.test_auc:.3f}; {percent(row.reject_unsafe)} of them rejected, and "
        f"{percent(row.reject_safe)} of the others. {'' if is_missing(row.note) else row.note}"
    )


def _trial_lines(trial: Trial) -> Lines:
    caught = f"{trial.share('reject_unsafe')} of unsafe (later recalled) devices rejected"
    yield "", f"{caught}; {trial.share('rejected')} would be at random"
    if trial.rejected_not_recalled is not None:
        yield "", f"{percent(trial.rejected_not_recalled)} of rejected devices were not recalled"
