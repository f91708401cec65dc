"""Text to values, a column at a time. Each parser gives null where it cannot read a text."""

import re

import numpy as np
import pandas as pd

from fda_assets.ingest.readers.dates import AmbiguousError
from fda_assets.ingest.readers.numbers import NUMBER, numbers_among

FLAGS = dict.fromkeys(("1", "1.0", "1,0", "y", "yes", "t", "true"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "n", "no", "f", "false"), False
)
CLASSES = {"1": 1, "2": 2, "3": 3, "I": 1, "II": 2, "III": 3}
PREFIXED = rf"(?:FDA|510\(?K\)?|PMA|DE NOVO|NUMBER|NO|ID|[ :#(])*{NUMBER}\)?(?: PDF)?"
EXPONENT = r"(?:e[-+]?[0-9]{1,3})?"


def parse_flags(texts: pd.Series) -> pd.Series:
    return texts.str.lower().map(FLAGS)


def parse_classes(texts: pd.Series) -> pd.Series:
    bare = texts.str.upper().str.replace(r"CLASS|^CL\.?|RECALL|\.0$|\s", "", regex=True)
    return bare.map(CLASSES)


def parse_words(texts: pd.Series) -> pd.Series:
    """A cell's words in upper case, with each submission number whole and without supplement."""
    for pattern, replacement in (
        (r"\b(K|DEN|BK|P|N)[\s#-]+([0-9])", r"\1\2"),
        (r"\b(K[0-9]{2}) ([0-9]{4})\b", r"\1\2"),
        (r"\b(K[0-9]{3}) ([0-9]{3})\b", r"\1\2"),
        (r"\b([KPN][0-9]{4,6})[\s/-]*S[0-9]{1,4}\b", r"\1"),
        (r"[\s.,;|/&'\"\[\]\xa0]+(?:AND\s+)?", " "),
    ):
        texts = texts.str.upper().str.replace(pattern, replacement, regex=True)
    return texts.str.strip().replace("", np.nan)


def parse_number_lists(texts: pd.Series) -> pd.Series:
    """Each cell's submission numbers, joined by single spaces."""
    return numbers_among(parse_words(texts))


def parse_numbers(texts: pd.Series, among_words: bool = False) -> pd.Series:
    """A cell's one number or label. "Follow-up to K123456" has one only with `among_words`."""
    words = parse_words(texts)
    joined = words.str.replace(r"([0-9]) ([0-9])", r"\1\2", regex=True)
    labels = joined.where(joined.str.fullmatch(r"[A-Z]+[0-9][A-Z0-9_-]*"))
    wrapped = labels.isna() | labels.ne(words)
    if not among_words:
        wrapped &= texts.str.contains(r"^=|://|www\.") | words.str.fullmatch(PREFIXED)
    found = numbers_among(words.where(wrapped), lambda _: False)
    return found.where(found.str.fullmatch(NUMBER), labels)


def parse_reals(texts: pd.Series, mark: str, point_is_usual: bool) -> pd.Series:
    """Reads 1,234.5, 1.234,5, 1 234,5, $12 and 12.3%."""
    bare = (
        texts.str.lower().str.replace("−", "-").str.replace("[\\s\xa0\u202f'$]|usd", "", regex=True)
    )
    is_percent = bare.str.endswith("%")
    bare = bare.str.removesuffix("%")
    as_point, as_comma = (bare.str.fullmatch(_real(*marks)) for marks in (".,", ",."))
    if mark == "auto":
        mark = _decimal_mark(bare, as_point, as_comma, point_is_usual)
    if mark == "point":
        plain = bare.where(as_point).str.replace(",", "")
    else:
        plain = bare.where(as_comma).str.replace(".", "").str.replace(",", ".")
    # Moving the exponent gives the very float that 0.123 gives; dividing by 100 may not.
    shifted = is_percent & ~plain.str.contains("e")
    values = plain.mask(shifted, plain + "e-2").astype(float)
    values = values.mask(is_percent & ~shifted, values / 100)
    if is_percent.any() and (unmarked := ~is_percent & (values > 1)).any():
        raise AmbiguousError(unmarked.idxmax(), "stands among percentages. Add its % sign")
    return values.where(np.isfinite(values))


def _real(decimal: str, thousands: str) -> str:
    decimal, thousands = re.escape(decimal), re.escape(thousands)
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+)"
    return rf"[-+]?(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+){EXPONENT}"


def _decimal_mark(
    bare: pd.Series, as_point: pd.Series, as_comma: pd.Series, point_is_usual: bool
) -> str:
    points, commas = (as_point & ~as_comma).sum(), (as_comma & ~as_point).sum()
    doubtful = as_point & as_comma & bare.str.contains("," if point_is_usual else "[.,]")
    if doubtful.any() and bool(points) == bool(commas):
        raise AmbiguousError(
            doubtful.idxmax(),
            "could have a decimal mark or a thousands separator. Say which with --decimal point or "
            "--decimal comma (the setting input.decimal)",
        )
    return "comma" if commas > points else "point"
