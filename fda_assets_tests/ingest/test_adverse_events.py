import csv
from collections import Counter
from datetime import date
from random import Random
from zipfile import ZipFile

import pandas as pd
import pyarrow.parquet as pq
import pytest

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import adverse_events as reader
from fda_assets.ingest.readers.recognition import kind_of
from fda_assets.record import adverse_events
from fda_assets.warehouse.store.files import hash_file
from fda_assets_tests.real_data import DATA, needs_real_data

HEADER = "MDR_REPORT_KEY|NAME|DATE_RECEIVED|STREET|EVENT_TYPE|PMA_PMN_NUM|NOE_SUMMARIZED\r\n"


def write(folder, name, *lines):
    content = (HEADER + "".join(f"{line}\r\n" for line in lines)).encode("latin-1")
    if name.endswith(".zip"):
        with ZipFile(folder / name, "w") as archive:
            archive.writestr(name.upper().replace("ZIP", "txt"), content)
    else:
        (folder / name).write_bytes(content)


def read(folder, paths=None, as_of=None):
    files = {path: hash_file(path) for path in paths or folder.glob("[mM]*")}
    tally, survey = (each(files, folder / "cache") for each in (reader.tally, reader.survey))
    counts = adverse_events.counts(tally, as_of)
    found = {(k, f"{month:%Y-%m}", kind): n for k, month, kind, n in counts.itertuples(False)}
    return found, adverse_events.coverage(tally, survey, as_of).iloc[0]


def test_odd_keys_numbers_dates_and_types_are_read(tmp_path):
    write(
        tmp_path,
        "mdrfoi.zip",
        '11|"Ren\xe9e|01/02/2020||D|K140881|',
        " 12.0||2020/01/31 10:00:00||IL|PK140881|",
        "13||20200115||ij| k 140881 |",
        "14||15-JAN-20||M|K140881|250",
        "15||02/01/2020||*|P850020/S011|",
        "16||02/01/2020|||DEN130013, K140881|",
        "17||02/01/2020||M|EXEMPT|",
        "18||02/01/2020||M|K1408811|",
    )
    found, coverage = read(tmp_path)
    assert found == {
        ("K140881", "2020-01", "death"): 1,
        ("K140881", "2020-01", "injury"): 2,
        ("K140881", "2020-01", "malfunction"): 1,
        ("P850020", "2020-02", "other"): 1,
        ("DEN130013", "2020-02", "other"): 1,
        ("K140881", "2020-02", "other"): 1,
    }
    assert (coverage.reports, coverage.unnumbered_reports, coverage.unread_rows) == (8, 2, 0)
    assert sum(read(tmp_path, as_of=date(2020, 2, 28))[0].values()) == 4


def test_a_change_undoes_its_base_row_whatever_the_files_are_called(tmp_path):
    base = [f"{key}||01/02/2018||M|K000001|" for key in (11, 12, 13, 14)]
    write(tmp_path, "mdrfoiThru2019.zip", *base)
    write(tmp_path, "mdrfoiAdd.txt", "11||01/02/2020||IN|K000001|", "12||01/02/2020||IN|K000001|")
    write(tmp_path, "MDRFOICHANGE.zip", "11.0||01/02/2019||D|K000002|", "13||01/02/2018||M||")
    assert {kind_of(path) for path in tmp_path.iterdir()} == {"adverse_event"}
    found, coverage = read(tmp_path)
    assert found == {
        ("K000002", "2019-01", "death"): 1,
        ("K000001", "2020-01", "injury"): 1,
        ("K000001", "2018-01", "malfunction"): 1,
    }
    assert coverage.missing_years == "2019, 2020"  # a month's additions are not their year


def test_a_stray_date_covers_no_year_and_a_quiet_year_within_a_file_is_not_missing(tmp_path):
    write(tmp_path, "mdrfoithru2018.zip", "11||01/02/2015||M||", "12||01/02/2018||M||")
    this_year = [f"{key}||01/02/2020||M||" for key in range(100, 300)]
    write(tmp_path, "mdrfoi.zip", "13||12/31/2019||M||", *this_year)
    assert read(tmp_path)[1].missing_years == "2019"


