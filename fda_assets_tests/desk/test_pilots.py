"""Pilots through the commands: who gets which arm, what is hidden, and what is reported."""

import json
import sqlite3
from collections import Counter
from contextlib import closing
from random import Random

import pandas as pd
import pytest

from fda_assets.advice.published import PublishedRecord
from fda_assets.desk import service
from fda_assets.desk.cases import arms
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.monitoring.performance import LivePerformance
from fda_assets.desk.pilots import lifecycle
from fda_assets.desk.pilots.alerts import verdicts
from fda_assets.desk.pilots.estimates import Analysis
from fda_assets.desk.pilots.memo import Memo
from fda_assets.desk.pilots.report import pilot_report
from fda_assets.desk.releases.store import Releases
from fda_assets.desk.storage.database import DamageError
from fda_assets.report.memo import render_memo
from fda_assets_tests.desk_world import REVIEW, row
from fda_assets_tests.forward_world import fitted, own_submissions, store, world
from fda_assets_tests.running import cli

RANDOMIZED = ("pilot", "start", "One", "--design", "randomized", "--by", "Lead")
BY = ("--by", "Lead", "--reason", "so")
TELLING = ("risk", "decision", "percentile", "reasons", "flags", "alternatives", "low", "high")


@pytest.fixture(autouse=True)
def seeded(monkeypatch):
    random = Random(0)
    monkeypatch.setattr(service, "SystemRandom", lambda: random)


def lines(count, first=0, day="2022-01-15"):
    cited = own_submissions(world()["devices"].k_number[-400:]).dropna(subset="predicates")
    return [
        f"K{day[2:4]}{i:04},{each.product_code},{' '.join(each.predicates)},{day}"
        for i, each in enumerate(cited[first : first + count].itertuples(), first)
    ]


def scores(place, *rows):
    return place("score", place.table(*rows, name="scored.csv")).json


def later(place, day, cleared=(), recalled=(), decided="2022-05-01", recalled_on="2023-01-15"):
    """The record of a later day, with these cleared, and these recalled."""
    received = pd.Timestamp("2022-01-15")
    devices = pd.DataFrame({"k_number": [*cleared]}).assign(
        date_received=received, decision_date=pd.Timestamp(decided)
    )
    events = fitted()["recall_events"]
    recalls = events.head(len(recalled)).assign(
        k_number=[*recalled], date_initiated=pd.Timestamp(recalled_on)
    )
    store(
        place.root,
        devices=pd.concat([fitted()["devices"], devices]),
        recall_events=pd.concat([events, recalls]),
        record_coverage=fitted()["record_coverage"].assign(data_date=pd.Timestamp(day)),
    )


def numbers(results, arm):
    return [each["k_number"] for each in results if each["arm"] == arm]


def test_new_scored_cases_are_drawn_once_and_in_balance(place):
    (old,) = place.triage(*lines(1))
    place(*RANDOMIZED)
    rows = [*lines(200), row("K229999", code="QQQ")]
    first = place.triage(*rows)
    assert [each["arm"] for each in (old, first[0], first[-1])] == [None] * 3
    specialty, leads = world()["product_codes"].set_index("product_code").specialty, Counter()
    for each, score in zip(first[1:-1], scores(place, *rows)[1:-1], strict=True):
        leads[specialty[score["product_code"]], score["decision"]] += 1 - 2 * (
            each["arm"] == "hidden"
        )
        told = [score[name] if each["arm"] == "shown" else None for name in TELLING]
        assert [each[name] for name in TELLING] == told
    assert max(map(abs, leads.values())) <= 4

    place("release", "approve", "new")
    again = place.triage(*rows[:-1], row("K229999"))
    assert [each["arm"] for each in again[:-1]] == [each["arm"] for each in first[:-1]]
    assert again[-1]["arm"] and again[-1]["case"] == first[-1]["case"]
    assert place("ledger", "verify").json["intact"]
    place.alter("update arms set arm = 'shown' where arm = 'hidden'")
    assert place("ledger", "verify").status == place("pilot", "report", "One").status == 1


