"""A pilot's plan and findings in the words that the terminal and the memo share."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fda_assets.advice.model.hazard import HORIZON_YEARS
from fda_assets.advice.model.rules import Aims
from fda_assets.common.formatting import WIDTH, counted, percent, printable, risk
from fda_assets.common.vocabulary import SIMULATED, SPECIALTIES
from fda_assets.desk.cases.arms import Pilot
from fda_assets.desk.releases.approval import aims_in_words

Row = dict[str, Any]
UNKNOWN = "unknown"
MOST_BURDENED, MOST_MONTHS = 4, 36
FEWEST = 20  # a share of fewer cases is mostly chance, and may give their hidden advice away
FEWEST_IN_MONTH = 5
AMONG = {"all": "all cases", "reject": "advised rejects"}
VERDICTS = {
    "too early": "Too early to tell",
    "inconclusive": "The pilot is over, and could not tell",
    "fewer recalls": "Showing the advice led to fewer recalls",
    "more recalls": "Showing the advice led to more recalls",
    "ranks recalls": "The model ranks recalled devices higher",
    "ranks wrongly": "The model ranks recalled devices lower",
}
MEASURES = {"risk": "mean risk", "day_of_receipt": "date of receipt"}


def planned(plan: Row) -> str:
    fall, among = f"{100 * plan['reduction']:.3g}%", AMONG[plan["among"]]
    lines = [
        f"To detect a {fall} fall in recalls among {among}, with {plan['power']:.0%} power:",
        "",
        f"  Cases      {plan['cases']:,} analysed, half in each arm",
        f"  Enrolment  {plan['years']:,.1f} years, at {plan['per_year']:,} submissions a year"
        + f", of which {risk(plan['share'])} are advised rejects" * (plan["among"] != "all"),
        f"  Answer     after {plan['years'] + HORIZON_YEARS:,.1f} years, when the last case has "
        f"been followed for {HORIZON_YEARS}",
        "",
    ]
    notes = [
        f"Without advice, {risk(plan['rate'])} of them are expected to be recalled. That is from "
        f"{_release(plan['release'])}, by {plan['basis']}, on cleared devices. If many submissions "
        "are never cleared, more cases are needed.",
        f"A plain test would need {plan['cases_for_one_look']:,} cases, but allows one look, at "
        "the very end. The pilot's intervals allow a look every month.",
    ]
    if plan["reduction"] > plan["caught"]:
        notes.append(
            f"Refusing every advised reject would prevent only {risk(plan['caught'])} of these "
            "recalls, so a fall of this size is unlikely."
        )
    return printable([*lines, *_wrapped(notes), *[SIMULATED] * plan["simulated"]])


def started(pilot: Pilot) -> str:
    notes = [pilot.protocol["design"], f"Analysed: {AMONG[pilot.among]}."]
    if plan := pilot.protocol["plan"]:
        notes.append(f"{_needs(plan)}, which is {plan['years']:,.1f} years of enrolment.")
    closing = f"Its design, outcome and analysis are sealed. Keep this seal elsewhere: {pilot.seal}"
    return printable([f"The pilot {pilot.name} is running.", *_wrapped(notes), closing])


def stopped(pilot: Pilot) -> str:
    return printable(
        [
            f"The pilot {pilot.name} takes no more cases. Its follow-up goes on with each refresh.",
            "A hidden case shows its advice once it has been decided.",
        ]
    )


def period(pilot: Row) -> str:
    end = f"stopped on {pilot['stopped_at'][:10]}" if pilot["stopped_at"] else "running"
    return (
        f"{pilot['design'].capitalize()}, analysing {AMONG[pilot['among']]}. Started on "
        f"{pilot['started_at'][:10]} by {pilot['started_by']}; {end}."
    )


def listed(pilots: Sequence[Pilot]) -> str:
    lines = [f"{each.name:<16} {period(vars(each))}" for each in pilots]
    return printable(lines or ["There has been no pilot. `fda-assets pilot start` begins one."])


@dataclass(frozen=True)
class Memo:
    found: Row

    @property
    def verdict(self) -> str:
        return VERDICTS[self.found["verdict"]]

    @property
    def is_shadow(self) -> bool:
        return self.found["pilot"]["design"] == "shadow"

    @property
    def summary(self) -> str:
        notes = [*(self._ranking() if self.is_shadow else self._effect())]
        if seen := self._total("in_hindsight"):
            notes.append(
                f"The model's own data held {counted(seen, 'case')} already, so it may look better "
                "here than on new ones."
            )
        return " ".join(notes)

    def _total(self, name: str) -> int:
        return sum(arm[name] for arm in self.found["arms"])

    def _effect(self) -> Iterator[str]:
        found = self.found
        if found["effect"] is None:
            yield (
                "The effect is unknown until each arm has a case that has been followed for "
                f"{HORIZON_YEARS} years."
            )
        else:
            shown, hidden = (risk(arm["recall_share"]) for arm in found["arms"])
            yield (
                f"Of {AMONG[found['pilot']['among']]}, {shown} are cleared and then recalled "
                f"within {HORIZON_YEARS} years with the advice shown, and {hidden} with it hidden: "
                f"{self.points('effect')}."
            )
            if young := self._total("cases") - self._total("complete") - self._total("unnumbered"):
                yield f"These are estimates: follow-up is incomplete for {counted(young, 'case')}."
        if found["cleared_effect"] is not None:
            yield f"As for the cost, the share cleared differs by {self.points('cleared_effect')}."

    def _ranking(self) -> Iterator[str]:
        found, (arm,) = self.found, self.found["arms"]
        if found["auc"] is None:
            yield f"To test the ranking, more cleared cases must be {HORIZON_YEARS} years old."
        else:
            yield (
                "A recalled device had the higher risk in {auc:.0%} of pairs ({auc_low:.0%} to "
                "{auc_high:.0%}), where guessing gives 50%."
            ).format_map(found)
        if decided := arm["overridable"]:
            yield (
                f"Without seeing it, reviewers agreed with {decided - arm['overridden']:,} of "
                f"{decided:,} advised accepts and rejects."
            )
        yield "A shadow pilot cannot tell whether showing the advice helps."

    def points(self, name: str) -> str:
        value, low, high = (100 * self.found[name + end] for end in ("", "_low", "_high"))
        return f"{value:+z.1f} points ({low:+z.1f} to {high:+z.1f})".replace("-", "\N{MINUS SIGN}")

    @property
    def table(self) -> list[list[str]]:
        """The heading first."""
        if self.is_shadow:
            names = ("accept", "defer", "reject", "cleared", "recalled")
            heading = ["Advice", "Accepted", "Deferred", "Rejected", "Cleared"]
            return [
                [*heading, "Recalled so far"],
                *(
                    [row["advice"].capitalize(), *(f"{row[name]:,}" for name in names)]
                    for row in self.found["by_advice"]
                ),
            ]
        return [list(row) for row in zip(LABELS, *map(_column, self.found["arms"]), strict=True)]

    @property
    def caveats(self) -> list[str]:
        found, notes = self.found, []
        if self.is_shadow:
            notes.append(
                "Decided: {decided:,} of {cases:,} cases. Only these are counted by advice, with "
                "the reviewers' first decisions, made without it.".format_map(found["arms"][0])
            )
        elif min(arm["cases"] for arm in found["arms"]) >= FEWEST:
            notes.append(_balance(found["balance"]))
        else:
            notes.append(f"The balance is given once each arm has {FEWEST} cases.")
        for name, words in NOTED.items():
            if total := self._total(name):
                notes.append(words.format(counted(total, "case")))
        if found["joined"]:
            notes.append(f"Joined to an earlier case: {counted(found['joined'], 'case')}.")
        return notes

    @property
    def rule(self) -> list[str]:
        rule, releases = self.found["rule"], self.found["releases"]
        who = "Nobody has approved this rule: it is the candidate's, and moves with each refresh."
        if rule["approved_at"]:
            who = "Release {name}, approved by {approved_by} on {approved_at:.10}.".format_map(rule)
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
        audit, own = self.found["rule"]["burden"], self.found["specialties"]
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
        refitted = self.found["rule"]["forward_test_note"]
        return (
            f"The highest shares, among specialties with {FEWEST} cases or more. "
            f"“Safe” means not recalled within {HORIZON_YEARS} years."
            + " The test is of the method, not of these weights."
            * bool(refitted)
        )

    @property
    def workload(self) -> list[str]:
        found, targets = self.found, self.found["rule"]["targets"]
        if found["reviews"] is None or found["enrolled"] < FEWEST:
            return [f"Unknown, until {FEWEST} cases have their advice."]
        notes = []
        for name, words in (("reviews", "need a person"), ("workload", "are deferred")):
            value, low, high = (found[name + end] for end in ("", "_low", "_high"))
            text = f"{value:.0%} {words} ({low:.0%} to {high:.0%})"
            if (limit := targets.get(f"max_{name}")) is not None:
                state = "within" if high <= limit else "over" if low > limit else "in line with"
                text += f": {state} the limit of {limit:.0%}"
            notes.append(f"{text}.")
        return [f"Of {counted(found['enrolled'], 'case')}, {notes[0]}", notes[1]]

    @property
    def months(self) -> list[Row]:
        months = [each for each in self.found["months"] if each["cases"] >= FEWEST_IN_MONTH]
        return months[-MOST_MONTHS:] if self.found["enrolled"] >= FEWEST else []

    @property
    def outlook(self) -> list[str]:
        found, pilot = self.found, self.found["pilot"]
        cases, notes = self._total("cases"), []
        if not cases:
            notes.append(f"No case is analysed yet. Each is followed for {HORIZON_YEARS} years.")
        elif found["all_complete"] <= found["data_date"]:
            more = "No more will come." if pilot["stopped_at"] else "New cases will add to that."
            notes.append(f"Every case so far has had its {HORIZON_YEARS} years. {more}")
        else:
            reached = f"has had its {HORIZON_YEARS} years when the data reaches"
            notes += [
                f"The {which} case {reached} {day}."
                for which, day in (
                    ("oldest", found["first_complete"]),
                    ("newest", found["all_complete"]),
                )
                if day > found["data_date"]
            ]
        if plan := pilot["protocol"]["plan"]:
            notes.append(f"{_needs(plan)}, and the pilot has {cases:,}.")
        if year := found["plan_complete"]:
            notes.append(
                f"At {plan['per_year']:,} submissions a year, the planned answer comes in {year}."
            )
        return notes

    def text(self) -> str:
        found, pilot = self.found, self.found["pilot"]
        label = f" ({SIMULATED})" * found["simulated"]
        lines = [
            f"Pilot {pilot['name']}, with data of {found['data_date']}{label}",
            *_wrapped([period(pilot), pilot["note"] or ""]),
            *("", f"{self.verdict}.", *_wrapped([self.summary])),
            *("", *_aligned(self.table), *_wrapped(self.caveats)),
            *("", "The rule", *_wrapped(self.rule)),
            *("", "Whom it burdens", *_aligned(self.burden), *_wrapped([self.burden_note])),
            *("", "The workload", *_wrapped(self.workload)),
            *("", "When more will be known", *_wrapped(self.outlook)),
            *("", INTERVALS, f"Seal: {found['seal']}"),
        ]
        return printable(lines)


INTERVALS = "Ranges are 95% intervals that hold however often one looks."
NOTED = {
    "withdrawn": "Withdrawn, and still counted: {}.",
    "unnumbered": "Without an FDA number, so with an unknown outcome that widens the range: {}.",
    "replayed": "Replayed from the past, where a reviewer's reject counts as a refusal: {}.",
}
LABELS = (
    *("", "Cases", "Cleared", "Neither cleared nor refused yet", "Cleared, and recalled so far"),
    *(f"Followed for {HORIZON_YEARS} years", "Decided by a reviewer", "Days to decision, median"),
    "Decided against an advised accept or reject",
)


def _thresholds(pair: Row, others: Sequence[Row]) -> str:
    low, high = pair["low"], pair["high"]
    accept = "nothing" if low is None else f"up to a risk of {risk(low)}"
    reject = "nothing" if high is None else f"from {risk(high)}"
    subject = f"{pair['variant'].capitalize()}, it" if others else "It"
    return f"{subject} accepts {accept} and rejects {reject}."


def _column(arm: Row) -> list[str]:
    counts = ("cleared", "open", "recalled", "complete", "decided")
    days = arm["median_days"]
    return [
        f"Advice {arm['arm']}",
        f"{arm['cases']:,}",
        *(f"{arm[name]:,}" for name in counts),
        UNKNOWN if days is None else "under 1" if days < 1 else f"{days:,.0f}",
        _of(arm["overridden"], arm["overridable"]),
    ]


def _of(count: int, total: int) -> str:
    return f"{count / total:.0%} of {total:,}" if total else "none yet"


def _balance(balance: Row) -> str:
    mean = balance["measures"][0]
    odd = [MEASURES.get(m["measure"], "advice") for m in balance["measures"] if m["unlikely"]]
    state = "The arms are balanced"
    if not balance["balanced"]:
        state = f"The arms differ by more than chance, in {', '.join(odd) or 'size'}"
    return (
        f"{state}: their mean risks are {risk(mean['shown'])} and {risk(mean['hidden'])}, and "
        f"within a specialty and advice they differ by at most "
        f"{counted(balance['largest_lead'], 'case')}."
    )


def _needs(plan: Row) -> str:
    return f"To detect a fall of {100 * plan['reduction']:.3g}% takes {plan['cases']:,} cases"


def _release(name: str) -> str:
    return "the candidate" if name == "candidate" else f"release {name}"


def _wrapped(sentences: Sequence[str]) -> list[str]:
    return textwrap.wrap(" ".join(sentences), WIDTH)


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        "  ".join(["", label.ljust(first), *map(str.rjust, cells, others)])
        for label, *cells in table
    ]
