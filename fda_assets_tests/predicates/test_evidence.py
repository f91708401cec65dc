"""Adverse events, recalls with no number, and what the rationale makes of them."""

import io
from functools import cache
from types import SimpleNamespace

import docx
import duckdb
import numpy as np
import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets import Scorer
from fda_assets.config.settings import BacktestSettings
from fda_assets.predicates import adverse_events, guidance, practices
from fda_assets.predicates.adverse_events import AdverseEvents
from fda_assets.predicates.firms import Firms
from fda_assets.predicates.lineage import tally
from fda_assets.predicates.recalls import Recall, Recalls
from fda_assets.record.adverse_events import EVENT_TYPES, not_whole
from fda_assets.record.graph import Record, days
from fda_assets.report.rationale import rationale
from fda_assets_tests.forward_world import world
from fda_assets_tests.running import cli

END = pd.Timestamp("2021-12-31")
DEVICES = world()["devices"]
NEW = DEVICES[DEVICES.date_received.dt.year == 2015].iloc[0]


def record_of(**changed):
    tables = world() | changed
    names = ("devices", "product_codes", "predicate_links", "recall_events")
    return Record(*(tables[name] for name in names), END, BacktestSettings())


RECORD = record_of()
PLACE = RECORD.find([NEW.k_number])[0]


def catalogue(**tables):
    connection = duckdb.connect()
    for name, table in tables.items():
        connection.from_df(table).create(name)
    return connection


@cache
def counts():
    random, size = np.random.default_rng(3), 3000
    drawn = {
        "k_number": random.choice([*DEVICES.k_number[::2], "K999999"], size),
        "month": random.choice(pd.date_range("2004-03", "2020-06", freq="MS"), size),
        "event_type": random.choice(EVENT_TYPES, size),
    }
    return pd.DataFrame(drawn).drop_duplicates().assign(reports=lambda t: 1 + t.index % 7)


MONTHS = pd.date_range("2004-03", "2021-11", freq="MS")


def reports(table, monthly=None, missing_years=None):
    """`monthly` counts all reports, also those that name no device."""
    monthly = pd.Series(900, MONTHS) if monthly is None else monthly
    coverage = pd.DataFrame({"last_month": [monthly.index[-1]], "missing_years": missing_years})
    tables = {
        "adverse_event_counts": table,
        "adverse_event_coverage": coverage,
        "adverse_event_tally": monthly.rename_axis("month").reset_index(name="reports"),
    }
    return AdverseEvents(RECORD, catalogue(**tables))


def injuries(device):
    row = {"month": [pd.Timestamp("2018-05")], "event_type": "injury", "reports": 4}
    return pd.DataFrame(row).assign(k_number=RECORD.numbers[device])


@pytest.mark.parametrize(("day", "last"), [("2030-01-01", "2021-11"), ("2018-04-29", "2018-02")])
def test_counts_equal_a_plain_sum_of_what_was_public(day, last):
    events, public = reports(counts()), counts()[counts().month <= last]

    def plain(numbers, years):
        table = public[public.k_number.isin(numbers)]
        sums = table.groupby(["event_type", table.month.dt.year]).reports.sum()
        return {kind: [sums.get((kind, year), 0) for year in years] for kind in EVENT_TYPES}

    for device in DEVICES.iloc[400:1500:67].itertuples():
        found = events.of_device(RECORD.find([device.k_number])[0], days(day))
        peers = set(DEVICES.k_number[DEVICES.product_code == device.product_code])
        sides = ((found, {device.k_number}), (found.others, peers - {device.k_number}))
        for side, numbers in sides:
            by_year = {kind: [n or 0 for n in each] for kind, each in side.by_year.items()}
            assert by_year == plain(numbers, found.years)
            zero = None if side.partial else 0
            whole = {k: sum(each) or zero for k, each in plain(numbers, range(2000, 2030)).items()}
            assert (side.totals or dict.fromkeys(EVENT_TYPES)) == whole
            assert (side.devices_reported or 0) == len(numbers & set(public.k_number))


