"""A frame as a table to read, and as a CSV file to save."""

import base64
import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from pandas import DataFrame

from fda_assets.common.formatting import dollars, fixed, is_missing, percent
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.report.names import in_words
from fda_assets.report.sections.declaring import LABELS

SHOWN_ROWS, SAVED_ROWS = 300, 2000
SHARES = re.compile(
    r"share(?!d)|_rate|coverage|(accept|reject)_(un)?safe|workload|reviews|rejects|^rejected$|stopped|improvement"
    r"|recalls_avoided$|mean_risk|risk_from|risk_to|^(accepted|overridden|chance|confidence|risk_quantile)"
)
RISKS = re.compile(r"^(paper_|advice_)?(low|high)(_bound)?$")
COUNTS = re.compile(
    r"units|(predicted|observed)_recalls|^(test_)?(devices|recalls|recalled|cohort)$"
)
PLAIN_NUMBERS = re.compile(r"^(year|rank|row|page|refresh|recall_class)$")
BY_MEASURE = ("before", "now", "change")  # the row's `measure` gives their unit
# What stands in brackets after a value whose name ends so.
ASIDES = {"_auc": "_interval", "_mean": "_sd", "coefficient": "standard_error"}
ENDS = {"low": "95% interval from", "high": "95% interval to"}
REPEATED = ("measure", "predictor", "specialty_name")  # another column has these in words
FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])")


class Heading(NamedTuple):
    name: str
    label: str
    numeric: bool

    @property
    def is_paper(self) -> bool:
        return self.name.startswith("paper_")


class Cell(NamedTuple):
    text: str
    aside: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.aside})" if self.aside else self.text


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    rows: list[list[Cell]]
    total_rows: int
    notes: list[str]


def readable(frame: DataFrame, labels: Mapping[str, str], sideways: bool = False) -> Table:
    """The labelled columns that have values, each with its unit and interval."""
    shown = frame.head(SHOWN_ROWS)
    names = [name for name in labels if name in shown and shown[name].notna().any()]
    rows = [{name: _cell(name, row) for name in names} for row in shown.to_dict("records")]
    notes = [
        f"† {note}" for note in dict.fromkeys(shown.get("paper_note", [])) if note == note and note
    ]
    if not sideways and any(not row[n].text for row in rows for n in names if "paper_" not in n):
        notes.append("An empty cell is unknown or does not apply. It is not zero.")
    if sideways and rows:
        return _on_its_side(rows[0], labels)
    is_number = pd.api.types.is_any_real_numeric_dtype
    headings = [
        Heading(n, labels[n], is_number(shown[n]) or n == "ours" or n.startswith("paper_"))
        for n in names
    ]
    return Table(headings, [list(row.values()) for row in rows], len(frame), notes)


def _on_its_side(row: Mapping[str, Cell], labels: Mapping[str, str]) -> Table:
    own = [name for name in row if not name.startswith("paper_")]
    lines = [[Cell(labels[n]), row[n], row.get(f"paper_{n}", Cell(""))] for n in own]
    headings = [Heading("figure", "Figure", False), Heading("ours", "Value", True)]
    if len(own) < len(row):
        headings[1:] = [Heading("ours", "Ours", True), Heading("paper_value", "Paper", True)]
    return Table(headings, [line[: len(headings)] for line in lines], len(lines), [])


def headed(frame: DataFrame, labels: Mapping[str, str], meanings: Mapping[str, str]) -> DataFrame:
    """Every column under a heading that can be understood by itself."""
    headings: dict[str, str] = {}
    for name in (name for name in frame if name not in REPEATED):
        ours, (whole, _, end) = name.removeprefix("paper_"), name.rpartition("_")
        if ours != name and ours in headings:
            heading = f"{headings[ours]}, in the paper"
        elif end in ENDS and whole in headings and name not in labels:
            heading = f"{headings[whole]}, {ENDS[end]}"
        else:
            heading = labels.get(name) or LABELS.get(name) or meanings.get(name) or in_words(name)
        if heading.startswith("Its ") or heading in headings.values():
            heading = f"{[*headings.values()][-1]}: {heading[0].lower()}{heading[1:]}"
        headings[name] = heading.replace("`", "")
    return frame[list(headings)].rename(columns=headings)


def csv_url(frame: DataFrame, simulated: bool) -> str:
    encoded = base64.b64encode(to_csv(frame.head(SAVED_ROWS), simulated).encode("utf-8-sig"))
    return f"data:text/csv;base64,{encoded.decode()}"


def to_csv(frame: DataFrame, simulated: bool) -> str:
    texts = {name: frame[name].map(defused) for name in frame if frame[name].dtype.kind == "O"}
    rows = labelled(frame.assign(**texts), simulated)
    return rows.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)


def defused(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return FORMULA_START.sub("'", value) if isinstance(value, str) else value


def labelled(frame: DataFrame, simulated: bool) -> DataFrame:
    return frame.assign(data=SIMULATED) if simulated else frame


def _cell(name: str, row: Mapping[Any, Any]) -> Cell:
    unit = row.get("measure", name) if name in BY_MEASURE else name
    text = worded(unit, row[name])
    if not text:
        return Cell("")
    if name.startswith("paper_") and not is_missing(row.get("paper_note")):
        return Cell(f"{text}†")
    if name == "change" and unit != name:
        return Cell(_movement(unit, row[name]))
    low, high = (worded(unit, row.get(f"{name}_{end}")) for end in ("low", "high"))
    others = (name.removesuffix(end) + other for end, other in ASIDES.items() if name.endswith(end))
    aside = worded(unit, row.get(next(others, None)))
    return Cell(text, f"{low} to {high}" if low and high else aside)


def _movement(unit: str, change: float) -> str:
    size = worded(unit, abs(change)).replace("%", " points")
    return f"{'+' if change > 0 else '−'}{size}" if change else "none"


def worded(name: str, value: Any) -> str:
    if is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, str):
        return value.replace("`", "")
    if PLAIN_NUMBERS.search(name):
        return f"{value:.0f}"
    if name.endswith("_usd"):
        return f"${value:,.2f}" if "price" in name else dollars(value)
    is_paper = name.startswith("paper_")
    if RISKS.search(name):
        return percent(value, 1 if is_paper else 2)
    if SHARES.search(name):
        return percent(value, 2 if name == "market_share" else 1)
    if name.endswith("p_value") and value < 0.001:
        return "< 0.001"
    if isinstance(value, int) or COUNTS.search(name):
        return f"{value / 1e6:,.1f} million" if abs(value) >= 1e6 else fixed(value, 0)
    if name == "weight":
        return f"{value:g}"
    if is_paper:  # with the digits that it has there
        return fixed(value, 2 if round(value, 2) == value else 3)
    return fixed(value, 1 if name == "recalls_expected" else 3)
