"""Submission numbers inside other text: a name, a prefix, a link or a formula."""

import re
import unicodedata
from collections.abc import Callable

import pandas as pd

NUMBER = r"(?:(?:K|DEN|P|H|D|B[HKPR])[0-9]{6}|N[0-9]{4,6})"
NUMBER_HINT = r"(?i)\b(?:K|DEN|BK|P|N)[\s#-]*[0-9]{2}[ -]?[0-9]{3}|^\s*[0-9]{6}\s*$"
LABEL = re.compile(r"[A-Z]+[0-9]+(?:[-_]?[A-Z]?[0-9]{0,3})")
LOOK_ALIKES = str.maketrans("КΚРΡ‐–—−", "KKPP----", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
IN_TEXT = re.compile(
    rf"""(?:(?<![A-Z])|(?<=%3D))(?:
        (?P<prefix>K|DEN|BK)\)?(?:[ -]?(?:NO|NUMBER))?[ :#_-]{{0,3}}
            (?P<digits>[0-9]{{6}}|[0-9]{{2}}-[0-9]{{4}})
      | (?<!\b[PS][ ])(?<!MODEL[ ])(?<!\bLOT[ ])(?P<whole>{NUMBER})  # P/N is a part number
      | (?P<damaged>K[0-9][0-9OIL]{{4,6}}|(?<=[0-9]{{6}}[ ])[0-9]{{6}})\b
    )(?![0-9])""",
    re.VERBOSE,
)

IsLabel = Callable[[str], object]


def numbers_among(words: pd.Series, is_own: IsLabel | None = None) -> pd.Series:
    """The numbers among each cell's upper-case words, or null.

    A source may name its devices in its own way, and `is_own` knows those labels. Without it,
    a cell that holds nothing but what could be labels stays as it is.
    """
    odd = words.notna() & ~words.str.fullmatch(f"{NUMBER}(?: {NUMBER})*")
    found = {text: _numbers_in(text, is_own) for text in words[odd].unique()}
    return words.mask(odd, words.where(odd).map(found).astype("str")) if found else words


def _numbers_in(text: str, is_own: IsLabel | None) -> str | None:
    is_label = is_own or LABEL.fullmatch
    if all(re.fullmatch(NUMBER, word) or is_label(word) for word in text.split()):
        return text
    own = [word for word in text.split() if is_own and is_own(word)]
    matches = list(IN_TEXT.finditer(unicodedata.normalize("NFKC", text).translate(LOOK_ALIKES)))
    if not own and all(match["damaged"] for match in matches):
        return None
    # A damaged number beside a whole one stays, so that it is reported as matching no device.
    numbers = (
        match["whole"] or match["damaged"] or match["prefix"] + match["digits"].replace("-", "")
        for match in matches
    )
    return " ".join(dict.fromkeys([*own, *numbers]))
