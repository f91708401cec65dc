"""What makes a case, what joins one, and the queue's order."""

import random
from datetime import date

import pandas as pd
import pytest

from fda_assets.desk.actors import Actor
from fda_assets.desk.cases.queue import SORTS, View
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import REVIEW, row
from fda_assets_tests.forward_world import fitted, store

LEAD = ("--by", "Lead")
WHY = (*LEAD, "--reason", "a slip")


def test_a_new_release_adds_an_answer_and_a_decided_case_stays_decided(place):
    (first,) = place.triage(row("K229001"))
    place("case", "decide", "k 229001", *REVIEW)
    assert first["decision"] != "reject"
    store(place.root, network_thresholds=fitted()["network_thresholds"].assign(low=0.0, high=1e-9))
    place("release", "approve", "one", *LEAD)
    (second,) = place.triage(row("K229001"), flags=["--capacity", 1])
    (case,) = place("case", "list").json
    assert (second["case"], second["review_first"], second["arm"]) == (first["case"], False, None)
    assert (case["status"], case["answers"], case["advice_changed"]) == ("decided", [1, 2], True)
    story = [each["text"] for each in place("case", "show", "C1").json["history"]]
    assert "accept by Reviewer" in story[1]
    assert "release one, approved by Lead" in story[2]
    assert not place("case", "decide", "C1", *REVIEW).json["advice_changed"]


def test_a_number_or_identical_facts_join_and_a_label_does_not(place):
    assert place.cases(row("1"), row("2", 1), row("K229001", 2), row("", 3)) == [
        *("C1", "C2", "C3", "C4")
    ]
    assert place.cases(row("1", 4), row("7", 1), row("K229001", 5), row("K229002", 3)) == [
        *("C5", "C2", "C3", "C4")
    ]
    assert place("case", "show", "K229002").json["answers"] == [4, 8]
    assert place.cases(row("K229003", 3)) == ["C6"]  # two numbers are two submissions
    twins = [row("a", 6), row("b", 6)]
    assert place.cases(*twins) == place.cases(*twins) == ["C7", "C8"]


def test_what_cannot_be_scored_is_a_case_and_keeps_it_once_mended(place):
    lines = row("K229001", code="QQQ"), row("", 1, "QQQ"), row("K229002")
    unscored, *_ = place.triage(*lines)
    assert (unscored["case"], unscored["id"], unscored["arm"]) == ("C1", None, None)
    assert place.cases(*lines) == ["C1", "C2", "C3"]
    decided = place("case", "decide", "K229001", *REVIEW).json
    assert (decided["answers"], decided["status"]) == ([], "decided")
    assert "QQQ is not in the data" in decided["cause"]
    assert place.cases(row("K229001", 2)) == ["C1"]
    assert place("case", "show", "C1").json["cause"] is None


def test_two_unreadable_files_of_one_name_are_two_cases(place, tmp_path):
    (tmp_path / "in").mkdir()
    found = []
    for content in (b"one", b"two", b"one"):
        (tmp_path / "in" / "scan.png").write_bytes(content)
        found.append(place("triage", tmp_path / "in").json[0]["case"])
    assert found == ["C1", "C2", "C1"]


def test_a_number_is_given_later_and_a_slip_in_it_is_mended(place):
    place.triage(row(), row("K229001", 1))
    assert "join them" in place("case", "number", "C1", "K229001", *LEAD).err
    assert place("case", "number", "C1", "draft", *LEAD).status == 2
    for number in ("K229009", "K229002"):
        assert place("case", "number", "C1", number, *LEAD).json["k_number"] == number
    assert place.cases(row("K229002", 2), row("K229009", 3)) == ["C1", "C3"]
    assert [each["id"] for each in place("ledger", "list", "--number", "K229002").json] == [1, 3]


def test_a_slip_that_comes_in_again_under_a_new_release_stays_with_its_case(place):
    place.triage(row("K229009"))
    place("case", "number", "C1", "K229001", *LEAD)
    place("release", "approve", "one", *LEAD)
    assert place.cases(row("K229009")) == ["C1"]
    assert place.cases(row("K229009", 1), row("K229009")) == ["C2", "C1"]


def test_a_placeholder_number_or_an_unreadable_cell_joins_nothing(place):
    assert place.cases(row("K000000"), row("K000000", 1)) == ["C1", "C2"]
    lines = [f",AAA,K101900,{day}" for day in ("", "2022-13-01", "2022-14-02")]
    assert place.cases(*lines) == place.cases(*lines) == ["C3", "C4", "C5"]