def test_a_hidden_place_is_fixed_and_tells_nothing(place):
    place(*RANDOMIZED)
    rows = lines(300)
    found = pd.DataFrame(place.triage(*rows, flags=("--capacity", 60)))
    found["true"] = [each["risk"] for each in scores(place, *rows)]
    hidden = found[found.arm == "hidden"]
    assert abs(hidden["rank"].corr(hidden.true.rank())) < 0.2
    assert abs(hidden["rank"].mean() - 150) < 20
    assert found.review_first.sum() == 60 and 18 < hidden.review_first.sum() < 42
    assert [each["rank"] for each in place.triage(*rows)] == found["rank"].tolist()


def test_joined_cases_keep_the_earlier_arm_and_withdrawn_ones_stay(place):
    place(*RANDOMIZED)
    found = place.triage(*(each.replace("K22", "Draft-", 1) for each in lines(20)))
    other = next(each for each in found if each["arm"] != found[0]["arm"])
    joined = place("case", "join", other["case"], found[0]["case"], *BY).json
    assert joined["arm"] == found[0]["arm"] and "earlier arm" in str(joined["history"])
    place("case", "withdraw", found[-1]["case"], *BY)
    report = place("pilot", "report", "one").json
    expected = Counter(each["arm"] for each in found if each is not other)
    assert {arm["arm"]: arm["cases"] for arm in report["arms"]} == expected
    assert (report["joined"], sum(arm["withdrawn"] for arm in report["arms"])) == (1, 1)


def test_cases_that_share_a_number_count_once_here_and_in_monitoring(place):
    place("release", "approve", "one")
    place(*RANDOMIZED)
    first, slip, _ = place.triage(row("K220001"), row("K220001", code="BBB"), row("K220002", 1))
    assert first["case"] != slip["case"] and first["arm"] == slip["arm"]
    later(place, "2026-06-30", ["K220001"], ["K220001"])
    report = place("pilot", "report", "One").json
    assert [sum(arm[n] for arm in report["arms"]) for n in ("cases", "recalled")] == [2, 1]
    live = LivePerformance(service.Desk(place.root), FollowUp.of(PublishedRecord(place.root)))
    (own,) = live.performance(Releases(place.root), {}).itertuples()
    assert (own.submissions, own.devices, own.recalls_observed) == (2, 1, 1)


@pytest.mark.parametrize("design", ["shadow", "randomized"])
def test_when_hidden_advice_is_revealed(place, design):
    place("pilot", "start", "One", "--design", design)
    hidden = numbers(place.triage(*lines(12)), "hidden")
    assert (len(hidden) == 12) == (design == "shadow")
    decided = place("case", "decide", hidden[0], *REVIEW).json
    assert (decided["risk"] is not None) == (design == "shadow")
    place("pilot", "stop", "One")
    assert [place("case", "show", each).json["risk"] is None for each in hidden[:2]] == [
        False,
        True,
    ]
    assert place.triage(*lines(1, first=50))[0]["arm"] is None


def test_the_effect_waits_for_follow_up_and_is_then_the_difference_of_shares(place):
    place("release", "approve", "R1", "--by", "The board")
    place(*RANDOMIZED)
    assert place("pilot", "report", "One").json["verdict"] == "too early"
    found = place.triage(*lines(200))
    shown, hidden = numbers(found, "shown"), numbers(found, "hidden")
    outcomes = [*shown[40:], *hidden], [*shown[-3:], *hidden[:40]]
    later(place, "2023-06-30", *outcomes)
    early = place("pilot", "report", "One").json
    assert [early[name] for name in ("effect", "effect_low", "effect_high")] == [None] * 3
    assert [(arm["recalled"], arm["open"]) for arm in early["arms"]] == [(3, 40), (40, 0)]
    assert (early["verdict"], early["first_complete"]) == ("too early", "2025-07-29")

    later(place, "2026-06-30", *outcomes)
    place.triage(*lines(100, first=200, day="2026-06-01"))  # too young to dilute it
    memo = place.root.parent / "memo.html"
    report = place("pilot", "report", "One", "--html", memo).json
    assert report["effect"] == pytest.approx(3 / len(shown) - 40 / len(hidden))
    assert report["effect_low"] < report["effect"] < report["effect_high"] < 0
    assert report["balance"]["balanced"] and not report["helps"]  # refusals ignored the advice
    for words in ("The board (a typed name)", "Simulated data", report["seal"]):
        assert words in memo.read_text("utf-8")
    assert place("ledger", "verify", "--seal", report["pilot"]["seal"]).status == 0


