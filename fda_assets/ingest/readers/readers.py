"""Each kind of file to its rows. A row that cannot be used stays, with its `problem`."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.ingest.readers import layouts, openfda
from fda_assets.ingest.readers.fields import Field
from fda_assets.ingest.readers.tables import flag_rows, read_table, require_readable, typed
from fda_assets.settings import InputSettings
from fda_assets.vocabulary import REPEATED_ROW

DESCRIPTION_LENGTH = 200  # the product is named first; pages of catalogue numbers may follow
USERS_TABLES = ("devices.", "recalls.", "predicates.", "prices.", "corrections.")
BOOKKEEPING = ["file", "row", "problem", "content"]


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


def read_recalls(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    return _joined(_read(paths, layouts.RECALL, options, _recalls))


def read_enforcement(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    return _joined(_read(paths, layouts.ENFORCEMENT, options))


def read_links(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    return _joined(_read(paths, layouts.LINK, options, _links), keep_file=True)


def read_prices(paths: Sequence[Path], options: InputSettings) -> DataFrame:
    """CMS's state rows repeat the national ones, and are passed over."""
    return _joined(_read(paths, layouts.PRICE, options, _prices))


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
    openfda.require_all_parts(paths)
    parts = []
    agency = options.model_copy(update={"date_order": "month-first", "decimal": "point"})
    for path in paths:
        name = path.name.lower()
        if is_json := ".json" in name:
            rows = typed(path, openfda.read_cells(path, fields), fields, agency, from_agency=True)
        elif name.startswith(USERS_TABLES):
            rows = read_table(path, fields, options)
        else:
            rows = read_table(path, fields, agency, agency_layout=True)
        rows_read, rows = len(rows), tidy(rows, path)
        # openFDA publishes some recalls with no date of initiation, which says nothing of the file.
        undated = rows.problem.eq("event_date_initiated is empty") & is_json
        require_readable(rows[~undated], path, options.max_rejected_share, rows_read)
        # openFDA's records have no lasting order, so a record's place there means nothing.
        parts.append(rows.assign(file=path.name, row=float("nan") if is_json else rows.row))
    return parts


def _clearances(rows: DataFrame, _: Path) -> DataFrame:
    known = rows.document.notna().any()
    return rows.assign(has_summary=rows.document.eq("SUMMARY") if known else None)


def _approvals(rows: DataFrame, _: Path) -> DataFrame:
    rows = rows[rows.supplement_number.isna() | rows.problem.notna()]
    rows = rows.assign(date_received=rows.date_received.fillna(rows.decision_date))
    flag_rows(rows, rows.date_received.isna(), "date_received is empty")
    return rows.assign(has_summary=False, clearance_type="PMA")


def _recalls(rows: DataFrame, path: Path) -> DataFrame:
    if path.name.lower().startswith(USERS_TABLES):
        bare_digits = rows.k_numbers.str.contains(r"(?:^| )[0-9]{5,}")
        flag_rows(rows, bare_digits, "a number in k_numbers lacks its letter, as in K123456")
    tomorrow = pd.Timestamp.now() + pd.Timedelta(days=1)
    flag_rows(rows, rows.event_date_initiated > tomorrow, "event_date_initiated is in the future")
    numbers = (rows.k_numbers.fillna("") + " " + rows.pma_numbers.fillna("")).str.split()
    posted = rows.event_date_posted.fillna(rows.event_date_created)
    recalls = DataFrame(
        {
            "event_id": rows.res_event_number.str.removesuffix(".0"),
            "product_id": rows.product_res_number,
            "k_numbers": numbers.map(lambda each: " ".join(sorted(set(each)))).astype("str"),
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
    recalls["product_code"] = rows.product_code.str.upper().str.extract("^([A-Z]{3})$")[0]
    recalls["description"] = rows.product_description.str[:DESCRIPTION_LENGTH]
    recalls["recalling_firm"] = rows.recalling_firm
    in_order = recalls.sort_values(list(recalls)).index
    own_id = stem + "#" + (stem[in_order].groupby(stem, dropna=False).cumcount() + 1).astype("str")
    product_id = recalls.product_id.fillna(own_id)
    recalls = recalls.assign(product_id=product_id, event_id=recalls.event_id.fillna(product_id))
    return recalls.join(rows[["row", "problem", "content"]])


def _links(rows: DataFrame, _: Path) -> DataFrame:
    rows = rows.rename(columns={"device": "k_number"})
    if rows.predicate.str.contains(" ").any():
        rows = rows.assign(predicate=rows.predicate.str.split()).explode("predicate")
    return rows.astype({"predicate": "str"})


def _prices(rows: DataFrame, path: Path) -> DataFrame:
    flag_rows(
        rows, (rows[["price_usd", "claims", "services"]] < 0).any(axis=1), "a value is negative"
    )
    flag_rows(rows, rows.year % 1 > 0, "year is not a whole number")
    if rows.level.notna().any():  # CMS's own file, whose rows do not say their year
        name = path.name.lower()
        stated = re.search(r"_dy?(\d\d)(?!\d)", name) or re.search(r"(?<!\d)20(\d\d)(?!\d)", name)
        rows = rows.assign(year=rows.year.fillna(2000 + int(stated[1])) if stated else rows.year)
        rows = rows[rows.level.ne("STATE") | rows.problem.notna()]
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
    unsaid = rows.loc[faulty & rows.content.isna(), values].astype("str").fillna("")
    said = pd.Series([" | ".join(row)[:500] for row in unsaid.to_numpy()], unsaid.index, "str")
    rows = rows.assign(
        file=rows.file.where(faulty | keep_file),
        row=rows.row.where(faulty),
        content=rows.content.fillna(said),
    )
    return rows.sort_values([*values, *BOOKKEEPING], ignore_index=True)
