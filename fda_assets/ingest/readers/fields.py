"""The columns that a reader asks for, and how they are found in a header."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers.renaming import cure

HEADER_SEARCH_ROWS = 50
SAMPLE_ROWS = 200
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

    @property
    def spellings(self) -> list[str]:
        return [folded(name) for name in (self.header or self.name, *self.aliases)]


def folded(name: object) -> str:
    """A column's name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def _bare(name: object) -> str:
    return folded(CONTAINERS.sub("", str(name)))


def positions(header: Sequence[object], fields: Sequence[Field]) -> dict[str, list[int]]:
    """Where each field stands, under the first of its spellings that the header has."""
    plain, bare = [folded(cell) for cell in header], [_bare(cell) for cell in header]
    found = {}
    for field in fields:
        if spelling := next((s for s in field.spellings if s in plain or s in bare), None):
            names = plain if spelling in plain else bare
            found[field.name] = [index for index, name in enumerate(names) if name == spelling]
    return found


def fit(header: Sequence[object], fields: Sequence[Field]) -> tuple[bool, int]:
    """How well a row would serve as the header: is it complete, and how many fields has it?"""
    found = positions(header, fields)
    return all(field.name in found for field in fields if field.required), len(found)


def locate(
    path: Path,
    row: int,
    header: Sequence[object],
    fields: Sequence[Field],
    rows: Iterable[Sequence[str]] = (),
) -> dict[str, int]:
    """`rows` are looked at only to advise on a missing column."""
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
            sample, taken = list(islice(rows, SAMPLE_ROWS)), {each[0] for each in found.values()}
            spare = {
                str(title).strip()[:40]: [each[index][:500] for each in sample if each[index:]]
                for index, title in enumerate(header[:SAMPLE_ROWS])
                if index not in taken and "openfda" not in folded(title)
            }
            advice = cure(name, field.kind, spare, list(map(str, header)))
            raise InputError(f"{path}, row {row}: no column {name} in the header {cells}. {advice}")
    return {name: places[0] for name, places in found.items()}


def _numbered_twin(header: Sequence[object], field: Field) -> object:
    """A column such as "Predicate 2" beside "Predicates"."""
    names = [_bare(cell) for cell in header]
    used = (each for each in field.spellings if each in names)
    stems = (each.removesuffix("s") for each in (field.spellings[0], *islice(used, 1)))
    pattern = rf"(?:{'|'.join(stems)})s?\d+"
    return next((cell for cell in header if re.fullmatch(pattern, _bare(cell))), None)
