"""Candidate predicates side by side, for someone who is writing a submission."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date

from fda_assets.advice.answer.adviser import Adviser, Result
from fda_assets.advice.answer.sentences import WIDTH, printable, source
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing
from fda_assets.common.vocabulary import DAYS_PER_YEAR, SIMULATED
from fda_assets.ingest.readers.typed_numbers import typed_numbers
from fda_assets.predicates import adverse_events, guidance
from fda_assets.predicates.evidence import evidence_of
from fda_assets.predicates.lineage import count_unknown_recalls, name_of, tally
from fda_assets.predicates.practices import in_full, own_recalls
from fda_assets.predicates.recalls import counted, iso
from fda_assets.record.coverage import lacking
from fda_assets.record.graph import days

MAX_COMPARED = 20
UNCHECKED = "FDA's safety communications are not checked: search those yourself."


def numbers_named(adviser: Adviser, texts: Sequence[str]) -> list[str]:
    """A command's arguments. Any part that is no number stops it."""
    numbers = []
    for text in texts:
        typed = None if text in adviser.record.numbers else typed_numbers([text])
        if typed and (typed.unused or not typed.numbers):
            named = ", ".join(repr(each[:60]) for each in typed.unused or [text])
            raise InputError(f"Not a submission number such as K123456: {named}")
        numbers += typed.numbers if typed else [text]
    return numbers


def compare(adviser: Adviser, numbers: Sequence[str]) -> list[Result]:
    """As things stand today. It gives no risk: another predicate does not make a device safer."""
    if len(numbers) > MAX_COMPARED:
        raise InputError(f"Compare at most {MAX_COMPARED} devices at a time")
    return [_candidate(adviser, device) for device in dict.fromkeys(map(adviser.position, numbers))]


def _candidate(adviser: Adviser, device: int) -> Result:
    record, today = adviser.record, int(days(date.today()))
    found = adviser.lineage(record.numbers[device], sides=("ancestors",))
    ancestors = found.pop("ancestors")
    decided = record.devices.decision_date[device]
    found |= {
        "decision_date": None if is_missing(decided) else iso(record.cleared[device]),
        "age_years": max(today - int(record.cleared[device]), 0) / DAYS_PER_YEAR,
        "times_cited": len(record.children.of([device])),
        "ancestors": len(ancestors) if found["predicates_known"] else None,
        "recalled_ancestors": [each for each in ancestors if each["recalls"]],
        "ancestors_with_unknown_recalls": count_unknown_recalls(ancestors),
        "flags": guidance.flags(record, adviser.recalls, [device], today),
    }
    found |= evidence_of(adviser).of(device)
    gaps = [
        *filter(None, [found["possible_recalls_gap"]]),
        *found["adverse_event_reports"]["gaps"],
    ]
    own = (text.replace("of these devices", "in its family") for text in found["warnings"])
    found["warnings"] = [*own, *gaps]
    missing = (f"{gap[0].upper()}{gap[1:]}." for gap in lacking(adviser.recalls.coverage))
    return found | {"paragraph": " ".join([*_paragraph(found), *missing])}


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
    if possible := found["possible_recalls"]:
        yield (
            f"They list {counted(len(possible), 'recall')} by its firm in its product code that "
            "may concern it, since a recalled product has no 510(k) number."
        )
    if found["adverse_events"]:
        reports = found["adverse_event_reports"]
        yield (
            f"The adverse event reports that name it, from {reports['period']}, are: "
            f"{adverse_events.in_words(reports)}; such counts are no rates and prove no cause."
        )
    if found["ancestors"] is None:
        yield "We did not establish its own predicates."
        return
    recalled, unknown = len(found["recalled_ancestors"]), found["ancestors_with_unknown_recalls"]
    traced = f"We traced {counted(found['ancestors'], 'earlier device')} in its chain of predicates"
    if unknown == found["ancestors"]:
        yield f"{traced}, but the records cannot tell whether any was recalled."
    else:
        rest = f"; for {unknown:,} the records cannot tell" * bool(unknown)
        yield f"{traced}, and found recalls for {recalled or 'none'} of them{rest}."


def recalled_ancestors(each: Result) -> str:
    if each["ancestors"] is None:
        return "unknown"
    recalled, unknown = len(each["recalled_ancestors"]), each["ancestors_with_unknown_recalls"]
    return tally(each["ancestors"], recalled, unknown)


def as_text(candidates: Sequence[Result]) -> str:
    columns = [_cells(each) for each in candidates]
    widths = [max(map(len, column.values())) + 2 for column in columns]
    lines = [
        name.ljust(24) + "".join(map(str.ljust, (each[name] for each in columns), widths)).rstrip()
        for name in columns[0]
    ]
    for each in candidates:
        lines += ["", *textwrap.wrap(each["paragraph"], WIDTH)]
        for note in _notes(each):
            lines += textwrap.wrap(note, WIDTH, initial_indent="  ", subsequent_indent="    ")
    caveat = [adverse_events.CAVEAT] * any(each["adverse_events"] for each in candidates)
    footer = textwrap.wrap(" ".join([guidance.WHOSE, *caveat, UNCHECKED]), WIDTH)
    return printable([*lines, "", *footer, source(candidates[0])])


def _cells(each: Result) -> dict[str, str]:
    reports, unmatched = each["adverse_event_reports"], each["possible_recalls_gap"]
    return {
        "": each["k_number"],
        "Name": name if len(name := name_of(each)) < 29 else f"{name[:25]}...",
        "Product code": each["product_code"] or "none",
        "Age today, years": f"{each['age_years']:.1f}",
        "Cited by, on record": f"{each['times_cited']:,}",
        "Recalls": own_recalls(each),
        "Recalls to check": str(len(each["possible_recalls"]) or ("unknown" if unmatched else 0)),
        **{
            f"Reports: {label.lower()}": adverse_events.count_of(reports, kind)
            for kind, label in adverse_events.LABELS.items()
        },
        "Ancestors": recalled_ancestors(each),
        "Flags": str(len(each["flags"]) or (0 if each["recalls_known"] else "unknown")),
    }


def _notes(each: Result) -> Iterator[str]:
    for label, name in (("Recall", "recalls"), ("May concern it", "possible_recalls")):
        for recall in each[name]:
            yield f"{label}: {in_full(recall)}"
    if (others := each["adverse_event_reports"]["others"]) and others["totals"]:
        devices = counted(others["devices"], f"other {others['product_code']} device")
        yield f"Reports on {devices}: {adverse_events.in_words(others)}"
    yield from (f"Flag: {text}" for text in each["flags"])
    yield from (f"Gap: {text}" for text in each["warnings"])