def test_two_findings_earn_the_verdict_and_a_later_clearance_undoes_a_refusal(place):
    place(*RANDOMIZED, "--among", "reject")
    rows = lines(390)
    found = place.triage(*rows)
    rejects = {each["k_number"] for each in scores(place, *rows) if each["decision"] == "reject"}
    every, refused = [each["k_number"] for each in found], rejects & {*numbers(found, "shown")}
    cleared, recalled = [each for each in every if each not in refused], sorted(rejects - refused)

    def report(day, cleared):
        later(place, day, cleared, recalled)
        return pilot_report(service.Desk(place.root), PublishedRecord(place.root), "One")

    assert report("2023-06-30", cleared).helps is None  # they may yet be under review
    undone = report("2023-07-31", every)
    assert (undone.helps, undone.evidence.rejects_are_riskier) == (None, True)
    assert "Not found yet: Showing the advice steers" in Memo(undone).text()
    text = " ".join(Memo(report("2023-07-31", cleared)).text().split())
    assert "Showing the advice helps" in text and f"off the market: about {len(refused)} " in text
    earned = place("pilot", "report", "One").json
    assert (earned["verdict"], earned["helps"], earned["amended"]) == ("helps", True, False)
    assert [arm["refused"] for arm in earned["arms"]] == [len(refused), 0]
    assert earned["effect"] is None and earned["evidence"]["avoided_net_low"] > 0
    ((key, sentence),) = verdicts(place.root).items()
    assert "2023-07-31" in key and sentence.endswith("Showing the advice helps.")


def test_follow_up_counts_from_clearance_or_from_its_usual_day(place):
    place("pilot", "start", "One", "--design", "shadow")
    place.triage(*lines(1))
    for decided, recalled in (("2022-02-01", 0), ("2022-05-01", 1), (None, 1)):
        later(place, "2026-06-30", ["K220000"], ["K220000"], decided, recalled_on="2025-04-01")
        assert place("pilot", "report", "One").json["arms"][0]["recalled"] == recalled


def test_counts_by_advice_wait_for_a_decision_a_clearance_or_a_year(place):
    place(*RANDOMIZED, "--among", "reject")
    found = place.triage(*lines(30))

    def counted():
        report = pilot_report(service.Desk(place.root), PublishedRecord(place.root), "One")
        assert sum(arm.cases for arm in report.arms) == 30
        return sum(month["cases"] for month in report.months), len(report.balance["measures"]) > 0

    assert counted() == (0, False)
    place("case", "decide", found[0]["case"], *REVIEW)
    later(place, "2023-01-14", [found[1]["k_number"]])
    assert counted() == (2, False)
    later(place, "2023-01-15")
    assert counted() == (30, True)


def test_a_pilot_that_was_sealed_earlier_is_amended_and_says_so(place, monkeypatch):
    first = ("horizon_days", "alpha", "tightest_at_cases")
    with monkeypatch.context() as patch:
        patch.setattr(lifecycle, "asdict", lambda own: {n: getattr(own, n, 0) for n in first})
        place(*RANDOMIZED)
    report = pilot_report(service.Desk(place.root), PublishedRecord(place.root), "One")
    assert report.analysis == Analysis() and "analysis was amended" in Memo(report).summary
    assert "original analysis" in render_memo(report)


def test_on_real_data_a_pilot_needs_an_approved_release(place):
    store(place.root, source_status=fitted()["source_status"].assign(simulated=False))
    refused = place(*RANDOMIZED)
    assert refused.status == 2 and "release approve" in refused.err and not verdicts(place.root)
    place("release", "approve", "one")
    assert place(*RANDOMIZED).status == 0


