import re

import pandas as pd
import pytest
from pandas import DataFrame

from benchmarks import costs as benchmark
from fda_assets.assets.study.costs import keyword_table, keywords_cover_codes
from fda_assets.common.errors import InputError
from fda_assets.study.costs.crosswalk import BUILT_IN, assign_specialties, load_keywords, match
from fda_assets_tests.real_data import needs_real_data


@pytest.mark.parametrize(
    ("description", "specialty"),
    [
        ("Monitor for home use, blood GLUCOSE", "CH"),
        ("Chair, folding", "HO"),
        ("Commode chair, folding", "PM"),
        ("Cervical collar, foam", "OR"),
        ("Tracheostomy brush", "AN"),
        ("Ostomy belt with adhesive", "GU"),
        ("Adhesive for an ostomy belt", "SU"),
        ("Crutch tip", "PM"),
        ("Mattresses", "HO"),
        ("Cable elec/combo vad", "CV"),
        ("Tapered embedded hurricane", None),
        ("", None),
    ],
)
def test_whole_words_match_and_the_most_specific_wins(description, specialty):
    found = match([description], load_keywords()).specialty[0]
    assert (found if pd.notna(found) else None) == specialty


def test_a_code_goes_by_its_newest_description():
    prices = DataFrame(
        {"hcpcs_code": "A1", "description": ["Walker", "Gauze", None], "year": [2014, 2019, 2020]}
    )
    assert assign_specialties(prices, load_keywords()).specialty.tolist() == ["SU"]


def test_low_coverage_warns():
    codes = DataFrame({"hcpcs_code": list("ABCDEFGHIJ"), "specialty": [None, *["OR"] * 9]})
    assert keywords_cover_codes(codes).problem is None
    assert keywords_cover_codes(codes.head(0)).problem is None
    assert (
        "1 of 9 billing codes match no keyword, such as A"
        in keywords_cover_codes(codes.head(9)).problem
    )


def test_the_built_in_table_passes_as_a_users_table():
    assert load_keywords(BUILT_IN).keyword.tolist() == load_keywords().keyword.tolist()


def test_a_users_table_replaces_the_built_in_one_and_is_watched(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("Keyword;Specialty\ngauze;de\n")
    assert match(["Gauze", "Walker"], load_keywords(path)).specialty.dropna().tolist() == ["DE"]
    before = keyword_table(costs__keywords=path)
    path.write_text("Keyword;Specialty\ngauze;su\n")
    assert keyword_table(costs__keywords=path) != before
    with pytest.raises(InputError, match=re.escape("costs.keywords")):
        keyword_table(costs__keywords=tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("gauze,XX\n", "row 2: XX is no specialty"),
        ("gauze +,SU\n", "row 2: write a keyword"),
        ("gauze,SU\n,SU\n", "row 3"),
        ("gauze pad,SU\nGauze pads,HO\n", "row 3: `Gauze pads` already stands for SU"),
        ("", "mine.csv"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, rows, message):
    path = tmp_path / "mine.csv"
    path.write_text(f"keyword,specialty\n{rows}")
    with pytest.raises(InputError, match=re.escape(message)):
        load_keywords(path)


@needs_real_data
def test_real_codes_get_a_sensible_specialty():
    assert min(benchmark.crosswalk_scores(load_keywords()).values()) >= 0.9
