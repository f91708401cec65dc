"""Dates in any usual spelling. Day or month first is settled for a whole column."""

import re
from datetime import date, timedelta

import pandas as pd

MONTHS = "january february march april may june july august september october november december"
TIME = r"(?:[T,\s]+\d{1,2}:\d\d.*)?"
YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){TIME}|(\d{{4}})(\d\d)(\d\d)(?:\.0)?")
YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){TIME}")
DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
MONTH = r"(?P<month>[a-z]{3,9})"
NAMED = [
    re.compile(rf"(?:[a-z]+,? )?{first}[-/.\s]*{second}[-/.,\s]+(?P<year>\d{{4}}|\d\d){TIME}", re.I)
    for first, second in ((DAY, MONTH), (MONTH, DAY))
]
SERIAL = re.compile(r"[2-7]\d{4}(?:\.\d+)?")
SERIAL_ZERO = date(1899, 12, 30)


class AmbiguousError(Exception):
    """A value that reads in two ways. Its arguments are the row's label and the cure."""


def parse_days(texts: pd.Series, order: str) -> pd.Series:
    """NaT where a text is no date."""
    spellings = texts.dropna().drop_duplicates()
    day_first = _day_comes_first(spellings) if order == "auto" else order == "day-first"
    days = pd.Series([_parse(text, day_first) for text in spellings], spellings, "datetime64[ms]")
    return days.reindex(texts).set_axis(texts.index)


def _day_comes_first(spellings: pd.Series) -> bool:
    only_day_first = only_month_first = 0
    either = []
    for label, text in spellings.items():
        if YEAR_LAST.fullmatch(text):
            as_day, as_month = _parse(text, True), _parse(text, False)
            if as_day and as_month:
                either += [label] * (as_day != as_month)
            else:
                only_day_first += bool(as_day)
                only_month_first += bool(as_month)
    if either and bool(only_day_first) == bool(only_month_first):
        raise AmbiguousError(
            either[0],
            "could be day first or month first. Say which with --date-order day-first or "
            "--date-order month-first (the setting input.date_order)",
        )
    return only_day_first > only_month_first


def _parse(text: str, day_first: bool) -> date | None:
    if match := YEAR_FIRST.fullmatch(text):
        return _date(*filter(None, match.groups()))
    if match := YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return _date(year, second, first) if day_first else _date(year, first, second)
    if SERIAL.fullmatch(text):
        return SERIAL_ZERO + timedelta(int(float(text)))
    for match in filter(None, (pattern.fullmatch(text) for pattern in NAMED)):
        for number, name in enumerate(MONTHS.split(), 1):
            if name.startswith(match["month"].lower()):
                return _date(match["year"], str(number), match["day"])
    return None


def _date(year: str, month: str, day: str) -> date | None:
    number = int(year)
    if number < 100:  # two digits, or FDA's 0013 for 2013; the record starts in the 1970s
        number += 2000 if number < 60 else 1900
    try:
        return date(number, int(month), int(day)) if 1900 < number < 2200 else None
    except ValueError:
        return None
