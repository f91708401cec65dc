"""Submissions as users give them: read, and held against the record."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer.answer import Submission
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing, iso
from fda_assets.common.notices import Notice, notice
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import layouts
from fda_assets.ingest.readers.cells import Cells, as_text, frame_cells, read_cells
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.tables import NO_VALUE, typed
from fda_assets.ingest.readers.typed_numbers import PLAIN_NUMBER, PLAIN_NUMBERS, complaint, unused
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.record.graph import Record, days

MAX_PREDICATES = 500
STALE_DAYS = 366
SLIP_DAYS = 366  # between a date and its number's, past which one of the two is mistyped
LONGEST_TEXT, LONGEST_PREDICATES = 200, 20_000  # characters
# FDA's numbers begin with the year of receipt. One digit over and over is a placeholder.
YEAR_IN_NUMBER = re.compile(r"(?:K|DEN|BK)(?!(\d)\1{5})(?P<year>\d\d)\d{4}")
FIRST_YEAR = 1976
# Such as "intake-4711", or plain text without a digit.
ONLY_A_LABEL = re.compile(r"(?ai)(?!(?:K|DEN|BK|P|N)-)[A-Z]+[-_][\w-]*|[ -/:-~]*")
NO_APPLICANT = {
    *NO_VALUE,
    "",
    "unknown",
    "tbd",
    "tba",
    "not given",
    "not available",
    "not applicable",
}
FIELDS = layouts.SUBMISSION
PLAIN_TEXT = r"|\w[\w ,.&()'/+-]*[\w.)]"
PLAIN = {
    "k_number": PLAIN_TEXT,
    "date_received": r"|20[0-9]{2}-[0-9]{2}-[0-9]{2}",
    "product_code": r"[A-Z]{3}",
    "predicates": PLAIN_NUMBERS,
    "applicant": PLAIN_TEXT,
    "country": r"|[A-Z]{2}",
    "clearance_type": PLAIN_TEXT,
}


class DateOrderError(InputError):
    """Dates that read in two ways. A command names its flag; a page asks `question`."""

    def __init__(self, message: str, path: Path, text: str) -> None:
        super().__init__(message)
        self.question = f"Is {text[:40]} in {path} written day first or month first?"
        self.readings = {
            order: parse_days(pd.Series([text], dtype="str"), order)[0]
            for order in ("day-first", "month-first")
        }


@dataclass
class CheckedRow:
    """`cited` holds the positions of the usable predicates; `day` counts from 1970."""

    given: dict[str, Any]
    day: int
    cited: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    warnings: list[Notice] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    error: Notice | None = None
    on_record: bool = False

    @property
    def dated(self) -> bool:
        """Whether `day` is its day of receipt, from the user or the record."""
        return self.given["date_received"] is not None or self.on_record

    @property
    def submission(self) -> Submission:
        facts = {each.name: self.given[each.name] for each in FIELDS}
        day = facts["date_received"]
        facts["k_number"] = self.given["number"] or facts["k_number"]
        facts["date_received"] = day and f"{day:%Y-%m-%d}"
        facts["predicates"] = sorted(set((facts["predicates"] or "").split()))
        return Submission(**facts)

    def warn(self, code: str, **values: Any) -> None:
        self.warnings.append(Notice(code, values))


def read(
    source: DataFrame | Path | str, options: InputSettings, most_rows: int | None = None
) -> DataFrame:
    """The fields of each row, with what could not be read.

    That is its `problem`, a cell of predicates with `no_number`, the text that is `unused` beside
    the numbers, and the `warnings` on the columns.
    """
    if isinstance(source, DataFrame):
        if len(source) == 1 and (plain := _plain(source.to_dict("records")[0])) is not None:
            return plain
        name = Path("submissions")
        return _typed(name, frame_cells(name, source, FIELDS), options)
    try:
        table = _typed(Path(source), read_cells(Path(source), FIELDS, False, most_rows), options)
    except MemoryError:
        raise InputError(f"{source} is too large for this machine's memory. Split it") from None
    if table.empty:
        raise InputError(f"{source} has a header but no submission. Add a row for each")
    return table


def too_long(facts: Mapping[Any, Any]) -> Notice | None:
    for name in (each.name for each in FIELDS):
        limit = LONGEST_PREDICATES if name == "predicates" else LONGEST_TEXT
        if isinstance(text := facts.get(name), str) and len(text) > limit:
            return notice("too_long", column=name, length=len(text), limit=limit)
    return None


def _plain(given: Mapping[Any, Any]) -> DataFrame | None:
    """What `_typed` makes of a row with nothing to repair, in a tenth of the time."""
    cells = {name: as_text(given.get(name)) for name in PLAIN}
    if too_long(cells) or given.keys() - PLAIN:
        return None
    if not all(re.fullmatch(PLAIN[n], text) for n, text in cells.items()):
        return None
    try:
        day = np.array([cells.pop("date_received") or "NaT"], dtype="datetime64[ms]")
    except ValueError:
        return None
    columns = {name: pd.array([text or None], dtype="str") for name, text in cells.items()}
    no_faults = {"problem": None, "no_number": None, "unused": None, "warnings": ""}
    return DataFrame({"row": 1, "date_received": day, **columns, **no_faults})


def _typed(path: Path, cells: Cells, options: InputSettings) -> DataFrame:
    """The predicates are read apart, since a submission can be scored without them."""
    for row in cells.frame.to_dict("records"):
        if fault := too_long(row):
            raise InputError(f"{path}, row {row['row']}: {fault}. Shorten it")
    try:
        table = typed(path, cells, [f for f in FIELDS if f.name != "predicates"], options)
    except InputError as error:
        if not isinstance(doubt := error.__context__, AmbiguousError):
            raise
        raise DateOrderError(str(error), path, cells.frame.date_received[doubt.args[0]]) from None
    cited = typed(path, cells, [f for f in FIELDS if f.name == "predicates"], options)
    table["predicates"] = numbers = cited.predicates
    texts = cells.frame.predicates
    odd = numbers.notna() & (texts.str.replace(r"[,; ]+", " ", regex=True) != numbers)
    pairs = list(zip(texts[odd], numbers[odd], strict=True))
    said = {pair: complaint(unused(pair[0], pair[1].split())) for pair in set(pairs)}
    return table.drop(columns="content").assign(
        problem=_errors(table.problem, cells.frame, table),
        no_number=_errors(cited.problem, cells.frame, table),
        unused=pd.Series(map(said.get, pairs), table.index[odd], dtype="str"),
        warnings="\n".join(cells.warnings),
    )


def _errors(problems: pd.Series, texts: DataFrame, table: DataFrame) -> pd.Series:
    """Each problem with the cells that gave no value, by which its row is known again."""
    names, errors = [each.name for each in FIELDS if each.name in texts], {}
    for row, text in problems.dropna().items():
        lost = [name for name in names if is_missing(table[name][row])]
        cells = {name: cell for name in lost if (cell := as_text(texts[name][row]).strip())}
        if cells:
            errors[row] = notice("unreadable_cell", text=text, cells=cells)
        else:
            code = "no_product_code" if "product_code" in lost else "unreadable_row"
            errors[row] = notice(code, text=text)
    return pd.Series(errors, dtype=object)


def checked(
    table: DataFrame,
    record: Record,
    today: pd.Timestamp,
    allow_unknown: bool = False,
    strict: bool = True,
) -> Iterator[CheckedRow]:
    """Each row with its usable predicates, or with the reason why it cannot be scored.

    A number that contradicts the date is an error if `strict`, and otherwise a warning.
    """
    names = list(table.columns)
    rows = [dict(zip(names, each, strict=True)) for each in table.to_numpy(object, na_value=None)]
    numbers = _numbers([each["k_number"] for each in rows])
    lists = [list(dict.fromkeys((each["predicates"] or "").split())) for each in rows]
    named = list({*filter(None, numbers), *(number for each in lists for number in each)})
    positions = dict(zip(named, record.find(named).tolist(), strict=True))
    received = days(table.date_received.fillna(today)).tolist()
    for given, day, own_number, predicates in zip(rows, received, numbers, lists, strict=True):
        given["number"], own = own_number, positions.get(own_number or "", -1)
        if (given["applicant"] or "").strip(" .?").lower() in NO_APPLICANT:
            given["applicant"] = None
        row = CheckedRow(given, day, on_record=own >= 0)
        row.error = _check_cells(row, allow_unknown) or _check_code(row, record.device_classes)
        cited = {number: positions[number] for number in predicates}
        later = _days_later(record, own, cited)
        if not row.error and (slip := _slip(row, record, own, later)):
            if strict:
                row.error = slip
            else:
                row.warnings.append(slip)
        if not row.error:
            # With a predicate newer than the device on record, it cannot be that device.
            is_other = slip and given["date_received"] and max(later, default=0) > 0
            _check_date(row, record, -1 if is_other else own)
            row.error = _check_predicates(row, record, own, cited, allow_unknown)
        yield row


def _numbers(labels: list[str | None]) -> list[str | None]:
    """The number that each label spells, if any. Parsing is slow, and most need none."""
    if all(each is None or re.fullmatch(PLAIN_NUMBER, each) for each in labels):
        return labels
    if all(ONLY_A_LABEL.fullmatch(each or "") for each in labels):
        return [None] * len(labels)
    return parse_numbers(pd.Series(labels, dtype="str")).to_numpy(object, na_value=None).tolist()


def _check_cells(row: CheckedRow, allow_unknown: bool) -> Notice | None:
    given = row.given
    for text in given["warnings"].splitlines():
        row.warn("column", text=text)
    if given["unused"]:
        row.warn("not_a_number", unused=given["unused"])
    if allow_unknown and given["no_number"] and not given["problem"]:
        row.warnings.append(given["no_number"])
        return None
    return given["problem"] or given["no_number"]


def _check_code(row: CheckedRow, classes: dict[str, float]) -> Notice | None:
    code = row.given["product_code"]
    if code not in classes:
        return notice("unknown_product_code", product_code=code)
    if classes[code] not in (1, 2):
        row.warn("untested_class", product_code=code)
    return None


def _slip(row: CheckedRow, record: Record, own: int, later: list[int]) -> Notice | None:
    """A wrong digit would score it as of another device's receipt, and file it as that device."""
    number, dated = row.given["number"], row.given["date_received"] is not None
    if own < 0:
        if not (dated and (match := YEAR_IN_NUMBER.fullmatch(number or ""))):
            return None
        year = FIRST_YEAR + (int(match["year"]) - FIRST_YEAR) % 100
        first, last = days([f"{year}-01-01", f"{year}-12-31"])
        if first - SLIP_DAYS <= row.day <= last + SLIP_DAYS:
            return None
        return notice("number_contradicts_date", number=number, day=iso(row.day), year=year)
    code, received = record.devices.product_code[own], record.received[own]
    if not is_missing(code) and code != row.given["product_code"]:
        doubt = notice(
            "number_of_other_device", number=number, product_code=code, day=iso(received)
        )
        row.flags.append(str(doubt))
        if dated and row.day > record.public[own]:
            return doubt
        row.warnings.append(doubt)
    if dated and abs(row.day - received) > SLIP_DAYS:
        day = iso(row.day)
        return notice("number_contradicts_date", number=number, day=day, received=iso(received))
    if not dated and min(later, default=0) > SLIP_DAYS:
        return notice("number_older_than_predicates", number=number, received=iso(received))
    return None


