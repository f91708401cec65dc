"""Submissions as users give them: read, and held against the record."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import layouts
from fda_assets.ingest.readers.cells import Cells, as_text, frame_cells, read_cells
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.tables import NO_VALUE, typed
from fda_assets.ingest.readers.typed_numbers import PLAIN_NUMBER, PLAIN_NUMBERS, complaint, unused
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.predicates.recalls import iso, span
from fda_assets.record.graph import Record, days

MAX_PREDICATES = 500
STALE_DAYS = 366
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
NO_DATE = "no date is given"
FIELDS = layouts.SUBMISSION
PLAIN_TEXT = r"|[A-Za-z0-9][A-Za-z0-9 ,.&-]{0,100}[A-Za-z0-9.]"
PLAIN = {
    "k_number": f"|{PLAIN_NUMBER}",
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
class Submission:
    """`cited` holds the positions of the usable predicates; `day` counts from 1970."""

    given: dict[str, Any]
    day: int
    cited: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    warnings: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    error: str | None = None
    on_record: bool = False

    @property
    def dated(self) -> bool:
        """Whether `day` is its day of receipt, from the user or the record."""
        return self.given["date_received"] is not None or self.on_record

    def as_given(self) -> dict[str, Any]:
        """The same for the same submission, wherever it stood and however it was spelt."""
        found = {each.name: self.given[each.name] for each in FIELDS}
        day = found["date_received"]
        numbers = sorted(set((found["predicates"] or "").split()))
        found["k_number"] = self.given["number"] or found["k_number"]
        return found | {"date_received": day and f"{day:%Y-%m-%d}", "predicates": numbers}


def is_dated(result: Mapping[str, Any]) -> bool:
    """False where a result's `date_received` is only the day on which it was scored."""
    stated = not any(each.startswith(NO_DATE) for each in result.get("warnings") or ())
    return bool(result.get("date_given", stated))  # an older ledger's answers lack the key


def read(
    source: DataFrame | Path | str, options: InputSettings, most_rows: int | None = None
) -> DataFrame:
    """The fields; what is no number among a row's predicates; and the warnings on the columns."""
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


def _plain(given: Mapping[Any, Any]) -> DataFrame | None:
    """What `_typed` makes of a row with nothing to repair, in a tenth of the time."""
    cells = {name: as_text(given.get(name)) for name in PLAIN}
    if given.keys() - PLAIN or not all(re.fullmatch(PLAIN[n], text) for n, text in cells.items()):
        return None
    try:
        day = np.array([cells.pop("date_received") or "NaT"], dtype="datetime64[ms]")
    except ValueError:
        return None
    texts = {**cells, **dict.fromkeys(("problem", "content", "unused"))}
    columns = {name: pd.array([text or None], dtype="str") for name, text in texts.items()}
    return DataFrame({"row": 1, "date_received": day, **columns, "warnings": ""})


def _typed(path: Path, cells: Cells, options: InputSettings) -> DataFrame:
    try:
        table = typed(path, cells, FIELDS, options)
    except InputError as error:
        if not isinstance(doubt := error.__context__, AmbiguousError):
            raise
        raise DateOrderError(str(error), path, cells.frame.date_received[doubt.args[0]]) from None
    texts, numbers = cells.frame.predicates, table.predicates
    odd = numbers.notna() & (texts.str.replace(r"[,; ]+", " ", regex=True) != numbers)
    pairs = list(zip(texts[odd], numbers[odd], strict=True))
    said = {pair: complaint(unused(pair[0], pair[1].split())) for pair in set(pairs)}
    return table.assign(
        unused=pd.Series(map(said.get, pairs), table.index[odd], dtype="str"),
        warnings="\n".join(cells.warnings),
    )