def test_a_zero_is_unknown_without_files_before_2007_and_past_the_files():
    first, second, last = 0, 1, RECORD.received.argmax()
    events = reports(injuries(second))
    assert events.of_device(PLACE).totals == dict.fromkeys(EVENT_TYPES, 0)
    for found, cause in (
        (AdverseEvents(RECORD, catalogue()).of_device(PLACE), "no adverse event files"),
        (events.of_device(first), "before 2007"),
        (events.of_device(last, RECORD.received[last]), "files end earlier"),
        (events.of_device(PLACE, days("2004-04-29")), "public by then"),
    ):
        assert (found.totals, cause in str(found.gaps[0])) == (None, True)
    words = adverse_events.in_words(events.of_device(second))
    assert words.startswith("deaths unknown, injuries at least 4")


def with_months(first, last, reports):
    return pd.Series(900, MONTHS).mask((first <= MONTHS) & (last >= MONTHS), reports)


@pytest.mark.parametrize(
    ("monthly", "missing_years", "words"),
    [
        (pd.Series(1, pd.to_datetime(["2008-01", "2021-12"])), None, "to August 2021"),
        (with_months("2017-03", "2017-03", 0), None, "for March 2017"),
        (with_months("2016-01", "2019-12", 100), None, "for January 2016 to December 2019"),
        (pd.Series(900, MONTHS[MONTHS < "2020-07"]), None, "June 2020"),
        (with_months("2020-07", "2021-12", 3), None, "June 2020"),
        (pd.Series(900, MONTHS), "2016", "for January 2016 to December 2016"),
    ],
    ids=["two rows", "a month", "a sample", "stopped", "a trickle", "a year's file"],
)
def test_files_with_too_few_reports_give_lower_bounds_and_no_zero(monthly, missing_years, words):
    found = reports(injuries(PLACE), monthly, missing_years).of_device(PLACE)
    assert found.totals == {"death": None, "injury": 4, "malfunction": None, "other": None}
    assert words in " ".join(map(str, found.gaps)) and None in found.by_year["death"]
    assert "injuries at least 4" in adverse_events.in_words(found)
    assert reports(injuries(0), monthly, missing_years).of_device(PLACE).totals is None


def test_a_gap_before_a_devices_receipt_or_in_the_newest_months_is_none_of_its():
    for monthly in (with_months("2009-01", "2010-12", 0), with_months("2021-10", "2021-12", 2)):
        found = reports(injuries(PLACE), monthly).of_device(PLACE)
        assert adverse_events.in_words(found) == "deaths 0, injuries 4, malfunctions 0, other 0"


@pytest.mark.parametrize(("last", "stopped"), [("2021-11", False), ("2021-05", True)])
def test_a_refresh_notices_files_that_stop_growing(last, stopped):
    tally = pd.DataFrame({"month": MONTHS[last >= MONTHS], "reports": 900})
    ends = {"first_month": [MONTHS[0]], "last_month": pd.Timestamp(last), "missing_years": None}
    problem = not_whole(tally, pd.DataFrame(ends), len(DEVICES), END).problem
    assert "June 2021 to August 2021, and may have stopped" in problem if stopped else not problem


def firms_with(record=RECORD, changes=None):
    usual = {
        "k_number": None,
        "recalling_firm": NEW.applicant.split()[0].upper() + " Spine GmbH",
        "product_code": NEW.product_code,
        "date_initiated": pd.Timestamp("2018-01-01"),
        "recall_class": None,
        "reason": "It may break",
    }
    changes = changes or [
        ("fits", {}),
        ("fits", {"reason": "It may bend", "recall_class": 1}),
        ("later", {"date_initiated": pd.Timestamp("2020-01-01")}),
        ("own", {}),
        ("numbered", {"k_number": "K100001"}),
        ("other firm", {"recalling_firm": "Elsewhere Ltd"}),
        ("other code", {"product_code": "ZZZ"}),
        ("too early", {"date_initiated": NEW.date_received - pd.Timedelta(days=1)}),
        ("past the data", {"date_initiated": END + pd.Timedelta(days=1)}),
        ("no firm", {"recalling_firm": None}),
    ]
    products = pd.DataFrame(usual | {"event_id": event} | own for event, own in changes)
    return Firms(record, catalogue(recall_products=products))


