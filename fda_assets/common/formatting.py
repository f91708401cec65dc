"""Numbers and text as people read them, alike in the terminal and on the pages."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from fda_assets.common.vocabulary import DAYS_PER_YEAR, SIMULATED

UNKNOWN = "n/a"
WIDTH = 100


def is_missing(value: object) -> bool:
    return value is None or value != value


def percent(share: float | None, digits: int = 1) -> str:
    return UNKNOWN if is_missing(share) else f"{share:.{digits}%}"


def risk(share: float | None) -> str:
    """Two digits, such as 37% or 4.1%: the model knows no more."""
    if share is None or is_missing(share):
        return UNKNOWN
    rounded = float(f"{100 * share:.2g}")
    return f"{rounded:.{max(1 - math.floor(math.log10(rounded or 10)), 0)}f}%"


def dollars(amount: float | None) -> str:
    if amount is None or math.isnan(amount):
        return UNKNOWN
    rounded = float(f"{amount:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"${rounded / size:,g} {word}"
    return f"${rounded:,.0f}"


def dollar_range(low: float | None, high: float | None) -> str:
    return " to ".join(dict.fromkeys([dollars(low), dollars(high)]))


def threshold_rule(low: float | None, high: float | None) -> str:
    accept = "Accept nothing" if is_missing(low) else f"Accept at risk <= {low:.4g}"
    reject = "reject nothing" if is_missing(high) else f"reject at risk >= {high:.4g}"
    return f"{accept}, {reject}, defer the rest"


def fixed(value: float | None, digits: int = 3) -> str:
    return UNKNOWN if is_missing(value) else f"{value:z,.{digits}f}"


def iso(day: int) -> str:
    """A day that is counted from 1970."""
    return str(date(1970, 1, 1) + timedelta(int(day)))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[object], most: int, between: str = ", ") -> str:
    """Such as "K1, K2 and 3 more"."""
    rest = len(names) - most
    return between.join(map(str, names[:most])) + (f" and {rest:,} more" if rest > 0 else "")


def span(length_days: float) -> str:
    """Such as "14 months"."""
    months = round(length_days / DAYS_PER_YEAR * 12)
    if months < 2:
        return counted(round(length_days), "day")
    return counted(months, "month") if months < 36 else counted(round(months / 12), "year")


def sentence(text: object) -> str:
    words = str(text)
    return words[:1].upper() + words[1:] + "." * (not words.endswith((".", "?")))


def provenance(data_date: str, simulated: bool, *more: str) -> str:
    return ". ".join([*[SIMULATED] * simulated, *more, f"Data as of {data_date}."])


def printable(lines: Iterable[str]) -> str:
    """Text from the data must not steer the terminal."""
    return "\n".join(
        line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)
        for line in lines
    )
