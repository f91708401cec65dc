"""Submission numbers as sponsors type them and as OCR reads them."""

import re
from bisect import bisect_left
from pathlib import PurePath
from typing import NamedTuple

FIRST_YEAR = 1976
LOOK_ALIKES = str.maketrans("OoQIli!SsBZ", "00011115582")

# A look-alike letter is a digit unless it begins a word, as in "K12345 Implant".
_DIGIT = (
    r"(?:\d|[OoQIlSsBZ](?![a-hjkmnp-rt-zAC-HJ-NPRT-Y]|i[a-z])|i(?![a-hjkmnp-zA-NP-Z]|-?67)|!(?=\d))"
)
_PREFIX = r"(?:(?<![A-Za-z])(?:BK|bk|[Dd][Ee][Nn]|k)|DEN|K)"
_NUMBER = re.compile(
    rf"""(?=[BbDdKkPN5I1])(?:
      (?:(?<![A-Za-z])(?P<letters>[Kk]|D[ ]?E[ ]?N)|510[ ]?\(?[Kk]\)?[ ](?i:number|no\.?):)[ .-]?
        (?P<spaced>\d(?:[\s.-]\d){{5}})(?![ .-]?\d)
    | (?P<prefix>{_PREFIX})(?P<gap>[ ]?[-#:.(_]?[ \n]?)(?P<six>{_DIGIT}(?:[ -]?{_DIGIT}){{5}})
        (?!\d|\.\d{{3}})
    | (?P<broken>{_PREFIX})[#-]?(?P<digits>[\dO]\d{{4}}|[\dO]\d{{6}})(?!\d|\.\d)
    | (?<![A-Za-z\d/-])(?P<approval>[Pp][#-]?[ ]?[\dO]{{6}}|N[ -]?\d{{2}}-?\d{{3}}|N\d{{4,6}})
        (?![\d]|[A-RT-Za-z]|-\d)
    | (?:510[ ]?\(?[Kk]\)?[ ]?(?i:numbers?|nos?\.?)?[ :#|]{{0,4}}
        | (?<!\w)[I1]\(  # a K that OCR broke in two
      )(?P<bare>\d{{6}})(?![\d-])
    )""",
    re.VERBOSE,
)
_GARBLED = re.compile(
    r"(?<![\w/-])(?:(?:[Kk]|D ?E ?N)[ #-]{0,2}(?:\d{1,3}(?: \d{1,3}){2,6}\b"
    r"|(?=[^\s]?[^\s]?\d)[^\s,;:()/\[\]-]{3,9}(?<![.*'\"])(?: \d{1,3}\b)?(?![\w-]))"
    r"|[XRH<]\d{6}(?![\w-]))"
)
_IN_FILE_NAME = re.compile(r"(?<![A-Z])(?:(?:BK|K|DEN|P)\d{6}|N\d{4,6})(?!\d)")


class Number(NamedTuple):
    start: int
    end: int
    value: str  # normalised, but with a digit too many or too few where `damaged`
    damaged: bool = False

    @property
    def digits(self) -> str:
        return self.value.lstrip("BDEKNP")


def find_numbers(text: str) -> list[Number]:
    return [number for match in _NUMBER.finditer(text) if (number := _interpret(match))]


def find_garbled(text: str, numbers: list[Number]) -> list[Number]:
    """What looks like a number but reads as none, as written: `K15?207`, `K1512`, `X151207`."""
    starts = [number.start for number in numbers]
    found = []
    for match in _GARBLED.finditer(text):
        written = match[0].replace(" ", "").rstrip("|")
        digits = sum(map(str.isdigit, written))
        index = bisect_left(starts, match.end())
        if digits < 3 or len(written) < 5 or (index and numbers[index - 1].end > match.start()):
            continue
        # Beside a sound number, a short one is a model, as in "Acme K3000 (K151207)".
        start, end = text.rfind("\n", 0, match.start()) + 1, text.find("\n", match.end())
        is_alone = bisect_left(starts, start) == bisect_left(starts, len(text) if end < 0 else end)
        if len(written) > 6 or (is_alone and digits > 3):
            found.append(Number(*match.span(), written[0].upper() + written[1:], damaged=True))
    return found


def _interpret(match: re.Match[str]) -> Number | None:
    if match["spaced"]:
        letters = (match["letters"] or "K").replace(" ", "").upper()
        return Number(*match.span(), letters + _digits(match["spaced"]))
    if match["bare"]:
        return Number(*match.span("bare"), f"K{match['bare']}")
    if written := match["approval"]:
        return Number(*match.span(), written[0].upper() + _digits(written[1:]))
    if match["broken"]:
        value = match["broken"].upper() + _digits(match["digits"])
        return Number(*match.span(), value, damaged=True)
    written = match["six"]
    pieces = re.split("[ -]", written)
    # "K 3.5 10 20 30" is a row about potassium.
    if sum(map(str.isdigit, written)) < 3 or len(pieces) + bool(match["gap"]) > 3:
        return None
    return Number(*match.span(), match["prefix"].upper() + _digits(written))


def _digits(written: str) -> str:
    return re.sub(r"\D", "", written.translate(LOOK_ALIKES))


def year_of(identifier: str) -> int | None:
    """The year of submission, which the first two digits give in all but N numbers."""
    if identifier.startswith("N"):
        return None
    return FIRST_YEAR + (int(identifier[-6:-4]) - FIRST_YEAR) % 100


def number_in_name(file: str | PurePath) -> str | None:
    match = _IN_FILE_NAME.search(PurePath(file).stem.upper())
    return match[0] if match else None
