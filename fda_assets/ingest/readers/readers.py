"""Each kind of file to its rows. A row that cannot be used stays, with its `problem`."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import REPEATED_ROW
from fda_assets.config.datasets import BY_KIND, USERS_TABLES
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import layouts, link_marks, openfda
from fda_assets.ingest.readers.cells import OTHER
from fda_assets.ingest.readers.fields import Field
from fda_assets.ingest.readers.numbers import NUMBER, numbers_among
from fda_assets.ingest.readers.tables import (
    flag_rows,
    is_empty,
    read_table,
    require_readable,
    typed,
)

DESCRIPTION_LENGTH = 200  # the product is named first; pages of catalogue numbers may follow
NOT_AT_OPENFDA = (layouts.LINK, layouts.PRICE)
BOOKKEEPING = ["file", "row", "problem", "content"]
NO_NUMBER = "holds no submission number such as K123456"
YEAR_SKIPPED = "too many of this file's prices are blank, so none of them is used"
# What a recall says in place of a number when its device needs none.
NAMES_NONE = (
    r"(?:(?:510\(?K\)?|PMA|CLASS (?:I{1,3}|[123])|EXEMPT(?:ED|ION)?|PRE[ -]?AMENDMENTS?|EUA|N A"
    r"|NONE|NO|NOT|APPLICABLE|REQUIRED|UNCLASSIFIED|ENFORCEMENT DISCRETION|DEVICE)\b|[ ()-])+"
)

Labels = Callable[[], Collection[str]]
"""Gives the names that the source's devices have in place of FDA's numbers."""


def read_devices(
    clearances: Sequence[Path], approvals: Sequence[Path], options: InputSettings
) -> DataFrame:
    """A PMA's supplements are no devices, and are passed over."""
    parts = _read(clearances, layouts.CLEARANCE, options, _clearances)
    parts += _read(approvals, layouts.APPROVAL, options, _approvals)
    rows = pd.concat(parts, ignore_index=True)
    impossible = rows.decision_date < rows.date_received
    return _settled(rows.assign(decision_date=rows.decision_date.mask(impossible)), "k_number")


