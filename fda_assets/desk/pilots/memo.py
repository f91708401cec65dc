"""A pilot's report in the words that the terminal and the printed memo share."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from fda_assets.advice.model.hazard import HORIZON_YEARS
from fda_assets.advice.model.rules import Aims
from fda_assets.common.formatting import WIDTH, counted, percent, printable, risk
from fda_assets.common.vocabulary import SIMULATED, SPECIALTIES
from fda_assets.desk.pilots.estimates import Estimate
from fda_assets.desk.pilots.planning import AMONG
from fda_assets.desk.pilots.report import Arm, PilotReport, Row
from fda_assets.desk.pilots.verdict import Evidence, RecallShare
from fda_assets.desk.pilots.wording import paragraphs, period, refusal_time, signer
from fda_assets.desk.releases.approval import aims_in_words

UNKNOWN = "unknown"
MOST_BURDENED, MOST_MONTHS = 4, 36
FEWEST, FEWEST_IN_MONTH = 20, 5  # a share of fewer cases is mostly chance
VERDICTS = {
    "too early": "Too early to tell",
    "inconclusive": "The pilot is over, and could not tell",
    "helps": "Showing the advice helps",
    "does not help": "Showing the advice does not help",
    "more recalls": "Showing the advice led to more recalls",
    "ranks recalls": "The model ranks recalled devices higher",
    "ranks wrongly": "The model ranks recalled devices lower",
}
NEEDS = "Refusing any device prevents its recalls, so “helps” needs both findings below."
ASSUMES = (
    "The verdict assumes that the advised rejects that were refused were as risky as those that "
    "the hidden arm cleared, and that its reviewers did not learn the advice."
)
AMENDED = (
    "The analysis was amended after this pilot was sealed: follow-up now counts from clearance, "
    "and fewer recalls alone earn no verdict."
)
MEASURES = {"risk": "mean risk", "day_of_receipt": "date of receipt"}


class WordedFinding(NamedTuple):
    claim: str
    state: str
    seen: str


@dataclass(frozen=True)
class Memo:
    report: PilotReport

    @property
    def verdict(self) -> str:
        return VERDICTS[self.report.verdict]

    @property
    def notes(self) -> list[str]:
        """The lead's own, at the start and at the stop."""
        given = {"Note": self.report.pilot.note, "At the stop": self.report.pilot.stop_note}
        return [f"{when}: {text}" for when, text in given.items() if text]

    @property
    def summary(self) -> str:
        report, evidence = self.report, self.report.evidence
        if not evidence:
            notes = [*self._ranking()]
        elif evidence.more_recalls and evidence.shown_recalled:
            notes = [f"The shown arm {_had(evidence.shown_recalled)} That rules out “helps”."]
        else:
            notes = [NEEDS]
        if seen := self._total("in_hindsight"):
            notes.append(
                f"The model's own data held {counted(seen, 'case')} already, so it may look better "
                "here than on new ones."
            )
        return " ".join([*notes, AMENDED] if report.amended else notes)

    @property
    def findings(self) -> list[WordedFinding]:
        if not (evidence := self.report.evidence):
            return []
        undecided = "Not found yet" if self.report.verdict == "too early" else "Not found"
        states = {True: "Found", False: "Contradicted", None: undecided}
        recalls = "No cleared device of the hidden arm has a recall to compare yet."
        if evidence.rejects_recalled:
            had = _had(evidence.rejects_recalled)
            recalls = f"Among the hidden arm's cleared devices, advised rejects {had}"
        return [
            WordedFinding(
                "Showing the advice steers refusals to the devices that it rejects",
                states[evidence.steers_refusals],
                self._refusals(evidence),
            ),
            WordedFinding(
                "The devices that it rejects are recalled more often",
                states[evidence.rejects_are_riskier],
                recalls,
            ),
        ]

    def _refusals(self, evidence: Evidence) -> str:
        time = refusal_time(self.report.analysis)
        if not (evidence.rejects_refused and evidence.beyond_others):
            return (
                "This is unknown until each arm has advised rejects and other cases that are "
                f"{time} past receipt. Sooner, a delay would pass for a refusal."
            )
        rejects, others = ([percent(s, 0) for s in own] for own in evidence.refused.values())
        return (
            f"Of advised rejects, {rejects[0]} were refused with the advice shown and {rejects[1]} "
            f"with it hidden: {points(evidence.rejects_refused)}. For other cases the shares are "
            f"{others[0]} and {others[1]}, so the rise among rejects exceeds theirs by "
            f"{points(evidence.beyond_others)}. This counts the cases that are {time} past "
            f"receipt, which are {evidence.settled:,}; an undecided one that is not cleared by "
            "then counts as refused."
        )

    @property
    def gains(self) -> list[str]:
        """What the advice has cost and brought, among the cases whose refusals count."""
        if not (evidence := self.report.evidence) or not evidence.kept_off:
            return []
        notes = [f"Devices that the advice kept off the market: {_about(evidence.kept_off)}."]
        if not evidence.avoided_net:
            return [*notes, "The recalls that this avoided are not known yet."]
        notes.append(
            "Recalls that it has avoided so far, net of refusing as many at random: "
            f"{_about(evidence.avoided_net)}."
        )
        if evidence.kept_off.low > 0 and evidence.avoided_at_random is not None:
            avoided = evidence.avoided_at_random + evidence.avoided_net.value
            notes.append(
                f"In all, about {max(avoided, 0):,.0f} of the devices kept off the market would "
                "have been recalled by now, and the others would not. Whether that is worth it is "
                "for the committee to judge."
            )
        return notes

    def _total(self, name: str) -> int:
        return sum(getattr(arm, name) for arm in self.report.arms)

    def _effect(self) -> str:
        report = self.report
        if report.effect is None:
            return (
                "The effect on recalls is unknown until each arm has a case that has been followed "
                f"for {HORIZON_YEARS} years."
            )
        shown, hidden = (risk(arm.recall_share) for arm in report.arms)
        return (
            f"Of {AMONG[report.pilot.among]}, {shown} are cleared and recalled within "
            f"{HORIZON_YEARS} years with the advice shown, and {hidden} with it hidden: "
            f"{points(report.effect)}."
        )

    def _ranking(self) -> Iterator[str]:
        auc, (arm,) = self.report.auc, self.report.arms
        if auc is None:
            yield f"To test the ranking, more cleared cases must be {HORIZON_YEARS} years old."
        else:
            yield (
                f"A recalled device had the higher risk in {auc.value:.0%} of pairs "
                f"({_range(auc)}), where guessing gives 50%."
            )
        if arm.overridable:
            yield (
                f"Without seeing it, reviewers agreed with {arm.overridable - arm.overridden:,} of "
                f"{arm.overridable:,} advised accepts and rejects."
            )
        yield "A shadow pilot cannot tell whether showing the advice helps."

    @property
    def table(self) -> list[list[str]]:
        """The heading first."""
        if (by_advice := self.report.by_advice) is None:
            return [list(row) for row in zip(LABELS, *map(_column, self.report.arms), strict=True)]
        names = ("accept", "defer", "reject", "cleared", "recalled")
        return [
            ["Advice", "Accepted", "Deferred", "Rejected", "Cleared", "Recalled so far"],
            *([row["advice"].capitalize(), *(f"{row[n]:,}" for n in names)] for row in by_advice),
        ]

    @property
    def caveats(self) -> list[str]:
        report = self.report
        if report.balance:
            notes = [self._effect(), _balance(report.balance)]
        else:
            notes = [
                f"Decided: {self._total('decided'):,} of {counted(report.enrolled, 'case')}. Only "
                "these are counted by advice, with the reviewers' first decisions, made without it."
            ]
        for name, words in NOTED.items():
            if total := self._total(name):
                notes.append(words.format(counted(total, "case")))
        if report.joined:
            notes.append(f"Counted with an earlier case: {counted(report.joined, 'case')}.")
        return notes

    @property
    def rule(self) -> list[str]:
        rule, releases = self.report.rule, self.report.releases
        who = "Nobody has approved this rule: it is the candidate's, and moves with each refresh."
        if rule["approved_at"]:
            approver = signer(rule["approved_by"], self.report.approval_verified)
            who = f"Release {rule['name']}, approved by {approver} on {rule['approved_at'][:10]}."
        notes = [who, *(_thresholds(each, rule["thresholds"][1:]) for each in rule["thresholds"])]
        if any(each["specialties"] for each in rule["thresholds"]):
            notes.append("Some specialties have a threshold of their own.")
        aims = "; ".join(aims_in_words(Aims.from_columns(rule["targets"])))
        notes.append(f"Its aims: {aims.lower()}.")
        if len(releases) > 1:
            counts = ", ".join(f"{name} {count:,}" for name, count in releases.items())
            notes.append(f"The release changed during the pilot. Cases under each: {counts}.")
        return notes

    @property
    def burden(self) -> list[list[str]]:
        """The specialties with most rejects in the pilot or, where it has too few, in the test."""
        audit, own = self.report.rule["burden"], self.report.specialties
        tested = {row["group"]: row["reject_safe"] for row in audit if row["devices"] >= FEWEST}
        seen = {row["specialty"]: row for row in own if row["cases"] >= FEWEST}

        def weight(code: str) -> float:
            return seen[code]["reject"] / seen[code]["cases"] if code in seen else tested[code] or 0

        most = sorted(sorted({*seen, *tested}), key=weight, reverse=True)[:MOST_BURDENED]
        return [["Specialty", "Advised reject, here", "Safe but rejected, in the forward test"]] + [
            [
                SPECIALTIES.get(code, code),
                _of(seen[code]["reject"], seen[code]["cases"]) if code in seen else "too few",
                percent(tested[code], 0) if code in tested else UNKNOWN,
            ]
            for code in most
        ]

    @property
    def burden_note(self) -> str:
        note = (
            f"The highest shares, among specialties with {FEWEST} cases or more. "
            f"“Safe” means not recalled within {HORIZON_YEARS} years."
        )
        for code in self.report.rule["burden_by_code"][:1]:
            note += (
                f" The product code that the test rejected most was {code['group']}: "
                f"{_of(round(code['rejected'] * code['devices']), code['devices'])}."
            )
        refitted = self.report.rule["forward_test_note"]
        return f"{note} The test is of the method, not of these weights." if refitted else note

    @property
    def workload(self) -> list[str]:
        report, targets = self.report, self.report.rule["targets"]
        rule = "To keep hidden advice hidden, a case counts once decided, cleared or a year old."
        if not (report.reviews and report.workload and report.counted_by_advice >= FEWEST):
            return [f"This is unknown until {FEWEST} cases count.", rule]
        notes = []
        for share, limit, words in (
            (report.reviews, targets["max_reviews"], "need a person"),
            (report.workload, targets["max_workload"], "are deferred"),
        ):
            text = f"{share.value:.0%} {words} ({_range(share)})"
            if limit is not None:
                over = "over" if share.low > limit else "in line with"
                text += f": {'within' if share.high <= limit else over} the limit of {limit:.0%}"
            notes.append(f"{text}.")
        notes[0] = f"Of {counted(report.counted_by_advice, 'case')}, {notes[0]}"
        if waiting := report.enrolled - report.counted_by_advice:
            notes += [rule, f"The ranges allow for the other {waiting:,}."]
        return notes

    @property
    def months(self) -> list[Row]:
        months = [each for each in self.report.months if each["cases"] >= FEWEST_IN_MONTH]
        return months[-MOST_MONTHS:] if self.report.counted_by_advice >= FEWEST else []

    @property
    def outlook(self) -> list[str]:
        report, pilot = self.report, self.report.pilot
        years = f"{HORIZON_YEARS} years from clearance"
        milestones = {
            "The first refusals count": report.evidence and report.first_settled,
            "The first case is followed in full": report.first_complete,
            "All cases so far are followed in full": report.all_complete,
        }
        notes = [
            f"{words} in {date.fromisoformat(day):%B %Y}."
            for words, day in milestones.items()
            if day and day > report.data_date
        ]
        if not report.enrolled:
            notes = [f"It has no case yet. Each is followed for {years}."]
        elif not notes:
            more = "No more will come." if pilot.stopped_at else "New cases will add to that."
            notes = [f"Every case so far has had its {years}. {more}"]
        plan = not report.amended and pilot.protocol["plan"]
        if plan and plan["helps_years"] and report.verdict == "too early":
            state = "stopped at" if pilot.stopped_at else "has"
            notes.append(
                f"The plan expects the verdict after {plan['helps_years']:.1f} years and "
                f"{plan['helps_cases']:,} cases, and the pilot {state} {report.enrolled:,}."
            )
        return notes

    def text(self) -> str:
        report, pilot = self.report, self.report.pilot
        label = f" ({SIMULATED})" if report.simulated else ""
        findings = [f"{each.state}: {each.claim}. {each.seen}" for each in self.findings]
        weighed = [*findings, " ".join([*self.gains, ASSUMES])] if findings else []
        lines = [
            f"Pilot {pilot.name}, with data of {report.data_date}{label}",
            *_wrapped([period(pilot), *self.notes]),
            *("", f"{self.verdict}.", *_wrapped([self.summary]), *paragraphs(weighed)),
            *("", *_aligned(self.table), *_wrapped(self.caveats)),
            *("", "The rule", *_wrapped(self.rule)),
            *("", "Whom it burdens", *_aligned(self.burden), *_wrapped([self.burden_note])),
            *("", "The workload", *_wrapped(self.workload)),
            *("", "When more will be known", *_wrapped(self.outlook)),
            *("", INTERVALS, f"Seal: {report.seal}"),
        ]
        return printable(lines)