def test_a_recall_may_concern_a_device_only_on_all_four_conditions():
    (later, fits), (unmatched,), gap = firms_with().possible_recalls(PLACE, ["own"])
    assert (later.event_id, fits.event_id, fits.recall_class) == ("later", "fits", 1)
    assert fits.reason == "It may bend / It may break"
    assert "the recalling firm is unknown, so 1 recall" in str(gap)
    assert unmatched.event_id == "no firm"
    assert firms_with().possible_recalls(PLACE, ["own"], days("2019-12-31"))[0] == [fits]
    found, _, gap = firms_with(record_of(devices=DEVICES.assign(applicant=None))).possible_recalls(
        PLACE, []
    )
    assert (found, "its firm is unknown, so 5 recalls" in str(gap)) == ([], True)


@pytest.mark.parametrize(
    ("only", "words"),
    [
        ({"k_number": "K100001"}, "holds no recall without a number"),
        ({"product_code": None}, "1 recall by its firm with neither a number nor a product code"),
    ],
)
def test_a_recall_that_cannot_be_matched_is_a_gap(only, words):
    found, _, gap = firms_with(changes=[("1", only)]).possible_recalls(PLACE, [])
    assert (found, words in str(gap)) == ([], True)


def test_a_possible_recall_keeps_a_design_cause_and_tells_of_its_events_numbers():
    causes = [("1", {"root_cause": each}) for each in ("Component change control", "Device Design")]
    changes = [*causes, ("1", {"k_number": "K100001"})]
    (found,), _, _ = firms_with(changes=changes).possible_recalls(PLACE, [])
    assert found.root_cause == "Device Design"
    assert "other rows name K100001" in practices.in_full(found)


def test_a_recall_under_a_near_name_may_concern_a_device_and_says_so():
    parent = f"Globex {NEW.applicant}"
    firms = firms_with(changes=[("1", {"recalling_firm": parent})])
    (found,), _, _ = firms.possible_recalls(PLACE, [])
    assert "only near" in found.note
    assert firms.names_searched(PLACE)[0] == NEW.applicant and parent in firms.names_searched(PLACE)


def test_a_firm_is_found_by_any_of_its_names_and_lists_them():
    found = firms_with()
    firm = found.index.find(NEW.applicant.lower())
    names = {each["name"]: (each["devices"], each["recalls"]) for each in found.names(firm)}
    assert names == {
        NEW.applicant: ((DEVICES.applicant == NEW.applicant).sum(), 0),
        f"{NEW.applicant.split()[0].upper()} Spine GmbH": (0, 6),
    }
    assert [found.index.find(name) for name in ("Elsewhere", "Nobody", "", "Inc.")] == [
        *("Elsewhere Ltd", None, None, None)
    ]


def test_an_unknown_class_a_missing_cause_and_our_own_flag_are_called_so():
    event = world()["recall_events"][:1].assign(
        k_number=NEW.k_number, date_initiated=END, class_assumed=True, root_cause=None
    )
    record = record_of(recall_events=event)
    recalls = Recalls(
        record, pd.DataFrame({"recalls_from": [END], "unnamed_share": 0.0, "lacking": None})
    )
    cause, age = guidance.flags(record, recalls, [PLACE], days("2030-01-01"))
    assert "cause is not on record" in cause and "unsettled" not in cause
    assert "our own flag" in age
    assert next(guidance.unjudged(record, recalls, [PLACE])).code == "recall_class_unknown"
    assert not list(guidance.unjudged(record, recalls, [PLACE], days("2020-01-01")))


def test_a_family_that_is_unknown_is_not_counted_as_none():
    assert tally(10, 0, 10) == "recalls unknown for all 10"
    assert tally(397, 35, 85) == "35 of 397 recalled, 85 unknown"


