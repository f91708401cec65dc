"""The columns that a reader asks for, and how they are found in a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from fda_assets.errors import InputError

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Field:
    """A required field must have its column and, unless `may_be_empty`, a value in every row."""

    name: str
    kind: str = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()
    may_be_empty: bool = False
    header: str | None = None  # where the column is not called by the field's name

    @property
    def spellings(self) -> list[str]:
        return [folded(name) for name in (self.header or self.name, *self.aliases)]


def folded(name: object) -> str:
    """A column's name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def positions(header: Sequence[object], fields: Sequence[Field]) -> dict[str, list[int]]:
    """Where each field stands, under the first of its spellings that the header has."""
    names = [folded(cell) for cell in header]
    found = {}
    for field in fields:
        if spelling := next((each for each in field.spellings if each in names), None):
            found[field.name] = [index for index, name in enumerate(names) if name == spelling]
    return found


def fit(header: Sequence[object], fields: Sequence[Field]) -> tuple[bool, int]:
    """How well a row would serve as the header: is it complete, and how many fields has it?"""
    found = positions(header, fields)
    return all(field.name in found for field in fields if field.required), len(found)


def locate(
    path: Path, row: int, header: Sequence[object], fields: Sequence[Field]
) -> dict[str, int]:
    found = positions(header, fields)
    for field in fields:
        name = field.header or field.name
        if len(found.get(field.name, ())) > 1:
            raise InputError(f"{path}, row {row}: the column {name} stands twice. Keep one")
        if field.kind in ("numbers", "words") and (extra := _numbered_twin(header, field)):
            raise InputError(
                f"{path}, row {row}: the column {extra!r} would not be read. Put all of a row's "
                f"numbers under {name}, separated by spaces"
            )
        if field.required and field.name not in found:
            cells = [str(cell).strip()[:40] for cell in header if cell][:30]
            close = get_close_matches(name, cells, n=1)
            cure = f"Rename {close[0]!r} if that is the one" if close else "Add it"
            raise InputError(f"{path}, row {row}: no column {name} in the header {cells}. {cure}")
    return {name: places[0] for name, places in found.items()}


def _numbered_twin(header: Sequence[object], field: Field) -> object:
    """A column such as "Predicate 2" beside "Predicates"."""
    pattern = field.spellings[0].removesuffix("s") + r"s?\d+"
    return next((cell for cell in header if re.fullmatch(pattern, folded(cell))), None)
