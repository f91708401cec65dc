"""What makes a case, what joins one, and the queue's order."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from fda_assets.advice.answer import submissions
from fda_assets.desk.actors import Actor
from fda_assets.desk.cases import arms
from fda_assets.desk.cases.naming import is_placeholder, same_firm
from fda_assets.desk.cases.queue import SORTS, View
from fda_assets.desk.errors import ForbiddenError, StaleError
from fda_assets.desk.releases.store import open_adviser
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import REVIEW, row
from fda_assets_tests.forward_world import fitted, store, world

LEAD = ("--by", "Lead")
WHY = (*LEAD, "--reason", "a slip")


def test_a_new_release_adds_an_answer_and_a_decided_case_stays_decided(place):
    (first,) = place.triage(row("K229001"))
    place("case", "decide", "k 229001", *REVIEW)
    assert first["decision"] != "reject"
    harsh = fitted()["network_thresholds"].assign(low=0.0, high=1e-9, spares_usual=False)
    store(place.root, network_thresholds=harsh)
    place("release", "approve", "one", *LEAD)
    (second,) = place.triage(row("K229001"), flags=["--capacity", 1])
    (case,) = place("case", "list").json
    assert (second["case"], second["review_first"], second["arm"]) == (first["case"], False, None)
    assert (case["status"], case["answers"], case["advice_changed"]) == ("decided", [1, 2], True)
    story = [each["text"] for each in place("case", "show", "C1").json["history"]]
    assert "accept by Reviewer" in story[1]
    assert "release one, approved by Lead" in story[2]
    assert not place("case", "decide", "C1", *REVIEW).json["advice_changed"]


def test_identical_facts_join_nothing_and_a_number_a_label_or_the_same_bytes_do(place):
    week = row("1"), row("2"), row("K229001"), row(), row(), row("TBD"), row("TBD")
    assert place.cases(*week) == place.cases(*week) == [f"C{n}" for n in range(1, 8)]
    later = row("1", 4), row("2"), row("K229001", 5), row(), row("K229002"), row("TBD")
    assert place.cases(*later) == ["C8", "C2", "C3", "C9", "C10", "C11"]
    answers = [number for each in place("case", "list").json for number in each["answers"]]
    assert sorted(answers) == [*range(1, 13)]


@pytest.mark.parametrize(
    "label",
    [*"n/a K000000 K999999 K22XXXX K22____ K22-TBD K-pending ? - 0 unk".split(), "no K number"],
)
def test_a_placeholder_is_no_label(label):
    assert is_placeholder(label)


@pytest.mark.parametrize(
    "label", ["1", "a", "X", "K", "K-17", "Pending 2", "NA-4", "Knee", "P17-3", "提交"]
)
def test_anything_else_is_one(label):
    assert not is_placeholder(label)


def test_a_number_with_another_code_or_firm_is_a_conflict_until_a_lead_settles_it(place):
    place.triage(row("K229001", firm="Acme Medical, Inc."))
    place("case", "decide", "C1", *REVIEW)
    slips = row("K229001", 1, "FFF", "Acme"), row("K229001", 2, firm="Zenith Ltd")
    assert place.cases(*slips) == place.cases(*slips[::-1])[::-1] == ["C2", "C3"]
    found = [(e["status"], e["conflicts"], e["advice_changed"]) for e in place("case", "list").json]
    assert found == [
        ("decided", ["C2", "C3"], False),
        ("waiting", ["C1", "C3"], False),
        ("waiting", ["C1", "C2"], False),
    ]
    refused = place("case", "decide", "K229001", *REVIEW)
    assert (refused.status, "C1 and C2 and C3" in refused.err) == (2, True)
    place("case", "number", "C2", "K229002", *LEAD)
    place("case", "withdraw", "C3", *WHY)
    assert place("case", "show", "K229001").json["conflicts"] == []
    assert place.cases(*slips, row("K229001", 3, firm="ACME")) == ["C2", "C3", "C1"]
    assert place("case", "number", "C2", "K229001", *LEAD).json["conflicts"] == ["C1"]
    assert place("case", "join", "C2", "C1", *WHY).json["conflicts"] == []
    assert place.cases(row("K229005"), row("K229005", code="FFF"), row("K229005", 1)) == [
        *("C4", "C5", "C4")
    ]


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("B.Braun Medical", "B. BRAUN MEDICAL, INC.", True),
        ("Siemens AG", "Siemens Medical Solutions USA", True),
        ("Acme Med Tech", "Acme Medical Technologies", True),
        ("Boston Scientific", "Boston Medical Products", False),
        ("Smith & Nephew", "Smiths Medical", False),
        ("Medical, Inc.", "Acme Medical", False),
        ("Dräger AG", "Drager", True),
        ("Medtronic", "Medtronik, Inc.", True),
        ("Smith & Nephew", "Smith and Nephew", True),
        ("Firm1 Medical", "Firm2 Medical", False),
        ("Example Firm A", "Example Firm B", False),
        ("Advanced Medical", "Advanced Surgical", False),
        ("Abbott", "Stryker", False),
    ],
)
def test_a_respelt_firm_is_the_same_and_a_similar_one_is_not(first, second, same):
    assert same_firm(first, second) == same_firm(second, first) == same


def test_a_row_that_fits_several_cases_of_one_number_opens_at_most_one_more(place):
    place.triage(row("K229001", firm="Acme"), row("K229001", firm="Bolt"))
    assert [place.cases(row("K229001", n)) for n in (1, 2)] == [["C3"], ["C3"]]


def test_other_facts_mark_a_decided_case_and_what_came_last_counts(place):
    right, wrong = row("K229001"), "K229001,AAA,K101900,2022-01-16"
    (first,) = place.triage(right)
    place("case", "decide", "C1", *REVIEW)
    assert place.triage(wrong)[0]["decision"] == first["decision"]
    case = place("case", "show", "C1").json
    assert (case["advice_changed"], case["facts_changed"]) == (True, True)
    assert "correction: date received from 2022-01-15 to 2022-01-16" in case["history"][-1]["text"]
    assert place.triage(right)[0]["id"] == first["id"]
    case = place("case", "show", "C1").json
    assert (case["date_received"], case["advice_changed"]) == ("2022-01-15", False)


def test_a_repeated_batch_that_leaves_the_facts_records_nothing(place):
    week = row("K229001"), row("K229001", 1), row("K229002"), "K229002,AAA,K101900,soon", row("a")
    place.triage(*week)
    facts = {"product_code": "FFF", "predicates": "K101905"}
    Desk(place.root).correct(Actor("Lead"), open_adviser(place.root), "C3", facts)
    before = place("ledger", "verify").json["seal"]
    again = place("triage", place.table(*week, "", name="week (1).csv")).json
    assert place("ledger", "verify").json["seal"] == before
    assert [each["product_code"] for each in again if each["case"] == "C3"] == ["FFF"]


def test_a_document_adds_to_the_facts_and_erases_none(place, tmp_path):
    def send(predicate):
        text = "510(k) Summary\nApplicant: FIRM3 MEDICAL, INC.\nProduct code: AAA\n"
        text += f"Predicate Device: {predicate}\n"
        (tmp_path / "K229001.txt").write_text(text)
        return place("triage", tmp_path / "K229001.txt").json[0]

    (first,) = place.triage(row("K229001", firm="Firm3 Medical"))
    assert send("K101900")["id"] == first["id"]
    assert send("K101907")["predicates"] == ["K101900", "K101907"]
    last = send("K101908")
    assert (last["predicates"], last["date_received"]) == (["K101900", "K101908"], "2022-01-15")
    assert place("ledger", "show", last["id"]).json["submission"]["applicant"] == "Firm3 Medical"


def test_what_cannot_be_scored_is_a_case_and_keeps_it_once_mended(place):
    lines = row("K229001", code="QQQ"), row("", 1, "QQQ"), row("K229002")
    unscored, *_ = place.triage(*lines)
    assert (unscored["case"], unscored["id"], unscored["arm"]) == ("C1", None, None)
    assert place.cases(*lines) == ["C1", "C2", "C3"]
    decided = place("case", "decide", "K229001", *REVIEW).json
    assert (decided["answers"], decided["status"]) == ([], "decided")
    assert "QQQ is not in the data" in decided["cause"]
    assert place.cases("K229001,FFF,K101909,2022-03-01") == ["C4"]  # nothing else agrees
    assert place.cases(row("K229001", 2)) == ["C1"]
    assert place("case", "show", "C1").json["cause"] is None


def test_a_document_is_known_by_its_bytes_and_not_by_its_name(place, tmp_path):
    (tmp_path / "in").mkdir()
    found = []
    for content in (b"one", b"two", b"one"):
        (tmp_path / "in" / "scan.png").write_bytes(content)
        found.append(place("triage", tmp_path / "in").json[0]["case"])
    assert found == ["C1", "C2", "C1"]
    seals = []
    for name in ("draft.txt", "final.txt"):
        (tmp_path / name).write_text("510(k) Summary\nProduct code: AAA\nPredicate Device: K101900")
        assert place("triage", tmp_path / name).json[0]["case"] == "C3"
        seals.append(Desk(place.root).seal())
    assert seals[0] == seals[1]


def test_a_number_is_given_later_and_a_slip_in_it_is_mended(place):
    place.triage(row(), row("K229001", 1))
    assert place("case", "number", "C1", "draft", *LEAD).status == 2
    for number in ("K229009", "K229002"):
        assert place("case", "number", "C1", number, *LEAD).json["k_number"] == number
    assert place.cases(row("K229002", 2), row("K229009", 3)) == ["C1", "C3"]
    assert [each["id"] for each in place("ledger", "list", "--number", "K229002").json] == [1, 3]


def test_a_case_is_scored_again_once_the_number_that_misled_it_is_mended(place):
    devices = world()["devices"]
    on_record = devices.k_number[devices.product_code == "AAA"].iloc[-1]
    slips = row("K029001"), f"{on_record},AAA,K101900,"
    unscored, misdated = place.triage(*slips)
    assert (unscored["risk"], misdated["date_received"] < "2022") == (None, True)
    assert "check" in place("case", "number", "C1", devices.k_number[0], *LEAD).err
    for case, number in (("C1", "K229001"), ("C2", "K229002")):
        place("case", "number", case, number, *LEAD)
    mended = place.triage(*slips)
    assert [each["date_received"] for each in mended] == ["2022-01-15", str(date.today())]
    assert [each["answers"] for each in place("case", "list").json] == [[2], [1, 3]]


def test_a_slip_that_comes_in_again_under_a_new_release_stays_with_its_case(place):
    place.triage(row("K229009"))
    place("case", "number", "C1", "K229001", *LEAD)
    place("release", "approve", "one", *LEAD)
    assert place.cases(row("K229009")) == ["C1"]
    assert place.cases(row("K229009", 1), row("K229009")) == ["C2", "C1"]


def test_a_placeholder_number_or_an_unreadable_cell_joins_nothing(place):
    assert place.cases(row("K000000"), row("K000000", 1)) == ["C1", "C2"]
    lines = [f"1,AAA,K101900,{day}" for day in ("", "2022-13-01", "2022-14-02")]
    assert place.cases(*lines) == place.cases(*lines[::-1])[::-1] == ["C3", "C4", "C5"]


def test_a_join_keeps_both_histories_under_the_earlier_case(place):
    place.triage(row(), row("K229001", 1))
    place("case", "decide", "C2", *REVIEW)
    joined = place("case", "join", "C2", "C1", *WHY).json
    assert (joined["case"], joined["k_number"], joined["answers"]) == ("C1", "K229001", [1, 2])
    assert (joined["status"], len(joined["history"])) == ("decided", 4)
    assert len(place("case", "list").json) == 1
    assert place.cases(row("K229001", 2)) == ["C1"]
    assert place("case", "join", "C2", "C1", *WHY).status == 2


def test_a_split_sends_each_decision_with_its_answer(place):
    def decisions():
        cases = place("case", "list").json
        return [(e["case"], e["answers"], [r["answer"] for r in e["reviews"]]) for e in cases]

    week = row("K229001"), row("a", 1), row("b", 2), row("K229002", 3)
    place.triage(*week)
    assert "two submissions" in place("case", "join", "C1", "C4", *WHY).err
    assert place("case", "split", "C1", *WHY).status == 2
    place("case", "decide", "C1", *REVIEW)
    place("case", "join", "C2", "C3", *WHY)
    assert place("case", "join", "C1", "C3", *WHY).json["advice_changed"]
    place("release", "approve", "one", *LEAD)
    place.triage(*week[:3])
    place("case", "decide", "C1", *REVIEW)
    assert place("case", "split", "C1", *WHY).json["joined"] == []
    assert decisions() == [("C1", [1, 5], [1]), ("C2", [2, 3, 6, 7], [7]), ("C4", [4], [])]
    assert place("case", "split", "C3", *WHY).json["status"] == "waiting"
    assert decisions()[1:3] == [("C2", [2, 6], []), ("C3", [3, 7], [7])]
    assert place.cases(*week) == ["C1", "C2", "C3", "C4"]
    for _ in range(2):
        assert place("case", "join", "C3", "C2", *WHY).json["joined"] == ["C3"]
        place("case", "split", "C2", *WHY)
    assert decisions()[1:3] == [("C2", [2, 6], []), ("C3", [3, 7], [7])]
    assert "C3 was split from C2 by Lead" in place("case", "show", "C3").json["history"][-1]["text"]


def test_cases_with_one_number_share_an_arm_and_nothing_reveals_a_waiting_one(place):
    place("release", "approve", "one", *LEAD)
    place.triage(row("K229099", 40), row("earlier", 41))
    place("case", "decide", "C2", *REVIEW)
    place("pilot", "start", "One", "--design", "randomized", *LEAD)
    firsts = [row(f"K2290{n:02}", n) for n in range(20)]
    seconds = [each.replace("AAA", "FFF") for each in firsts]
    found = place.triage(*firsts, *seconds[:10]) + place.triage(*seconds[10:])
    assert [each["arm"] for each in found[:20]] == [each["arm"] for each in found[20:]]
    assert place.triage(row("K229099", 40, "FFF"))[0]["arm"] is None
    stopped = place("pilot", "stop", "One", *LEAD)
    assert stopped.status == 0, stopped.err
    desk, hidden = Desk(place.root), next(e for e in found if e["arm"] == "hidden")
    assert len({each.draw for each in desk.cases(Actor.owner(), View()) if each.arm}) == 20

    (twin,) = place.triage(f"peek,AAA,{hidden['predicates'][0]},")
    assert (twin["arm"], twin["risk"]) == (None, None)
    assert place("case", "join", "C2", hidden["case"], *WHY).json["risk"] is None
    place("case", "split", "C2", *WHY)
    assert desk.hiding().covers(hidden["k_number"], None)
    place("case", "decide", hidden["case"], *REVIEW)
    assert place("case", "show", twin["case"]).json["risk"] > 0


def test_advice_outside_the_queue_is_closed_for_at_most_a_year(place, monkeypatch):
    place("pilot", "start", "One", "--design", "shadow", *LEAD)
    desk = Desk(place.root)
    assert not desk.hiding()
    for days, is_closed in ((366, False), (364, True)):
        then = (datetime.now(UTC) - timedelta(days)).isoformat(timespec="seconds")
        monkeypatch.setattr(arms, "now", lambda then=then: then)
        assert place.triage(row(f"K229{days}"))[0]["risk"] is None
        assert bool(desk.hiding()) == is_closed


def test_a_program_may_retry_and_ask_what_changed(place):
    desk, adviser = Desk(place.root), open_adviser(place.root)
    program = Actor("token:cases", verified=True, acts_for="Ann")
    table = place.table(*(row(f"K22900{n}", n) for n in range(4)), row("TBD"), row("x", code="QQQ"))
    sent = list(adviser.advise(submissions.read(table, adviser.options), True))

    def send(_):
        filed = desk.record(program, adviser, sent, source="one request")
        desk.decide(program, "C1", "accept", "so", answer=1)
        return [each.case.name for each in filed]

    with ThreadPoolExecutor(10) as pool:
        assert list(pool.map(send, range(10))) == [[f"C{n}" for n in range(1, 7)]] * 10
    first = desk.page(program, View(None), limit=4)
    assert [(e.by, e.acts_for) for e in first.cases[0].reviews] == [("token:cases", "Ann")]
    rest = desk.page(program, View(None), first.next, 4)
    assert ([each.case for each in rest.cases], rest.next) == (["C5", "C6"], None)
    desk.record(program, adviser, sent[1:3])
    assert desk.page(program, View(None), changed_since=first.seal).cases == []

    desk.decide(Actor("Bo"), "C1", "reject", "no")
    assert desk.decide(program, "C1", "accept", "so").case.reviews[-1].by == "Bo"
    place.triage(row("K229001", 9), row("K229002", code="FFF"))
    with pytest.raises(StaleError):
        desk.decide(program, "C2", "accept", "so", answer=2)
    for each in (desk, Desk(place.root)):
        changed = each.page(program, View(None), changed_since=first.seal).cases
        assert [case.case for case in changed] == ["C1", "C2", "C3", "C7"]


def test_the_service_checks_roles_and_the_length_of_what_is_sealed(place):
    place.triage(row("K229001"))
    desk, adviser = Desk(place.root), open_adviser(place.root)
    reviewer, auditor = (Actor("A", roles=frozenset({role})) for role in ("reviewer", "auditor"))
    seal = desk.seal()
    for deed in (
        lambda: desk.decide(auditor, "C1", "accept", "so"),
        lambda: desk.record(reviewer, adviser, []),
        lambda: desk.assign(reviewer, ["C1"], reviewer),
        lambda: desk.split(reviewer, "C1", "so"),
        lambda: desk.case(Actor("A", roles=frozenset()), "C1"),
    ):
        with pytest.raises(ForbiddenError):
            deed()
    assert "may have 10,000" in place("case", "decide", "C1", *REVIEW[:-1], "x" * 10_001).err
    assert "may have 200" in place("case", "assign", "C1", "--to", "x" * 201, *LEAD).err
    assert place("triage", place.table(row("x" * 5000))).status == 2
    assert desk.seal() == seal


def test_real_submissions_need_an_approved_release(place, monkeypatch):
    def real(*given):
        adviser = open_adviser(*given)
        adviser.simulated = False
        return adviser

    monkeypatch.setattr("fda_assets.desk.releases.store.open_adviser", real)
    refused = place("triage", place.table(row("K229001")))
    assert (refused.status, "fda-assets release approve" in refused.err) == (2, True)
    assert not place.ledger.exists()
    place("release", "approve", "one", *LEAD)
    assert place.cases(row("K229001")) == ["C1"]


def test_a_withdrawn_case_comes_back_only_with_other_facts(place):
    place.triage(row("K229001"))
    assert place("case", "withdraw", "C1", *LEAD, "--reason", " ").status == 2
    place("case", "withdraw", "C1", *WHY)
    assert place("ledger", "decide", 1, *REVIEW).status == 2
    assert place.triage(row("K229001"))[0]["status"] == "withdrawn"
    assert place("case", "list", "--status", "waiting").json == []
    assert place.triage(row("K229001", 1))[0]["status"] == "waiting"


def test_the_usual_risk_is_kept_shown_and_replayed_and_a_spared_case_keeps_its_rank(
    place, tmp_path
):
    store(place.root, network_thresholds=fitted()["network_thresholds"].assign(low=0.0, high=1e-9))
    lines = [row(f"K2290{n:02}", n) for n in range(30)]
    found = sorted(
        place.triage(*lines, flags=["--out", tmp_path / "q.csv"]), key=lambda e: e["rank"]
    )
    assert {each["decision"] for each in found} == {"reject", "defer"}
    assert [each["risk"] for each in found] == sorted((e["risk"] for e in found), reverse=True)
    usual = [each["usual_risk"] for each in found]
    assert pd.read_csv(tmp_path / "q.csv").usual_risk.tolist() == pytest.approx(usual)
    assert place("ledger", "show", found[0]["id"]).json["usual_risk"] == usual[0] > 0
    assert place("ledger", "replay").json["different"] == 0
    place.alter("update answers set answer = json_set(answer, '$.usual_risk', 0.5) where id = 2")
    assert place("ledger", "replay").json["different_ids"] == [2]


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
        place("case", "number", names[2], desk.case(lead, names[3]).case.k_number, *LEAD)
        desk.join(lead, names[2], names[3], "one")
        if week == 1:
            desk.split(lead, names[2], "two")
        desk.set_withdrawn(lead, names[4], True, "wrong")
        every = Desk(place.root).cases(lead, View(None))
        live = sorted(
            (each for each in every if not each.withdrawn),
            key=lambda each: (each.status == "decided", -(each.risk or -1)),
        )
        waiting = [each for each in live if each.status == "waiting"]
        expected = {
            View(): live,
            View("waiting", advice="unscored"): [each for each in waiting if not each.answer],
            View(assignee="Zed"): [each for each in live if each.assignee == "Zed"],
            View(specialty="none"): [each for each in live if not each.specialty],
            View(batch=week + 1): [
                each for each in live if any(a.batch == week + 1 for a in each.arrivals)
            ],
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
