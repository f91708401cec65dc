"""A portfolio's file: what a user follows, beside any columns of their own."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.fields import positions
from fda_assets.ingest.readers.formats import SEPARATORS, plain_text
from fda_assets.ingest.readers.tables import Field, read_table
from fda_assets.warehouse.store.files import hash_value, replacing

FILE, FOLDER = "portfolio.csv", "portfolios"
FIELDS = [Field("k_number", "number", required=True)]
# In the number's place, since a column called "firm" may already be the user's own.
GROUP = re.compile(r"(?is)\s*(firm|code)\s*:\s*(\S.*?)\s*")
FORMULA = ("=", "+", "-", "@")


def path_of(warehouse: Path, person: str | None = None) -> Path:
    """A person's own, or else the shared one."""
    if person is None:
        return warehouse / FILE
    readable = re.sub(r"[^a-z0-9@]+", "-", person.lower())[:60]
    return warehouse / FOLDER / f"{readable}-{hash_value(person)[:16]}.csv"


def read_portfolio(path: Path, options: InputSettings) -> DataFrame:
    """Empty where there is no file.

    `followed` is a number, or such as `firm: Acme` or `code: MAX`; a row with none has a `problem`.
    `own` holds the user's other cells by their headings.
    """
    if not path.is_file():
        names = ("k_number", "followed", "row", "problem", "own")
        return DataFrame({name: [] for name in names}, dtype="str")
    table, sheet = read_table(path, FIELDS, options), _Sheet.of(path)
    groups = [sheet and _group(sheet.cells(row)[sheet.column]) for row in table.row]
    table = table.assign(followed=groups).astype({"followed": "str"})
    table.loc[table.followed.notna(), ["k_number", "problem"]] = None
    own = [sheet.own(row) if sheet else {} for row in table.row]
    return table.assign(followed=table.followed.fillna(table.k_number), own=own)


def edit_portfolio(
    path: Path,
    options: InputSettings,
    add: Sequence[str] = (),
    remove: Collection[str] = (),
    own: Mapping[str, str] | None = None,
) -> None:
    """`own` is written beside what is added. Other rows and columns stay as they were written."""
    before = read_portfolio(path, options)
    held = set(before.followed.dropna())
    by_hand = InputError(f"{path} cannot be changed safely. Save it as plain CSV, and try again")
    if not (sheet := _Sheet.of(path)):
        raise by_hand
    for row, followed in reversed(list(zip(before.row, before.followed, strict=True))):
        if followed in remove:
            sheet.put(row, None)
        elif followed in add and own:
            sheet.put(row, sheet.filled(sheet.cells(row), own))
    for new in (each for each in dict.fromkeys(add) if each not in held):
        sheet.lines.append(sheet.line(sheet.filled([""] * sheet.column + [new], own or {})))
    text = "".join(sheet.lines)
    with replacing(path) as scratch:
        # Without the mark, Excel takes UTF-8 for the local code page.
        scratch.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", "replace")
        if set(read_portfolio(scratch, options).followed.dropna()) != {*held, *add} - {*remove}:
            raise by_hand


def _group(cell: str) -> str | None:
    if not (match := GROUP.fullmatch(cell)):
        return None
    kind, name = match[1].lower(), " ".join(match[2].split())
    return f"{kind}: {name if kind == 'firm' else name.upper()}"


class _Sheet:
    """The file's lines. A row is known by the number of the line on which it begins."""

    def __init__(self, lines: list[str], top: int, separator: str, header: list[str]) -> None:
        self.lines, self._top, self._separator, self._header = lines, top, separator, header
        self.column = positions(header, FIELDS)["k_number"][0]

    @classmethod
    def of(cls, path: Path) -> "_Sheet | None":
        """None for a file that is no delimited text."""
        data = path.read_bytes() if path.is_file() else b"k_number"
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b")):
            return None
        lines = io.StringIO(plain_text(data).rstrip("\n") + "\n").readlines()
        for top, line in enumerate(lines, 1):
            splits = [(each, next(_reader([line], each))) for each in SEPARATORS]
            if fitting := [each for each in splits if positions(each[1], FIELDS)]:
                return cls(lines, top, *max(fitting, key=lambda each: len(each[1])))
        return None

    def cells(self, row: int) -> list[str]:
        lines = (self.lines[at] for at in range(row - 1, len(self.lines)))
        cells = next(_reader(lines, self._separator))
        return cells + [""] * (len(self._header) - len(cells))

    def own(self, row: int) -> dict[str, str]:
        return {
            name.strip(): cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA) else cell
            for at, (name, cell) in enumerate(zip(self._header, self.cells(row), strict=False))
            if at != self.column and name.strip()
        }

    def filled(self, cells: list[str], own: Mapping[str, str]) -> list[str]:
        names = [each.strip() for each in self._header]
        if new := [name for name in own if name not in names]:
            self._header, names = [*self._header, *new], [*names, *new]
            self.lines[self._top - 1] = self.line(self._header)
        cells = cells + [""] * (len(names) - len(cells))
        for name, text in own.items():
            cells[names.index(name)] = "'" * text.startswith(FORMULA) + text
        return cells

    def line(self, cells: Sequence[str]) -> str:
        csv.writer(text := io.StringIO(), delimiter=self._separator, lineterminator="\n").writerow(
            cells
        )
        return text.getvalue()

    def put(self, row: int, cells: Sequence[str] | None) -> None:
        reader = _reader(self.lines[row - 1 :], self._separator)
        next(reader)
        self.lines[row - 1 : row - 1 + reader.line_num] = [self.line(cells)] if cells else []


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
