import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import readers
from fda_assets.ingest.readers.values import parse_number_lists, parse_numbers

OPTIONS = InputSettings()
PAGE = "https://www.accessdata.fda.gov/scripts/cdrh/cfdocs/cfpmn/pmn.cfm?ID={0}"
WRAPPERS = ["{}", "({})", "510(k) {}", "510(k)#{}", '="{}"', "{}.pdf", PAGE]
WRAPPERS += [f'=HYPERLINK("{PAGE}","{{0}}")', "https://example.org/cdrh_docs/pdf19/{}.pdf"]
AMONG_WORDS = ["Acme X200 ({})", "{} - Acme Pump 3000", "Predicate:{}", "{}, cleared 2019-06-01"]
AMONG_WORDS += [
    "Acme™ P/N 12345 [{}]",
    "\u200b{}",
    "lot 123456, see {}",
    "Model D123456 ({})",
    "{}（Acme）",
]
JUNK = ["S", "[List]", "Z-0012-2022", "#REF!", "see attached", "Acme Plan", "System.Object[]"]
JUNK += ["ISO13485", "K12345", "K1234567", "2021-08-12", "TRUE", "P/N 12345 pump", "510(k)?"]
NUMBERS = st.from_regex(r"(K|DEN|P|BK)[0-9]{6}", fullmatch=True)


def column(*texts):
    return pd.Series(texts, dtype="str")


def written(tmp_path, name, *rows):
    with (tmp_path / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return [tmp_path / name]


def recalls(tmp_path, *cells, **options):
    rows = [("k_numbers", "event_date_initiated"), *((cell, "2020-01-01") for cell in cells)]
    return readers.read_recalls(written(tmp_path, "recalls.csv", *rows), OPTIONS, **options)


@given(
    st.dictionaries(NUMBERS, st.sampled_from(WRAPPERS + AMONG_WORDS), min_size=1, max_size=3),
    st.sampled_from(["; ", ", ", "\n", " and ", " / "]),
    st.sampled_from([str, str.lower]),
)
def test_numbers_are_found_in_any_text(forms, separator, case):
    cell = case(separator.join(form.format(number) for number, form in forms.items()))
    assert parse_number_lists(column(cell))[0].split() == list(forms)
    one = parse_numbers(column(cell), among_words=True).fillna("")[0]
    assert one == (next(iter(forms)) if len(forms) == 1 else "")


@given(st.lists(st.text(max_size=20) | st.text("KPN0123 -/(", max_size=20) | st.none()))
def test_no_text_gives_a_number_with_other_digits_than_its_own(cells):
    for cell, found in zip(cells, parse_number_lists(column(*cells)).fillna(""), strict=True):
        digits = "".join(filter(str.isdigit, cell or ""))
        assert all("".join(filter(str.isdigit, each)) in digits for each in found.split())


@pytest.mark.parametrize(
    "cell", ["510(k) No. 190387", "510k 190387", "K\u2013190387", "K19-0387 (Acme)", "\u041a190387"]
)
def test_a_number_as_people_type_it(cell):
    assert parse_number_lists(column(cell))[0] == "K190387"


def test_a_damaged_number_beside_a_whole_one_is_not_lost():
    found = parse_number_lists(column("Acme (K190387), Beta (K19O388)", "K190387 190388"))
    assert found.tolist() == ["K190387 K19O388", "K190387 190388"]


def test_a_submissions_label_that_mentions_a_number_is_not_that_device():
    assert set(parse_numbers(column(*(w.format("K190387") for w in WRAPPERS)))) == {"K190387"}
    assert parse_numbers(column("Follow-up to K190387")).isna().all()


def test_junk_is_set_aside_with_its_cause_and_stops_no_run(tmp_path):
    lines = [("device", "predicate"), *(("K220001", cell) for cell in JUNK)]
    links = readers.read_links(written(tmp_path, "predicates.csv", *lines), OPTIONS)
    for rows in (links, recalls(tmp_path, *JUNK)):
        assert sorted(rows.row) == list(range(2, len(JUNK) + 2))
        assert rows.problem.str.contains("holds no submission number").all()
    assert "k_numbers 'Z-0012-2022' holds" in rows.set_index("row").problem[4]


def test_a_recall_may_name_no_number(tmp_path):
    rows = recalls(tmp_path, "", "N/A", "[]", "510(k) exempt", "Not applicable", "Pre-amendment")
    assert (rows.problem.count(), set(rows.k_numbers)) == (0, {""})


def test_a_recalls_id_does_not_depend_on_how_many_numbers_are_understood(tmp_path):
    rows = recalls(tmp_path, "", "exempt", "[List]", "K190387", "K190387 (Acme)")
    assert dict(zip(rows.event_id, rows.k_numbers, strict=True)) == {
        "@2020-01-01#1": "",
        "EXEMPT@2020-01-01#1": "",
        "LIST@2020-01-01#1": "",
        "K190387@2020-01-01#1": "K190387",
        "(ACME)+K190387@2020-01-01#1": "K190387",
    }


def test_a_sources_own_labels_count_as_numbers(tmp_path):
    lines = [("k_number", "date_received", "product_code"), ("dev7-old", "2001-01-01", "AAA")]
    labels = readers.own_labels(written(tmp_path, "devices.csv", *lines), OPTIONS)
    rows = recalls(tmp_path, "DEV7-old (pump)", "DEV8", labels=lambda: labels)
    assert rows.k_numbers[rows.problem.isna()].tolist() == ["DEV7-OLD"]
