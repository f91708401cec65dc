"""The limits on the advice, another rule for the same weights, and what is claimed of a risk."""

import json
import re
import shlex
from html import unescape
from itertools import product

import numpy as np
import pandas as pd
import pytest

from benchmarks.driving import serving
from fda_assets import Scorer
from fda_assets.advice import upgrades
from fda_assets.advice.answer import wording
from fda_assets.advice.forward import evaluation, frequencies
from fda_assets.advice.model.rules import Aims, Sample
from fda_assets.assets.advice.network import advice_meets_targets, targets_within_reach
from fda_assets.common import formatting
from fda_assets.config.settings import Settings
from fda_assets.report.dossier import render_dossier
from fda_assets_tests.forward_world import build, call, forward_tested, own_submissions, store
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import opened, text_of

LIMITS = {"max_reviews": 0.55, "max_specialty_rejects": 0.13}
FLAGS = [word for name, share in LIMITS.items() for word in ("--set", f"advice.{name}={share}")]
RULED = ("network_thresholds", "backtest_predictions", "backtest_performance", "advice_audit")


def under(**limits):
    return build(forward_tested(), *RULED, settings=Settings(advice=limits))


@pytest.fixture
def warehouse(tmp_path):
    return store(tmp_path, **forward_tested())


def newest_answers(warehouse, release=None):
    rows = forward_tested()["network_samples"].query("part == 'newest'")
    found = Scorer(warehouse, release=release).score_table(own_submissions(rows.k_number))
    return pd.DataFrame(found).merge(rows[["k_number", "specialty"]].drop_duplicates())


def test_the_limits_hold_on_the_newest_devices_and_in_the_forward_test(warehouse):
    def shares(rows):
        worst = (rows.decision == "reject").groupby(rows.specialty).mean().max()
        return (rows.decision != "accept").mean(), worst

    reviews, worst = shares(newest_answers(warehouse))
    assert reviews > 0.62 and worst > 0.15
    store(warehouse, **(tables := under(**LIMITS)))
    answers = newest_answers(warehouse)
    reviews, worst = shares(answers)
    assert reviews == pytest.approx(0.55, abs=0.02) and 0.11 < worst <= 0.13
    shared = tables["network_thresholds"].set_index("variant").high["with applicant"]
    assert answers.own_high.any() and (answers.own_high == (answers.high > shared)).all()
    assert ((answers.decision == "reject") == (answers.risk >= answers.high)).all()
    tested = tables["backtest_performance"].iloc[0]
    assert tested.reviews == pytest.approx(
        (tables["backtest_predictions"].decision != "accept").mean()
    )
    assert tested.reviews < forward_tested()["backtest_performance"].reviews[0] - 0.05


def test_limits_that_do_not_bind_change_no_threshold():
    loose, free = under(max_reviews=0.95, max_specialty_rejects=0.9), forward_tested()
    kept = ["low", "high", "reviews", "specialty_highs"]
    pd.testing.assert_frame_equal(*(each["network_thresholds"][kept] for each in (loose, free)))


def test_a_small_specialty_borrows_from_the_rest():
    risks = {"OR": np.linspace(0.01, 0.2, 400), "RA": np.linspace(0.15, 0.5, 50), "HE": [0.6] * 5}
    newest = pd.DataFrame(
        [(name, risk) for name, own in risks.items() for risk in own], columns=["specialty", "risk"]
    )
    past = newest.assign(part="past", related=True, recalled=newest.index % 3 == 0)
    aims = Aims().changed(max_specialty_rejects=0.2, reject_unsafe=0.15, workload=1)
    rule = Sample(pd.concat([past, newest.assign(part="newest")])).rule(aims)
    highs = json.loads(rule["specialty_highs"])
    assert (risks["RA"] >= highs["RA"]).sum() == 10
    # Alone, it could have none rejected. As 5 of 50, it leaves room for 5 of 45 like the rest.
    assert (newest.risk[:450] >= highs["HE"]).sum() == 50


@pytest.mark.parametrize(
    "limits", [{"max_reviews": 0.02}, {"max_reviews": 0.05, "max_specialty_rejects": 0}]
)
def test_limits_that_cannot_be_met_name_the_nearest_that_can(warehouse, limits):
    tables = under(**limits)
    problem = call(targets_within_reach, tables).problem
    nearest = {n: float(v) for n, v in re.findall(r"advice\.(\w+) = ([0-9.]*[0-9])", problem)}
    assert nearest.keys() == limits.keys()
    assert under(**nearest)["network_thresholds"].feasible.all()
    for name in nearest:
        tighter = nearest | {name: round(nearest[name] - 0.01, 2)}
        assert not under(**tighter)["network_thresholds"].feasible.all()
    store(warehouse, **tables)
    refused = cli("release", "approve", "A", "--warehouse", warehouse)
    assert refused.status == 3 and problem.partition(". The candidate")[0] in refused.err


