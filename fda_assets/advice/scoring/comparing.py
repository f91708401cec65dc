"""Candidate predicates side by side, for someone who is writing a submission."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date

from fda_assets.advice.network.record import days
from fda_assets.advice.scoring import guidance
from fda_assets.advice.scoring.lineage import count_unknown_recalls
from fda_assets.advice.scoring.recalls import counted, iso
from fda_assets.advice.scoring.scorer import Result, Scorer
from fda_assets.advice.scoring.sentences import WIDTH, printable, source
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing
from fda_assets.common.vocabulary import DAYS_PER_YEAR, SIMULATED

MAX_COMPARED = 20
UNCHECKED = (
    "Adverse event reports and safety communications are not checked: search those yourself."
)


def compare(scorer: Scorer, numbers: Sequence[str]) -> list[Result]:
    """As things stand today. It gives no risk: another predicate does not make a device safer."""
    if len(numbers) > MAX_COMPARED:
        raise InputError(f"Compare at most {MAX_COMPARED} devices at a time")
    return [_candidate(scorer, device) for device in dict.fromkeys(map(scorer.position, numbers))]


def _candidate(scorer: Scorer, device: int) -> Result:
    record, today = scorer.record, int(days(date.today()))
    found = scorer.lineage(record.numbers[device], sides=("ancestors",))
    ancestors = found.pop("ancestors")
    decided = record.devices.decision_date[device]
    found |= {
        "product_name": scorer.product_names.get(found["product_code"]),
        "decision_date": None if is_missing(decided) else iso(record.cleared[device]),
        "age_years": max(today - int(record.cleared[device]), 0) / DAYS_PER_YEAR,
        "times_cited": len(record.children.of([device])),
        "ancestors": len(ancestors) if found["predicates_known"] else None,
        "recalled_ancestors": [each for each in ancestors if each["recalls"]],
        "ancestors_with_unknown_recalls": count_unknown_recalls(ancestors),
        "flags": guidance.flags(record, scorer.recalls, [device], today),
    }
    return found | {"paragraph": " ".join(_paragraph(found))}


def _paragraph(found: Result) -> Iterator[str]:
    """Only what the record shows, in words that fit a submission."""
    if found["simulated"]:
        yield f"[{SIMULATED}.]"
    name = ", ".join(filter(None, (found["device_name"], found["applicant"])))
    event = (
        "approved"
        if found["k_number"].startswith(("P", "N"))
        else "granted"
        if found["k_number"].startswith("DEN")
        else "cleared"
    )
    when = (
        f"was {event} on {found['decision_date']}"
        if found["decision_date"]
        else f"was received by FDA on {found['date_received']}"
    )
    code = f" under product code {found['product_code']}" * bool(found["product_code"])
    yield f"{found['k_number']}{f' ({name})' * bool(name)} {when}{code}."
    as_of = f"As of {found['data_date']}, the recall records that we searched"
    if recalls := found["recalls"]:
        listed = "; ".join(each["summary"] for each in recalls)
        yield f"{as_of} list {counted(len(recalls), 'recall')} of it: {listed}."
    elif found["recalls_known"]:
        yield f"{as_of} list no recall under its number."
    if not found["recalls_known"]:
        yield "Our recall records do not reach back to its clearance, so its history is unknown."
    if found["ancestors"] is None:
        yield "We did not establish its own predicates."
        return
    recalled, unknown = len(found["recalled_ancestors"]), found["ancestors_with_unknown_recalls"]
    rest = f"; for {unknown:,} the records cannot tell" * bool(unknown)
    yield (
        f"We traced {counted(found['ancestors'], 'earlier device')} in its chain of predicates, "
        f"and found recalls for {recalled or 'none'} of them{rest}."
    )


def as_text(candidates: Sequence[Result]) -> str:
    def recalled_ancestors(each: Result) -> str:
        unknown = each["ancestors_with_unknown_recalls"]
        if each["ancestors"] is None:
            return "unknown"
        return (
            f"{len(each['recalled_ancestors'])} of {each['ancestors'] - unknown}"
            + f", {unknown} unknown" * bool(unknown)
        )

    rows = {
        "": lambda each: each["k_number"],
        "Name": lambda each: (each["device_name"] or "unknown")[:24],
        "Product code": lambda each: each["product_code"] or "none",
        "Age today, years": lambda each: f"{each['age_years']:.1f}",
        "Cited by": lambda each: f"{each['times_cited']:,}",
        "Recalls": lambda each: str(
            len(each["recalls"]) or (0 if each["recalls_known"] else "unknown")
        ),
        "Recalled ancestors": recalled_ancestors,
        "Guidance flags": lambda each: str(len(each["flags"])),
    }
    lines = [
        f"{name:<20}{''.join(f'{cell(c):<26}' for c in candidates)}".rstrip()
        for name, cell in rows.items()
    ]
    for each in candidates:
        lines += ["", *textwrap.wrap(each["paragraph"], WIDTH)]
        lines += [f"  Flag: {text}" for text in each["flags"]] + [
            f"  Gap: {text}" for text in each["warnings"]
        ]
    return printable([*lines, "", UNCHECKED, source(candidates[0])])