INTERVALS = "Ranges are 95% intervals that hold however often one looks."
NOTED = {
    "withdrawn": "Withdrawn, and still counted: {}.",
    "unnumbered": "Without an FDA number, so with an unknown outcome that widens the range: {}.",
    "replayed": "Replayed from the past, where a reviewer's reject counts as a refusal: {}.",
}
LABELS = (
    *("", "Cases", "Cleared", "Refused", "Cleared, and recalled so far", "Decided by a reviewer"),
    *("Days to decision, median", "Decided against the advice"),
)


def points(change: Estimate) -> str:
    return _minus("{:+z.1f} points ({:+z.1f} to {:+z.1f})".format(*change.times(100)))


def _about(count: Estimate) -> str:
    return _minus("about {:z,.0f} ({:z,.0f} to {:z,.0f})".format(*count))


def _minus(text: str) -> str:
    return text.replace("-", "\N{MINUS SIGN}")


def _range(share: Estimate) -> str:
    return f"{share.low:z.0%} to {share.high:.0%}"


def _had(share: RecallShare) -> str:
    return (
        f"had {share.observed.value:.0%} of {counted(share.recalls, 'recall')} "
        f"({_range(share.observed)}), where {share.expected:.0%} would be expected by chance."
    )


def _thresholds(pair: Row, others: Sequence[Row]) -> str:
    low, high = pair["low"], pair["high"]
    accept = "nothing" if low is None else f"up to a risk of {risk(low)}"
    reject = "nothing" if high is None else f"from {risk(high)}"
    subject = f"{pair['variant'].capitalize()}, it" if others else "It"
    return f"{subject} accepts {accept} and rejects {reject}."