def test_only_fdas_names_are_taken_for_master_files(tmp_path):
    names = {"mdrfoi.2025.txt": "adverse_event", "my reports.txt": None}
    for name in names:
        write(tmp_path, name, "11||01/02/2020||M|K140881|")
    assert {path.name: kind_of(path) for path in tmp_path.iterdir()} == names


@pytest.mark.parametrize(
    "text", ["K14-0881", "K.140881", "510KK140881", "PMAK140881", "K140\r\n881"]
)
def test_other_spellings_of_a_number(tmp_path, text):
    write(tmp_path, "mdrfoi.txt", f"11||01/02/2020||M|{text}|")
    assert read(tmp_path)[0] == {("K140881", "2020-01", "malfunction"): 1}


@pytest.mark.parametrize("block", [64, 1000, 2**20])
def test_broken_lines_are_joined_and_stray_ones_counted_wherever_a_block_ends(
    tmp_path, monkeypatch, block
):
    monkeypatch.setattr(reader, "BLOCK_BYTES", block)
    random, lines, expected, unread = Random(0), [], Counter(), 0
    for key in range(10, 310):
        name, street = (random.choice(["", "a\r\nb", "a\n\n12", "\r\n", "x"]) for _ in range(2))
        last, number = random.choice(["", "", "1\r\n2"]), f"K00000{key % 7}"
        if fault := random.random() < 0.1:
            name, street = random.choice([("a|b", ""), ("a|b", "c\nd")])
        lines.append(f"{key}|{name}|03/04/2015|{street}|M|{number}|{last}")
        expected[number, "2015-03", "malfunction"] += not fault
        unread += fault
    write(tmp_path, "mdrfoi.txt", *lines, "900||never||M|K000001|", "901||03/04")
    found, coverage = read(tmp_path)
    assert (found, coverage.unread_rows) == (expected, unread + 2)


def test_a_file_is_read_once_and_only_five_facts_are_kept(tmp_path, monkeypatch):
    write(tmp_path, "mdrfoithru2019.zip", "11|Secret|01/02/2018||M|K000001|")
    write(tmp_path, "mdrfoi.zip", "12||01/02/2020||M|K000001|")
    read(tmp_path)
    write(tmp_path, "mdrfoi.zip", "12||01/02/2020||D|K000001|")
    opened, boil_down = [], reader._boil_down
    monkeypatch.setattr(reader, "_boil_down", lambda *a: (opened.append(a[0].name), boil_down(*a)))
    assert ("K000001", "2020-01", "death") in read(tmp_path)[0]
    assert opened == ["mdrfoi.zip"]
    kept = [pq.read_schema(path).names for path in (tmp_path / "cache").iterdir()]
    assert kept == [["key", "number", "month", "type"]] * 2


def test_a_file_of_no_rows_leaves_all_unknown_and_another_layout_is_refused(tmp_path):
    write(tmp_path, "mdrfoi.txt")
    found, coverage = read(tmp_path)
    assert (found, coverage.files, pd.isna(coverage.last_month)) == ({}, 1, True)
    (tmp_path / "mdrfoi.txt").write_text(HEADER.replace("PMA_PMN_NUM", "OTHER"))
    with pytest.raises(InputError, match="no column PMA_PMN_NUM"):
        read(tmp_path)
    (tmp_path / "mdrfoi.txt").write_text(f"{HEADER.strip()}\r11||01/02/2018||M|K000001|\r")
    with pytest.raises(InputError, match="does not start with the header"):
        read(tmp_path)


def test_a_report_is_public_at_the_end_of_the_next_month():
    months = pd.Series(pd.to_datetime(["2020-01-01", "2020-12-01"]))
    assert adverse_events.public_from(months).astype(str).tolist() == ["2020-02-29", "2021-01-31"]


@needs_real_data
def test_real_reports_are_counted_as_a_plain_loop_counts_them(tmp_path):
    path = DATA / "samples/mdrfoi-ai-devices.txt"
    rows = csv.DictReader(path.read_text("latin-1").splitlines(), delimiter="|")
    expected = Counter(
        (
            row["PMA_PMN_NUM"].replace("PK", "K"),
            f"{row['DATE_RECEIVED'][6:]}-{row['DATE_RECEIVED'][:2]}",
            reader.TYPES.get(row["EVENT_TYPE"], "other"),
        )
        for row in {row["MDR_REPORT_KEY"]: row for row in rows}.values()
    )
    assert read(tmp_path, [path])[0] == expected
