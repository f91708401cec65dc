"""What a column of an unknown title may mean, and what to tell someone whose table lacks one."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from difflib import get_close_matches

import pandas as pd

from fda_assets.ingest.readers import values
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.numbers import NUMBER

ENFORCEMENT_HEADER = re.compile(r"(recall.?initiation|center.?classification).?date|voluntary.?man")
ENFORCEMENT_EXPORT = (
    "This is an export of enforcement reports, which names no 510(k). Use openFDA's recall data "
    "(device-recall-*.json), or add that column"
)
NUMBER_KINDS = ("number", "numbers", "words")
NUMBER_LIST = re.compile(rf"(?:\W*{NUMBER})+\W*")
HINT = re.compile("pred(?!ict|ecess)|parent|cite[ds]|equivalen|compar")
NEXT_IN_LINE = re.compile(
    "p[0-9]+|(second(ary)?|third|tertiary|additional|addl|other|further|extra|also|2nd|3rd)"
    "(s|devices?|510ks?|k|numbers?|[0-9])*"
)
ABOUT_ANOTHER = re.compile(
    "(?<!p)refer|^ref|^non|^not|ancest|grand|pred.*pred|reject|remov|exclud|consider|candidate"
    "|former|^old|dropped|citedby|(pred[a-z]*|cited)(of|for|by|in)$"
    "|name(?!.*(number|510k))|date|year|code|count|applicant|manufactur|firm|note|comment|reason|quote|evidence|text"
    "|descri|summary|recall|source|url|link|file"
)
OWN_NUMBER = re.compile("^(own|subject|new|this|citing|child)|relat|previous|prior|supersed")
NEUTRAL_WORDS = {
    "date",
    "day",
    "dt",
    "of",
    "on",
    "at",
    "by",
    "the",
    "fda",
    "firm",
    "event",
    "recall",
}
SYNONYMS = {
    "event_date_initiated": "initiation started began begun",
    "date_received": "receipt recd recvd rcvd submitted submission",
}


def cure(name: str, kind: str, spare: Mapping[str, Sequence[str]], header: Sequence[str]) -> str:
    """`spare` has the first values of each column that is not read.

    One is offered only if its values fit and its title does not say that it means something else.
    """
    fitting = [
        title
        for title, cells in spare.items()
        if _may_mean(title, name, kind)
        and _fits(name, kind, pd.Series(cells, dtype="str").str.strip())
    ]
    if kind in NUMBER_KINDS and len(fitting) > 1:
        titles = ", ".join(map(repr, fitting))
        if kind == "number":
            return f"The columns {titles} hold submission numbers: say by its title what each is"
        return f"Of {titles}, number all that belong to it: '{name} 1', '{name} 2' and so on"
    # Few columns hold submission numbers, so there the values alone are evidence.
    likeness = 0 if kind in (*NUMBER_KINDS, "day") else 0.6
    lowered = {title.lower(): title for title in fitting}
    if close := get_close_matches(name.lower(), lowered, n=1, cutoff=likeness):
        return f"Rename {lowered[close[0]]!r} if that is the one"
    if name == "k_numbers" and ENFORCEMENT_HEADER.search(" ".join(header).lower()):
        return ENFORCEMENT_EXPORT
    return "Add it"


def hints_at_predicates(title: str) -> bool:
    """Of a folded title. A column about a predicate, such as its name, adds none."""
    return bool(
        NEXT_IN_LINE.fullmatch(title) or (HINT.search(title) and not ABOUT_ANOTHER.search(title))
    )


def doubt(title: str, cells: Sequence[str], is_read: bool, known: Set[str]) -> str | None:
    """What to say of a column that may hold further predicates, beside those that are `known`."""
    adds = HINT.search(title) and numbers_in(cells) - known
    if is_read and adds:
        return "is read as predicates too. If they are none, take it out"
    if not is_read and (adds or _only_numbers(cells)):
        return (
            "holds submission numbers, which are not read. If they are predicates, call it "
            "'additional predicates'"
        )
    return None


def numbers_in(cells: Iterable[str]) -> set[str]:
    return set(re.findall(NUMBER, " ".join(cells).upper()))


def _only_numbers(cells: Sequence[str]) -> bool:
    filled = [cell.strip().upper() for cell in cells if len(cell.strip()) > 5]
    return sum(bool(NUMBER_LIST.fullmatch(cell)) for cell in filled) > len(filled) / 2


def _may_mean(title: str, name: str, kind: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    if kind in NUMBER_KINDS:
        joined = "".join(words)
        if name.startswith("predicate"):
            return not ABOUT_ANOTHER.search(joined) and not OWN_NUMBER.search(joined)
        return not re.search("refer|pred|parent|cited|relat|previous|prior|supersed", joined)
    if kind not in ("day", "code"):
        return True
    # A record has many dates and codes, so each word of the title must be the name's own.
    own = [*name.lower().split("_"), *SYNONYMS.get(name, "").split()]
    telling = [word for word in words if word not in NEUTRAL_WORDS]
    return all(
        get_close_matches(word, own, cutoff=0.8) or any(each.startswith(word) for each in own)
        for word in telling
    )


def _fits(name: str, kind: str, texts: pd.Series) -> bool:
    texts = texts[texts.ne("")]
    read = texts
    match kind:
        case "number" | "numbers" | "words":
            read = texts[values.parse_number_lists(texts).str.match(rf"{NUMBER}\b")]
        case "day":
            read = parse_days(texts, "day-first").fillna(parse_days(texts, "month-first"))
        case "real" | "share":
            with suppress(AmbiguousError):
                read = values.parse_reals(texts, "auto", True)
        case "flag":
            read = values.parse_flags(texts)
        case "class":
            read = values.parse_classes(texts)
        case "code":
            read = texts[texts.str.fullmatch("[A-Za-z]{3}" if name == "product_code" else r"\S+")]
    return read.count() > len(texts) / 2