def read_product_codes(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    rows = pd.concat(_read(paths, layouts.CLASSIFICATION, options), ignore_index=True)
    rows = rows.assign(
        specialty=rows.specialty.fillna(rows.review_panel),
        implantable=rows.implantable.eq(True),
        life_sustaining=rows.life_sustaining.eq(True),
    )
    return _settled(rows, "product_code")


def own_labels(device_files: Sequence[Path], options: InputSettings) -> set[str]:
    parts = _read(device_files, layouts.CLEARANCE, options)
    names = (part.k_number.dropna() for part in parts)
    return {label for each in names for label in each[~each.str.fullmatch(NUMBER)]}


def read_recalls(paths: Sequence[Path], options: InputSettings, labels: Labels = set) -> DataFrame:
    parts = _read(paths, layouts.RECALL, options, partial(_recalls, labels))
    return _joined(parts, keep_file=True)


def read_declared(kind: str, paths: Sequence[Path], options: InputSettings) -> DataFrame:
    """A kind of file that needs no more than the columns in its entry."""
    fields = [Field(name, value) for name, value, _ in BY_KIND[kind].columns]
    return _joined(_read(paths, fields, options))


def read_links(
    paths: Sequence[Path],
    options: InputSettings,
    labels: Labels = set,
    admit_references: bool = False,
) -> DataFrame:
    tidy = partial(_links, labels, admit_references)
    return _joined(_read(paths, layouts.LINK, options, tidy), keep_file=True)


def read_prices(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    """CMS's state rows repeat the national ones, and are passed over."""
    return _joined(_read(paths, layouts.PRICE, options, partial(_prices, options)))


def read_corrections(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    """Every correction counts, so one that cannot be read stops the run."""
    parts = []
    for path in paths:
        rows = read_table(path, layouts.CORRECTION, options)
        rows["action"] = rows.action.str.lower()
        flag_rows(rows, ~rows.action.isin(["add", "remove"]), "action must be add or remove")
        actions = rows.groupby(["k_number", "predicate"]).action.transform("nunique")
        flag_rows(rows, actions > 1, "the same link is both added and removed")
        require_readable(rows, path)
        parts.append(rows.assign(file=path.name))
    return _joined(parts)


def _read(
    paths: Sequence[Path],
    fields: Sequence[Field],
    options: InputSettings,
    tidy: Callable[[DataFrame, Path], DataFrame] = lambda rows, _: rows,
) -> list[DataFrame]:
    """`tidy` may set a row aside with an `excuse`: a problem that says nothing of the file."""
    for path, absent in openfda.missing_parts(paths).items():
        raise InputError(f"{path} is one part of an export: add {absent} beside it")
    parts = []
    pages: list[openfda.Page] = []
    agency = options.model_copy(update={"date_order": "month-first", "decimal": "point"})
    for path in paths:
        name = path.name.lower()
        if is_json := fields not in NOT_AT_OPENFDA and (".json" in name or openfda.is_json(path)):
            cells = openfda.read_cells(path, fields)
            pages += filter(None, [openfda.page_of(path, cells)])
            # Saved results may have passed through a tool that rewrote their dates.
            dialect = agency if openfda.PART.fullmatch(name) else options
            rows = typed(path, cells, fields, dialect, from_agency=True)
        elif name.startswith(USERS_TABLES):
            rows = read_table(path, fields, options)
        else:
            rows = read_table(path, fields, agency, agency_layout=True)
        rows_read, rows = len(rows), tidy(rows.assign(excuse=pd.Series(dtype="str")), path)
        # openFDA publishes some recalls with no date of initiation, which says nothing of the file.
        undated = rows.problem.eq(is_empty("event_date_initiated")) & is_json
        require_readable(rows[~undated], path, options.max_rejected_share, rows_read)
        rows = rows.assign(problem=rows.problem.fillna(rows.excuse)).drop(columns="excuse")
        # openFDA's records have no lasting order, so a record's place there means nothing.
        parts.append(rows.assign(file=path.name, row=float("nan") if is_json else rows.row))
    openfda.require_all_pages(pages)
    return parts


def _clearances(rows: DataFrame, _: Path) -> DataFrame:
    known = rows.document.notna().any()
    # openFDA reads FDA's files as Latin-1, which turns a sign such as ™ into a control character.
    garbled = rows.device_name.str.contains("[\x80-\x9f]")
    names = rows.device_name.mask(
        garbled, rows.device_name[garbled].str.translate(openfda.MISDECODED)
    )
    return rows.assign(
        device_name=names, has_summary=rows.document.eq("SUMMARY") if known else None
    )


def _approvals(rows: DataFrame, _: Path) -> DataFrame:
    rows = rows[rows.supplement_number.isna() | rows.problem.notna()]
    rows = rows.assign(date_received=rows.date_received.fillna(rows.decision_date))
    flag_rows(rows, rows.date_received.isna(), "date_received is empty")
    return rows.assign(has_summary=False, clearance_type="PMA")


def _recalls(labels: Labels, rows: DataFrame, path: Path) -> DataFrame:
    words = _combined(rows.k_numbers, rows.pma_numbers)
    cells = [rows.k_numbers, rows.pma_numbers]
    found = [numbers_among(cell, lambda word: word in labels()) for cell in cells]
    numbers = _combined(*found)
    if path.name.lower().startswith(USERS_TABLES):
        bare_digits = rows.k_numbers.str.contains(r"(?:^| )[0-9]{5,}")
        bare_digits &= found[0].isna() | rows.k_numbers.str.fullmatch(r"(?:[A-Z]*[0-9]+ ?)+")
        flag_rows(rows, bare_digits, "a number in k_numbers lacks its letter, as in K123456")
    tomorrow = pd.Timestamp.now() + pd.Timedelta(days=1)
    flag_rows(rows, rows.event_date_initiated > tomorrow, "event_date_initiated is in the future")
    for cell in cells:
        _flag_no_number(rows, cell.where(numbers.eq("") & ~cell.str.fullmatch(NAMES_NONE)))
    posted = rows.event_date_posted.fillna(rows.event_date_created)
    recalls = DataFrame(
        {
            "event_id": rows.res_event_number.str.removesuffix(".0"),
            "product_id": rows.product_res_number,
            "k_numbers": words,
            "date_initiated": rows.event_date_initiated,
            "date_posted": posted.mask(
                posted < rows.event_date_initiated, rows.event_date_initiated
            ),
            "recall_class": rows.classification,
            "quantity": rows.product_quantity,
            "root_cause": rows.root_cause_description,
        }
    )
    # A row without FDA's numbers is named by its device and date, and not by its place in the file.
    stem = (
        recalls.k_numbers.str[:40].str.replace(" ", "+")
        + "@"
        + recalls.date_initiated.astype("str")
    )
    recalls["product_code"] = rows.product_code.str.upper().str.extract(r"^\W*([A-Z]{3})\W*$")[0]
    recalls["description"] = rows.product_description.str[:DESCRIPTION_LENGTH]
    recalls["recalling_firm"] = rows.recalling_firm
    in_order = recalls.sort_values(list(recalls)).index
    own_id = stem + "#" + (stem[in_order].groupby(stem, dropna=False).cumcount() + 1).astype("str")
    product_id = recalls.product_id.fillna(own_id)
    recalls = recalls.assign(product_id=product_id, event_id=recalls.event_id.fillna(product_id))
    # The ids above rest on the cell's words, so they last when more numbers are understood.
    recalls["k_numbers"] = numbers
    recalls["reason"] = rows.reason_for_recall
    return recalls.join(rows[["row", "problem", "excuse", "content"]])


def _combined(first: pd.Series, second: pd.Series) -> pd.Series:
    words = (first.fillna("") + " " + second.fillna("")).str.split()
    return words.map(lambda each: " ".join(sorted(set(each)))).astype("str")


def _links(labels: Labels, admit_references: bool, rows: DataFrame, _: Path) -> DataFrame:
    others = {
        name.removeprefix(OTHER): rows.pop(name) for name in list(rows) if name.startswith(OTHER)
    }
    marks = link_marks.marks(others, rows.index)
    rows["excuse"] = "the column '" + marks.wrong + "' marks it as no predicate"
    if not admit_references:
        marked = "the column '" + marks.reference + "' marks it as a reference device"
        rows["excuse"] = rows.excuse.fillna(marked)
    rows = rows.drop(columns="other_columns").assign(unclear_column=marks.unclear)
    for end in ("device", "predicate"):
        numbers = numbers_among(rows[end], lambda word: word in labels())
        _flag_no_number(rows, rows[end].where(numbers.isna()))
        rows[end] = numbers.fillna(rows[end])
    rows = rows.rename(columns={"device": "k_number"})
    if (
        several := rows.predicate.str.contains(" ") & rows.problem.isna() & rows.excuse.isna()
    ).any():
        lists = rows[several].assign(predicate=rows.predicate[several].str.split())
        rows = pd.concat([rows[~several], lists.explode("predicate")], ignore_index=True)
    return rows.astype({"predicate": "str"})


def _flag_no_number(rows: DataFrame, junk: pd.Series) -> None:
    rows["excuse"] = rows.excuse.fillna(f"{junk.name} '" + junk.str[:60] + f"' {NO_NUMBER}")


def _prices(options: InputSettings, rows: DataFrame, path: Path) -> DataFrame:
    tolerated = options.max_rejected_share * len(rows)
    flag_rows(
        rows, (rows[["price_usd", "claims", "services"]] < 0).any(axis=1), "a value is negative"
    )
    flag_rows(rows, rows.year % 1 > 0, "year is not a whole number")
    if rows.level.notna().any():  # CMS's own file, whose rows do not say their year
        name = path.name.lower()
        stated = re.search(r"_dy?(\d\d)(?!\d)", name) or re.search(r"(?<!\d)20(\d\d)(?!\d)", name)
        rows = rows.assign(year=rows.year.fillna(2000 + int(stated[1])) if stated else rows.year)
        blank = rows.problem.eq(is_empty("price_usd"))
        rows = rows[rows.level.ne("STATE") | (rows.problem.notna() & ~blank)]
        if blank[rows.index].sum() > tolerated:
            rows = rows.assign(problem=pd.Series(dtype="str"), excuse=YEAR_SKIPPED)
    return rows.assign(rental=rows.rental.eq(True), year=rows.year.round())


def _settled(rows: DataFrame, key: str) -> DataFrame:
    """Keep each key's fullest row, whatever the order of the files and their rows."""
    values = [column for column in rows if column not in BOOKKEEPING]
    repeated = rows[rows.problem.isna() & rows.duplicated(key, keep=False)]
    ranked = repeated.assign(gaps=repeated[values].isna().sum(axis=1)).sort_values(
        ["gaps", *values]
    )
    exact = ranked.duplicated(values).reindex(rows.index, fill_value=False)
    flag_rows(rows, exact, REPEATED_ROW)
    surplus = ranked.duplicated(key).reindex(rows.index, fill_value=False)
    flag_rows(rows, surplus, f"another row has this {key}; the fuller, else the earlier, is used")
    return _joined([rows])


def _joined(parts: Sequence[DataFrame], keep_file: bool = False) -> DataFrame:
    """One frame that is the same for any order of the usable rows."""
    if not parts:
        return DataFrame()
    rows = pd.concat(parts, ignore_index=True)
    values = [column for column in rows if column not in BOOKKEEPING]
    faulty = rows.problem.notna()
    shown = [column for column in values if column != "unclear_column"]
    unsaid = rows.loc[faulty & rows.content.isna(), shown].astype("str").fillna("")
    said = pd.Series([" | ".join(row)[:500] for row in unsaid.to_numpy()], unsaid.index, "str")
    rows = rows.assign(
        file=rows.file.where(faulty | keep_file),
        row=rows.row.where(faulty),
        content=rows.content.fillna(said),
    )
    return rows.sort_values([*values, *BOOKKEEPING], ignore_index=True)
