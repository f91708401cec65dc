"""A pilot's plan, start and stop in the words that the terminal and the pages share."""

import textwrap
from collections.abc import Iterable, Sequence

from fda_assets.common.formatting import WIDTH, printable, risk
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.desk.cases.arms import Pilot
from fda_assets.desk.pilots.estimates import Analysis
from fda_assets.desk.pilots.planning import AMONG, MOST_YEARS, NEVER_CLEARED, Plan

NO_VERDICT = (
    f"No pilot could show within {MOST_YEARS} years that this rule helps: it rejects too few "
    "devices, or none that are expected to be riskier, or too few would be refused"
)
STOPPING = (
    "It takes no more cases, and cannot be started again. New cases show their advice.",
    "Its follow-up goes on with each refresh, and its verdict can still change.",
    "A hidden case shows its advice once it has been decided.",
)


def planned(plan: Plan) -> list[str]:
    """A paragraph each for the verdict, for a fall in recalls, and for what both rest on."""
    aim, expected = plan.aim, plan.baseline
    notes = [f"{NO_VERDICT}."]
    if plan.helps_years:
        notes = [
            f"Expect the verdict after {plan.helps_years:,.1f} years and {plan.helps_cases:,} "
            f"cases, at {aim.per_year:,} submissions a year. By then the pilot has an "
            f"{plan.power:.0%} chance of showing that the advice helps, if showing it gets "
            f"{100 * aim.obeyed:.3g}% of its rejects refused."
        ]
    if aim.reduction:
        notes.append(
            f"To measure a {100 * aim.reduction:.3g}% fall in recalls among {AMONG[aim.among]} "
            f"takes {plan.cases:,} of them, which is {plan.years:,.1f} years of enrolment, and "
            "then the last one's follow-up. The verdict does not wait for that."
        )
    release = "the candidate" if plan.release == "candidate" else f"release {plan.release}"
    basis = (
        f"This rests on {release}, by {expected.basis}: {risk(expected.rate)} of cleared devices "
        f"are recalled, and the rule rejects {risk(expected.rejected)} of devices, which have "
        f"{risk(expected.caught)} of the recalls. It takes {NEVER_CLEARED:.0%} of submissions to "
        "be refused anyway."
    )
    if aim.reduction and aim.among == "all" and aim.reduction > expected.caught:
        basis += " Even refusing every advised reject would not bring so large a fall."
    return [*notes, basis]


def started(pilot: Pilot, plan: Plan | None) -> str:
    notes = [pilot.protocol["design"]]
    if pilot.design == "randomized":
        notes += planned(plan) if plan else [f"{NO_VERDICT}."]
    closing = f"Its design, outcome and analysis are sealed. Keep this seal elsewhere: {pilot.seal}"
    return printable([f"The pilot {pilot.name} is running.", *paragraphs(notes), "", closing])


def stopped(pilot: Pilot) -> str:
    return printable([f"The pilot {pilot.name} is stopped.", *STOPPING])


def period(pilot: Pilot) -> str:
    start, end = (
        f"on {pilot.started_at[:10]} by {signer(pilot.started_by, pilot.verified)}",
        "running",
    )
    if pilot.stopped_at:
        end = (
            f"stopped on {pilot.stopped_at[:10]} by {signer(pilot.stopped_by, pilot.stop_verified)}"
        )
    return f"{pilot.design.capitalize()}. Started {start}; {end}."


def signer(name: str | None, verified: bool) -> str:
    return f"{name}" if verified else f"{name} (a typed name)"


def listed(pilots: Sequence[Pilot]) -> str:
    lines = [f"{each.name:<16} {period(each)}" for each in pilots]
    return printable(lines or ["There has been no pilot. `fda-assets pilot start` begins one."])


def refusal_time(analysis: Analysis) -> str:
    return f"{12 * analysis.refused_after_days / DAYS_PER_YEAR:.0f} months"


def paragraphs(texts: Iterable[str]) -> list[str]:
    """As a terminal's lines, each after an empty one."""
    return [line for text in texts for line in ("", *textwrap.wrap(text, WIDTH))]
