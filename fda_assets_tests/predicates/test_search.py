import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.driving import rows
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.readers import read_devices, read_product_codes
from fda_assets.predicates.search.index import Search
from fda_assets.predicates.search.words import WordIndex, parts, split, stem
from fda_assets.record.cleaning import usable
from fda_assets_tests.real_data import DATA, needs_real_data
from fda_assets_tests.running import cli

CODES = pd.DataFrame(
    [
        ("FUS", "Intervertebral Fusion Device", "Stabilizes a spinal segment.", "888.3080"),
        ("PMP", "Pump, Infusion", None, "880.5725"),
        ("TOM", "System, Tomography, Computed", None, "892.1750"),
        ("WIR", "Wire, Guide", "Steers a catheter.", "870.1330"),
        ("JNT", "Prosthesis, Hip", None, "888.3350"),
        ("HIP", "Speculum", None, None),
    ],
    columns=["product_code", "product_name", "definition", "regulation"],
).assign(specialty="OR", device_class=2.0)
DEVICES = pd.DataFrame(
    [
        ("K100001", "Keelson Spacer", "Ardent Spine, Inc.", "FUS", "2010-01-04"),
        ("K150002", "Mizzen™ Spacer", "Müller GmbH", "FUS", "2015-01-05"),
        ("K150013", "EasyDrip 8600", "Müller GmbH", "PMP", "2015-02-02"),
        ("K200004", None, None, "FUS", "2020-01-06"),
        ("DEN170005", "Halo", "Ardent Imaging", "TOM", "2017-01-03"),
        ("K120006", "Orphan Clamp", None, None, "2012-01-03"),
        ("K130007", "Stray Forceps", None, "ZZZ", None),
    ],
    columns=["k_number", "device_name", "applicant", "product_code", "date_received"],
    index=range(70, 0, -10),
)
SEARCH = Search(DEVICES, CODES)


def codes(found):
    return [hit["product_code"] for hit in found["product_codes"]]


def numbers(found):
    return [hit["k_number"] for hit in found["devices"]]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("infusion pumps", "PMP"),
        ("infsuion pmup", "PMP"),
        ("infus", "PMP"),
        ("CT", "TOM"),
        ("cage", "FUS"),
        ("spacer", "FUS"),
        ("catheters", "WIR"),
        ("guidewire", "WIR"),
        ("prostheses", "JNT"),
        ("pmp", "PMP"),
        ("ZZZ", "ZZZ"),
        ("hip", "JNT"),
        ("HIP", "HIP"),
        ("21 CFR 880.5725", "PMP"),
        ("K150013", "PMP"),
    ],
)
def test_finds_the_product_code(text, code):
    assert codes(SEARCH.find(text))[0] == code


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("K150002", ["K150002"]),
        ("k 15-0002", ["K150002"]),
        ("K15OOO2", ["K150002"]),
        ("150002", ["K150002"]),
        ("510(k) 150002", ["K150002"]),
        ("K1500022", ["K150002"]),
        ("k15", ["K150002", "K150013"]),
        ("den 170005", ["DEN170005"]),
        ("170005", ["DEN170005"]),
        ("K200004, K100001", ["K200004", "K100001"]),
        ("8600", ["K150013"]),
        ("easy drip", ["K150013"]),
        ("MIZZEN", ["K150002"]),
        ("keelsen", ["K100001"]),
        ("muller spacer", ["K150002"]),
        ("muller pump", ["K150013"]),
        ("orphan", ["K120006"]),
        ("FUS", ["K200004", "K150002", "K100001"]),
        ("888.3080", ["K200004", "K150002", "K100001"]),
        ("ardent 888.3080", ["K100001"]),
    ],
)
def test_finds_the_devices(text, expected):
    assert numbers(SEARCH.find(text)) == expected


@pytest.mark.parametrize(
    "text", ["qwzx", "xyzzy spacre", ".*", "(", "the", "K150003", "899.9999", "\udcff", "z" * 9999]
)
def test_nonsense_and_unknown_numbers_find_nothing(text):
    found = SEARCH.find(text)
    assert not (found["total_devices"] or found["total_product_codes"])


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("infusion pumps", []),
        ("pmp K150013 ", []),
        ("15001", []),
        ("infsuion pump", ['"infsuion" is not on record, so the search guessed "infusion"']),
        ("pump qwzx", ['"qwzx" is not on record, so it is left out']),
        ("K150013 and 999123", ['"999123" is not on record, so it is left out']),
        ("K150003 pump", ["K150003 is not on record"]),
        ("899.9999", ["No product code is under 21 CFR 899.9999"]),
        ("pump " * 25, ["Only the first 24 words and 500 characters count"]),
    ],
)
def test_what_is_guessed_or_left_out_is_named(text, notes):
    assert SEARCH.find(text)["notes"] == notes


