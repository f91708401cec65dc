"""Submissions from files: tables, summaries, eSTAR forms, and folders of them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pandas import DataFrame

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer
from fda_assets.common.errors import InputError
from fda_assets.common.notices import Notice, notice
from fda_assets.common.parallel import Workers
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.config.settings import Settings
from fda_assets.ingest.readers import recognition
from fda_assets.ingest.readers.fields import positions
from fda_assets.warehouse.store.files import hash_file

if TYPE_CHECKING:
    from fda_assets.extraction.intake import Intake, ReadDocument

TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".xls",
    ".parquet",
    ".json",
    ".jsonl",
    ".ndjson",
    ".ods",
    ".xlsm",
    ".xlsb",
    ".tab",
    ".gz",
    ".zip",
)
NO_FACTS = {"product_code": None, "predicates": None}
MANY_DOCUMENTS = 20  # fewer are read sooner than workers start


class Asking(NamedTuple):
    """For a page, which takes a limited batch and can ask how its dates are written."""

    most_rows: int
    date_order: str | None = None


class Inbox:
    def __init__(self, adviser: Adviser, settings: Settings) -> None:
        self._adviser, self._settings = adviser, settings

    def advise(
        self,
        paths: Sequence[Path],
        allow_unknown: bool,
        stated: Mapping[str, Any] | None = None,
        asking: Asking | None = None,
        strict: bool = True,
    ) -> Iterator[Answer]:
        """Tables first, then documents. A file in a folder that cannot be read is an answer too.

        `stated` facts take the place of those that a document gives. If `strict`, a table that
        cannot be read stops them all, since it is no submission.
        """
        tables, documents, faults = self._sorted(paths, asking, strict)
        alone = len(tables) == len(paths) == 1 and paths[0] in tables
        if stated and tables:
            raise InputError("Give either a table of submissions or the flags for one, not both")
        found = self.read_documents(documents)
        for path, table in tables.items():
            origin = _origin(path)
            if alone:
                origin["file"] = None
            for answer in self._adviser.advise(table, allow_unknown, strict):
                yield replace(answer, **origin)
        rows = [self.as_row(each) | dict(stated or {}) for each in found]
        problems = [
            _problem(each, row, stated or {}) for each, row in zip(found, rows, strict=True)
        ]
        rows = [NO_FACTS if submissions.too_long(row) else row for row in rows]
        rows += [NO_FACTS] * len(faults)
        if not rows:
            return
        table = submissions.read(DataFrame(rows), self._settings.input)
        table["problem"] = [
            ours or theirs
            for ours, theirs in zip([*problems, *faults.values()], table.problem, strict=True)
        ]
        answers = self._adviser.advise(table, allow_unknown, strict)
        for each, answer in zip(found, answers, strict=False):
            doubts = [notice("document", text=text) for text in (*each.doubts, each.error) if text]
            yield replace(
                answer,
                row=None,
                warnings=[*doubts, *answer.warnings],
                product_code_candidates=list(each.product_code_candidates),
                **_origin(each.file),
            )
        for file, answer in zip(faults, answers, strict=True):
            yield replace(answer, row=None, **_origin(file))

    def read_documents(self, files: Sequence[Path]) -> list["ReadDocument"]:
        count = self._settings.workers if len(files) >= MANY_DOCUMENTS else 1
        return self._intake.read(files, Workers(count, self._settings.scheduler)) if files else []

    def as_row(self, document: "ReadDocument") -> dict[str, Any]:
        """A product code that the document lacks comes from its row in the record, or nowhere."""
        record = self._adviser.record
        (own,) = record.find([document.k_number or ""])
        known_code = (
            record.devices.product_code[own] if own >= 0 and not document.is_unread else None
        )
        return {
            "k_number": document.k_number or document.file.stem[: submissions.LONGEST_TEXT],
            "product_code": document.product_code.value if document.product_code else known_code,
            "predicates": document.predicate_numbers,
            "applicant": document.applicant and document.applicant.value,
            "country": document.country and document.country.value,
            "clearance_type": document.clearance_type and document.clearance_type.value,
        }

    @cached_property
    def _intake(self) -> "Intake":
        from fda_assets.extraction.intake import Intake

        record = self._adviser.record
        codes = {*record.product_codes.product_code, *record.members["product_code"]}
        return Intake(self._adviser.published.tables["devices"], codes, self._settings.extraction)

    def _sorted(
        self, paths: Sequence[Path], asking: Asking | None, strict: bool
    ) -> tuple[dict[Path, DataFrame], list[Path], dict[Path, Notice]]:
        tables, documents, faults = {}, [], {}
        for file in dict.fromkeys(file for path in paths for file in _files(path)):
            try:
                if (table := self._table(file, file in paths, asking)) is None:
                    documents.append(file)
                else:
                    tables[file] = table
            except InputError as error:
                if file in paths or (strict and file.suffix.lower() in (*TABLE_SUFFIXES, ".txt")):
                    raise
                faults[file] = notice("unreadable_file", text=str(error))
            if asking and sum(map(len, tables.values())) + len(documents) > asking.most_rows:
                raise InputError(
                    f"A batch holds at most {asking.most_rows:,} submissions. Split it"
                )
        return tables, documents, faults

    def _table(self, file: Path, named: bool, asking: Asking | None) -> DataFrame | None:
        """None for a document. A text file is a table if it has a table's header."""
        suffix = file.suffix.lower()
        if suffix not in (*TABLE_SUFFIXES, *SUMMARY_SUFFIXES) and not named:
            raise InputError(
                "it is neither a PDF, a text, an eSTAR's XML nor a table; save it as one"
            )
        if suffix in SUMMARY_SUFFIXES and suffix != ".txt" and file.is_file():
            return None
        options, (most_rows, order) = self._settings.input, asking or (None, None)
        options = options.model_copy(update={"date_order": order or options.date_order})
        try:
            return submissions.read(file, options, most_rows)
        except InputError:
            if suffix != ".txt" or not file.is_file() or _is_table(file):
                raise
        return None


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if files := sorted(file for found in recognition.documents(path).values() for file in found):
        return files
    raise InputError(f"{path} holds no file; give a folder of summaries or tables")


def _is_table(file: Path) -> bool:
    """A text that is empty or begins with a table's header is no summary, whatever it lacks."""
    with file.open("rb") as opened:
        start = opened.read(2000).decode(errors="ignore").replace("\0", "").strip("\ufeff \t\r\n")
    line = start.partition("\n")[0].lower()
    header = [cell.strip(' "\r') for cell in re.split("[\t,;|]", line)]
    named = positions(header, submissions.FIELDS)
    is_loose = "product" in line and "predicate" in line and len(line.split()) < 20
    return not start or is_loose or len(named) > 1 or bool(named.keys() & set(header))


def _problem(
    document: "ReadDocument", row: Mapping[str, Any], stated: Mapping[str, Any]
) -> Notice | None:
    """A number in a file's name must not stand in for what could not be read."""
    if fault := submissions.too_long(row):
        return fault
    if document.error and not (document.predicates or stated.get("predicates")):
        return notice("unreadable_file", text=document.error)
    if isinstance(row["product_code"], str):
        return None
    return notice("no_product_code", candidates=list(document.product_code_candidates))


def _origin(file: Path) -> dict[str, Any]:
    """A file is known again by its bytes, since names such as scan.pdf recur."""
    try:
        sha256 = hash_file(file) if file.is_file() else None
    except OSError:
        sha256 = None
    return {"file": str(file).encode(errors="replace").decode(), "file_sha256": sha256}
