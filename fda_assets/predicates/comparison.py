"""Candidate predicates in words: a paragraph for a submission, and a table for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from fda_assets.common.formatting import WIDTH, counted, printable, provenance, sentence
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.predicates import adverse_events, guidance
from fda_assets.predicates.devices import Candidate
from fda_assets.predicates.lineage import name_of, tally
from fda_assets.predicates.practices import in_full, own_recalls, searched

MOST_UNMATCHED = 3
UNCHECKED = "FDA's safety communications are not checked: search those yourself."


def paragraph(found: Candidate, lacking: Sequence[str]) -> str:
    """Only what the record shows, in words that fit a submission."""
    return " ".join([*_paragraph(found), *map(sentence, lacking)])


def _paragraph(found: Candidate) -> Iterator[str]:
    if found.simulated:
        yield f"[{SIMULATED}.]"
    name = ", ".join(filter(None, (found.device_name, found.applicant)))
    event = (
        "approved"
        if found.k_number.startswith(("P", "N"))
        else "granted"
        if found.k_number.startswith("DEN")
        else "cleared"
    )
    when = (
        f"was {event} on {found.decision_date}"
        if found.decision_date
        else f"was received by FDA on {found.date_received}"
    )
    code = f" under product code {found.product_code}" * bool(found.product_code)
    yield f"{found.k_number}{f' ({name})' * bool(name)} {when}{code}."
    as_of = f"As of {found.data_date}, the recall records that we searched"
    if recalls := found.recalls:
        listed = "; ".join(each.summary for each in recalls)
        yield f"{as_of} list {counted(len(recalls), 'recall')} of it: {listed}."
    elif found.recalls_known:
        yield f"{as_of} list no recall under its number."
    if not found.recalls_known:
        yield "Our recall records do not reach back to its clearance, so its history is unknown."
    if possible := found.possible_recalls:
        yield (
            f"They list {counted(len(possible), 'recall')} in its product code, by its firm or one "
            "of a like name, that may concern it, since a recalled product has no 510(k) number."
        )
    if unmatched := found.unmatched_recalls:
        some = counted(len(unmatched), "recall")
        yield f"For {some} with no number, we could not tell whether it is concerned."
    if found.adverse_events:
        reports = found.adverse_event_reports
        scope = (
            "in files that are not complete for it" if reports.partial else f"from {reports.period}"
        )
        yield (
            f"The adverse event reports that name it, {scope}, are: "
            f"{adverse_events.in_words(reports)}; such counts are no rates and prove no cause."
        )
    if found.ancestors is None:
        yield "We did not establish its own predicates."
        return
    recalled, unknown = len(found.recalled_ancestors), found.ancestors_with_unknown_recalls
    traced = f"We traced {counted(found.ancestors, 'earlier device')} in its chain of predicates"
    if unknown == found.ancestors:
        yield f"{traced}, but the records cannot tell whether any was recalled."
    else:
        rest = f"; for {unknown:,} the records cannot tell" * bool(unknown)
        yield f"{traced}, and found recalls for {recalled or 'none'} of them{rest}."


def recalled_ancestors(each: Candidate) -> str:
    if each.ancestors is None:
        return "unknown"
    recalled, unknown = len(each.recalled_ancestors), each.ancestors_with_unknown_recalls
    return tally(each.ancestors, recalled, unknown)


def as_text(candidates: Sequence[Candidate]) -> str:
    columns = [_cells(each) for each in candidates]
    widths = [max(map(len, column.values())) + 2 for column in columns]
    lines = [
        name.ljust(24) + "".join(map(str.ljust, (each[name] for each in columns), widths)).rstrip()
        for name in columns[0]
    ]
    for each in candidates:
        lines += ["", *textwrap.wrap(each.paragraph, WIDTH)]
        for note in _notes(each):
            lines += textwrap.wrap(note, WIDTH, initial_indent="  ", subsequent_indent="    ")
    caveat = [adverse_events.CAVEAT] * any(each.adverse_events for each in candidates)
    footer = textwrap.wrap(" ".join([guidance.WHOSE, *caveat, UNCHECKED]), WIDTH)
    source = provenance(candidates[0].data_date, candidates[0].simulated)
    return printable([*lines, "", *footer, source])


def _cells(each: Candidate) -> dict[str, str]:
    reports, unmatched = each.adverse_event_reports, each.possible_recalls_gap
    return {
        "": each.k_number,
        "Name": name if len(name := name_of(each)) < 29 else f"{name[:25]}...",
        "Product code": each.product_code or "none",
        "Age today, years": f"{each.age_years:.1f}",
        "Cited by, on record": f"{each.times_cited:,}",
        "Recalls": own_recalls(each),
        "Recalls to check": str(len(each.possible_recalls) or ("unknown" if unmatched else 0)),
        **{
            f"Reports: {label.lower()}": adverse_events.count_of(reports, kind)
            for kind, label in adverse_events.LABELS.items()
        },
        "Ancestors": recalled_ancestors(each),
        "Flags": str(len(each.flags) or (0 if each.recalls_known else "unknown")),
    }


def _notes(each: Candidate) -> Iterator[str]:
    yield from (f"Recall: {in_full(recall)}" for recall in each.recalls)
    yield from (f"May concern it: {in_full(recall)}" for recall in each.possible_recalls)
    for recall in each.unmatched_recalls[:MOST_UNMATCHED]:
        yield f"Could not be matched to it: {in_full(recall)}"
    if rest := each.unmatched_recalls[MOST_UNMATCHED:]:
        yield f"--json lists {counted(len(rest), 'earlier recall')} that could not be matched."
    if each.firm_names_searched:
        yield searched(each)
    if (others := each.adverse_event_reports.others) and others.totals:
        devices = counted(others.devices, f"other {others.product_code} device")
        yield f"Reports on {devices}: {adverse_events.in_words(others)}"
    yield from (f"Flag: {text}" for text in each.flags)
    yield from (f"Gap: {text}" for text in each.warnings)
