"""Stray cells, stray quotation marks, JSON documents, and what an upload may unpack to."""

import io
import json
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import layouts, limits
from fda_assets.ingest.readers.cells import read_cells
from fda_assets.ingest.readers.readers import read_links
from fda_assets_tests.ingest.test_tables import zipped

HEADER = ["k_number", "applicant", "product_code", "predicates", "note"]
ROWS = [[f"K23000{n}", "Acme", "MUJ", f"K19000{n}", "ok"] for n in range(5)]
NUMBERS = [row[0] for row in ROWS]


def read(tmp_path, data, name="table.csv"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_cells(tmp_path / name, layouts.SUBMISSION, most_rows=10_000)


def workbook(place, value="x"):
    book = Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    book.active[place] = value
    book.active[place].font = Font(bold=True)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("place", ["Z1048576", "XFD1800", "A900000", "ZZ30000"])
def test_a_far_cell_is_named_and_a_far_format_is_harmless(tmp_path, place):
    with pytest.raises(InputError, match=f"the cell {place} stretches"):
        read(tmp_path, workbook(place))
    assert read(tmp_path, workbook(place, None)).frame.k_number.tolist() == NUMBERS


@pytest.mark.parametrize(
    ("data", "row"),
    [
        (workbook("H2000"), 2000),
        (workbook("XFD9"), 9),
        (
            "\n".join(",".join(row) for row in (HEADER, *ROWS, *[[""] * 5] * 50_000, [",,,,,x"])),
            50_007,
        ),
    ],
    ids=["below", "beside", "csv"],
)
def test_a_remark_under_no_heading_is_named_and_no_submission(tmp_path, data, row):
    found = read(tmp_path, data)
    assert found.frame.k_number.tolist() == NUMBERS
    assert found.warnings == [f"row {row}: text under no heading is not read"]


def test_a_far_cell_in_a_sheet_stored_elsewhere_costs_only_the_child_process(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook("XFD5000"))) as book:
        members = {
            name.replace("worksheets/", "tabs/"): book.read(name).replace(b"worksheets/", b"tabs/")
            for name in book.namelist()
        }
    with pytest.raises(InputError, match="far from the table"):
        read(tmp_path, zipped(**members))
    assert len(read(tmp_path, workbook("F1")).frame) == 5


def test_an_upload_may_unpack_to_less_than_a_source_file(tmp_path):
    data = zipped(table="0" * (limits.UPLOAD_BYTES + 1))
    for name in ("table.zip", "table.xlsx"):
        with pytest.raises(InputError, match="once unpacked, and the limit is 32 MB"):
            read(tmp_path, data, name)
    with pytest.raises(InputError, match="more than 2,097,152 rows"):
        read(tmp_path, "product_code,predicates" + "\n" * 3_000_000)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("last", [1, 3])
@pytest.mark.parametrize(("opens", "closes"), [(0, 0), (1, 1), (4, 4), (1, 4), (4, 1), (3, 3)])
def test_two_stray_quotes_are_refused_with_their_row(tmp_path, separator, last, opens, closes):
    rows = [list(row) for row in ROWS]
    rows[0][opens] = '"' + rows[0][opens]
    rows[last][closes] += '"'
    with pytest.raises(InputError, match=f"row 2: a quotation mark .* row {last + 2}"):
        read(tmp_path, "\n".join(map(separator.join, (HEADER, *rows))))


@pytest.mark.parametrize("swallowed", ['K230001,Bolt Inc,MUJ,none,5"', 'K230001,Bolt,MUJ"'])
def test_a_faulty_row_is_not_swallowed_either(tmp_path, swallowed):
    with pytest.raises(InputError, match="row 2: a quotation mark"):
        read(tmp_path, f'{",".join(HEADER)}\nK230000,Acme,MUJ,K190001,"see\n{swallowed}\n')


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("applicant", "Acme, Inc.\n1 Main St, Suite 2, Boston, MA, 02110"),
        ("predicates", "K190001,\nK190002,\nK190003,\nK190004"),
        ("predicates", "K190001, K190002, K190003, K190004\nK190005, K190006"),
        ("note", "Seen on 3 May.\nAsk for the labels, the test plan, the drawings, and lot 12."),
    ],
)
def test_a_value_may_have_several_lines(tmp_path, column, value):
    table = pd.DataFrame(ROWS, columns=HEADER).assign(**{column: value})
    assert read(tmp_path, table.to_csv(index=False)).frame.k_number.tolist() == NUMBERS


LINKS = [["K190387", "K171536"], ["K190387", "K180379"], ["K200001", "K171536"]]
LINK_TABLE = pd.DataFrame(LINKS, columns=["device", "predicate"])


def links(tmp_path, document):
    (path := tmp_path / "predicates.json").write_text(json.dumps(document, indent=1))
    return read_links([path], InputSettings())[["k_number", "predicate"]].values.tolist()


@pytest.mark.parametrize(
    "document",
    [
        {"K190387": ["K171536", "K180379"], "k200001": "K171536", "K171536": []},
        {"K190387": {"predicates": ["K171536", "K180379"]}, "K200001": {"predicates": "K171536"}},
        {"made": "today", "links": {"K190387": ["K171536", "K180379"], "K200001": ["K171536"]}},
        {"nodes": [{"id": "K190387"}], "edges": LINK_TABLE.to_dict("records")},
        LINK_TABLE.to_dict("list"),
        LINK_TABLE.to_dict(),
        LINK_TABLE.to_dict("index"),
    ],
)
def test_links_as_one_json_document(tmp_path, document):
    assert links(tmp_path, document) == LINKS


@pytest.mark.parametrize(
    "document", [LINKS, {"edges": [{"from": "K190387", "to": "K171536"}]}, {"edges": LINKS}]
)
def test_json_of_another_form_is_refused_as_such(tmp_path, document):
    with pytest.raises(InputError, match=r"a JSON list of lists|one JSON document"):
        links(tmp_path, document)