def test_another_rule_keeps_the_weights_and_replays(warehouse, tmp_path):
    def do(*arguments):
        return cli(*arguments, "--warehouse", warehouse, "--json")

    do("release", "approve", "Old")
    before, tables = newest_answers(warehouse), forward_tested()
    model = tables["network_model"]
    doubled = model.assign(weight=model.weight.where(model.term != "baseline", model.weight * 2))
    names = ("network_samples", "network_thresholds", "network_references")
    store(warehouse, **build(tables | {"network_model": doubled}, *names))

    same = do("release", "approve", "Same", "--from", "old").json
    assert same["thresholds"] == do("release", "list").json[0]["thresholds"]
    assert (
        do("release", "approve", "No", "--from", "Old", "--set", "advice.max_reviews=0").status == 3
    )
    assert do("release", "approve", "No", "--from", "Older").status == 2
    new = do("release", "approve", "New", "--from", "Old", *FLAGS).json
    assert (new["weights_from"], new["model_format"]) == ("Old", 3)
    assert "the method's" in new["forward_test_note"]
    assert "At most 55% of submissions need a person: deferred plus rejected" in new["rule"]
    direct = under(**LIMITS)
    assert [row["high"] for row in new["thresholds"]] == direct["network_thresholds"].high.tolist()
    assert new["forward_test"][0]["reviews"] == direct["backtest_performance"].reviews[0]
    after = newest_answers(warehouse)
    assert after.risk.tolist() == before.risk.tolist()
    assert after.decision.tolist() != before.decision.tolist()
    assert newest_answers(warehouse, "Old").decision.tolist() == before.decision.tolist()

    spared = after[after.own_high & (after.risk >= after.high.min()) & (after.decision == "defer")]
    cases = own_submissions(spared.k_number).assign(predicates=lambda r: r.predicates.map(" ".join))
    cases.to_csv(tmp_path / "spared.csv", index=False)
    assert {each["decision"] for each in do("triage", tmp_path / "spared.csv").json} == {"defer"}
    replayed = do("ledger", "replay").json
    assert (replayed["replayed"], replayed["different"]) == (len(spared), 0)


def test_settings_that_an_approval_ignores_are_named(warehouse):
    assert "--from OLD" in cli("release", "approve", "A", *FLAGS, "--warehouse", warehouse).err
    store(warehouse, network_samples=None)
    old = cli("release", "approve", "B", "--from", "A", "--warehouse", warehouse)
    assert old.status == 2 and "fda-assets run" in old.err


def test_the_page_gives_the_command_that_makes_what_it_shows(warehouse):
    cli("release", "approve", "Pilot one", "--warehouse", warehouse)
    client, query = opened(warehouse), {name: 100 * share for name, share in LIMITS.items()}
    shown = client.get("/rule", params=query | {"volume": 1000})
    now, then = (
        each["backtest_performance"].reviews[0] for each in (forward_tested(), under(**LIMITS))
    )
    row = rf"plus rejected {now:.0%} .*? {then:.0%} .*? {now * 1000:.0f} .*? {then * 1000:.0f} "
    assert re.search(row, text_of(shown)) and shown.text.count("<svg") == 2
    command = unescape(re.search(r'id="command">(.*?)<', shown.text)[1])
    made = cli(*shlex.split(command)[1:], "--json").json
    assert made["forward_test"][0]["reviews"] == then
    assert all(
        wording.rule(each["low"], each["high"])[1:] in text_of(shown) for each in made["thresholds"]
    )
    assert "now 55%" in text_of(client.get("/rule"))
    assert "advice.max_reviews=1 " in client.get("/rule?max_reviews=").text

    impossible = client.get("/rule?max_reviews=1")
    assert "nearest limits" in impossible.text and 'id="command"' not in impossible.text
    for wrong in ("workload=", "workload=101", "max_reviews=nan", "weight=lots", "volume=-1"):
        assert client.get(f"/rule?{wrong}").status_code == 400


def test_the_page_names_a_cutoff_at_which_the_rule_was_impossible(warehouse):
    samples = forward_tested()["backtest_samples"]
    store(warehouse, backtest_samples=samples.assign(related=samples.index % 2 == 0))
    shown = text_of(opened(warehouse).get("/rule?max_reviews=40"))
    assert "untested from 2016" in shown and "nearest limits" in shown and "--from" in shown


def test_the_page_without_a_forward_test_says_so(tmp_path):
    none = forward_tested()["backtest_samples"].iloc[:0]
    shown = opened(store(tmp_path, backtest_samples=none)).get("/rule")
    assert "There is no forward test" in shown.text and "--from candidate" in shown.text


def test_the_checks_read_the_thresholds_of_an_earlier_release():
    old = forward_tested()["network_thresholds"].loc[:, :"model_format"]
    assert call(advice_meets_targets, {"network_thresholds": old}).problem is None
    none = {"network_thresholds": old.assign(feasible=False)}
    assert "No thresholds meet" in call(targets_within_reach, none).problem
    over = under(**LIMITS)["network_thresholds"].assign(max_reviews=0.5)
    assert "over its limit" in call(advice_meets_targets, {"network_thresholds": over}).problem


