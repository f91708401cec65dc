import gzip
import json
import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.demo.folder import generate
from fda_assets.ingest.readers import limits, openfda, readers
from fda_assets.ingest.readers.recognition import survey
from fda_assets_tests.real_data import DATA, needs_real_data

OPTIONS = InputSettings()
FILES = DATA / "fda-files"


@needs_real_data
@pytest.mark.parametrize(
    ("name", "count"),
    [("pmn7680", 10_467), ("pmn8185", 19_139), ("pmn8690", 22_557), ("pmnlstmn", 335)],
)
def test_fdas_flat_files_are_read_whole(name, count):
    rows = readers.read_devices([FILES / f"{name}.zip"], [], OPTIONS)
    assert (len(rows), rows.problem.count()) == (count, 0)
    assert not (rows.decision_date < rows.date_received).any()


@needs_real_data
def test_the_classification_keeps_codes_that_look_like_missing_values():
    rows = readers.read_product_codes([DATA / "snapshot" / "foiclass.txt"], OPTIONS)
    assert (len(rows), rows.problem.count()) == (6617, 0)
    assert {"NAN", "NUL", "INF"} <= set(rows.product_code)
    assert rows.set_index("product_code").regulation["BRW"] == "868.5820"


@needs_real_data
def test_openfdas_own_examples(tmp_path):
    strays = ["cms-catalogue-2025.json", "estar-nivd-7.0-blank.xml"]
    assert [path.name for path in survey(FILES)[None]] == strays
    for number, path in enumerate(FILES.glob("device-*.json")):
        results = json.loads(path.read_bytes())["results"]
        (tmp_path / f"{number}.json").write_text(json.dumps(results))
    found = survey(tmp_path)
    devices = readers.read_devices(found["clearance"], found["approval"], OPTIONS)
    assert devices.k_number.tolist() == ["K872032"]  # the PMA example is a supplement
    assert readers.read_product_codes(found["classification"], OPTIONS).specialty[0] == "DE"
    assert (
        readers.read_declared("enforcement", found["enforcement"], OPTIONS).classification[0] == 2
    )
    recalls = readers.read_recalls(found["recall"], OPTIONS).set_index("product_id")
    assert recalls.problem.dropna().to_dict() == {"Z-0359-2013": "event_date_initiated is empty"}
    assert recalls.k_numbers["Z-0053-2020"] == "K900263"  # and not the product code's whole list
    assert recalls.date_posted["Z-0053-2020"] == pd.Timestamp("2019-10-07")


def test_both_layouts_give_the_same_devices_and_claims_are_known_by_their_header(tmp_path):
    tables = []
    for layout in ("flat", "openfda"):
        generate(tmp_path / layout, devices=300, layout=layout, summaries=False)
        found = survey(tmp_path / layout)
        assert None not in found
        rows = readers.read_devices(found["clearance"], found["approval"], OPTIONS)
        columns = ["k_number", "date_received", "decision_date", "product_code", "device_name"]
        tables.append(rows.loc[rows.problem.isna(), columns].reset_index(drop=True))
    pd.testing.assert_frame_equal(*tables)
    claims = shutil.move(found["price"][-1], tmp_path / "claims 2019.csv")
    assert survey(tmp_path)["price"] == [claims]
    prices, raw = readers.read_prices([claims], OPTIONS), pd.read_csv(claims)
    assert set(prices.year) == {2019}
    assert len(prices) == (raw.Rfrg_Prvdr_Geo_Lvl == "National").sum() < len(raw)


def test_a_year_of_claims_with_many_blank_prices_is_set_aside_whole(tmp_path):
    header = "Rfrg_Prvdr_Geo_Lvl,HCPCS_Cd,HCPCS_Desc,Avg_Suplr_Mdcr_Alowd_Amt\nNational,A1,Cane,5\n"
    (good := tmp_path / "claims 2019.csv").write_text(header + "State,A1,Cane,\n")
    (bad := tmp_path / "claims 2020.csv").write_text(header + "National,A2,Crutch,\n")
    rows = readers.read_prices([good, bad], OPTIONS)
    assert rows.groupby("year").problem.agg(["size", "count"]).values.tolist() == [[1, 0], [2, 2]]


