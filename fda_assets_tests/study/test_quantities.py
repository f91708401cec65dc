from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import costs as benchmark
from fda_assets.study.costs.quantities import MAX_UNITS, parse_quantity
from fda_assets_tests.real_data import needs_real_data

repeatable = settings(derandomize=True, deadline=None, max_examples=100)
counts = st.integers(1, 9_999_999)
spelled = st.sampled_from(["{}", "{:,}"])


@pytest.mark.parametrize(
    ("text", "units", "rule"),
    [
        ("1,204 pumps", 1204, "one count"),
        ("0", 0, "one count"),
        ("77units", 77, "one count"),
        ("41, 250 units", 41_250, "one count"),
        ("about 1.4 million", 1_400_000, "one count"),
        ("Twenty-one (21) systems", 21, "one count"),
        ("1200.0", 1200, "one count"),
        ("2014 kits", 2014, "one count"),
        ("70 Test Kits", 70, "one count"),
        ("7 lots; 310 units", 310, "one count"),
        ("44 cases (12 per case)", 44, "one count"),
        ("44 boxes of 100", 44, "one count"),
        ("905/250-ml bottles", 905, "one count"),
        ("61 Acme 500 analyzers", 61, "one count"),
        ("Lots 123, 456 and 789: 20 units", 20, "one count"),
        ("Serial numbers 1001 through 1050 (50 units)", 50, "one count"),
        ("300 units, amended to 340 units", 340, "one count"),
        ("259 (169 US; 91 OUS)", 259, "total"),
        ("90 units, of which 12 were implanted", 90, "total"),
        ("30 in the US, 95 worldwide", 95, "total"),
        ("400 systems; 66 in US", 400, "total"),
        ("40 + 25 = 65", 65, "total"),
        ("900 units (90 boxes)", 900, "total"),
        ("13 cases (2,600 sponges)", 2600, "contents"),
        ("12 packs/360 lenses", 360, "contents"),
        ("94 beds in U.S., 31 beds in Canada", 125, "sum"),
        ("US: 30 OUS: 12", 42, "sum"),
        ("300 US (20 OUS)", 320, "sum"),
        ("US: 30; Canada: 20; ROW: 10", 60, "sum"),
        ("Lot 7731: 40 units; Lot 7732: 2 units", 42, "sum"),
        ("M/N: 555001, 4 units &amp; M/N: 555002, 9 units", 13, "sum"),
        ("1) 700 units; 2) 5 units", 705, "sum"),
    ],
)
def test_a_stated_count_is_read(text, units, rule):
    assert parse_quantity(text) == (units, rule)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "unknown",
        "K123456",
        "Lot 12345",
        "Models 100 and 200",
        "S/N 1001 to 1050",
        "version 2.1",
        "2015-03-04",
        "All made before June 2014",
        "Distributed in 2014",
        "35 consignees",
        "200-300",
        "200 to 300 units",
        "1.2M units",
        "4.500 modules",
        "12,50 units",
        "1 000 units",
        "20260114",
        "Acme 2000, 15 units",
        "50 units. Expanded: 70 units",
        "7 boxes and 30 pieces",
        "9" * 500,
        "1 unit; " * 1000,
    ],
    ids=lambda text: text[:30],
)
def test_anything_else_is_unknown(text):
    assert parse_quantity(text).units is None


@repeatable
@given(
    counts,
    spelled,
    st.integers(1, 99_999_999),
    st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    st.sampled_from(["Lot {}", "lot #{}", "Model {}", "Cat. No. {}", "REF AB-{}", "P/N {}-01"]),
    st.sampled_from(["{n} units, {x}", "{x}: {n} units", "{n} units ({x})", "{x} - {n} kits"]),
)
def test_codes_and_dates_never_change_the_count(count, spelling, code, day, label, layout):
    text = layout.format(n=spelling.format(count), x=label.format(code))
    assert parse_quantity(text).units == count
    for style in ("%m/%d/%Y", "%Y-%m-%d", "%B %d, %Y", "%d %b %Y"):
        assert parse_quantity(f"{text} as of {day.strftime(style)}").units == count


@repeatable
@given(counts, counts, spelled)
def test_regions_add_up_whether_or_not_the_total_is_given(home, abroad, spelling):
    us, ous, total = (spelling.format(n) for n in (home, abroad, home + abroad))
    for text in (f"{us} US; {ous} OUS", f"{total} units (US: {us}, foreign: {ous})"):
        assert parse_quantity(text).units == home + abroad


@repeatable
@given(st.text() | st.lists(st.sampled_from([*"0179,.()/-:;= ", "lot", "us", "box", "million"])))
def test_any_text_gives_a_whole_number_or_nothing(pieces):
    units = parse_quantity("".join(pieces)).units
    assert units is None or (isinstance(units, int) and 0 <= units <= MAX_UNITS)


@needs_real_data
def test_real_spellings_are_read_and_read_right():
    scores = benchmark.quantity_scores(benchmark.parsed_units)
    assert scores["Quantities read, of spellings that state a count"] >= 0.95
    assert scores["Quantities right, random sample"] >= 0.95
