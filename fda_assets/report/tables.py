"""A frame as a table to read, and as a CSV file to save."""

import base64
import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.formatting import dollars, fixed, is_missing, percent
from fda_assets.record.predictors import PAPER
from fda_assets.vocabulary import SIMULATED, SPECIALTIES

SHOWN_ROWS, SAVED_ROWS = 300, 2000
WIDEST_SINGLE_ROW = 16
SHARES = re.compile(
    r"share(?!d)|_rate|coverage|(accept|reject)_(un)?safe|workload|^rejected$|stopped|improvement"
    r"|recalls_avoided$|mean_risk"
)
COUNTS = re.compile(r"units|(predicted|observed)_recalls")
LABELS = re.compile(r"^(year|rank|row|page|refresh|recall_class)$")
ACRONYMS = {"auc": "AUC", "cv": "CV", "usd": "USD", "sd": "SD", "shap": "SHAP", "sha256": "SHA-256"}
NAMES = {
    "specialty": SPECIALTIES,
    "variable": {each.name: each.label for each in PAPER} | {"risk": "Risk"},
}
FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])")


@dataclass(frozen=True)
class Heading:
    label: str
    meaning: str
    numeric: bool


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    rows: list[tuple[str, ...]]
    total_rows: int
    csv_url: str


def readable(frame: DataFrame, meanings: Mapping[str, str], simulated: bool) -> Table:
    """Drops empty columns, joins a value with its interval, and turns a single row on its side."""
    shown = frame.dropna(axis=1, how="all").head(SHOWN_ROWS)
    shown = shown.drop(columns=["measure", "input_hashes"], errors="ignore")
    if "specialty_name" in shown:
        shown = shown.drop(columns="specialty")
    cells = _with_intervals({name: [_cell(name, value) for value in shown[name]] for name in shown})
    meanings = {
        name: text.replace("`", "").partition("; null")[0] for name, text in meanings.items()
    }
    rows: list[tuple[str, ...]]
    if len(frame) == 1 and len(cells) > WIDEST_SINGLE_ROW:
        headings = [Heading("Figure", "", False), Heading("Value", "", False)]
        rows = [(meanings[name], cells[name][0]) for name in cells]
    else:
        is_number = pd.api.types.is_any_real_numeric_dtype
        headings = [Heading(_label(n), meanings.get(n, ""), is_number(shown[n])) for n in cells]
        rows = list(zip(*cells.values(), strict=True))
    return Table(headings, rows, len(frame), csv_url(frame, simulated))


def _with_intervals(cells: dict[str, list[str]]) -> dict[str, list[str]]:
    for name in list(cells):
        if {name, f"{name}_low", f"{name}_high"} <= set(cells):
            ends = zip(cells.pop(f"{name}_low"), cells.pop(f"{name}_high"), strict=True)
            spans = [low and f"{low} to {high}" for low, high in ends]
        elif name.endswith("_auc") and (published := name[:-3] + "interval") in cells:
            spans = cells.pop(published)
        else:
            continue
        pairs = zip(cells[name], spans, strict=True)
        cells[name] = [f"{value} ({span})" if span else value for value, span in pairs]
    return cells


def csv_url(frame: DataFrame, simulated: bool) -> str:
    encoded = base64.b64encode(to_csv(frame.head(SAVED_ROWS), simulated).encode("utf-8-sig"))
    return f"data:text/csv;base64,{encoded.decode()}"


def to_csv(frame: DataFrame, simulated: bool) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defused(value: Any) -> Any:
        return FORMULA_START.sub("'", value) if isinstance(value, str) else value

    texts = {name: frame[name].map(defused) for name in frame if frame[name].dtype.kind == "O"}
    rows = labelled(frame.assign(**texts), simulated)
    return rows.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)


def labelled(frame: DataFrame, simulated: bool) -> DataFrame:
    return frame.assign(data=SIMULATED) if simulated else frame


def _label(name: str) -> str:
    name = {"meaning": "figure", "specialty_name": "specialty"}.get(name, name)
    words = " ".join(ACRONYMS.get(word, word) for word in name.split("_"))
    return (words[0].upper() + words[1:]).replace("Paper ", "Paper: ")


def _cell(name: str, value: Any) -> str:
    if is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, str):
        return NAMES.get(name, {}).get(value, value)
    if LABELS.search(name):
        return f"{value:.0f}"
    if name.endswith("_usd"):
        return f"${value:,.2f}" if "price" in name else dollars(value)
    if SHARES.search(name):
        return percent(value, 2 if "market" in name else 1)
    if name.endswith("p_value") and value < 0.001:
        return "<0.001"
    if name.startswith("paper_") and name.endswith("_auc"):
        return fixed(value, 2)  # as published
    whole = isinstance(value, int) or COUNTS.search(name) or abs(value) >= 1000
    return fixed(value, 0 if whole or (value and value.is_integer()) else 3)