@pytest.mark.parametrize(("decided", "counted"), [("2022-05-01", 0), ("2999-01-01", 1)])
def test_a_reject_is_a_refusal_only_if_the_clearance_was_past(place, decided, counted):
    place("pilot", "start", "One", "--design", "shadow")
    (each,) = place.triage(*lines(1))
    place("case", "decide", each["case"], "--decision", "reject", *BY)
    later(place, "2025-06-30", [each["k_number"]], decided=decided)
    assert place("pilot", "report", "One").json["arms"][0]["cleared"] == counted


def test_a_hidden_cases_decision_counts_only_if_it_was_blind(place):
    place(*RANDOMIZED)
    hidden = numbers(place.triage(*lines(8)), "hidden")[0]
    place("case", "decide", hidden, *REVIEW)
    place("pilot", "stop", "One", "--by", "Lead")
    place("case", "decide", hidden, "--decision", "reject", *BY)
    report = pilot_report(service.Desk(place.root), PublishedRecord(place.root), "One")
    text = " ".join(Memo(report).text().split())
    assert report.arms[1].refused == 0 and "the pilot stopped at 8" in text
    assert text.count("Lead (a typed name)") == 2


def test_among_chooses_the_effects_cases_by_their_first_advice(place):
    place(*RANDOMIZED, "--among", "reject")
    rows = lines(120)
    found = place.triage(*rows)
    rejects = {each["k_number"] for each in scores(place, *rows) if each["decision"] == "reject"}
    store(place.root, network_thresholds=fitted()["network_thresholds"].assign(high=0.99))
    place("release", "approve", "lenient")
    place.triage(*rows)
    later(
        place,
        "2026-06-30",
        [each["k_number"] for each in found],
        [*rejects & {*numbers(found, "hidden")}],
    )
    report = place("pilot", "report", "One").json
    assert (sum(arm["cases"] for arm in report["arms"]), report["effect"]) == (120, -1)


def test_a_shadow_pilot_measures_blind_agreement_and_ranking(place):
    place("pilot", "start", "One", "--design", "shadow")
    rows = lines(100)
    place.triage(*rows)
    ranked = sorted(scores(place, *rows), key=lambda each: -each["risk"])
    assert ranked[0]["decision"] == "reject"
    for decision in ("accept", "reject"):  # the second was made with the advice in sight
        place("case", "decide", ranked[0]["k_number"], "--decision", decision, *BY)
    order = [each["k_number"] for each in ranked]
    later(place, "2025-06-30", order, order[1:24:2])
    report = place("pilot", "report", "One").json
    assert (report["effect"], report["verdict"]) == (None, "ranks recalls")
    assert report["helps"] is None
    assert (report["arms"][0]["overridden"], report["by_advice"][-1]["accept"]) == (1, 1)
    assert "agreed with 0 of 1" in cli("pilot", "report", "One", "--warehouse", place.root).out


def test_a_shadow_pilot_counts_no_advice_that_is_still_hidden(place):
    place("pilot", "start", "One", "--design", "shadow")
    queue = cli("triage", place.table(*lines(2)), "--warehouse", place.root).out
    assert "The advice on 2 is hidden.\n" in queue and "not scored" not in queue
    later(place, "2025-06-30", ["K220000", "K220001"])
    assert place("pilot", "report", "One").json["by_advice"] == []
    advice = place("case", "decide", "K220000", *REVIEW).json["advice"]
    (counted,) = place("pilot", "report", "One").json["by_advice"]
    assert (counted["advice"], counted["cases"], counted["cleared"]) == (advice, 1, 1)


def test_the_memo_warns_of_cases_that_the_model_had_seen_even_if_refused(place):
    place("pilot", "start", "One", "--design", "shadow")
    place.triage(*lines(3))
    place("case", "decide", "K220000", "--decision", "reject", *BY)
    for decided, seen in (("2022-05-01", 0), ("2001-01-01", 2)):
        later(place, "2025-06-30", ["K220000", "K220001"], decided=decided)
        assert place("pilot", "report", "One").json["arms"][0]["in_hindsight"] == seen
    assert "data held 2 cases" in cli("pilot", "report", "One", "--warehouse", place.root).out


