from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score, roc_curve

from fda_assets.advice.forward import evaluation
from fda_assets.advice.forward.adverse_events import with_reports
from fda_assets.advice.forward.cutoffs import cohort_after, cutoff_days
from fda_assets.assets.advice import backtest
from fda_assets.common import metrics
from fda_assets.config.settings import BacktestSettings
from fda_assets_tests.forward_world import (
    SETTINGS,
    build,
    call,
    days,
    fitted,
    forward_tested,
    world,
)

RESULTS = (
    "backtest_samples",
    "backtest_predictions",
    "backtest_performance",
    "backtest_calibration",
)


def pinned(*years):
    return SETTINGS.model_copy(update={"backtest": BacktestSettings(cutoffs=years)})


@cache
def backtested():
    return build(fitted(), *RESULTS, "backtest_feature_groups", settings=pinned(2016))


@pytest.mark.parametrize("day", ["2016-02-10", "2017-08-20"])
def test_removing_what_became_public_later_changes_no_earlier_risk(day):
    tables, day = world(), pd.Timestamp(day)
    devices, links, recalls = tables["devices"], tables["predicate_links"], tables["recall_events"]
    public = devices.decision_date.fillna(devices.date_received + days(180)) <= day
    scored = devices.date_received.between("2016-01-01", day)
    links = links[links.k_number.isin(devices.k_number[public | scored])]
    devices = devices[public | scored | devices.k_number.isin(links.predicate)]
    posted = recalls.date_posted.fillna(recalls.date_initiated + days(90)) <= day
    then = tables | {
        "devices": devices,
        "predicate_links": links,
        "recall_events": recalls[posted & recalls.k_number.isin(devices.k_number)],
        "study_window": tables["study_window"].assign(follow_up_end=day),
    }
    then = build(then, "network_features", *RESULTS[:2], settings=pinned(2016))
    early = then["backtest_predictions"]
    both = early.merge(backtested()["backtest_predictions"], on=["k_number", "model"])
    assert len(both) == len(early) == 2 * scored.sum()
    assert both.risk_x.tolist() == both.risk_y.tolist()
    assert both.decision_x.tolist() == both.decision_y.tolist()
    assert early.recalled.isna().all()
    later = "model == 'network' and part == 'later'"
    usual = (
        then["backtest_samples"]
        .query(later)
        .merge(backtested()["backtest_samples"].query(later), on="k_number")
    )
    assert usual.usual_risk_x.tolist() == usual.usual_risk_y.tolist() != []


def test_a_recall_after_the_cutoff_counts_from_the_day_it_is_public():
    links, recalls = world()["predicate_links"], world()["recall_events"]
    number = "K101500"
    received = world()["devices"].set_index("k_number").date_received[number]

    def inputs(posted):
        extra = recalls.head(1).assign(
            k_number=links.predicate[links.k_number == number].iloc[0],
            date_initiated=received - days(400),
            date_posted=posted,
        )
        window = world()["study_window"].assign(window_start=pd.Timestamp("2022"))
        changed = {"recall_events": pd.concat([recalls, extra]), "study_window": window}
        rows = build(world() | changed, "network_features")["network_features"]
        return rows[rows.k_number == number].reset_index(drop=True)

    rows = fitted()["network_features"]
    without = rows[rows.k_number == number].reset_index(drop=True)
    pd.testing.assert_frame_equal(inputs(received + days(1)), without, check_exact=True)
    assert inputs(received - days(40)).predicates_recent[0] > without.predicates_recent[0]


def test_the_network_model_finds_the_planted_signal():
    rows = backtested()["backtest_performance"].set_index("model")
    network, paper = rows.loc["network"], rows.loc["paper"]
    assert network.auc > 0.75
    assert network.auc_gain == pytest.approx(network.auc - paper.auc)
    assert network.auc_gain_low < network.auc_gain < network.auc_gain_high
    assert network.predicted_recalls == pytest.approx(network.observed_recalls, rel=0.35)
    groups = backtested()["backtest_feature_groups"].set_index("feature_group")
    assert groups.auc_alone["applicant"] > 0.75 > groups.auc_alone["citation pattern"]
    assert call(backtest.every_cutoff_tested, backtested(), pinned(2016)).problem is None
    assert all(
        call(chart, backtested()) for chart in (backtest.forward_auc, backtest.forward_calibration)
    )


