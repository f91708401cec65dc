"""The devices that a document's pages cite, each once, with its role and its evidence."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, combinations

from rapidfuzz.distance import OSA

from fda_assets.extraction import estar
from fda_assets.extraction.citations import declarations, names, roles, sections, table_roles
from fda_assets.extraction.device import subject
from fda_assets.extraction.reading import markup, ocr
from fda_assets.extraction.text import phrases
from fda_assets.extraction.text.context import Context, Judged, Judgement, Strength
from fda_assets.extraction.text.documents import (
    CONTESTED,
    DECLARED,
    HINTED,
    OTHER,
    PREDICATE,
    REFERENCE,
    Citation,
    Document,
    Problem,
    Status,
    Text,
)
from fda_assets.extraction.text.identifiers import Number, find_garbled, find_numbers, year_of
from fda_assets.extraction.text.similarity import words

EVIDENCE_REACH = 100
MAX_MENTIONS = 40  # of one number; a running footer adds nothing after that
# These rank kinds of evidence. They are not fitted probabilities.
CONFIDENCE = {
    Strength.LABEL: 1.0,
    Strength.SENTENCE: 0.95,
    Strength.CLAIM: DECLARED,
    Strength.CONTESTED: CONTESTED,
    Strength.HINT: HINTED,
}
LEAST_CONFIDENCE = 0.6

_CALLED_OWN = re.compile(
    r"(?i)(?:(?:^|\n)[# ]*Re ?:\s*|\(if known\)\W{0,4}"
    r"|assigned 510\W{0,2}k\W{0,2}number(?: is)?\W{0,4})$"
)
_TITLE = re.compile(r"(?i)[# ]*510\W{0,2}k\W{0,2}summary\W{0,4}")
_STAMP = re.compile(r"(?i)\bp(?:age|g)?\.? ?\d|\d ?(?:of|/) ?\d\b")
_APPROVAL = re.compile(r"(?i)\b(?:PMA|NDA|approv)")
_PART = re.compile(r"(?i)\b(?:models?|parts?|cat(?:alog(?:ue)?)?|P/N|SKU|lot)\b\W*(?:n\w+\W*)?$")
_MEASURE = re.compile(r"[:=]? ?\(?[\d.,]+ ?(?:[kmc]?[gmlLVW]|lbs?|in|Fr)\b")
_FONT_CODES = re.compile(r"(?:\(cid:\d+\) ?){4}|[K\d]\(cid:\d+\)|\ufffd{6}")
_CHAIN = re.compile(r"(?i)K\d{6}(?:/K\d{6})+")
_OPEN_END = re.compile(r"(?:,|\b(?:in|under|as|of|per|and|see|by|to|with))\n\Z")


def parse_document(content: Text, k_number: str | None) -> Document:
    if content.form:
        return estar.parse(content.form, k_number)
    pages = [markup.plain(page) for page in content.pages]
    text = "\n".join(pages)
    page_ends = list(accumulate(len(page) + 1 for page in pages))
    numbers = find_numbers(text)
    called_own = [n for n in numbers if _CALLED_OWN.search(text, max(0, n.start - 40), n.start)]
    k_number = k_number or next((n.value for n in called_own if not n.damaged), None)
    k_number = k_number or _number_in_title(text, numbers)
    own = {k_number, *(number.value for number in called_own)}
    cited = [n for n in sorted([*numbers, *find_garbled(text, numbers)]) if n.value not in own]
    cited = _without_misreadings(cited, text, k_number)
    context = Context(text, cited)
    judged = _judge(context, cited, k_number)
    named = _settle_predicates(judged, text)

    def locate(start: int, end: int) -> tuple[int, str]:
        return bisect_right(page_ends, start) + 1, _evidence(text, start, end)

    citations = [
        Citation(
            None if number.damaged else number.value,
            judgement.role,
            judgement.is_primary,
            *locate(number.start, number.end),
            number.value,
            "damaged number" if number.damaged else "number",
            0 if number.damaged else CONFIDENCE.get(judgement.strength, LEAST_CONFIDENCE),
        )
        for number, judgement in judged.values()
    ]
    citations += [
        Citation(None, PREDICATE, n.is_primary, *locate(n.start, n.end), n.value, "name", 0)
        for n in named
    ]
    described = subject.describe(context, k_number, locate)
    return Document(k_number, _status(content, citations), tuple(citations), described)


def _status(content: Text, citations: list[Citation]) -> Status:
    """Names each page with a broken font's codes, and one of garbage beside the predicates."""
    listed = {citation.page for citation in citations if citation.role == PREDICATE}
    unread = [
        str(page)
        for page, text in enumerate(content.pages, 1)
        if _FONT_CODES.search(text) or (listed & {page - 1, page + 1} and ocr.is_garbage(text))
    ]
    if content.status.problem or not unread:
        return content.status
    error = (
        f"Text on page {' and '.join(unread[:10])} cannot be read, and may name a predicate; "
        "check it, or give the original PDF"
    )
    return replace(content.status, problem=Problem.UNREADABLE, error=error)