def checked(
    table: DataFrame, record: Record, today: pd.Timestamp, allow_unknown: bool = False
) -> Iterator[Submission]:
    """Each row with its usable predicates, or with the reason why it cannot be scored."""
    placeholder = table.applicant.str.strip(" .?").str.lower().isin(NO_APPLICANT)
    is_plain = table.k_number.dropna().str.fullmatch(PLAIN_NUMBER).all()
    number = table.k_number if is_plain else parse_numbers(table.k_number)
    table = table.assign(number=number, applicant=table.applicant.mask(placeholder))
    lists = [list(dict.fromkeys(text.split())) for text in table.predicates.fillna("")]
    named = list({number for numbers in lists for number in numbers})
    positions = dict(zip(named, record.find(named).tolist(), strict=True))
    rows = zip(
        table.astype(object).where(table.notna(), None).to_dict("records"),
        days(table.date_received.fillna(today)).tolist(),
        record.find(table.number),
        lists,
        strict=True,
    )
    for given, day, own, numbers in rows:
        submission = Submission(given, day, on_record=bool(own >= 0))
        submission.warnings += given.get("warnings", "").splitlines()
        if given.get("unused"):
            submission.warnings.append(f"among the predicates, {given['unused']}")
        problem = given["problem"]
        if allow_unknown and problem and problem.startswith("predicates '"):  # it names no number
            submission.warnings.append(problem)
            problem = None
        submission.error = problem or _check_code(submission, record.device_classes)
        if not submission.error and own >= 0:
            submission.error = _check_number(submission, record, own, allow_unknown)
        if not submission.error:
            _check_date(submission, record, own)
            cited = {number: positions[number] for number in numbers}
            submission.error = _check_predicates(submission, record, own, cited, allow_unknown)
        yield submission


def _check_code(submission: Submission, classes: dict[str, float]) -> str | None:
    code = submission.given["product_code"]
    if code not in classes:
        return f"product code {code[:20]} is not in the data; check it against FDA's classification"
    if classes[code] not in (1, 2):
        submission.warnings.append(
            f"{code} is not known as class I or II, on which the model was trained and tested"
        )
    return None


def _check_number(submission: Submission, record: Record, own: int, strictly: bool) -> str | None:
    """A slip in its number would score it as of another device's receipt."""
    code = record.devices.product_code[own]
    if is_missing(code) or code == submission.given["product_code"]:
        return None
    doubt = (
        f"{record.numbers[own]} is on record under product code {code}, received on "
        f"{iso(record.received[own])}: check the number"
    )
    submission.flags.append(doubt)
    dated_later = submission.given["date_received"] and submission.day > record.public[own]
    return doubt if strictly and dated_later else None


def _check_date(submission: Submission, record: Record, own: int) -> None:
    if own >= 0:
        # On any later day its own recalls and its descendants would be in its history.
        submission.day = min(submission.day, int(record.received[own]))
        submission.warnings.append(
            f"{record.numbers[own]} is already in the data, so it is scored as of "
            f"{iso(submission.day)}, by a model that was fitted later"
        )
    elif submission.given["date_received"] is None:
        submission.warnings.append(f"{NO_DATE}, so it is scored as of {iso(submission.day)}")
    unseen = submission.day - int(days(record.data_date))
    if unseen > STALE_DAYS:
        submission.warnings.append(
            f"the data ends {span(unseen)} before this submission, so newer recalls are missing"
        )


def _check_predicates(
    submission: Submission, record: Record, own: int, cited: dict[str, int], allow_unknown: bool
) -> str | None:
    if len(cited) > MAX_PREDICATES:
        return f"it cites {len(cited):,} predicates, and the limit is {MAX_PREDICATES}"
    usable, faults = [], []
    for number, device in cited.items():
        if device < 0:
            faults.append(f"predicate {number[:20]} is not in the data")
        elif device == own:
            faults.append(f"predicate {number} is the submission itself")
        elif record.received[device] >= submission.day:
            faults.append(f"predicate {number} was not received before {iso(submission.day)}")
        else:
            usable.append(device)
    if not usable and not allow_unknown:
        faults += filter(None, [submission.given.get("unused")])
        return f"no usable predicate: {'; '.join(faults[:5])}" if faults else "predicates is empty"
    submission.cited = np.array(usable, dtype=int)
    submission.warnings += [f"{fault}, so it is left out" for fault in faults]
    if not usable:
        submission.warnings.append("its predicates are unknown, so it is ranked on its own facts")
    return None