def test_the_plain_alternative_and_the_kinds_of_recall_equal_the_library():
    tables = backtested()
    row = tables["backtest_performance"].set_index("model").loc["network"]
    rows = (
        tables["backtest_predictions"].query("model == 'network'").merge(tables["network_features"])
    )
    recalled = rows.recalled.astype(bool)
    assert row.auc_plain == pytest.approx(roc_auc_score(recalled, rows.product_code_any))
    assert row.auc_over_plain == pytest.approx(row.auc - row.auc_plain)
    assert row.auc_over_plain_low < row.auc_over_plain < row.auc_over_plain_high
    assert row.class1_recalls < 20 and np.isnan(row.auc_class1)
    events = tables["recall_events"].assign(
        root_cause=lambda r: r.root_cause.fillna("Software design")
    )
    name = "backtest_performance"
    row = build(tables | {"recall_events": events}, name)[name].set_index("model").loc["network"]
    own = events[events.root_cause.str.contains("esign")].merge(rows, on="k_number")
    design = rows.k_number.isin(own.k_number[own.date_initiated <= own.date_received + days(1095)])
    kept = design | ~recalled
    assert row.design_recalls == design.sum() < recalled.sum()
    assert row.auc_design == pytest.approx(roc_auc_score(design[kept], rows.risk[kept]))


def test_the_audit_counts_each_product_code():
    tables = forward_tested()
    rows = tables["backtest_predictions"].merge(tables["devices"])
    audit = tables["advice_audit"].query("dimension == 'product_code'").set_index("group")
    assert audit.devices.sum() == len(rows)
    for code, own in rows.groupby("product_code"):
        rejected = own.decision == "reject"
        assert audit.rejected[code] == rejected.mean()
        assert audit.reject_safe[code] == rejected[~own.recalled.astype(bool)].mean()


def test_measures_equal_the_library_and_the_bootstrap():
    random = np.random.default_rng(0)
    recalled = random.random(1500) < 0.2
    first = (random.normal(size=1500) + recalled).round(1)
    second = (first + random.normal(size=1500)).round(1)
    false, true, _ = roc_curve(recalled, first, drop_intermediate=False)
    assert evaluation.caught_share(recalled, first) == true[false <= 0.097].max()
    placed = [metrics.placements(recalled, risk) for risk in (first, second)]
    for side in (recalled, ~recalled):
        assert placed[0][side].mean() == pytest.approx(roc_auc_score(recalled, first))
    gains = [
        roc_auc_score(recalled[i], first[i]) - roc_auc_score(recalled[i], second[i])
        for i in random.integers(1500, size=(200, 1500))
    ]
    margin = metrics.delong_margin(recalled, placed[0] - placed[1])
    assert margin == pytest.approx(1.96 * np.std(gains), rel=0.15)


@pytest.mark.parametrize(
    ("data_date", "years"),
    [("2021-12-31", [2013, 2016]), ("2021-11-30", [2012, 2015]), ("2026-06-30", [2017, 2020])],
)
def test_cutoffs_follow_the_data(data_date, years):
    assert [day.year for day in cutoff_days((), pd.Timestamp(data_date))] == years


def test_the_outcome_is_a_recall_within_three_years():
    received = pd.to_datetime(
        ["2015-12-31", "2016-01-01", "2016-01-01", "2018-12-31", "2019-01-01"]
    )
    rows = pd.DataFrame({"k_number": list("abcde"), "date_received": received})
    initiated = pd.to_datetime(["2018-12-31", "2019-01-02", "2019-06-01"])
    recalls = pd.DataFrame({"k_number": list("bcd"), "date_initiated": initiated})
    found = cohort_after(rows, recalls, pd.Timestamp("2016"), pd.Timestamp("2020-12-31"))
    assert found.set_index("k_number").recalled.to_dict() == {"b": True, "c": False, "d": None}