def test_a_hit_is_plain_json_in_which_unknown_is_null():
    found = json.loads(json.dumps(SEARCH.find("K200004"), allow_nan=False))
    assert found["devices"] == [
        {
            "k_number": "K200004",
            "device_name": None,
            "applicant": None,
            "product_code": "FUS",
            "date_received": "2020-01-06",
            "decision_date": None,
            "product_name": "Intervertebral Fusion Device",
            "specialty": "OR",
        }
    ]
    assert found["product_codes"][0]["devices"] == 3
    assert SEARCH.find("orphan")["devices"][0]["product_name"] is None


def test_empty_text_lists_the_newest_first():
    newest = DEVICES.sort_values("date_received", ascending=False).k_number.tolist()
    assert numbers(SEARCH.find(" ")) == newest


@pytest.mark.parametrize("text", ["", "spacer", "fusion", "K15"])
def test_filters_and_pages_cut_the_one_ranking(text):
    among = DEVICES.k_number != "K150002"
    expected = [number for number in numbers(SEARCH.find(text)) if number != "K150002"]
    pages = [SEARCH.find(text, 1, offset=at, among=among) for at in range(9)]
    assert [number for page in pages for number in numbers(page)] == expected != []
    assert {page["total_devices"] for page in pages} == {len(expected)}


def test_a_filter_drops_the_codes_that_it_empties():
    assert codes(SEARCH.find("", among=DEVICES.applicant == "Ardent Imaging")) == ["TOM"]


@pytest.mark.parametrize(
    "options", [{"limit": 0}, {"offset": -1}, {"among": [True]}, {"among": np.arange(7)}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        SEARCH.find("pump", **options)


def test_works_without_names_definitions_or_rows():
    bare = Search(
        DEVICES.assign(device_name=None, applicant=None), CODES.drop(columns="definition")
    )
    assert numbers(bare.find("spinal cage")) == ["K200004", "K150002", "K100001"]
    assert codes(Search(DEVICES[:0], CODES).find("pump")) == ["PMP"]
    assert numbers(Search(DEVICES, CODES[:0]).find("halo")) == ["DEN170005"]
    nothing = Search(DEVICES[:0], CODES[:0]).find("pump K150002 888.3080")
    assert codes(nothing) == numbers(nothing) == []


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.none() | st.text("abAé1 -", max_size=9), max_size=8))
def test_the_index_agrees_with_reading_every_text(texts):
    field = WordIndex(pd.Series(texts, dtype=object))
    stems = [{stem(w.lower()) for w in split(text or "") + parts(text or "")} for text in texts]
    for wanted in [*stems, {"b"}, {"b", "1"}]:
        expected = [row for row, held in enumerate(stems) if wanted and wanted <= held]
        assert field.rows(sorted(wanted)).tolist() == expected


@needs_real_data
@pytest.mark.parametrize("source", ["snapshot", "snapshot-firms"])
def test_everyday_words_reach_real_codes(source):
    search = Search(
        usable(read_devices([DATA / source / "devices.csv"], [], InputSettings())),
        usable(read_product_codes([DATA / source / "foiclass.txt"], InputSettings())),
    )
    expected = {
        "spinal cage": "MAX",
        "AI stroke triage CT": "QAS",
        "MRI scanner": "LNH",
        "CPAP machine": "BZD",
        "contact lens": "LPL",
        "nitrile gloves": "LZA",
        "cathter introducer": "DYB",
    }
    assert {text: codes(search.find(text))[0] for text in expected} == expected


def test_the_command_finds_a_device_and_says_that_it_is_simulated(demo_warehouse):
    number = rows(demo_warehouse, "select max(k_number) as k from devices").k[0]
    flags = ["--warehouse", demo_warehouse]
    shown = cli("find", number, *flags).out
    assert shown.startswith(SIMULATED) and number in shown
    assert "Nothing matches" in cli("find", "qwzx", *flags).out
    assert cli("find", " ", *flags).status == cli("find", "x", "--limit", 0, *flags).status == 2

    script = (
        "import sys; from fda_assets.cli.main import main; main();"
        "sys.exit(bool({'sklearn', 'dagster'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, "find", number, "--json", *flags]
    found = json.loads(subprocess.check_output(command))
    assert (numbers(found), found["simulated"]) == ([number], True)
