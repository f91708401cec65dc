"""Read a count of units from a recall's free-text quantity. docs/costs.md states the rules."""

import re
from itertools import accumulate
from typing import NamedTuple

from fda_assets.study.costs.mentions import (
    ABROAD,
    HOME,
    ITEM,
    Mention,
    blank_others,
    mentions,
    tidy,
)

MAX_CHARACTERS = 4_000
MAX_UNITS = 10**10
MAX_CLAUSE_WORDS = 12  # beyond this, numbers in prose are not safe to add

_TOTAL = r"(?:totals?|totaling|worldwide|world wide|ww|globally|global)"
_QUALIFIED = re.compile(
    r"\b(?:expan|amend|updat|revis|correct|original).*\d|\d ?(?:to|or) \d"
    r"|\bonly \d.*recall|[,;] [\d,]+ (?:[a-z]+ ){0,2}subject to"
)
_DOUBTFUL_NUMBER = re.compile(
    r"\d,\d{1,2}\b(?![^(]*\))|\d,\d{4}|^\d+ \d"  # mistyped
    r"|^\D*\d{1,3}\.\d{3}\D*$"  # "1.200" may be twelve hundred
    rf"|\d{{8}}(?!\d| {ITEM})"  # a lot, a date or a barcode
)
_AMENDED_TO = re.compile(r"^.*\b(?:amended|updated|revised|corrected)[ ~]+to\b:?(?= \d)")
_ALL_PRODUCTS = re.compile(r"\b(?:all|both|combined|entire)\b", re.IGNORECASE)


class Quantity(NamedTuple):
    units: int | None
    rule: str


NO_COUNT = Quantity(None, "no count")
UNCLEAR = Quantity(None, "unclear")


def parse_quantity(text: str) -> Quantity:
    """The units that `text` states, worldwide, and the rule that read them."""
    if len(text) > MAX_CHARACTERS:
        return UNCLEAR
    prepared = _AMENDED_TO.sub("", blank_others(tidy(text)))
    counts = mentions(prepared)
    if not counts:
        return NO_COUNT
    if _DOUBTFUL_NUMBER.search(prepared) or re.match(r"\d+ \d{3}\b", text):
        return UNCLEAR
    value, rule = _combine(counts, qualified=bool(_QUALIFIED.search(prepared)))
    return UNCLEAR if value is None or value > MAX_UNITS else Quantity(round(value), rule)


def covers_all_products(text: str) -> bool:
    return bool(_ALL_PRODUCTS.search(text))


def _combine(counts: list[Mention], *, qualified: bool) -> tuple[float | None, str]:
    if len(counts) == 1:
        in_prose = len(counts[0].before.split()) > MAX_CLAUSE_WORDS
        return UNCLEAR if in_prose else (counts[0].value, "one count")
    largest = max(counts, key=lambda count: count.value)
    if _is_sum_of_neighbours(largest, counts):
        return largest.value, "total"
    if qualified:
        return UNCLEAR
    parts = _without_asides(counts)
    if len(parts) == 1:
        return parts[0].value, "contents" if parts[0].aside else "total"
    largest = max(parts, key=lambda part: part.value)
    others = [part for part in parts if part is not largest]
    if len(parts) == 2 and _holds(others[0], largest):
        return largest.value, "contents"
    totals = [part for part in parts if part.says(_TOTAL)]
    if totals == [largest] and not (largest.says(ABROAD) or largest.says(HOME)):
        return largest.value, "total"
    if largest is parts[0] and not _placed(largest) and all(p.says(HOME) for p in others):
        return largest.value, "total"
    if _addable(parts, totals):
        return sum(part.value for part in parts), "sum"
    return UNCLEAR


def _is_sum_of_neighbours(largest: Mention, counts: list[Mention]) -> bool:
    """Whether the first or last number is the sum of two or more next to it."""
    if largest is not counts[0] and counts[-1].value != largest.value:
        return False
    ordered = counts if largest is counts[0] else counts[::-1]
    if not any(c.aside or c.says(_TOTAL) or "=" in c.after for c in counts) and all(
        map(_headed, counts)
    ):
        return False  # three regions or lots that happen to add up
    return largest.value in list(accumulate(count.value for count in ordered[1:]))[1:]


def _without_asides(counts: list[Mention]) -> list[Mention]:
    """A bracket breaks down the number before it, unless it unpacks it or adds another region."""
    if counts[0].aside:
        return counts
    groups: list[list[Mention]] = []
    for count in counts:
        if count.aside:
            groups[-1].append(count)
        else:
            groups.append([count])
    parts = []
    for head, *asides in groups:
        inner = max(asides, key=lambda aside: aside.value, default=head)
        wider = inner.value > head.value and inner.says(_TOTAL) and not inner.says(ABROAD)
        if wider or (len(asides) == 1 and _holds(head, inner)):
            parts.append(inner)
        elif asides and _at_home(head) and all(aside.says(ABROAD) for aside in asides):
            parts += [head, *asides]
        else:
            parts.append(head)
    return parts


def _holds(package: Mention, contents: Mention) -> bool:
    """Whether two numbers count the same goods, once in packages and once in pieces."""
    return (
        bool(package.package)
        and 0 < package.value < contents.value
        and _noun(contents) not in ("", _noun(package))
        and not re.match(r" ?(?:[a-z]+ )+(?:each|ea)\b", contents.after)
        and _placed(package) >= _placed(contents)
        and not (_at_home(package) and contents.says(ABROAD))
        and (contents.value % package.value == 0 or (contents.aside and not contents.says("each")))
    )


def _addable(parts: list[Mention], totals: list[Mention]) -> bool:
    """Whether each number is plainly one part of a list of regions, lots or products."""
    if totals and len(totals) < len(parts) and not all(map(_placed, parts)):
        return False
    if len({part.package for part in parts}) > 1 and not all(map(_headed, parts)):
        return False  # boxes and pieces may be the same goods
    return all(
        (_headed(part) or re.search(r"[a-z~]", part.after) or re.search("[-=] ?$", part.before))
        and len(f"{part.before} {part.after}".split()) <= MAX_CLAUSE_WORDS
        for part in parts
    )


def _noun(count: Mention) -> str:
    found = re.match(r" ?([a-z]+)", count.after)
    return found[1][:3] if found else ""


def _at_home(count: Mention) -> bool:
    return count.says(HOME) and not count.says(ABROAD)


def _headed(count: Mention) -> bool:
    """Whether a region, a lot or a model goes with the number."""
    return _placed(count) or bool(re.search("[~:]", count.before))


def _placed(count: Mention) -> bool:
    return count.says(HOME) or count.says(ABROAD)