def _number_in_title(text: str, numbers: list[Number]) -> str | None:
    """`510(k) Summary - K123456`, before any talk of other devices."""
    if not numbers or (first := numbers[0]).damaged:
        return None
    start, end = phrases.line_around(text, first.start)
    is_title = end == first.end and _TITLE.fullmatch(text, start, first.start)
    return first.value if is_title and not phrases.find_cues(text, 0, start) else None


def _without_misreadings(numbers: list[Number], text: str, own: str | None) -> list[Number]:
    """Drop misreadings of the own number, and mark numbers from the future as damaged."""
    numbers = [n._replace(damaged=n.damaged or _is_from_the_future(n, own)) for n in numbers]
    kept = []
    for number in numbers:
        if own and (distance := OSA.distance(number.value, own)) <= 2:
            line = text[slice(*phrases.line_around(text, number.start))]
            is_stamp = len(line) < 35 and (number.damaged or _STAMP.search(line))
            if is_stamp or (distance == 1 and (number.damaged or _is_later(number.value, own))):
                continue
        kept.append(number)
    return kept


def _is_from_the_future(number: Number, own: str | None) -> bool:
    year, own_year = year_of(number.value), own and year_of(own)
    # A review can take two years, during which the sponsor may cite a newer clearance.
    return bool(year and year > (own_year + 2 if own_year else 2049))


def _is_later(identifier: str, own: str) -> bool:
    return (year_of(identifier) or 0, identifier) > (year_of(own) or 0, own)


def _judge(context: Context, numbers: list[Number], own: str | None) -> dict[str, Judged]:
    """Each number's role, with the mention that shows it."""
    text = context.text
    mentions: dict[str, list[Judged]] = {}
    for number in numbers:
        if len(found := mentions.setdefault(number.value, [])) < MAX_MENTIONS:
            in_table = text.startswith("|", context.line(number.start)[0])
            found.append((number, (table_roles if in_table else roles).judge(context, number)))
    called = {
        n: j.cue for each in mentions.values() for n, j in each if j.role == PREDICATE and j.cue
    }
    counted, is_declared = declarations.counted(context, called)
    judged = {}
    for value, found in mentions.items():
        number, judgement = _settled(found, counted, is_declared)
        if not _is_noise(number, judgement, context, own):
            judged[value] = number, judgement
    return judged


def _settled(found: list[Judged], counted: set[Number], is_declared: bool) -> Judged:
    """A declared predicate stays one. Any other that is called one becomes a hint."""

    def best(mentions: list[Judged]) -> Judged:
        return max(mentions, key=lambda mention: mention[1].strength)

    entries = [mention for mention in found if mention[0] in counted]
    references = [mention for mention in found if mention[1].role == REFERENCE]
    is_called = any(j.role == PREDICATE and j.cue and j.cue.kind != "both" for _, j in found)
    if entries and references:
        # "Predicate and reference devices" or "equivalent to" may be followed by which is which.
        entry, reference = best(entries)[1], best(references)[1]
        is_vague = entry.cue and entry.cue.kind in ("both", "equivalent")
        if (is_vague or not is_declared) and reference.strength >= entry.strength:
            return best(references)
    if entries or references:
        number, judgement = best(entries or references)
        is_primary = bool(entries) and any(j.is_primary for _, j in found)
        is_named = any(j.cue and j.cue.kind in ("predicate", "primary") for _, j in found)
        strength = (
            Strength.CONTESTED if references and (entries or is_named) else judgement.strength
        )
        return number, judgement._replace(strength=strength, is_primary=is_primary)
    number, judgement = best(found)
    if judgement.role == PREDICATE:
        return number, Judgement(Strength.HINT, OTHER if is_called else REFERENCE)
    return number, judgement


