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
from fda_assets.record.adverse_events import EVENT_TYPES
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


def reports(table, missing_years=None):
    period = {"first_month": [pd.Timestamp("2004-03")], "last_month": pd.Timestamp("2020-06")}
    coverage = pd.DataFrame(period).assign(missing_years=missing_years)
    return AdverseEvents(
        RECORD, catalogue(adverse_event_counts=table, adverse_event_coverage=coverage)
    )


@pytest.mark.parametrize(("day", "last"), [("2030-01-01", "2020-06"), ("2018-04-29", "2018-02")])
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
            assert side.by_year == plain(numbers, found.years)
            whole = plain(numbers, range(2000, 2030))
            assert side.totals == {kind: sum(each) for kind, each in whole.items()}
            assert side.devices_reported == len(numbers & set(public.k_number))


def test_a_zero_is_unknown_without_files_before_2007_and_past_the_files():
    first, second, last = 0, 1, len(DEVICES) - 1
    one = counts()[:1].assign(k_number=RECORD.numbers[second], event_type="injury", reports=4)
    events = reports(one)
    assert events.of_device(PLACE).totals == dict.fromkeys(EVENT_TYPES, 0)
    for found, cause in (
        (AdverseEvents(RECORD, catalogue()).of_device(PLACE), "no adverse event files"),
        (events.of_device(first), "before 2007"),
        (events.of_device(last), "the files end earlier"),
        (events.of_device(PLACE, days("2004-04-29")), "public by then"),
    ):
        assert (found.totals, cause in str(found.gaps[0])) == (None, True)
    assert adverse_events.in_words(events.of_device(second)).startswith(
        "deaths unknown, injuries 4"
    )


def test_counts_with_a_gap_say_so_wherever_they_are_worded():
    one = counts()[:1].assign(k_number=RECORD.numbers[1], event_type="injury", reports=4)
    assert "in part" not in adverse_events.in_words(reports(one).of_device(PLACE))
    holed = reports(one, "2016, 2018").of_device(PLACE)
    assert holed.unknown_years == [2016, 2018]
    assert adverse_events.in_words(holed).endswith("(known in part)")
    assert adverse_events.count_of(reports(one).of_devices(np.array([0, 1])), "death") == "unknown"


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
    (later, fits), gap = firms_with().possible_recalls(PLACE, ["own"])
    assert (later.event_id, fits.event_id, fits.recall_class) == ("later", "fits", 1)
    assert fits.reason == "It may bend / It may break"
    assert "the recalling firm is unknown, so 1 recall" in str(gap)
    assert firms_with().possible_recalls(PLACE, ["own"], days("2019-12-31"))[0] == [fits]
    found, gap = firms_with(record_of(devices=DEVICES.assign(applicant=None))).possible_recalls(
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
    found, gap = firms_with(changes=[("1", only)]).possible_recalls(PLACE, [])
    assert (found, words in str(gap)) == ([], True)


def test_a_possible_recall_keeps_a_design_cause_and_tells_of_its_events_numbers():
    causes = [("1", {"root_cause": each}) for each in ("Component change control", "Device Design")]
    changes = [*causes, ("1", {"k_number": "K100001"})]
    (found,), _ = firms_with(changes=changes).possible_recalls(PLACE, [])
    assert found.root_cause == "Device Design"
    assert "other rows name K100001" in practices.in_full(found)


def test_a_firm_is_found_by_any_of_its_names_and_lists_them():
    found = firms_with()
    firm = found.find(NEW.applicant.lower())
    names = {each["name"]: (each["devices"], each["recalls"]) for each in found.names(firm)}
    assert names == {
        NEW.applicant: ((DEVICES.applicant == NEW.applicant).sum(), 0),
        f"{firm} Spine GmbH": (0, 6),
    }
    assert [found.find(name) for name in ("Elsewhere", "Nobody", "", "Inc.")] == [
        *("ELSEWHERE", None, None, None)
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