def _column(arm: Arm) -> list[str]:
    counts, days = (arm.cases, arm.cleared, arm.refused, arm.recalled, arm.decided), arm.median_days
    return [
        f"Advice {arm.arm}",
        *(f"{each:,}" for each in counts),
        UNKNOWN if days is None else "under 1" if days < 1 else f"{days:,.0f}",
        _of(arm.overridden, arm.overridable),
    ]


def _of(count: int, total: int) -> str:
    return f"{count / total:.0%} of {total:,}" if total else "none yet"


def _balance(balance: Row) -> str:
    odd = [MEASURES.get(m["measure"], "advice") for m in balance["measures"] if m["unlikely"]]
    if not balance["balanced"]:
        return f"The arms differ by more than chance, in {', '.join(dict.fromkeys(odd)) or 'size'}."
    if balance["measured"] < 2 * FEWEST:
        return f"The arms' risks are compared once {2 * FEWEST} cases are a year old."
    shown, hidden = (risk(balance["measures"][0][arm]) for arm in ("shown", "hidden"))
    return f"The arms are balanced: their mean risks are {shown} and {hidden}."


def _wrapped(sentences: Sequence[str]) -> list[str]:
    return textwrap.wrap(" ".join(sentences), WIDTH)


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "  ".join(["", label.ljust(first), *map(str.rjust, cells, others)])
        for label, *cells in table
    ]
