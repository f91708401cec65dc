"""Whatever goes in, out comes the right value or a named refusal."""

import csv
import io
import math
from datetime import date

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.dates import AmbiguousError, parse_days
from fda_assets.ingest.readers.tables import read_table
from fda_assets.ingest.readers.values import parse_reals
from fda_assets_tests.ingest.test_tables import FIELDS, NAMES, VARIANTS, workbook

DAYS = st.dates(date(1976, 1, 1), date(2050, 1, 1))
DAY_FORMS = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d %b %Y"]
DAY_FORMS += ["%B %d, %Y", "%Y-%m-%dT23:59:59Z", "%m/%d/%Y 1:05 PM"]
ROWS = st.tuples(
    st.from_regex(r"(K|DEN)[0-9]{6}", fullmatch=True),
    DAYS,
    st.integers(0, 10_000).map(lambda n: n / 10_000),
    st.booleans(),
    st.from_regex(r"[A-Z]{3}", fullmatch=True),
    st.text('aé™ ,;|"\n', min_size=1, max_size=8).map(lambda text: f"x{text}x"),
)


@given(st.lists(DAYS, min_size=1, max_size=4), st.sampled_from(DAY_FORMS))
def test_a_column_of_dates_is_read_rightly_or_called_ambiguous(days, form):
    try:
        found = parse_days(pd.Series([day.strftime(form) for day in days]), "auto")
    except AmbiguousError:
        assert form[:2] in ("%d", "%m")
        assert all(day.day <= 12 for day in days)
    else:
        assert found.dt.date.tolist() == days


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from(["", ","]),
    st.sampled_from([".,", ",.", ", "]),
)
def test_a_column_of_amounts_is_read_rightly_or_called_ambiguous(wholes, places, grouping, marks):
    plain = [f"{whole / 10**places:{grouping}.{places}f}" for whole in wholes]
    texts = pd.Series([text.translate(str.maketrans(".,", marks)) for text in plain])
    try:
        found = parse_reals(texts, "auto", point_is_usual=marks == ".,")
    except AmbiguousError as doubt:
        assert texts[doubt.args[0]][-4] in ".,"
    else:
        assert found.tolist() == [float(text.replace(",", "")) for text in plain]


@given(st.text("0123456789-/.,:%eT +٣²", max_size=12) | st.text(max_size=12))
def test_any_text_is_a_possible_value_or_none(text):
    texts = pd.Series([text], dtype="str")
    (day,) = parse_days(texts, "day-first")
    assert pd.isna(day) or 1900 < day.year < 2200
    (amount,) = parse_reals(texts, "point", True)
    assert math.isnan(amount) or (math.isfinite(amount) and any(map(str.isdigit, text)))


@settings(max_examples=40)
@given(
    st.lists(ROWS, min_size=1, max_size=4),
    st.permutations(range(len(NAMES))),
    st.sampled_from([*",;\t|", "xlsx", "parquet"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_table_comes_back_as_it_was_saved(tmp_path_factory, rows, order, form, encoding):
    header, *body = ([row[index] for index in order] for row in [NAMES, *rows])
    if form == "xlsx":
        data = workbook([header, *body])
    elif form == "parquet":
        data = pd.DataFrame(body, columns=header).to_parquet()
    else:
        csv.writer(text := io.StringIO(), delimiter=form).writerows([header, *body])
        data = text.getvalue().encode(encoding)
    (path := tmp_path_factory.mktemp("saved") / "table").write_bytes(data)
    table = read_table(path, FIELDS, InputSettings())
    table["date_received"] = table.date_received.dt.date
    assert list(table[NAMES].itertuples(index=False, name=None)) == rows
    assert table.problem.isna().all()


@settings(max_examples=50)
@given(
    st.sampled_from(["clean", "utf-16", "xlsx", "parquet"]), st.floats(0, 1), st.binary(max_size=3)
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, variant, place, patch):
    data = VARIANTS[variant].encode() if variant == "clean" else VARIANTS[variant]
    start = int(place * len(data))
    rest = data[start + len(patch) :] if patch else b""
    (path := tmp_path_factory.mktemp("damaged") / "table").write_bytes(data[:start] + patch + rest)
    try:
        table = read_table(path, FIELDS, InputSettings())
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert (table.k_number.notna() | table.problem.notna()).all()
