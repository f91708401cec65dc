"""Lists of numbers as other tools write them, and advice on columns."""

import json

import pandas as pd
import pytest

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import cells, layouts, readers
from fda_assets.ingest.readers.recognition import kind_of
from fda_assets.ingest.readers.tables import read_table
from fda_assets.record.links import unclear_marks

OPTIONS = InputSettings()


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def links(path):
    rows = readers.read_links([path], OPTIONS)
    assert rows.problem.isna().all()
    return sorted(zip(rows.k_number, rows.predicate, strict=True))


@pytest.mark.parametrize(
    "titles",
    [
        "predicate,additional_predicate",
        "Predicate Device,Additional Predicate Device(s)",
        "Primary Predicate,Secondary Predicate",
        "Predicate 1,Predicate 2",
        "predicates/0,predicates/1",
        "predicate,predicate",
        "predicate,predicate.1",
        "Predicate A,Predicate B",
        "pred1,pred2",
        "1st predicate 510(k) no.,2nd predicate 510(k) no.",
        "predicate,Other predicates (if any)",
        "predicate,cited",
        "predicate,Secondary",
        "predicate,Also equivalent to",
        "predicate,Additional Predicate Name and Number",
        "predicate,Preferred predicate",
        "predicate,",
        "predicate,Unnamed: 3",
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_predicates_in_several_columns_are_all_read(tmp_path, titles, suffix):
    rows = [
        ["k_number", "product_code", *titles.split(",")],
        ["K220901", "MUJ", "K190178", "K190387"],
        ["K220902", "MUJ", "K190178", "N/A"],
    ]
    path = tmp_path / f"predicates.{suffix}"
    frame = pd.DataFrame(rows)
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, header=False, index=False)
    assert links(path) == [("K220901", "K190178"), ("K220901", "K190387"), ("K220902", "K190178")]
    submissions = read_table(path, layouts.SUBMISSION, OPTIONS)
    assert submissions.predicates.tolist() == ["K190178 K190387", "K190178"]


@pytest.mark.parametrize(
    ("title", "value", "warned"),
    [
        ("Predicate name", "Acme (K190178)", False),
        ("Predicate 2 name", "Acme (K000001)", True),
        ("predicate_of", "K000001", True),
        ("Used as predicate by", "K000001", True),
        ("Dropped predicates", "K000001", True),
        ("Predicate device", "Acme Plan", False),
        ("Predicate product code", "MUJ", False),
        ("Has predicate?", "yes", False),
        ("No. of predicates", "1", False),
        ("Number of predicates", "1", False),
        ("Reference device", "K000001", True),
        ("Predicate's predicate", "K000001", True),
        ("Supersedes", "K000001", True),
    ],
)
def test_other_columns_add_no_predicate_and_numbers_there_are_named(tmp_path, title, value, warned):
    path = written(tmp_path, "s.csv", f"product_code,predicate,{title}\nMUJ,K190178,{value}\n")
    found = cells.read_cells(path, layouts.SUBMISSION, False)
    assert found.frame.predicates.tolist() == ["K190178"]
    assert [title in each for each in found.warnings] == [True] * warned


def test_a_column_read_on_a_hint_is_named_and_loses_no_digits(tmp_path):
    text = "product_code,predicate,Alternative predicate,Secondary\nMUJ,K190178,K190387,180379\n"
    found = cells.read_cells(written(tmp_path, "s.csv", text), layouts.SUBMISSION, False)
    assert found.frame.predicates.tolist() == ["K190178; K190387; 180379"]
    assert ["'Alternative predicate' is read" in each for each in found.warnings] == [True]


def test_an_inch_mark_does_not_put_off_the_limit(tmp_path, monkeypatch):
    text = 'product_code,predicate,name\nMUJ,K190178,5" needle\n' + "MUJ,K190178,pump\n" * 200
    monkeypatch.delattr(cells, "_joined_lists")
    with pytest.raises(InputError, match="more than 100 rows"):
        cells.read_cells(written(tmp_path, "s.csv", text), layouts.SUBMISSION, False, 100)


def test_a_correction_of_two_predicates_is_refused(tmp_path):
    text = "k_number,predicate,other predicate,action\nK220901,K190178,K190387,add\n"
    with pytest.raises(InputError, match="K190178; K190387"):
        readers.read_corrections([written(tmp_path, "corrections.csv", text)], OPTIONS)


@pytest.mark.parametrize("empty", ["character(0)", "list()", "NULL", "NA_character_", "[]", "{}"])
def test_an_empty_list_names_no_number(tmp_path, empty):
    text = (
        "k_numbers,k_numbers.1,event_date_initiated\n"
        f'"c(""K190387"", ""K180379"")",K000001,2019-11-18\n{empty},,2019-11-19\n'
    )
    rows = readers.read_recalls([written(tmp_path, "recalls.csv", text)], OPTIONS)
    assert rows.problem.isna().all()
    assert sorted(rows.k_numbers) == ["", "K000001 K180379 K190387"]


@pytest.mark.parametrize("name", ["predicates.jsonl", "predicates.ndjson", "predicates.json"])
def test_json_is_a_table_of_links_or_submissions(tmp_path, name):
    shared = {"product_code": "MUJ", "date_received": "2019-01-01"}
    records = [
        shared | {"k_number": "K190178", "predicates": []},
        shared | {"k_number": "K190387", "predicates": ["K180379"], "predicate 2": "K171536"},
    ]
    lines = "\n".join(map(json.dumps, records))
    path = written(tmp_path, name, json.dumps(records, indent=1) if name[-5:] == ".json" else lines)
    assert kind_of(path) == "link"
    assert links(path) == [("K190387", "K171536"), ("K190387", "K180379")]
    predicates = read_table(path, layouts.SUBMISSION, OPTIONS).predicates
    assert predicates.fillna("").tolist() == ["", "K180379 K171536"]
    with pytest.raises(InputError, match="record 2: cut short"):
        links(written(tmp_path, name, lines[:-3]))


@pytest.mark.parametrize(
    ("layout", "text", "advice"),
    [
        ("RECALL", "k_numbers,event_date_terminated\nK190387,2020-11-18", "Add it"),
        (
            "RECALL",
            "k_numbers,Date closed,Start date\nK190387,2020-11-18,2020-01-01",
            "'Start date' if",
        ),
        ("CLEARANCE", "k_number,product_code,date_reviewed\nK190387,MUJ,2020-11-18", "Add it"),
        ("SUBMISSION", "predicates,predicate_product_code\nK190387,MUJ", "Add it"),
        ("SUBMISSION", "product_code,Reference device\nMUJ,K190387", "Add it"),
        (
            "SUBMISSION",
            "product_code,Basis,Backup\nMUJ,K190387,K190178",
            "'predicates 2' and so on",
        ),
        ("LINK", "predicate,reference\nK190387,K190178", "Add it"),
        ("LINK", "source,target\nK190387,K190178", "say by its title what each is"),
    ],
)
def test_no_column_is_offered_that_would_be_read_wrongly_or_in_part(tmp_path, layout, text, advice):
    with pytest.raises(InputError, match=advice):
        read_table(written(tmp_path, "t.csv", text), getattr(layouts, layout), OPTIONS)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "jsonl"])
