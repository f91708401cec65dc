"""Which names are one firm: for the model, for a firm's page, and for the recalls to check."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.predicates.firm_matching import FirmIndex
from fda_assets.record.firm_names import firms_and_brands

ALWAYS_ONE = [
    ("Shenzhen Mindray Bio-Medical Co., Ltd.", "Mindray DS USA, Inc."),
    ("Siemens Healthcare GmbH", "SIEMENS MEDICAL SOLUTIONS"),
    ("C. R. Bard, Inc.", "C.R. Bard"),
    ("Smith & Nephew", "Smith and Nephew Inc"),
    ("Dräger Medical", "Drager"),
]
ONE_FROM_FORMAT_4 = [
    ("Teleflexmedical, Inc.", "Teleflex Medical"),
    ("B.Braun Medical", "B. Braun Avitum AG"),
    ("C.R. Bard", "Bard Access Systems"),
    ("StJude Medical", "Saint Jude Medical"),
    ("Nu Vasive", "NuVasive Spine"),
]
APART = [
    ("Shenzhen Mindray", "Shenzhen Pango Electronic"),
    ("Shenzhen Medical Arts", "Medical Arts"),
    ("Medical Components", "Medical Indicators"),
    ("American Medical Systems", "American Medical Alert"),
    ("B. Braun", "The Braun Corporation"),
    ("H R Pharmaceuticals", "J K Pharmaceuticals"),
]


def one_brand(pair, model_format):
    return firms_and_brands(pd.Series(pair), model_format)[1].nunique() == 1


@pytest.mark.parametrize("pair", [*ALWAYS_ONE, *ONE_FROM_FORMAT_4, *APART])
def test_each_model_format_keeps_its_own_matching(pair):
    assert one_brand(pair, 2) == one_brand(pair, 3) == (pair in ALWAYS_ONE)
    assert one_brand(pair, 4) == (pair not in APART)


@settings(max_examples=50, derandomize=True, database=None)
@given(st.integers(1, 16), st.sampled_from([" ", "-", ". ", ", "]))
def test_no_space_or_punctuation_splits_a_firm(at, mark):
    name = "Coquorvex Medical"
    respelt = name[:at] + mark + name[at:]
    index = FirmIndex([name, name, respelt, "Coquorvex Spine, Inc."])
    assert set(index.firm_of.values()) == {"Coquorvex"}
    assert firms_and_brands(pd.Series([name, respelt]), 4)[0].nunique() == 1


@pytest.mark.parametrize(
    ("one", "other", "near"),
    [
        ("Respironics", "Philips Respironics", True),
        ("Philips Medical", "Phillips Medical", True),
        ("Becton, Dickinson and Company", "BD Biosciences", True),
        ("C. R. Bard", "Davol, Inc., Sub. C. R. Bard, Inc.", True),
        ("Respironics", "Philips Ultrasound", False),
        ("Life Spine", "Titan Spine", False),
    ],
)
def test_near_names_stay_two_firms(one, other, near):
    index = FirmIndex([one, other])
    assert index.firm_of[one] != index.firm_of[other]
    assert index.near_firms(one) == [other] * near
    assert index.are_near(one, other) == index.are_near(other, one) == near


def test_one_name_that_holds_two_brands_ties_their_other_names():
    names = ["Quorvex Medical", "Zantol Spine"]
    assert not FirmIndex(names).are_near(*names)
    assert FirmIndex([*names, "Zantol, a division of Quorvex"]).are_near(*names)


def test_initials_with_and_without_stops_begin_one_firm():
    assert len(set(FirmIndex(["W.L. Gore", "WL Gore & Associates"]).firm_of.values())) == 1


def test_a_text_leads_to_the_firms_that_it_names():
    becton = "Becton Dickinson & Co."
    index = FirmIndex(["Medtronic Vascular", "Medtronic, Inc.", "Philips Ultrasound", becton])
    assert index.exactly("Becton, Dickinson and Company") == becton
    assert index.exactly("medtronic") == "Medtronic"
    assert index.exactly("Medtronic and Philips") is None
    assert index.matching("Medtronic and Philips") == ["Medtronic", "Philips Ultrasound"]
    assert index.matching("Nobody") == index.matching("Inc.") == []


@pytest.mark.parametrize(
    "name", ["C.R. Bard", "B. Braun", "Boston Scientific", "I-Flow", "Bio Med Inc"]
)
def test_a_firm_that_a_portfolio_holds_by_its_key_is_found(name):
    (key,) = firms_and_brands(pd.Series([name]), 2)[1]
    assert FirmIndex([name, "Elsewhere"]).find(key) == name
