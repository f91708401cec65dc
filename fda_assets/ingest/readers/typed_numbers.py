"""Submission numbers as a person types them, with whatever else was typed."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from fda_assets.ingest.readers.numbers import LOOK_ALIKES, NUMBER
from fda_assets.ingest.readers.values import parse_number_lists

MOST_NAMED, LONGEST = 10, 60
PLAIN_NUMBER = "K[0-9]{6}"
PLAIN_NUMBERS = (
    f"{PLAIN_NUMBER}(?: {PLAIN_NUMBER})*"  # these need no parser, which is slow to start
)
_LINK = re.compile(r"(?i)=HYPERLINK\(.*?\)|(?:https?://|www\.)[^\s,;]+")
_SPELLING = re.compile(
    r"(?i)(DEN|B[HKPR]|[KPHDN])\)?(?:[ -]?(?:NO|NUMBER))?[\W_]{0,4}(\d(?:[\s-]?\d){3,5})(?!\d)"
)
_JOINING = r"(?:(?:and|or|pdf|pma|de novo|510 ?\(?k)\b|[\W_])"
_ENDS = re.compile(rf"(?i)^{_JOINING}+|(?:\b(?:and|or|510 ?\(k?|510k)|[\W_]){{1,20}}$")


class Typed(NamedTuple):
    numbers: list[str]  # each once, as the record spells them
    unused: list[str]  # the rest, as typed

    @property
    def complaint(self) -> str | None:
        return complaint(self.unused)


def typed_numbers(texts: Iterable[str]) -> Typed:
    """From a form's fields or a command's arguments, each of which may hold several numbers."""
    text = "; ".join(texts)
    if not re.fullmatch(PLAIN_NUMBERS, listed := text.replace("; ", " ")):
        listed = parse_number_lists(pd.Series([text], dtype="str")).fillna("")[0]
    numbers = listed.split()
    return Typed(list(dict.fromkeys(numbers)), unused(text, numbers))


def unused(text: str, numbers: Sequence[str]) -> list[str]:
    """What is left of a text without the numbers that were read from it."""
    read = set(numbers)

    def unless_read(match: re.Match[str]) -> str:
        spelt = "".join(match.groups()).upper() or match[0].upper()
        return ";" if re.sub(r"[\s-]", "", spelt) in read or spelt in read else match[0]

    def unless_linked(match: re.Match[str]) -> str:
        return ";" if read.intersection(re.findall(NUMBER, match[0].upper())) else match[0]

    rest = _LINK.sub(unless_linked, unicodedata.normalize("NFKC", text).translate(LOOK_ALIKES))
    rest = _SPELLING.sub(unless_read, re.sub(r"[\w-]+", unless_read, rest))
    rest = re.sub(r"(?i)(?<=;)[\s/-]*S\d{1,4}\b", "", rest)  # a supplement
    pieces = (_ENDS.sub("", piece) for piece in re.split(r"[,;|\n]", rest))
    return list(dict.fromkeys(filter(None, pieces)))


def complaint(unused: Sequence[str]) -> str | None:
    if not unused:
        return None
    named = ", ".join(f'"{each[:LONGEST]}"' for each in unused[:MOST_NAMED])
    if len(unused) > MOST_NAMED:
        named += f" and {len(unused) - MOST_NAMED:,} more"
    if len(unused) == 1:
        return f"{named} is not a submission number such as K123456, so it is left out"
    return f"{named} are not submission numbers such as K123456, so they are left out"
