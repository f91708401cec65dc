"""Long tables as downloads, of which only a few rows are in memory at a time."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

from xlsxwriter import Workbook

from fda_assets.report.sheets import LONGEST_CELL
from fda_assets.report.tables import defused

PIECE, WIDTH = 2**18, 16
Rows = Iterable[Sequence[Any]]


def as_csv(heading: Sequence[str], rows: Rows) -> Iterator[bytes]:
    text = io.StringIO()
    text.write("\ufeff")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for row in chain([heading], rows):
        writer.writerow(map(defused, row))
        if text.tell() > PIECE:
            yield text.getvalue().encode(errors="replace")
            text.seek(0), text.truncate()
    yield text.getvalue().encode(errors="replace")


def as_xlsx(heading: Sequence[str], rows: Rows) -> Iterator[bytes]:
    with TemporaryFile() as file:
        with (
            TemporaryDirectory() as scratch,
            Workbook(file, {"constant_memory": True, "tmpdir": scratch}) as book,
        ):
            sheet, number = book.add_worksheet("Queue"), 0
            sheet.set_column(0, len(heading) - 1, WIDTH)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, heading, book.add_format({"bold": True}))
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, str) and cell:  # never taken for a formula
                        sheet.write_string(number, column, _plain(cell))
                    elif cell not in (None, ""):
                        sheet.write(number, column, cell)
            sheet.autofilter(0, 0, number, len(heading) - 1)
        file.seek(0)
        while piece := file.read(PIECE):
            yield piece


def _plain(text: str) -> str:
    """The writer would copy text between <r> and </r> into the file as markup."""
    text = text.encode(errors="replace").decode()[: LONGEST_CELL - 1]
    return f"{text} " if text.endswith("</r>") else text
