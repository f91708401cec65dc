"""The limits on the advice, another rule for the same weights, and what is claimed of a risk."""

import json
import re
import shlex
from functools import cache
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
from fda_assets.advice.model.rules import Aims, Sample, Samples
from fda_assets.assets.advice.network import advice_meets_targets, targets_within_reach
from fda_assets.common import formatting
from fda_assets.config.settings import Settings
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets.report.dossier import render_dossier
from fda_assets_tests.forward_world import build, call, forward_tested, own_submissions, store
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import acting, opened, text_of

LIMITS = {"max_reviews": 0.55, "max_specialty_rejects": 0.13}
FLAGS = [word for name, share in LIMITS.items() for word in ("--set", f"advice.{name}={share}")]
CAUGHT = 0.15  # the most that these limits leave room for
RULED = ("network_thresholds", "backtest_predictions", "backtest_performance", "advice_audit")


@cache
def under(**limits):
    settings = Settings(advice=limits, policy={"reject_unsafe": CAUGHT})
    return build(forward_tested(), *RULED, settings=settings)


@pytest.fixture
def warehouse(tmp_path):
    return store(tmp_path, **forward_tested())


def as_format_3(warehouse):
    """A catalogue with no usual risks, whose candidate rejects every high one."""
    tables = forward_tested()
    old = {
        name: tables[name].drop(columns=["usual_risk", "least_risk", "product_code"])
        for name in ("network_samples", "backtest_samples")
    }
    rules = Samples(tables["network_samples"]).thresholds(Aims(spares_usual=False))
    thresholds = tables["network_thresholds"].assign(**rules, model_format=3)
    old["network_thresholds"] = thresholds.drop(columns="spares_usual")
    return store(warehouse, **tables | old)


def link(response, label):
    return unescape(re.search(rf'href="([^"]*)">{label}<', response.text)[1])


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
    assert (answers.risk >= answers.high)[answers.decision == "reject"].all()
    tested = tables["backtest_performance"].iloc[0]
    assert tested.reviews == pytest.approx(
        (tables["backtest_predictions"].decision != "accept").mean()
    )
    assert tested.reviews < forward_tested()["backtest_performance"].reviews[0] - 0.05


def test_limits_that_do_not_bind_change_no_threshold():
    loose, free = under(max_reviews=0.95, max_specialty_rejects=0.9), under()
    kept = ["low", "high", "reviews", "specialty_highs"]
    pd.testing.assert_frame_equal(*(each["network_thresholds"][kept] for each in (loose, free)))


def test_a_small_specialty_borrows_from_the_rest():
    risks = {"OR": np.linspace(0.01, 0.2, 400), "RA": np.linspace(0.15, 0.5, 50), "HE": [0.6] * 5}
    newest = pd.DataFrame(
        [(name, risk) for name, own in risks.items() for risk in own], columns=["specialty", "risk"]
    )
    newest = newest.assign(usual_risk=0, least_risk=0)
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
    new = do("release", "approve", "New", "--from", "Old", *FLAGS, "--reject-unsafe", CAUGHT).json
    assert (new["weights_from"], new["model_format"]) == ("Old", MODEL_FORMAT)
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


def test_the_page_gives_the_command_that_makes_what_it_shows(warehouse):
    cli("release", "approve", "Pilot one", "--warehouse", warehouse)
    client, query = opened(warehouse), {name: 100 * share for name, share in LIMITS.items()}
    shown = client.get("/rule", params=query | {"reject_unsafe": 100 * CAUGHT, "volume": 1000})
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
    remedy = r"can be met is “Need a person, at most” (\d+)%"
    assert re.search(remedy, text_of(impossible)) and 'id="command"' not in impossible.text
    assert 'id="command"' in client.get(link(impossible, "Try that")).text
    for wrong in ("workload=", "workload=101", "max_reviews=nan", "weight=lots", "volume=-1"):
        refused = client.get(f"/rule?{wrong}")
        assert refused.status_code == 400 and 'id="outcome"' not in refused.text


def test_the_page_names_a_cutoff_at_which_the_rule_was_impossible(warehouse):
    samples = forward_tested()["backtest_samples"]
    store(warehouse, backtest_samples=samples.assign(related=samples.index % 4 == 0))
    shown = text_of(opened(warehouse).get("/rule?max_reviews=50"))
    assert (
        "known in 2016, no rule met" in shown and "both are untested" in shown and "--from" in shown
    )


def test_the_page_without_a_forward_test_says_so(tmp_path):
    none = forward_tested()["backtest_samples"].iloc[:0]
    shown = opened(store(tmp_path, backtest_samples=none)).get("/rule")
    assert "There is no forward test" in shown.text and "--from candidate" in shown.text


def signed(client, response, **fields):
    """Send the page's form, as a browser would."""
    action = unescape(re.search(r'id="sign" method="post" action="(.*?)"', response.text)[1])
    seen = re.search(r'name="seen" value="(.*?)"', response.text)[1]
    return client.post(action, data={"seen": seen, "note": "Minute 14"} | fields)