def test_a_join_keeps_both_histories_under_the_earlier_case(place):
    place.triage(row(), row("K229001", 1))
    place("case", "decide", "C2", *REVIEW)
    joined = place("case", "join", "C2", "C1", *WHY).json
    assert (joined["case"], joined["k_number"], joined["answers"]) == ("C1", "K229001", [1, 2])
    assert (joined["status"], len(joined["history"])) == ("decided", 4)
    assert len(place("case", "list").json) == 1
    assert place.cases(row("K229001", 2)) == ["C1"]
    assert place("case", "join", "C2", "C1", *WHY).status == 2


def test_a_withdrawn_case_comes_back_only_with_other_facts(place):
    place.triage(row("K229001"))
    assert place("case", "withdraw", "C1", *LEAD, "--reason", " ").status == 2
    place("case", "withdraw", "C1", *WHY)
    assert place("ledger", "decide", 1, *REVIEW).status == 2
    assert place.triage(row("K229001"))[0]["status"] == "withdrawn"
    assert place("case", "list", "--status", "waiting").json == []
    assert place.triage(row("K229001", 1))[0]["status"] == "waiting"


def test_a_sheet_tells_advice_from_decision_and_sql_sees_both(place, tmp_path):
    lines = [row(f"K22900{i}", i) for i in range(4)]
    top = min(place.triage(*lines), key=lambda each: each["rank"])
    place("case", "decide", top["case"], *REVIEW)
    place.triage(*lines, flags=["--capacity", 2, "--out", tmp_path / "queue.csv"])
    sheet = pd.read_csv(tmp_path / "queue.csv")
    assert sheet.review_first.tolist() == [False, True, True, False]
    assert "decision" not in sheet
    assert sheet.reviewer_decision.dropna().tolist() == ["accept"]
    assert set(sheet.seal) == {place("ledger", "verify").json["seal"]}
    query = "select case_id, model_advice, decision from cases join reviews using (case_id)"
    assert place("sql", query).json == [
        {"case_id": top["case"], "model_advice": top["decision"], "decision": "accept"}
    ]


@pytest.mark.parametrize("words", [["show", "C9"], ["show", "1"], ["list", "--specialty", "XX"]])
def test_an_unknown_case_or_specialty_exits_2(place, words):
    place.triage(row("1"))
    assert place("case", *words).status == 2


def test_the_queue_follows_the_ledger_as_a_plain_list_would(place):
    desk, chance, lead = Desk(place.root), random.Random(0), Actor("Lead")
    for week in range(3):
        lines = [
            f"K2290{chance.randrange(40):02},{chance.choice(['AAA', 'FFF', 'QQQ'])},"
            f"K{101900 + chance.randrange(30)},2022-01-{chance.randrange(10, 20)}"
            for _ in range(20)
        ]
        names = list(
            dict.fromkeys(e["case"] for e in place.triage(*lines) if e["status"] != "withdrawn")
        )
        desk.decide(lead, names[0], "accept", "so")
        desk.assign(lead, names[1:6], Actor(["Zed", "ann", "Bo"][week]))
        desk.join(lead, names[2], names[3], "one")
        desk.set_withdrawn(lead, names[4], True, "wrong")
        every = Desk(place.root).cases(lead, View(None))
        live = sorted(
            (each for each in every if not each.withdrawn),
            key=lambda each: (each.status == "decided", -(each.risk or -1)),
        )
        waiting = [each for each in live if each.status == "waiting"]
        sent = {int(name[1:]) for name in names}
        expected = {
            View(): live,
            View("waiting", advice="unscored"): [each for each in waiting if not each.answer],
            View(assignee="Zed"): [each for each in live if each.assignee == "Zed"],
            View(specialty="none"): [each for each in live if not each.specialty],
            View(batch=week + 1): [each for each in live if sent & set(each.members)],
            View(since=date(2022, 1, 15)): [each for each in live if each.day >= "2022-01-15"],
            View(sort="oldest"): sorted(live, key=lambda each: each.day),
            View(sort="newest"): sorted(live, key=lambda each: each.day, reverse=True),
            View("withdrawn", specialty="XX", sort="batch"): [],
            View(sort="assignee"): sorted(live, key=lambda each: (each.assignee or "~").lower()),
        }
        for view, cases in expected.items():
            found = desk.queue(lead, view, 1, 100)
            assert [line.case for line in found.lines] == cases, view
        for sort in SORTS:
            found = desk.queue(lead, View(sort=sort, capacity=3), 1, 100)
            ranks = {line.case.id: line.answer.rank for line in found.lines}
            assert sorted(ranks) == sorted(each.id for each in live)
            scored = [ranks[each.id] for each in live if each.answer]
            assert scored == [*range(1, len(scored) + 1)]
            assert found.selection.beyond == sum(each.advice != "accept" for each in waiting[3:])