def test_the_memo_gives_the_rule_of_the_newest_case_and_needs_an_intact_ledger(place):
    place("release", "approve", "A")
    place(*RANDOMIZED)
    for first, change in enumerate([("use", "A"), ("approve", "B"), ("use", "A")]):
        place("release", *change)
        place.triage(*lines(1, first))
    report = place("pilot", "report", "One").json
    assert (report["rule"]["name"], report["releases"]) == ("A", {"A": 2, "B": 1})
    place.alter("update arms set advice = 'other'")
    with pytest.raises(DamageError):  # as the workbench's page asks for it
        pilot_report(service.Desk(place.root), PublishedRecord(place.root), "One")


def test_the_report_uses_the_sealed_analysis_and_sees_an_unfair_draw(place, monkeypatch):
    monkeypatch.setattr(arms, "drawn", lambda count, *_: ["shown"] * (count - 1) + ["hidden"])
    place(*RANDOMIZED)
    place.triage(*lines(150))
    assert not place("pilot", "report", "One").json["balance"]["balanced"]
    with closing(sqlite3.connect(place.ledger)) as client:
        (protocol,) = client.execute("select protocol from pilots").fetchone()
    assert json.loads(protocol).keys() >= {"design", "outcome", "method", "analysis"}


def test_the_plan_is_for_the_verdict_and_grows_with_a_smaller_fall(place):
    def plan(*flags):
        return place("pilot", "plan", *flags).json

    verdict, usual = plan(), plan("--reduction", 0.3)
    assert verdict["years"] == usual["helps_years"] < plan("--obeyed", 0.05)["years"]
    assert verdict["cases"] == pytest.approx(3000 * verdict["years"], abs=1)
    rejects = plan("--reduction", 0.3, "--among", "reject", "--per-year", 1000)
    assert plan("--reduction", 0.15)["cases"] > 4 * usual["cases"] > 4 * rejects["cases"]
    assert usual["years"] == pytest.approx(usual["cases"] / 3000)
    share = rejects["baseline"]["rejected"]
    assert rejects["years"] == pytest.approx(rejects["cases"] / 1000 / share)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["start", "Two", "--design", "shadow"], "One is running"),
        (["start", " ", "--design", "shadow"], "a name of up to"),
        (["stop", "Two"], "Choose from One"),
        (["report", "One", "--html", "ledger.sqlite"], "ends in .html"),
        (["plan", "--reduction", "30"], "such as 0.3"),
        (["plan", "--reduction", "nan"], "such as 0.3"),
        (["plan", "--reduction", "1e-9"], "No pilot could"),
        (["plan", "--reduction", "0.3", "--per-year", "0"], "at least 1"),
        (["plan", "--obeyed", "1e-9"], "No pilot could show"),
    ],
)
def test_bad_usage_exits_2(place, arguments, message):
    place(*RANDOMIZED)
    result = place("pilot", *arguments)
    assert (result.status, message in result.err) == (2, True)


def test_a_released_ledger_takes_a_pilot_and_a_name_serves_once(released):
    assert released(*RANDOMIZED).status == released("pilot", "stop", "one").status == 0
    assert "was stopped" in released("pilot", "stop", "One").err
    assert "give a new name" in released(*RANDOMIZED).err
    assert released("pilot", "report", "One").json["enrolled"] == 0
    assert released("ledger", "verify").status == 0


def test_the_demo_leaves_its_warehouse_alone_and_prints_on_one_page(demo_warehouse, tmp_path, page):
    from pypdfium2 import PdfDocument

    from fda_assets_tests.workbench.serving import published_copy

    own, memo = published_copy(demo_warehouse, tmp_path / "own"), tmp_path / "memo.html"
    report = cli("pilot", "demo", "--warehouse", own, "--html", memo, "--json").json
    assert report["helps"] and report["cleared_effect_high"] < 0 and report["simulated"]
    assert not list(own.glob("*.sqlite"))
    page.goto(memo.as_uri())
    assert [len(PdfDocument(page.pdf(format=size))) for size in ("A4", "Letter")] == [1, 1]
