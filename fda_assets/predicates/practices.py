"""What the record says of candidate predicates under each of the draft guidance's four practices.

It works on the results of `compare`, and claims nothing that they do not hold.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf

from fda_assets.common.formatting import counted, some_of
from fda_assets.predicates import adverse_events, guidance
from fda_assets.predicates.devices import Candidate, DeviceEvidence, FirmRecall, RecordedDevice
from fda_assets.predicates.recalls import Recall

PRACTICES = (
    "Cleared by well-established methods",
    "Meets or exceeds expected safety and performance",
    "No unmitigated use- or design-related safety issue",
    "No design-related recall",
)
MOST_NAMES = 8
UNCOVERED = "Unknown: it was cleared before the recall records begin."
UNMATCHED = "are not all known for"
OPEN_CAUSES = (guidance.UNSETTLED, guidance.NO_CAUSE)
Span = tuple[float, float]  # the least and the most that a count can be


class Blank(str):
    """What the submitter must find out, and where."""


def cells(each: Candidate) -> list[list[str]]:
    """The paragraphs under each practice."""
    return [list(cell(each)) for cell in (_methods, _performance, _issues, _design)]


def _methods(each: Candidate) -> Iterator[str]:
    decided = each.decision_date
    when = f"Decided {decided}" if decided else f"Received {each.date_received}"
    yield f"{when}, {each.age_years:.1f} years ago."
    if _is_old(each):
        yield "Over ten years old (our own flag, not FDA's)."
    yield Blank("its test methods. See its 510(k) summary, and FDA's recognized standards")


def _performance(each: Candidate) -> Iterator[str]:
    reports = each.adverse_event_reports
    counts = adverse_events.in_words(reports) if reports.totals else "unknown"
    yield f"Adverse event reports: {counts}."
    if reports.gaps:
        yield Blank("its adverse event reports. See FDA's MAUDE database")
    yield f"Recalls of any cause: {own_recalls(each)}."


def _issues(each: Candidate) -> Iterator[str]:
    if found := _recalls(each, guidance.USE):
        yield f"{counted(len(found), 'recall')} that may be use-related: {_listed(found)}."
    yield Blank("safety communications on it. See FDA's medical device safety communications")


def _design(each: Candidate) -> Iterator[str]:
    design, unsettled = _recalls(each, guidance.DESIGN), _recalls(each, *OPEN_CAUSES)
    if design:
        yield f"{counted(len(design), 'design-related recall')}: {_listed(design)}."
    if unsettled:
        yield f"Possibly design-related: {_listed(unsettled)}."
    if not each.recalls_known:
        yield UNCOVERED
        yield Blank("its recalls. See FDA's recall database")
    elif not (design or unsettled):
        yield f"None on record under its number, as of {each.data_date}."
    if possible := each.possible_recalls:
        designs = sum(guidance.kind_of(one.root_cause) == guidance.DESIGN for one in possible)
        yield (
            f"To check: {counted(len(possible), 'recall')} with no number may concern it"
            + f", {designs} of them design-related" * bool(designs)
            + "."
        )
    elif each.firm_names_searched and not each.possible_recalls_gap:
        yield f"None found among the recalls with no number. {searched(each)}"
    if each.recalls_known and each.possible_recalls_gap:
        yield Blank("its firm's recalls with no number. See FDA's recall database")


def searched(each: DeviceEvidence) -> str:
    names = [f"“{name}”" for name in each.firm_names_searched]
    return f"Names searched: {some_of(names, MOST_NAMES)}."


def own_recalls(each: Candidate) -> str:
    count = len(each.recalls)
    if each.recalls_known:
        return str(count)
    return f"at least {count}" if count else "unknown"


def standing(chosen: Candidate, others: Sequence[Candidate]) -> Iterator[str]:
    """Better or worse is said only where it holds whatever the unknown turns out to be."""
    number = chosen.k_number
    if not others:
        yield f"{number} is the only candidate, so it is set against no other."
        return
    for subject, measure in (("design-related recalls", _design_span), ("all recalls", _all_span)):
        verdicts = ("stands better than", "stands worse than", "is level with")
        said = _against(chosen, others, measure, verdicts)
        yield f"On {subject} under their own numbers, {number} {said}."
    if any(each.adverse_events for each in (chosen, *others)):
        verdicts = ("has fewer than", "has more than", "has as many as")
        said = _against(chosen, others, _harm_span, verdicts)
        yield f"Of reported deaths and injuries in the files, it {said}; such counts are no rates."
    else:
        yield "Adverse event reports are unknown for every candidate."
    verdicts = ("is newer than", "is older than", "is as old as")
    yield f"It {_against(chosen, others, lambda each: (each.age_years,) * 2, verdicts)}."
    for name, words in (("possible_recalls", "may concern"), ("possible_recalls_gap", UNMATCHED)):
        if doubtful := [each for each in (chosen, *others) if getattr(each, name)]:
            yield f"Recalls with no number {words} {_named(doubtful)}, and could change this."


def _against(
    chosen: Candidate,
    others: Sequence[Candidate],
    measure: Callable[[Candidate], Span],
    verdicts: tuple[str, str, str],
) -> str:
    (least, most), undecided = measure(chosen), "cannot be compared on this record with"
    groups: dict[str, list[Candidate]] = {verdict: [] for verdict in (*verdicts, undecided)}
    for other in others:
        low, high = measure(other)
        holds = (most < low, least > high, least == most == low == high, True)
        groups[list(groups)[holds.index(True)]].append(other)
    return ", and ".join(f"{verdict} {_named(some)}" for verdict, some in groups.items() if some)


def _design_span(each: Candidate) -> Span:
    least, unsettled = len(_recalls(each, guidance.DESIGN)), len(_recalls(each, *OPEN_CAUSES))
    return least, least + unsettled if each.recalls_known else inf


def _all_span(each: Candidate) -> Span:
    return len(each.recalls), len(each.recalls) if each.recalls_known else inf


def _harm_span(each: Candidate) -> Span:
    if (counts := each.adverse_events) is None:
        return 0, inf
    least = (counts["death"] or 0) + (counts["injury"] or 0)
    return least, inf if each.adverse_event_reports.partial else least


def concerns(chosen: Candidate) -> Iterator[str]:
    for recall in chosen.recalls:
        yield f"Its recall of {in_full(recall)}"
    for possible in chosen.possible_recalls:
        firm = possible.recalling_firm
        yield f"A recall by {firm} with no number, which may concern it: {in_full(possible)}"
    if unmatched := chosen.unmatched_recalls:
        events = some_of([f"{each.summary}{_event(each)}" for each in unmatched], MOST_NAMES, "; ")
        yield f"Recalls with no number that could not be matched to it, or ruled out: {events}."
    if (counts := chosen.adverse_events) and any(counts.values()):
        reports = adverse_events.in_words(chosen.adverse_event_reports)
        yield f"Its adverse event reports: {reports}."
    for predicate in (each for each in chosen.recalled_ancestors if each.depth == 1):
        for recall in _recalls(predicate, guidance.DESIGN, *OPEN_CAUSES):
            yield f"Its own predicate {predicate.k_number} was recalled on {in_full(recall)}"
    if not chosen.recalls_known:
        yield "Its recalls are not all known, since it was cleared before the recall records begin."
    if _is_old(chosen):
        yield (
            "It is over ten years old, so its methods may no longer be well established. This flag "
            "is ours: FDA's draft guidance names no age."
        )


def _is_old(each: Candidate) -> bool:
    return each.age_years > guidance.OLD_YEARS


def _recalls(each: RecordedDevice, *kinds: str) -> list[Recall]:
    return [one for one in each.recalls if guidance.kind_of(one.root_cause) in kinds]


def _listed(recalls: Sequence[Recall]) -> str:
    return "; ".join(each.summary for each in recalls)


def in_full(recall: Recall) -> str:
    reason = f"Reason given: “{recall.reason}”" if recall.reason else "No reason is on record."
    note = recall.note if isinstance(recall, FirmRecall) else None
    return " ".join(filter(None, [f"{recall.summary}{_event(recall)}.", note, reason]))


def _event(recall: Recall) -> str:
    return f", event {recall.event_id}" if recall.event_id.isdigit() else ""


def _named(candidates: Sequence[Candidate]) -> str:
    *first, last = (each.k_number for each in candidates)
    return f"{', '.join(first)} and {last}" if first else last