def candidate(number, *causes, known=True, **more):
    facts = {
        "k_number": number,
        "recalls": [Recall("7", 0, 0, None, cause) for cause in causes],
        "recalls_known": known,
        "adverse_events": None,
        "possible_recalls": [],
        "unmatched_recalls": [],
        "possible_recalls_gap": None,
        "age_years": 5,
    }
    return SimpleNamespace(**facts | more)


def test_better_or_worse_is_said_only_where_the_unknown_cannot_overturn_it():
    design = "Device Design"
    others = [
        candidate("K2", design, design, known=False),
        candidate("K3", "Packaging"),
        candidate("K4", design),
        candidate("K5", known=False),
        candidate("K6", None),
    ]
    assert next(practices.standing(candidate("K1", design), others)).endswith(
        "K1 stands better than K2, and stands worse than K3, and is level with K4, and cannot be "
        "compared on this record with K5 and K6."
    )


def test_the_rationale_does_not_pass_over_what_is_open():
    chosen = candidate(
        "K1",
        possible_recalls_gap="its firm is unknown",
        recalled_ancestors=[candidate("K0", None, depth=1)],
    )
    assert "not all known for K1," in list(practices.standing(chosen, [candidate("K2")]))[-1]
    assert "predicate K0 was recalled" in next(practices.concerns(chosen))


@pytest.fixture(scope="module")
def recalled(demo_warehouse):
    return rows(
        demo_warehouse, "from recall_events where reason is not null order by all desc"
    ).iloc[0]


def text_in(file):
    document = docx.Document(file)
    (table,) = document.tables
    cells = [[cell.text for cell in row.cells] for row in table.rows]
    return "\n".join(each.text for each in document.paragraphs), cells


def test_compare_writes_the_rationale(demo_warehouse, recalled, tmp_path):
    other, out = (
        rows(demo_warehouse, "from devices order by date_received").k_number[0],
        tmp_path / "r.docx",
    )
    flags = ("--warehouse", demo_warehouse, "--json", "--choose", recalled.k_number.lower())
    _, chosen = cli("compare", other, recalled.k_number, *flags, "--out", out).json
    assert recalled.reason in [each["reason"] for each in chosen["recalls"]]
    text, (heading, first, second) = text_in(out)
    assert [each[3:] for each in heading[1:]] == list(practices.PRACTICES)
    assert first[0].startswith(f"{recalled.k_number} (chosen)")
    assert "our own flag" in second[1] and "Unknown: it was cleared before" in second[4]
    assert all("[To complete" in row[column] for row in (first, second) for column in (1, 3))
    for words in (
        recalled.reason,
        "Simulated data",
        "is a draft",
        "intended use",
        chosen["data_date"],
    ):
        assert words in text
    assert "risk" not in text.lower()


def test_a_users_text_stays_text_in_the_rationale(demo_warehouse, recalled):
    typed = "</w:t><b>&amp; {{ 1 + 1 }} =HYPERLINK()"
    candidates = Scorer(demo_warehouse).adviser.lookup.compare([recalled.k_number])
    text, _ = text_in(io.BytesIO(rationale(candidates, recalled.k_number, typed, "a\0b\ud800c")))
    assert typed in text and "a b c" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("compare {k} --choose {k}", "--out"),
        ("compare {k} --choose {k} --out {tmp}/r.pdf", ".docx"),
        ("compare {k} --choose K999999 --out {tmp}/r.docx", "not among the candidates"),
        ("compare {k},171452", "171452"),
        ("lineage {k},RayStation", "RayStation"),
    ],
)
def test_bad_usage_is_named_and_writes_nothing(
    demo_warehouse, recalled, tmp_path, arguments, words
):
    given = arguments.format(k=recalled.k_number, tmp=tmp_path).split()
    result = cli(*given, "--warehouse", demo_warehouse)
    assert (result.status, words in result.err, list(tmp_path.iterdir())) == (2, True, [])