def test_too_short_a_record_gives_empty_tables_and_a_warning():
    settings = pinned(1990, 2008, 9999)
    tables = build(fitted(), *RESULTS, "backtest_feature_groups", settings=settings)
    assert all(tables[name].empty for name in RESULTS)
    assert (
        "No backtest at 1990, 2008, 9999"
        in call(backtest.every_cutoff_tested, tables, settings).problem
    )
    assert call(backtest.forward_auc, tables) is None
    assert call(backtest.forward_calibration, tables) is None


@pytest.mark.parametrize(("lower_ends", "fails"), [([0.4, 0.6], False), ([0.6, 0.49], True)])
def test_the_chance_check_goes_by_the_newest_cutoff(lower_ends, fails):
    cutoffs = pd.to_datetime(["2013-01-01", "2016-01-01"])
    table = pd.DataFrame({"cutoff": cutoffs, "model": "network", "auc": 0.6, "auc_low": lower_ends})
    assert bool(evaluation.no_better_than_chance(table)) == fails


def gain_from_reports(
    months_before_receipt, first_month="2007-01-01", missing_years=None, monthly=100
):
    """Each device that will be recalled has reports on its predicate, so long before receipt."""
    tables = fitted()
    doomed = tables["devices"][tables["devices"].k_number.isin(tables["recall_events"].k_number)]
    own = tables["devices"][["k_number"]].assign(predicate=lambda rows: "P" + rows.k_number)
    month = doomed.date_received.dt.to_period("M") - months_before_receipt
    counts = pd.DataFrame({"k_number": "P" + doomed.k_number, "month": month.dt.to_timestamp()})
    months = {"first_month": pd.Timestamp(first_month), "last_month": pd.Timestamp("2021-12-01")}
    given = {
        "predicate_links": own,
        "adverse_event_counts": counts.assign(event_type="injury", reports=5),
        "adverse_event_tally": pd.DataFrame(
            {"month": pd.date_range(*months.values(), freq="MS"), "reports": monthly}
        ),
        "adverse_event_coverage": pd.DataFrame([months | {"missing_years": missing_years}]),
    }
    name = "backtest_adverse_events"
    return build(tables | given, name, settings=pinned(2016))[name]


def test_reports_add_to_the_auc_only_once_they_are_public():
    (found,) = gain_from_reports(2).itertuples()
    assert 0 < found.auc_gain_low < found.auc_gain < found.auc_gain_high
    assert found.auc_gain == pytest.approx(found.auc_with_reports - found.auc)
    assert gain_from_reports(0).empty
    # A report of the month before is public on the last day of the month of receipt.
    received = pd.to_datetime(["2016-03-30", "2016-03-31"])
    rows = pd.DataFrame({"k_number": ["a", "b"], "date_received": received})
    counts = pd.DataFrame({"k_number": ["p"], "month": pd.Timestamp("2016-02"), "reports": 5})
    covered = pd.Series(True, pd.date_range("2007", "2021", freq="MS"))
    links, counts = rows.assign(predicate="p"), counts.assign(event_type="injury")
    seen = with_reports(rows, links, counts, covered).predicates_injury_reports
    assert seen.tolist() == [0, np.log1p(5)]


def test_reports_that_begin_after_the_cutoff_give_no_figure():
    assert gain_from_reports(2, first_month="2016-01-01").empty


def test_implausibly_few_reports_give_no_figure():
    assert gain_from_reports(2, monthly=1).empty


def test_reports_with_a_missing_year_give_no_figure_after_it():
    assert gain_from_reports(2, missing_years="2012, 2013").empty
    assert len(gain_from_reports(2, missing_years="1995")) == 1
