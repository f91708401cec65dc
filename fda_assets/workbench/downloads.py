"""Long tables as downloads, of which only a few rows are in memory at a time."""

import csv
import io
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from itertools import islice
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from xlsxwriter import Workbook

from fda_assets.report.sheets import LONGEST_CELL
from fda_assets.report.tables import defused
from fda_assets.workbench.turns import in_turn

PIECE, ROWS_A_TURN, WIDTH = 2**18, 50, 16
Rows = Iterator[Sequence[Any]]


def as_csv(heading: Sequence[str], rows: Rows) -> Iterator[bytes]:
    @in_turn
    def lines(some: Rows) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows(map(defused, row) for row in some)
        return text.getvalue().encode(errors="replace")

    yield BOM_UTF8 + lines(iter([heading]))
    while piece := lines(islice(rows, ROWS_A_TURN)):
        yield piece


def as_xlsx(heading: Sequence[str], rows: Rows) -> Iterator[bytes]:
    with TemporaryFile() as file:
        with (
            TemporaryDirectory() as scratch,
            Workbook(file, {"constant_memory": True, "tmpdir": scratch}) as book,
        ):
            sheet, count = book.add_worksheet("Queue"), 0
            sheet.set_column(0, len(heading) - 1, WIDTH)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, heading, book.add_format({"bold": True}))
            while (written := _write(sheet, islice(rows, ROWS_A_TURN), count)) > count:
                count = written
            sheet.autofilter(0, 0, count, len(heading) - 1)
        file.seek(0)
        while piece := file.read(PIECE):
            yield piece


@in_turn
def _write(sheet: Any, rows: Rows, count: int) -> int:
    for row in rows:
        count += 1
        for column, cell in enumerate(row):
            if isinstance(cell, str) and cell:  # never taken for a formula
                sheet.write_string(count, column, _plain(cell))
            elif cell not in (None, ""):
                sheet.write(count, column, cell)
    return count


def _plain(text: str) -> str:
    """The writer would copy text between <r> and </r> into the file as markup."""
    text = text.encode(errors="replace").decode()[: LONGEST_CELL - 1]
    return f"{text} " if text.endswith("</r>") else text