def test_a_lead_approves_and_goes_back_in_the_browser(warehouse):
    lead = opened(warehouse, "lead")
    other, reviewer = acting(lead, "lead", "other@example.org"), acting(lead, "reviewer")
    preview = lead.get(link(lead.get("/release"), "Review and approve"))
    assert signed(reviewer, preview, release="One").status_code == 403
    assert signed(lead, preview, release="One", note=" ").status_code == 400
    done = signed(lead, preview, release="One", by="Anyone I like")
    assert "by lead@example.org: Minute 14" in text_of(done)

    explored = lead.get("/rule?max_reviews=55")
    preview = lead.get(link(explored, "Review and approve"))
    assert re.search(r"\d+ from defer to accept", text_of(preview))
    signed(other, other.get("/release/approve"), release="Two")
    held = signed(lead, preview, release="Three")
    assert held.status_code == 409 and "Minute 14" in held.text and 'value="Three"' in held.text
    done = signed(lead, held, release="Three")
    for figure in re.findall(r'rule-2">\s*(<strong>.*?</small>)', explored.text):
        assert figure in done.text
    assert "At most 55% of submissions need a person" in done.text

    preview = lead.get(link(lead.get("/release?name=One"), "Go back to this release"))
    assert signed(lead, preview, seen="").status_code == 409
    assert [signed(lead, preview).status_code for _ in "12"] == [200, 409]
    log = cli("release", "log", "--warehouse", warehouse, "--json").json
    assert [each["name"] for each in log] == ["One", "Two", "Three", "One"]
    assert log[-1]["changed_by"] == "lead@example.org"


def test_a_candidate_that_was_refitted_after_the_page_opened_is_not_approved(warehouse):
    client = opened(warehouse)
    preview = client.get("/release/approve")
    store(warehouse, **under(**LIMITS))
    assert signed(client, preview, release="One", by="Lead").status_code == 409
    assert cli("release", "list", "--warehouse", warehouse, "--json").json == []


def test_an_earlier_release_names_the_codes_it_rejects_whole_and_can_get_the_new_rule(warehouse):
    tables = forward_tested()
    high = tables["network_thresholds"].assign(low=0.001, high=0.002, spares_usual=False)
    store(warehouse, **tables | {"network_thresholds": high})
    cli("release", "approve", "Old", "--warehouse", warehouse)
    client, before = opened(warehouse), newest_answers(warehouse)
    shown = client.get("/release")
    assert re.search(r"nine times in ten: .*AAA Kind <b>AAA</b> ?: (\d+) of \1 ", text_of(shown))
    preview = client.get(link(shown, "Give these weights the new rule"))
    assert 'id="whole"' not in signed(client, preview, release="New", by="Lead").text
    assert newest_answers(warehouse, "Old").equals(before)
    assert (newest_answers(warehouse).decision == "reject").mean() < 0.3


def test_a_catalogue_of_format_3_gets_a_new_rule_without_a_refresh(warehouse):
    client = opened(as_format_3(warehouse))
    assert 'id="outcome"' in client.get("/release").text
    done = signed(client, client.get("/release/approve"), release="A", by="Lead")
    assert "if also above its code’s usual risk" in done.text
    assert client.get("/release/use?name=candidate").status_code == 404
    (made,) = cli("release", "list", "--warehouse", warehouse, "--json").json
    highs = [each["high"] for each in made["thresholds"]]
    assert highs == pytest.approx(forward_tested()["network_thresholds"].high.tolist())
    assert made["targets"]["spares_usual"]
    assert "--from B" in cli("release", "approve", "B", "--warehouse", warehouse).err


def test_the_checks_read_the_thresholds_of_an_earlier_release():
    old = forward_tested()["network_thresholds"].loc[:, :"model_format"]
    assert call(advice_meets_targets, {"network_thresholds": old}).problem is None
    none = {"network_thresholds": old.assign(feasible=False)}
    assert "No thresholds meet" in call(targets_within_reach, none).problem
    over = forward_tested()["network_thresholds"].assign(max_reviews=0.5)
    assert "over its limit" in call(advice_meets_targets, {"network_thresholds": over}).problem


def test_a_slider_tests_the_rule_at_once(warehouse, page):
    with serving(warehouse) as (process, address):
        page.goto(f"{address}/?token={process.token}")
        page.goto(f"{address}/rule")
        before = page.inner_text("#outcome")
        page.get_by_role("slider", name="Need a person").fill("45")
        page.wait_for_selector("#command:has-text('max_reviews=0.45')", state="attached")
        assert page.inner_text("#outcome") != before and "max_reviews=45" in page.url
        assert page.evaluate("document.activeElement.type") == "range"  # it was not loaded anew
        page.fill("#workload", "101")
        assert not page.query_selector("#outcome") and "Deferred" in page.inner_text("#results")
        page.fill("#workload", "70")
        page.wait_for_selector("#outcome")


def test_an_earlier_release_gets_its_share_of_reviews_from_its_rates():
    tested = forward_tested()["backtest_performance"]
    upgraded = upgrades.table("backtest_performance", tested.loc[:, :"workload"])
    assert upgraded.reviews[0] == pytest.approx(tested.reviews[0])
    assert upgraded.columns.sort_values().equals(tested.columns.sort_values())


def test_an_earlier_rule_says_where_the_kind_decides_and_a_new_one_never_does(warehouse):
    assert not newest_answers(warehouse).kind_decides.any()
    as_format_3(warehouse)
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
    as_format_3(warehouse)
    scorer, answers = Scorer(warehouse), newest_answers(warehouse)
    (own,) = own_submissions(answers.k_number[answers.kind_decides][:1]).to_dict("records")
    facts = {name: own[name] for name in ("k_number", "product_code", "applicant", "predicates")}
    (result,) = scorer.score_table(pd.DataFrame([facts]))
    band, later = result["frequency"], forward_tested()["backtest_predictions"]
    alike = later[later.risk.between(band["risk_from"], band["risk_to"], "left")]
    assert band["risk_from"] <= result["risk"] < band["risk_to"]
    page = opened(warehouse).post("/assess", data=facts).text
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