def _is_noise(number: Number, judgement: Judgement, context: Context, own: str | None) -> bool:
    """A model or part number, or the document's own number misread."""
    text, (start, end) = context.text, context.line(number.start)
    if number.value[0] in "PN":
        # These have the shape of catalogue numbers, so they need words that vouch for them.
        if _APPROVAL.search(text, max(0, number.start - 80), number.end + 40):
            return False
        is_measured = _MEASURE.match(text, number.end)
        is_part = _PART.search(text, max(start, number.start - 25), number.start)
        return bool(is_measured or is_part) or not _is_introduced(context, number, judgement)
    if judgement.role != OTHER:
        return False
    if number.damaged or own is None:
        return number.damaged
    # A page's stamp stands bare; a number in brackets or before a stop ends a sentence.
    is_stamp = end - start < 30 and not re.match(r"\)|[.,;](?!\w)", text[number.end : end])
    is_stamp &= not any(word.islower() for word in text[start : number.start].split()[-1:])
    distance = OSA.distance(number.value, own)
    return distance <= 1 or (is_stamp and distance <= 3 and not _is_wrapped(text, start))


def _is_wrapped(text: str, start: int) -> bool:
    """Whether the line carries on a sentence."""
    return bool(_OPEN_END.search(text, max(0, start - 12), start))


def _is_introduced(context: Context, number: Number, judgement: Judgement) -> bool:
    """Under a label, or in the sentence of its cue."""
    if judgement.role == OTHER or not (cue := judgement.cue):
        return False
    between = context.text[cue.end : number.start]
    return not context.text[cue.start].islower() or ":" in between[:60] or ".\n" not in between


def _settle_predicates(judged: dict[str, Judged], text: str) -> list[names.Name]:
    """Every 510(k) has a predicate: where none is declared, take the best that is on offer.

    Promotes entries of `judged`, and returns the predicates that have only a name.
    """
    if any(judgement.role == PREDICATE for _, judgement in judged.values()):
        return _supply_numbers(judged, text)
    named = names.find_names(text)
    open_ones = [pair for pair in judged.values() if pair[1].role != REFERENCE]
    tiers = [Strength.HINT, Strength.ALIKE, Strength.NONE]
    if named:
        tiers = [] if names.has_named_label(text) else tiers[:1]
    offers = (
        [pair for pair in open_ones if any(_is_beside(text, pair[0], n.value) for n in named)],
        *([pair for pair in open_ones if pair[1].strength == tier] for tier in tiers),
    )
    chosen = next(filter(None, offers), [])
    if named and not chosen:
        chosen = [pair for pair in open_ones if sections.is_field(text, pair[0])][:1]
    for number, judgement in chosen:
        judged[number.value] = number, judgement._replace(role=PREDICATE)
    return [] if chosen else named


def _supply_numbers(judged: dict[str, Judged], text: str) -> list[names.Name]:
    """Later text adds no device to the list, but may give a number that one of its entries lacks.

    Promotes entries of `judged`, and returns the predicates that still have only a name.
    """
    listed = [number for number, each in judged.values() if each.role == PREDICATE]
    hinted = [number for number, each in judged.values() if each[:2] == (Strength.HINT, OTHER)]
    supplied, unnumbered = list(_for_a_repeat(text, listed)), []
    for name in names.unnumbered_items(text):
        beside = [number for number in hinted if _is_beside(text, number, name.value)][:1]
        supplied += [number.value for number in beside]
        unnumbered += [] if beside else [name]
    joined = names.joined_names(text)
    beside = [n for n in hinted if any(_is_beside(text, n, name) for name in joined)]
    supplied += [number.value for number in beside[: max(len(joined) - len(listed), 0)]]
    for number in (number for number in hinted if number.value in supplied):
        judged[number.value] = number, Judgement(Strength.HINT, PREDICATE)
    return unnumbered


def _for_a_repeat(text: str, listed: list[Number]) -> Iterator[str]:
    """A device's clearances `K1/K2/K1` lack one, which a later `K1/K2/K3` gives."""
    chains = [chain.upper().split("/") for chain in _CHAIN.findall(text)]
    for first, later in combinations(chains[:MAX_MENTIONS], 2):
        if (
            len(later) == len(first)
            and set(first) < set(later)
            and first[0] in {n.value for n in listed}
        ):
            yield from later


def _is_beside(text: str, number: Number, name: str) -> bool:
    first, last = phrases.sentence_around(text, number.start, number.end)
    reach = len(name) + 60
    nearby = words(text[max(first, number.start - reach) : min(last, number.end + reach)])
    wanted = set(words(name))
    return len(wanted.intersection(nearby)) >= 0.7 * len(wanted) > 0


def _evidence(text: str, start: int, end: int) -> str:
    first, last = max(0, start - EVIDENCE_REACH), end + EVIDENCE_REACH
    pieces = text[first:last].split()
    cut_before = first > 0 and not text[first - 1].isspace() and " " in text[first:start]
    cut_after = last < len(text) and not text[last].isspace() and " " in text[end:last]
    return " ".join(pieces[cut_before : len(pieces) - cut_after])