def test_a_stray_pipe_sets_its_row_aside_and_a_quote_is_plain_text(tmp_path):
    lines = [
        "KNUMBER|DATERECEIVED|PRODUCTCODE|DEVICENAME",
        'K000001|01/02/2000|NAN|"Big\0 pump\x99',
    ]
    path = tmp_path / "pmn96cur.txt"
    path.write_bytes("\r\n".join([*lines, "K000002|01/02/2000|AAA|a|b"]).encode("latin-1"))
    rows = readers.read_devices(
        [path], [], InputSettings(max_rejected_share=0.5, date_order="day-first")
    )
    assert (rows.device_name[0], rows.date_received[0].month) == ('"Big pump™', 1)
    assert (rows.row[1], rows.problem.count()) == (3, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"results": [{"k_number": "K1"}, {"k_', "record 2: cut short"),
        ("<html>Busy</html>", "not JSON"),
        ('{"meta": {"results": {}}, "results": []}', "no records"),
        ('{"results": [{"k_number": "K1"}]}', "no column date_received"),
        ('{"results": [1]}', "not an object"),
        ('{"results": ' + "[" * 100_000, "nesting deeper than 32"),
        ('{"results": [{"k_number": "' + "x" * 2 * limits.MB, "a record of over 1 MB"),
    ],
    ids=range(7),
)
def test_a_broken_bulk_file_is_named(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(limits, "JSON_RECORD_BYTES", limits.MB)
    (path := tmp_path / "device-510k-0001-of-0001.json").write_text(text)
    with pytest.raises(InputError, match=f"{path.name}.*{message}"):
        readers.read_devices([path], [], OPTIONS)


def test_a_few_faults_in_an_agencys_file_cost_no_more_than_they_must(tmp_path):
    record = {
        "k_numbers": ["K000001"],
        "event_date_initiated": "2015-01-05",
        "event_date_posted": "0215-02-01",
    }
    (path := tmp_path / "device-recall.json").write_text(json.dumps({"results": [record]}))
    rows = readers.read_recalls([path], OPTIONS)
    assert (rows.problem.count(), rows.date_initiated.count(), rows.date_posted.count()) == (
        0,
        1,
        0,
    )
    lines = ["PMANUMBER|SUPPLEMENTNUMBER|DATERECEIVED", "P1||01/02/2000", "P1|S1|a|b"]
    (path := tmp_path / "pma.txt").write_text("\n".join(lines + ["P1|S2|01/02/2001"] * 60))
    rows = readers.read_devices([], [path], OPTIONS)
    assert (len(rows), rows.row.dropna().tolist()) == (2, [3])


RECALLS = [
    {
        "product_res_number": f"Z-000{n}-2015",
        "event_date_initiated": "2014-09-02",
        "k_numbers": [f"K13000{n}"],
        "recalling_firm": "Müller",
        "openfda": {"k_number": ["K999999"], "device_class": "2"},
    }
    for n in range(4)
]


def page(start, stop, total=4):
    stated = {"skip": start, "limit": stop - start, "total": total}
    return {"meta": {"results": stated}, "results": RECALLS[start:stop]}


def dumped(*values, encoding="utf-8", **options):
    return "\n".join(json.dumps(v, ensure_ascii=False, **options) for v in values).encode(encoding)


SAVED = {
    "download (1).json": dumped(page(0, 4), indent=2),
    "array": dumped(RECALLS),
    "device-enforcement-misnamed.json": dumped(RECALLS),
    "lines.jsonl": dumped(*RECALLS),
    "replies.ndjson": dumped(page(0, 2), page(2, 4)),
    "list of replies.json": dumped([page(0, 3), page(3, 4)]),
    "list of lists.json": dumped([RECALLS[:2], RECALLS[2:]]),
    "wrapped.json": dumped({"saved": "today", "data": RECALLS}),
    "meta last.json": dumped(dict(reversed(page(0, 4).items()))),
    "recalls.txt": dumped(page(0, 4), encoding="utf-16"),
    "bom.json": dumped(RECALLS, encoding="utf-8-sig"),
    "windows.json": dumped(RECALLS, encoding="cp1252"),
    "small.json.gz": gzip.compress(dumped(page(0, 4)), mtime=0),
}


@pytest.mark.parametrize("name", SAVED)
def test_results_are_read_in_any_saved_form_and_under_any_name(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    (tmp_path / "other.json").write_text('{"error": {"code": "NOT_FOUND"}}')
    found = survey(tmp_path)
    assert found == {"recall": [tmp_path / name], None: [tmp_path / "other.json"]}
    rows = readers.read_recalls(found["recall"], OPTIONS)
    assert rows.k_numbers.tolist() == [record["k_numbers"][0] for record in RECALLS]
    assert set(rows.recalling_firm) == {"Müller"}


def test_rewritten_dates_in_saved_results_are_not_guessed(tmp_path):
    (path := tmp_path / "saved.json").write_bytes(dumped(RECALLS).replace(b"2014-09-02", b"2/9/14"))
    with pytest.raises(InputError, match="--date-order"):
        readers.read_recalls([path], OPTIONS)
    rows = readers.read_recalls([path], InputSettings(date_order="day-first"))
    assert rows.date_initiated[0] == pd.Timestamp("2014-09-02")


def test_saved_scores_are_not_taken_for_clearances(tmp_path):
    score = {"k_number": "K250001", "date_received": "2025-01-02", "risk": 0.1}
    (tmp_path / "scores.json").write_bytes(dumped([score]))
    assert list(survey(tmp_path)) == [None]


@pytest.mark.parametrize(
    ("files", "refusal"),
    [
        ([page(0, 2, 59_705)], "holds 2 of 59,705 records"),
        ([dict(reversed(page(0, 2).items()))], "2 of 4"),
        ([page(0, 2), page(0, 2)], "2 of 4"),
        ([page(0, 2), page(1, 3)], "3 of 4"),
        ([[page(0, 2), page(0, 2)]], "2 of 4"),
        ([page(0, 2, 2), page(2, 4, 3)], "2 of 3"),
        ([page(0, 2), page(2, 4)], None),
        ([page(0, 3), page(2, 4)], None),
        ([page(0, 1), page(0, 4)], None),
        ([page(0, 2, 2), page(2, 4, 2)], None),
    ],
)
def test_pages_must_add_up(tmp_path, files, refusal):
    for number, content in enumerate(files):
        (tmp_path / f"{number}.json").write_bytes(dumped(content))
    paths = survey(tmp_path)["recall"]
    if refusal:
        with pytest.raises(InputError, match=refusal):
            readers.read_recalls(paths, OPTIONS)
    else:
        assert readers.read_recalls(paths, OPTIONS).product_id.nunique() == 4


def test_an_export_with_a_part_missing_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"add device-recall-0001-of-0002\.json"):
        readers.read_recalls([tmp_path / "device-recall-0002-of-0002.json.zip"], OPTIONS)


@given(st.lists(st.text('\\"[{ é', max_size=50), min_size=1, max_size=4), st.integers(0, 60))
def test_brackets_inside_strings_are_no_nesting(tmp_path_factory, texts, shift):
    # The padding puts the texts across the boundary between two chunks.
    results = [{"pad": " " * (65_500 - shift)}, *({"text": text + "[" * 40} for text in texts)]
    path = tmp_path_factory.mktemp("bulk") / "bulk.json"
    path.write_text(json.dumps({"results": results}))
    assert list(openfda.records(path)) == results


def test_skipping_openfdas_annotations_changes_no_other_value(tmp_path):
    odd = ['"openfda": {', "}", "\\", '{"', "plain"]
    records = [{"openfda": {"device_name": a}, "device_name": b} for a in odd for b in odd]
    path = tmp_path / "saved.json"
    path.write_text(json.dumps({"results": records}))
    found = list(openfda.records(path))
    assert [each["device_name"] for each in found] == [each["device_name"] for each in records]
    assert found[-1]["openfda"] == {}
