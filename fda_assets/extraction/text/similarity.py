"""When two trade names, firms or numbers are the same but for a slip."""

import re
from collections.abc import Sequence
from functools import lru_cache

from rapidfuzz import fuzz

from fda_assets.extraction.text.identifiers import find_numbers

_FILLER = re.compile(
    "the|an?|and|of|for|with|by|from|tm|r|inc|incorporated|corp|corporation|co|company|ltd"
    "|limited|llc|gmbh|ag|sa|manufactured|marketed|made|distributed|models?|device"
)
_TRADE_WORD = re.compile(
    "medical|systems?|technolog(?:y|ies)|products|international|intl|usa|american?|healthcare"
    "|health|laboratories|diagnostics?|surgical|industries|instruments|group|general|advanced|."
)


@lru_cache(maxsize=2**18)
def words(text: str) -> tuple[str, ...]:
    found = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    return tuple(word for word in found if not _FILLER.fullmatch(word))


@lru_cache(maxsize=2**16)
def firm_word(applicant: str) -> str | None:
    """The word by which a firm is known: `acme` for Acme Spine, Inc."""
    return next((word for word in words(applicant) if not _TRADE_WORD.fullmatch(word)), None)


def words_beside(written: str, evidence: str) -> set[str]:
    """The words around a number, short of any other number, whose name they would be."""
    numbers = find_numbers(evidence)
    own = next((number for number in numbers if number.value == written), None)
    if own is None:
        return set(words(evidence))
    start = max((n.end for n in numbers if n.end <= own.start), default=0)
    end = min((n.start for n in numbers if n.start >= own.end), default=len(evidence))
    return set(words(f"{evidence[start : own.start]} {evidence[own.end : end]}"))


def name_similarity(ours: Sequence[str], theirs: Sequence[str]) -> float:
    """From 0 to 1, whatever the order of the words and the spaces between them."""
    if not ours or not theirs:
        return 0
    if "".join(ours) == "".join(theirs):
        return 1
    return fuzz.token_sort_ratio(" ".join(ours), " ".join(theirs)) / 100


def same_model(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    """Names may differ by spacing or spelling, but not by a word such as `II`, `Plus` or `300`."""
    left, right = set(ours) - set(theirs), set(theirs) - set(ours)
    return "".join(ours) == "".join(theirs) or all(
        word.isalpha() and len(word) > 4 and any(fuzz.ratio(word, w) >= 85 for w in others)
        for side, others in ((left, right), (right, left))
        for word in side
    )


def one_slip_from(written: str) -> set[str]:
    """Every six-digit number that a dropped, added, changed or swapped sign would explain."""
    if written[0] not in "BDKNP":
        return {f"K{written[1:]}"}  # a misread K
    digits = written.lstrip("BDEKNP")
    prefix = written.removesuffix(digits)
    cuts = [(digits[:index], digits[index:]) for index in range(len(digits) + 1)]
    if len(digits) < 6:
        found = {left + digit + right for left, right in cuts for digit in "0123456789"}
    elif len(digits) > 6:
        found = {left + right[1:] for left, right in cuts[:-1]}
    else:
        found = {left + digit + right[1:] for left, right in cuts[:-1] for digit in "0123456789"}
        found |= {left + right[1] + right[0] + right[2:] for left, right in cuts[:-2]}
    return {prefix + other for other in found - {digits}}
