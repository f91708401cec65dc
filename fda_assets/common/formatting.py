"""Numbers as people read them, alike in the terminal and in the report."""

import math

UNKNOWN = "n/a"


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