def _days_later(record: Record, own: int, cited: Mapping[str, int]) -> list[int]:
    """How long after the device with its number each predicate was received."""
    known = [each for each in cited.values() if each >= 0 and own >= 0]
    return [int(record.received[each] - record.received[own]) for each in known]


def _check_date(row: CheckedRow, record: Record, own: int) -> None:
    if own >= 0:
        # On any later day its own recalls and its descendants would be in its history.
        row.day = min(row.day, int(record.received[own]))
        row.warn("already_on_record", number=record.numbers[own], day=iso(row.day))
    elif row.given["date_received"] is None:
        row.warn("no_date", day=iso(row.day))
    unseen = row.day - int(days(record.data_date))
    if unseen > STALE_DAYS:
        row.warn("stale_data", days=unseen)


def _check_predicates(
    row: CheckedRow, record: Record, own: int, cited: dict[str, int], allow_unknown: bool
) -> Notice | None:
    if len(cited) > MAX_PREDICATES:
        return notice("too_many_predicates", count=len(cited), limit=MAX_PREDICATES)
    usable, faults = [], []
    for number, device in cited.items():
        if device >= 0 and device != own and record.received[device] < row.day:
            usable.append(device)
        else:
            fault = "unknown" if device < 0 else "itself" if device == own else "later"
            faults.append({"number": number, "fault": fault, "day": iso(row.day)})
    if not usable and not allow_unknown:
        if not faults:
            return notice("no_predicates")
        return notice("no_usable_predicate", faults=faults, unused=row.given["unused"])
    row.cited = np.array(usable, dtype=int)
    for each in faults:
        row.warn("predicate_left_out", **each)
    if not usable:
        row.warn("own_facts_only")
    return None