def test_too_many_rows_are_refused_before_any_is_taken_apart(tmp_path, monkeypatch, suffix):
    frame = pd.DataFrame({"product_code": ["MUJ"] * 200, "predicates": "K190178,\nK190387"})
    path = tmp_path / f"s.{suffix}"
    if suffix == "jsonl":
        frame.to_json(path, orient="records", lines=True)
    else:
        getattr(frame, f"to_{suffix.replace('xlsx', 'excel')}")(path, index=False)
    assert len(cells.read_cells(path, layouts.SUBMISSION, False, 200).frame) == 200
    monkeypatch.delattr(cells, "locate")
    with pytest.raises(InputError, match="more than 100 rows"):
        cells.read_cells(path, layouts.SUBMISSION, False, 100)


def marked(tmp_path, title, kept, other, **options):
    text = f"device,predicate,{title}\nK190387,K180379,{kept}\nK190387,K171536,{other}\n"
    rows = readers.read_links([written(tmp_path, "predicates.csv", text)], OPTIONS, **options)
    return rows, sorted(rows.predicate[rows.problem.isna()]), unclear_marks(rows).problem


@pytest.mark.parametrize(
    ("title", "kept", "other"),
    [
        ("relationship_type", "primary", "reference"),
        ("Role", "Additional predicate", "Reference Device"),
        ("Type", "", "REFERENCE"),
        ("Predicate type", "predicate", "ref."),
        ("as", "primary_predicate", "reference_device"),
        ("verdict", "correct", "wrong"),
        ("label", "TP", "false positive"),
        ("Review status", "pending", "rejected"),
        ("is_predicate", "TRUE", "FALSE"),
        ("Correct?", "y", "n"),
        ("is_reference", "0", "1"),
        ("Reference device", "", "x"),
    ],
)
def test_a_row_that_is_plainly_marked_is_set_aside_with_the_reason(tmp_path, title, kept, other):
    rows, used, warning = marked(tmp_path, title, kept, other)
    assert (used, warning) == (["K180379"], None)
    (aside,) = rows.dropna(subset="problem").itertuples()
    assert (title in aside.problem, aside.row, aside.content) == (True, 3, "K190387 | K171536")


@pytest.mark.parametrize(
    ("title", "kept", "other", "is_named"),
    [
        ("role", "predicate", "accessory", True),
        ("type", "P", "R", True),
        ("verified", "yes", "no", True),
        ("comment", "see page 4", "probably a reference device", True),
        ("correct", "yes", "unsure", True),
        ("is_primary", "1", "0", False),
        ("type", "Traditional", "Special", False),
        ("device class", "2", "1", False),
        ("quote", "the predicate", "the predicate and reference range", False),
        ("matched_by", "number", "name", False),
    ],
)
def test_a_column_that_may_mark_rows_is_named(tmp_path, title, kept, other, is_named):
    _, used, warning = marked(tmp_path, title, kept, other)
    assert used == ["K171536", "K180379"]
    assert (f"'{title}' in predicates.csv" in (warning or "")) == is_named


def test_admitting_references_admits_no_wrong_link(tmp_path):
    assert marked(tmp_path, "role", "reference", "wrong", admit_references=True)[1] == ["K180379"]
