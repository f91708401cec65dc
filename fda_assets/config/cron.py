"""Tells whether Dagster will take a cron string, without the second that importing it costs.

cronsim would refuse forms that Dagster takes, such as `@monthly`, `?` and `22-2`.
"""

import re

SHORTHANDS = ("@hourly", "@daily", "@midnight", "@weekly", "@monthly", "@yearly", "@annually")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


def _field(low: int, high: int, names: tuple[str, ...] = (), whole: str = "", end: str = "") -> str:
    """A list of values, ranges and steps; `whole` and `end` are what only this field allows."""
    value = f"(0*({'|'.join(map(str, range(low, high + 1)))}){''.join(f'|{n}' for n in names)})"
    item = rf"((\*|{value}(-({value}{end}))?)(/0*[1-9][0-9]*)?{'|l' if end else ''})"
    return f"({item}(,{item})*{whole})"


_NTH = f"(([0-7]|{'|'.join(WEEKDAYS)})#[1-5]|l[0-7])"  # the second Friday, the last Friday
FIELDS = {
    "minute": _field(0, 59),
    "hour": _field(0, 23),
    "day": _field(1, 31, whole=r"|\?", end="|l"),
    "month": _field(1, 12, MONTHS),
    "weekday": _field(0, 7, WEEKDAYS, whole=rf"|\?|{_NTH}(,{_NTH})*"),
}


def checked_cron(text: str) -> str:
    if text.lower() in SHORTHANDS:
        return text
    parts = text.lower().split()
    if len(parts) != len(FIELDS):
        raise ValueError(f'write cron\'s five fields ({", ".join(FIELDS)}), such as "0 12 7 * *"')
    for part, (name, pattern) in zip(parts, FIELDS.items(), strict=True):
        if not re.fullmatch(pattern, part):
            raise ValueError(f"{part} is no {name} in cron")
    if re.fullmatch(r"(,0*3[01])+ (,0*2|,feb)+", f",{parts[2]} ,{parts[3]}"):
        raise ValueError("February has no such day")
    return text
