import csv
import io
import zipfile
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.dates import parse_days
from fda_assets.ingest.readers.tables import Field, read_table, require_readable
from fda_assets.ingest.readers.values import parse_number_lists, parse_reals

FIELDS = [
    Field("k_number", "number", required=True),
    Field("date_received", "day", required=True),
    Field("risk", "share"),
    Field("recalled", "flag"),
    Field("product_code", "code"),
    Field("name"),
]
CLEAN = """k_number,date_received,risk,recalled,product_code,name
K123456,2020-01-25,0.123,1,NAN,Café™
DEN200001,2021-03-04,0.5,0,,Pump
"""
EXPECTED = [
    ["K123456", pd.Timestamp("2020-01-25"), 0.123, True, "NAN", "Café™"],
    ["DEN200001", pd.Timestamp("2021-03-04"), 0.5, False, "", "Pump"],
]


def replaced(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        text = text.replace(old, new)
    return text


def dated(first, second):
    return replaced("2020-01-25", first, "2021-03-04", second)


def workbook(*sheets):
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


NAMES = [field.name for field in FIELDS]
VARIANTS = {
    "clean": CLEAN,
    "semicolons and decimal commas": replaced(",", ";", "0.", "0,"),
    "tabs": replaced(",", "\t"),
    "pipes": replaced(",", "|"),
    "excel's hint": "sep=;\n" + replaced(",", ";"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": replaced("\n", "\r\n"),
    "cr": replaced("\n", "\r"),
    "header in words": replaced("k_number,date_received", " K Number ,DATE-RECEIVED"),
    "title": "Devices, by risk\n\n" + CLEAN,
    "blank rows": replaced("\nDEN", "\n\n,,,,,\nDEN") + "\n\n",
    "comment": replaced("\nDEN", "\n# checked\nDEN"),
    "spaces and trailing separators": replaced(",", ", ", "\n", ",\n"),
    "day first": dated("25/01/2020", "04/03/2021"),
    "month first": dated("1/25/20", "3/4/21"),
    "dots": dated("25.01.2020", "4.3.2021"),
    "month names": dated("25-Jan-2020", '"March 4th, 2021"'),
    "times": dated("2020-01-25T23:30:00-05:00", "2021/03/04 00:00"),
    "compact and serial": dated("20200125", "44259"),
    "numbers as typed": replaced("K123456", "k 123456", "DEN200001", "den-200001"),
    "words for flags": replaced(",1,", ",Yes,", ",0,", ",FALSE,"),
    "percent": replaced("0.123", "12.3%", "0.5", "50 %"),
    "not applicable": replaced(",,", ",N/A,"),
    "xlsx": workbook([["Notes"]], [["A title"], [], NAMES, *EXPECTED]),
    "parquet": pd.DataFrame(EXPECTED, columns=NAMES).to_parquet(),
}


def read(tmp_path, data, name="table.csv", fields=FIELDS, **options):
    path = tmp_path / name
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(path, fields, InputSettings(**options))


def values(table):
    assert table.problem.isna().all(), table.problem
    return table[NAMES].fillna({"product_code": ""}).values.tolist()


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, variant):
    assert values(read(tmp_path, VARIANTS[variant])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_western_letters_in_utf_16_need_no_mark(tmp_path, encoding):
    table = read(tmp_path, replaced("™", "").encode(encoding))
    assert table.name.tolist() == ["Café", "Pump"]


def test_a_zipped_table_and_a_workbook_under_the_comma_setting(tmp_path):
    assert values(read(tmp_path, zipped(table=CLEAN), "table.zip")) == EXPECTED
    assert values(read(tmp_path, VARIANTS["xlsx"], decimal="comma")) == EXPECTED


def test_an_open_date_order_names_the_setting_that_settles_it(tmp_path):
    text = dated("01/02/2020", "04/03/2021")
    with pytest.raises(InputError, match=r"row 2: date_received '01/02/2020'.*--date-order"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="day-first").date_received[0].month == 2
    assert read(tmp_path, text, date_order="month-first").date_received[0].month == 1


def test_an_open_decimal_mark_names_the_setting_that_settles_it(tmp_path):
    text = replaced(",", ";", "0.123", "1,234", "0.5", "7")
    with pytest.raises(InputError, match=r"row 2: risk '1,234'.*--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal="comma").risk[0] == 1.234
    assert read(tmp_path, text, decimal="point").risk[0] == 1234


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("K1,2020-02-30,,,,", "date_received '2020-02-30' is not a date"),
        ("K1,,,,,", "date_received is empty"),
        ("Total,2020-01-01,,,,", "k_number 'Total' is not a submission number"),
        ("K1,2020-01-01,high,,,", "risk 'high' is not a number"),
        ("K1,2020-01-01,,2,,", "recalled '2' is not 1 or 0"),
        ("K1,2020-01-01,0,5,1,AAA,Pump", "it has 7 values and the header 6"),
    ],
)
def test_an_unreadable_row_is_kept_with_its_place_and_reason(tmp_path, line, problem):
    table = read(tmp_path, f"{CLEAN}\n{line}\n")
    assert table.problem.notna().tolist() == [False, False, True]
    assert line[:2] in table.content[2]
    require_readable(table, tmp_path, tolerated_share=0.5)
    with pytest.raises(InputError, match=f"row 5: {problem}"):
        require_readable(table, tmp_path)


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        ("", "t.csv", "is empty"),
        ("<html><body>Sorry</body></html>", "t.csv", "web page"),
        (replaced("date_received", "date_recieved"), "t.csv", "Rename 'date_recieved'"),
        (replaced("name", "K Number"), "t.csv", "k_number stands twice"),
        (replaced("0.123", "12%", "0.5", "5"), "t.csv", "row 3: risk '5' stands among percentages"),
        (replaced("Café", '"Café'), "t.csv", "row 2: .*quotation mark"),
        (workbook([NAMES], [NAMES]), "t.xlsx", "each hold such a table"),
        (workbook([NAMES])[:900], "t.xlsx", "does not open as a workbook"),
        (b"PAR1 and no more", "t.parquet", "does not open as Parquet"),
        (b"<html>", "t.zip", "damaged or no zip"),
        (zipped(one=CLEAN, two=CLEAN), "t.zip", "holds 2 files"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_broken_file_is_named_with_its_cure(tmp_path, data, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(tmp_path, data, name)


def test_sizes_past_the_limits_are_refused_before_they_are_read(tmp_path, monkeypatch):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 512 MB"):
        read_table(huge, FIELDS, InputSettings())
    book = Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "k_number"
    book.save(sparse := io.BytesIO())
    with pytest.raises(InputError, match="the cell XFD1048576 stretches a sheet"):
        read(tmp_path, sparse.getvalue())
    monkeypatch.setattr(limits, "TABLE_BYTES", limits.MB)
    for name in ("bomb.zip", "bomb.xlsx"):
        with pytest.raises(InputError, match="once unpacked"):
            read(tmp_path, zipped(table="0" * 2 * limits.MB), name)
    monkeypatch.setattr(limits, "TABLE_ROWS", 1)
    for variant in ("clean", "parquet"):
        with pytest.raises(InputError, match="more than 1 rows"):
            read(tmp_path, VARIANTS[variant])


def parquet(column, **options):
    table = pa.table({"name": column})
    pq.write_table(table, buffer := io.BytesIO(), compression="zstd", **options)
    return buffer.getvalue()


def repeated(text, times):
    return pa.DictionaryArray.from_arrays(pa.array([0] * times, pa.int32()), [text])


@pytest.mark.parametrize("stores_schema", [True, False])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda column: column,
        lambda column: pa.ListArray.from_arrays([0, len(column)], column),
        lambda column: pa.StructArray.from_arrays([column], ["text"]),
    ],
)
def test_a_small_parquet_file_that_decodes_to_gigabytes_is_refused(tmp_path, wrap, stores_schema):
    data = parquet(wrap(repeated("x" * limits.MB, 4096)), store_schema=stores_schema)
    assert len(data) < 3000
    with pytest.raises(InputError, match=r"4,096 MB once unpacked, and the limit is 512 MB"):
        read(tmp_path, data, fields=[Field("name")])


def test_a_parquet_footer_with_any_byte_altered_never_ends_the_process(tmp_path):
    data, refused = parquet([["K123456"]], store_schema=False), 0
    for place in range(len(data) - int.from_bytes(data[-8:-4], "little") - 8, len(data)):
        try:
            read(tmp_path, data[:place] + b"\x02" + data[place + 1 :], fields=[Field("name")])
        except InputError:
            refused += 1
    assert refused > 10


def test_other_ways_to_repeat_a_text_count_towards_the_limit(tmp_path, monkeypatch):
    texts = ["x" * 30_000] * 100
    delta = parquet(texts, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY")
    with zipfile.ZipFile(io.BytesIO(workbook([["name"]]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    cells = "".join(f'<row><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(2, 102))
    members["xl/sharedStrings.xml"] = f"<sst><si><t>{texts[0]}</t></si></sst>"
    members["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    assert read(tmp_path, delta, fields=[Field("name")]).name.tolist() == texts
    monkeypatch.setattr(limits, "TABLE_BYTES", limits.MB)
    fixed = parquet(pa.array(texts, pa.binary(30_000)))
    for data in (delta, fixed, zipped(**members)):
        with pytest.raises(InputError, match="once unpacked"):
            read(tmp_path, data, fields=[Field("name")])


@pytest.mark.parametrize("form", ["csv", "pipes", "xlsx", "parquet", "list"])
def test_a_cell_past_the_limit_is_refused_in_any_format(tmp_path, monkeypatch, form):
    def saved(text):
        (path := tmp_path / "table").write_bytes(
            {
                "csv": f"name\n{text}\n".encode(),
                "pipes": f"name|other\n{text}|\n".encode(),
                "xlsx": workbook([["name"], [text]]),
                "parquet": parquet([text]),
                "list": parquet([[text[:9], text[10:]]]),
            }[form]
        )
        return read_table(path, [Field("name")], InputSettings(), agency_layout=True)

    monkeypatch.setattr(limits, "CELL_BYTES", 100)
    assert len(saved("é" * 50).name[0]) == 50
    with pytest.raises(InputError, match=r"a cell holds .* and the limit is"):
        saved("é" * 51)


@given(
    st.dates(date(1970, 1, 1), date(2050, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%d.%m.%y", "%d %B %Y", "%a, %b %d, %Y"]),
)
def test_dates_survive_any_spelling(day, spelling):
    assert parse_days(pd.Series([day.strftime(spelling)]), "day-first")[0].date() == day


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["{!r}", "{:,.2f}"]))
def test_numbers_survive_either_decimal_mark(number, spelling):
    text = spelling.format(number)
    swapped = text.translate(str.maketrans(".,", ",."))
    expected = float(text.replace(",", ""))
    assert parse_reals(pd.Series([text]), "point", True)[0] == expected
    assert parse_reals(pd.Series([swapped]), "comma", True)[0] == expected


def test_lists_of_numbers_lose_their_supplements_and_punctuation():
    texts = pd.Series(
        ["['K123456', 'k 654321']", "P850020S011; N12345/S2", "K1 and K2.", "K 123 456", ";"]
    )
    expected = ["K123456 K654321", "P850020 N12345", "K1 K2", "K123456", ""]
    assert parse_number_lists(texts).fillna("").tolist() == expected


@settings(max_examples=50)
@given(st.lists(st.text('ab ,;|\t"\n#é', max_size=8), max_size=6), st.sampled_from(",;\t|"))
def test_no_quoted_text_loses_or_gains_a_row(tmp_path_factory, names, separator):
    writer = csv.writer(buffer := io.StringIO(), delimiter=separator)
    writer.writerows([[*NAMES[:2], "name"], *(["K1", "2020-01-01", name] for name in names)])
    table = read(tmp_path_factory.mktemp("quoted"), buffer.getvalue())
    assert table.name.fillna("").tolist() == [name.strip() for name in names]


@settings(max_examples=50)
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode), st.booleans())
def test_any_bytes_are_read_or_refused_and_never_crash(tmp_path_factory, data, with_header):
    try:
        table = read(tmp_path_factory.mktemp("any"), CLEAN.encode() * with_header + data)
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert (table.k_number.notna() | table.problem.notna()).all()
