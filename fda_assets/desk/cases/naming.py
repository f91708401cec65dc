"""What a submission and its firm are called, and whether that tells it from another."""

import re
from difflib import SequenceMatcher

from pandas import Series

from fda_assets.desk.storage.database import storable
from fda_assets.ingest.readers.numbers import NUMBER
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.record.firm_names import TRADE, words_of

FDA_NUMBER = re.compile(rf"(?![A-Z]+(0+|9+)$){NUMBER}")  # K000000 stands for one not yet known
# A number's start with the rest left open, as in K22XXXX, K-TBD or K______.
OPEN_NUMBER = re.compile(r"(K|DEN|P|BK)([0-9]{0,4}(XX|NNN|[_#?*]{2})|0{4}|9{6}|[0-9]{2}(?![0-9]))")
NO_NAME = frozenset(
    """ASSIGNED BLANK DRAFT MISSING NA NAN NEW NIL NO NONE NOT NULL PENDING TBA TBC TBD UNASSIGNED
    UNK UNKNOWN UNNUMBERED XX XXX XXXX""".split()
)
LONG_WORD, ALIKE = 6, 0.8  # in a word so long, a wrong letter is a slip


def fda_number(text: str) -> str | None:
    """However it is spelt."""
    if not FDA_NUMBER.fullmatch(number := text.strip().upper()):
        number = parse_numbers(Series([storable(text)], dtype="str")).fillna("")[0]
    return number if FDA_NUMBER.fullmatch(number) else None


def number_and_label(name: str | None) -> tuple[str | None, str | None]:
    """Of a submission's `k_number`, in which the reader has already spelt any number right."""
    return (name, None) if name and FDA_NUMBER.fullmatch(name) else (None, storable(name))


def is_placeholder(label: str) -> bool:
    """In doubt it is one, since that only keeps two cases apart."""
    text = re.sub(r"[./]", "", label.upper())
    if start := OPEN_NUMBER.match(text):
        text = text[start.end() :].lstrip("XN9")
    if re.search("[1-9]", text):
        return False
    words = re.findall(r"[^\W\d_]+", text)
    return not words or bool(start) or not NO_NAME.isdisjoint(words)


def same_firm(first: str, second: str) -> bool:
    """Spelt otherwise, or with fewer words. A doubt is a conflict, which a lead settles."""
    fewer, more = sorted((words_of(first), words_of(second)), key=len)
    if "".join(fewer) == "".join(more):
        return True
    is_telling = len(fewer) == len(more) or not TRADE.issuperset(fewer)
    return is_telling and all(any(_same_word(one, other) for other in more) for one in fewer)


def _same_word(first: str, second: str) -> bool:
    short, long = sorted((first, second), key=len)
    if short == long or not long.isalpha():
        return short == long
    if short in TRADE and long.startswith(short):  # such as MED or TECH
        return True
    return len(short) >= LONG_WORD and SequenceMatcher(None, short, long).ratio() >= ALIKE
