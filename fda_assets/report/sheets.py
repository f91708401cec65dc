"""Tables as files for a spreadsheet, in which text stays text."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pandas import DataFrame, ExcelWriter

from fda_assets.common.errors import InputError
from fda_assets.report.tables import labelled, to_csv
from fda_assets.warehouse.store.files import replacing

SUFFIXES = (".xlsx", ".csv")
LITERAL = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
WIDEST, LONGEST_CELL = 60, 32_767


def to_xlsx(sheets: Mapping[str, DataFrame], simulated: bool) -> bytes:
    buffer = io.BytesIO()
    with ExcelWriter(buffer, "xlsxwriter", engine_kwargs={"options": LITERAL}) as writer:
        bold = writer.book.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = writer.book.add_worksheet(name)
            # Left to itself, the writer would take "{=1+1}" for a formula.
            sheet.add_write_handler(str, _write_text)
            rows = labelled(table, simulated)
            rows.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet.set_row(0, None, bold)
            sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)
            sheet.autofit(7 * WIDEST)
    return buffer.getvalue()


def check_name(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: name a file that ends in {' or '.join(SUFFIXES)}")


def to_bytes(suffix: str, name: str, table: DataFrame, simulated: bool) -> bytes:
    if suffix.lower() == ".csv":
        return to_csv(table, simulated).encode("utf-8-sig", errors="replace")
    return to_xlsx({name: table}, simulated)


def write_sheet(path: Path, name: str, table: DataFrame, simulated: bool) -> None:
    content = to_bytes(path.suffix, name, table, simulated)
    try:
        with replacing(path) as scratch:
            scratch.touch(0o600)  # a queue is confidential
            scratch.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    text = text[: LONGEST_CELL - 1]
    if text.endswith("</r>"):  # the writer would copy <r>…</r> into the file as markup
        text += " "
    return sheet.write_string(row, column, text, *style) if text else 0