def test_a_slider_tests_the_rule_at_once(warehouse, page):
    with serving(warehouse) as (_, address):
        page.goto(f"{address}/rule")
        before = page.inner_text("#outcome")
        page.get_by_role("slider", name="Need a person").fill("45")
        page.wait_for_selector("#command:has-text('max_reviews=0.45')")
        assert page.inner_text("#outcome") != before and "max_reviews=45" in page.url
        assert page.evaluate("document.activeElement.type") == "range"  # it was not loaded anew


def test_an_earlier_release_gets_its_share_of_reviews_from_its_rates():
    tested = forward_tested()["backtest_performance"]
    upgraded = upgrades.table("backtest_performance", tested.loc[:, :"workload"])
    assert upgraded.reviews[0] == pytest.approx(tested.reviews[0])
    assert upgraded.columns.sort_values().equals(tested.columns.sort_values())


def test_the_kind_decides_only_where_no_predicate_changes_the_advice(warehouse):
    scorer, answers = Scorer(warehouse), newest_answers(warehouse)
    assert set(answers.decision[answers.kind_decides]) == {"reject"}
    rejected = answers[answers.decision == "reject"].groupby("kind_decides").head(4)
    predicates = scorer.adviser.record.numbers[300:1400:25]
    tried = own_submissions(rejected.k_number).drop(columns="predicates")
    tried = tried.merge(pd.DataFrame({"predicates": predicates}), "cross")
    always = (
        (pd.DataFrame(scorer.score_table(tried)).decision == "reject").groupby(tried.k_number).all()
    )
    decides = rejected.set_index("k_number").kind_decides
    assert always[decides].all() and not always[~decides].all()


def test_a_page_and_a_dossier_claim_no_more_than_is_known(warehouse):
    scorer, answers = Scorer(warehouse), newest_answers(warehouse)
    (own,) = own_submissions(answers.k_number[answers.kind_decides][:1]).to_dict("records")
    facts = {name: own[name] for name in ("k_number", "product_code", "applicant", "predicates")}
    (result,) = scorer.score_table(pd.DataFrame([facts]))
    band, later = result["frequency"], forward_tested()["backtest_predictions"]
    alike = later[later.risk.between(band["risk_from"], band["risk_to"], "left")]
    assert band["risk_from"] <= result["risk"] < band["risk_to"]
    page = opened(warehouse).get("/assessment", params=facts).text
    for text in map(
        unescape, (page, render_dossier(scorer.adviser, [scorer.adviser.advise_one(facts)]))
    ):
        assert f"<strong>{result['risk']:.0%}</strong>" in text
        assert f"{len(alike)} devices with a risk of" in text
        assert f"{100 * alike.recalled.mean():.0f} in 100 were recalled (95% interval" in text
        assert "The kind of device decides it" in text
        assert not re.search(r"\d\.\d\d%", text)
        others = [each["predicate"] for each in result["alternatives"] if not each["cited"]]
        assert others and "predicate alone" not in text


@pytest.mark.parametrize(
    ("risk", "shown"),
    [(0.3672, "37%"), (0.04, "4.0%"), (0.0996, "10%"), (0.004321, "0.43%"), (0, "0%"), (1, "100%")],
)
def test_a_risk_has_two_digits(risk, shown):
    assert formatting.risk(risk) == shown


def test_thin_bands_of_risk_join_their_neighbours():
    risk = np.repeat([0.005, 0.04, 0.12, 0.6], [10, 40, 30, 5])
    rows = pd.DataFrame({"risk": risk, "recalled": risk > 0.5, "model": "network", "cutoff": 1})
    found = frequencies.Frequencies(frequencies.bands(rows.assign(k_number=rows.index)))
    assert "50 devices with a risk under 5%, 0 in 100" in frequencies.sentence(found.of(0.001))
    assert "35 devices with a risk of 5% or more, 14 in 100" in frequencies.sentence(found.of(0.9))
    assert frequencies.Frequencies(pd.DataFrame()).of(0.1) is None


def test_the_auc_within_a_code_equals_counting_pairs_and_its_interval_the_bootstrap():
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"code": random.integers(12, size=400), "recalled": random.random(400) < 0.3}
    )
    rows["risk"] = (rows.code + rows.recalled + random.normal(size=400)).round()
    pairs = [
        (np.sign(a - b) + 1) / 2
        for _, own in rows.groupby("code")
        for a, b in product(own.risk[own.recalled], own.risk[~own.recalled])
    ]
    area, margin = evaluation.auc_within(rows, "code")
    assert area == pytest.approx(np.mean(pairs))
    again = (
        rows.sample(frac=1, replace=True, random_state=n, ignore_index=True) for n in range(80)
    )
    spread = np.std([evaluation.auc_within(each, "code")[0] for each in again])
    assert margin == pytest.approx(1.96 * spread, rel=0.2)
