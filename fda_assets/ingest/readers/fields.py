"""The columns that a reader asks for, and how they are found in a header."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from dataclasses import field as declared
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers.renaming import cure, doubt, hints_at_predicates, numbers_in

SAMPLE_ROWS = 1000
SAMPLE_COLUMNS = 200
MOST_UNTITLED = 500  # columns that may continue a list
UNTITLED = re.compile(r"(unnamed|column|col|field|[vx])?\d*")
# What Power Query and other tools put before a key when they flatten JSON. Never `openfda.`,
# whose numbers are those of the whole product code.
CONTAINERS = re.compile(
    r"^\s*(?:(?:column ?\d+|results?|records?|items?|values?|data|list)(?:[./]|__))+", re.IGNORECASE
)


@dataclass(frozen=True)
class Field:
    """A required field must have its column and, unless `may_be_empty`, a value in every row."""

    name: str
    kind: str = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()
    may_be_empty: bool = False
    header: str | None = None  # where the column is not called by the field's name
    kin: str | None = None  # a pattern for the titles of further columns, which are all read

    @property
    def spreads(self) -> bool:
        return bool(self.kin) or self.kind in ("numbers", "words")

    @property
    def spellings(self) -> list[str]:
        return [folded(name) for name in (self.header or self.name, *self.aliases)]


@dataclass
class Columns:
    places: dict[str, list[int]]
    loose: dict[str, list[int]] = declared(default_factory=dict)
    """Further columns of a field, of which only the cells with a submission number are read."""
    others: list[int] = declared(default_factory=list)
    """The columns that no field names, where a field of the kind `others` asks for them."""
    warnings: list[str] = declared(default_factory=list)

    @property
    def indices(self) -> set[int]:
        return {
            index
            for each in (*self.places.values(), *self.loose.values(), self.others)
            for index in each
        }


@lru_cache(4096, typed=True)
def folded(name: object) -> str:
    """A column's name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


@lru_cache(4096, typed=True)
def _bare(name: object) -> str:
    return folded(CONTAINERS.sub("", str(name)))


def positions(header: Sequence[object], fields: Sequence[Field]) -> dict[str, list[int]]:
    """Where each field stands, under the first of its spellings that the header has.

    A list may spread over several columns: numbered ones, and those of its `kin`.
    """
    plain, bare = [folded(cell) for cell in header], [_bare(cell) for cell in header]
    found = {}
    for field in fields:
        if spelling := next((s for s in field.spellings if s in plain or s in bare), None):
            names = plain if spelling in plain else bare
            found[field.name] = [index for index, name in enumerate(names) if name == spelling]
    taken = {index for places in found.values() for index in places}
    for field in (field for field in fields if field.spreads):
        stems = "|".join(each.removesuffix("s") for each in field.spellings)
        pattern = rf"(?:{stems})s?\d{{1,3}}|{field.kin or '(?!)'}"
        # Beside "Predicate number", a plain "Predicate device" may well hold names.
        further = [
            index
            for index, name in enumerate(bare)
            if name and re.fullmatch(pattern, name) and name not in field.spellings
        ]
        if places := [*found.get(field.name, ()), *(i for i in further if i not in taken)]:
            found[field.name] = places
    return found


def fit(header: Sequence[object], fields: Sequence[Field]) -> tuple[bool, int]:
    """How well a row would serve as the header: is it complete, and how many fields has it?"""
    found = positions(header, fields)
    return all(field.name in found for field in fields if field.required), len(found)


def arrange(header: Sequence[object], fields: Sequence[Field]) -> Columns:
    """Every column that would be read."""
    found = positions(header, fields)
    taken = {index for places in found.values() for index in places}
    kindred = (field.name for field in fields if field.kin and field.name in found)
    columns = Columns(found, {name: _loose(header, found[name], taken) for name in kindred})
    if any(field.kind == "others" for field in fields):
        titled = (index for index, title in enumerate(header[:SAMPLE_COLUMNS]) if folded(title))
        columns.others = [index for index in titled if index not in taken]
    return columns


def locate(
    path: Path,
    row: int,
    header: Sequence[object],
    fields: Sequence[Field],
    rows: Iterable[Sequence[str]] = (),
) -> Columns:
    """`rows` are looked at only to advise on a column that is missing or may have been missed."""
    columns = arrange(header, fields)
    found = columns.places
    taken = {index for places in found.values() for index in places}

    @cache
    def sample() -> dict[int, list[str]]:
        first, indices = list(islice(rows, SAMPLE_ROWS)), range(min(len(header), SAMPLE_COLUMNS))
        return {
            index: [each[index][:500] for each in first if each[index:]]
            for index in indices
            if "openfda" not in folded(header[index])
        }

    def spare() -> dict[int, list[str]]:
        return {index: cells for index, cells in sample().items() if index not in taken}

    for field in fields:
        name = field.header or field.name
        if len(found.get(field.name, ())) > 1 and not field.spreads:
            raise InputError(f"{path}, row {row}: the column {name} stands twice. Keep one")
        if field.required and field.name not in found:
            cells = [str(cell).strip()[:40] for cell in header if cell][:30]
            titled = {str(header[index]).strip()[:40]: each for index, each in spare().items()}
            advice = cure(name, field.kind, titled, list(map(str, header)))
            raise InputError(f"{path}, row {row}: no column {name} in the header {cells}. {advice}")
    for loose in columns.loose.values() if len(taken) < len(header) else ():
        known = numbers_in(cell for index in taken for cell in sample().get(index, ()))
        columns.warnings += [
            f"the column {str(header[index]).strip()[:40]!r} {said}"
            for index, cells in spare().items()
            if (said := doubt(_bare(header[index]), cells, index in loose, known))
        ]
    return columns


def _loose(header: Sequence[object], places: list[int], taken: set[int]) -> list[int]:
    """Columns that hint at predicates, and untitled ones that continue a row's list."""
    found: list[int] = []
    for index, cell in enumerate(header):
        title = "" if cell is None else _bare(cell)
        follows = index - 1 in (*places, *found[-1:]) and len(found) < MOST_UNTITLED
        continues = follows and UNTITLED.fullmatch(title)
        if index not in taken and (continues or hints_at_predicates(title)):
            found.append(index)
    return found
