"""The desk's pages, as a team uses them."""

import io
import re
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.driving import serving
from fda_assets.desk.actors import Actor
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import HEADER, REVIEW, row
from fda_assets_tests.workbench.serving import acting, opened, text_of

ANN, BO = "ann@example.org", "bo@example.org"
WEEK = [*(row(f"K22900{i}", i) for i in range(6)), row("", 7, "QQQ")]


def upload(client, *lines):
    return client.post("/queue", files={"files": ("week.csv", HEADER + "\n".join(lines))})


def listed(page):
    return re.findall(r'class="number" href="/case/(C\d+)', page.text)


def hidden(page, name):
    return {name: re.findall(f'name="{name}" value="([^"]*)"', page.text)[0]}


def form(page, decision, reason):
    return hidden(page, "seen") | {"decision": decision, "reason": reason, "by": "Someone else"}


@pytest.fixture
def lead(place):
    client = opened(place.root, "lead")
    upload(client, *WEEK)
    client.command = place
    return client


def test_a_batch_outlives_the_server_and_its_files_do_not(place, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    cites = "510(k) Summary\nPredicate Device: K101900\n"
    files = {
        "../../draft.txt": f"Product code: AAA\n{cites}",
        "no code.txt": cites,
        "week.csv": "product_code,predicates\nAAA,\nQQQ,\n",
        "photo.png": "",
    }
    sent, client = [("files", (n, text.encode())) for n, text in files.items()], opened(place.root)
    address = client.post("/queue", files=sent).url.path
    assert client.post("/queue", files=sent).url.path == address
    assert not [*Path(tempfile.tempdir).iterdir(), *tmp_path.rglob("draft*")]

    later = opened(place.root)
    page = later.get(address)
    for words in ("3 not scored", "week.csv, row 3", "Choose its product code", "photo.png"):
        assert words in text_of(page)
    assert b"upload-" not in page.content + place.ledger.read_bytes()

    review = {"decision": "accept", "by": "", "reason": "=cmd()"}
    refused = later.post("/answer/2", data=review)
    assert (refused.status_code, "=cmd()" in refused.text) == (400, True)
    later.post("/answer/2", data=review | {"by": "Zoë"})
    assert 'value="Zoë"' in later.get("/answer/1").text
    assert "Zoë: =cmd()" in later.get(f"{address}?status=decided").text
    assert "Zoë: =cmd()" not in later.get(f"{address}?status=waiting").text
    sheet = pd.read_csv(io.BytesIO(later.get("/queue.csv?batch=1&capacity=1").content))
    assert (len(sheet), sheet.review_first.sum()) == (5, 1)
    assert sheet.reviewer_reason.dropna().tolist() == ["'=cmd()"]


def test_a_double_click_is_one_decision_and_a_stale_page_is_held(lead):
    ann, bo = acting(lead, "reviewer", ANN), acting(lead, "reviewer", BO)
    hers, his = (
        form(ann.get("/case/C1"), "accept", "fine"),
        form(bo.get("/case/C1"), "reject", "no"),
    )
    assert [ann.post("/case/C1", data=hers).status_code for _ in range(2)] == [200, 200]
    held = bo.post("/case/C1", data=his)
    assert (held.status_code, f"{ANN} decided to accept" in text_of(held)) == (409, True)
    assert ">no</textarea>" in held.text
    bo.post("/case/C1", data=form(held, "reject", "no"))
    reviews = lead.command("case", "show", "C1").json["reviews"]
    assert [(each["by"], each["verified"]) for each in reviews] == [(ANN, True), (BO, True)]

    stale = form(ann.get("/case/C2"), "accept", "fine")
    upload(lead, row("K229001", 20))
    assert "got a new answer" in ann.post("/case/C2", data=stale).text


def test_a_lead_assigns_many_and_a_reviewer_lands_on_them(lead):
    ann = acting(lead, "reviewer", ANN)
    assert len(listed(ann.get("/queue"))) == 7
    assert lead.post("/assign", data={"case": "C1", "to": "al@example.org"}).status_code == 400
    lead.post("/assign", data={"case": ["C1", "C2"], "to": ANN})
    stale = hidden(lead.get("/queue?assignee=none"), "shown") | {"every": 1, "to": BO}
    upload(lead, row("K229050", 9))
    held = lead.post("/assign?assignee=none", data=stale)
    assert (held.status_code, "It now has 6 cases" in held.text) == (409, True)
    lead.post("/assign?assignee=none", data=stale | hidden(held, "shown"))
    assert sorted(listed(ann.get("/queue"))) == ["C1", "C2"]
    assert len(listed(ann.get("/queue", params={"assignee": BO}))) == 6
    assert "by lead@example.org [signed in]" in text_of(ann.get("/case/C1"))


def test_the_view_survives_a_visit_to_a_case_and_the_downloads_follow_it(lead):
    view = {"status": "waiting", "batch": "1", "sort": "advice", "capacity": "2"}
    first = listed(lead.get("/queue", params=view))[0]
    case = lead.post("/find", data=view | {"q": f"k 22900{int(first[1]) - 1}"})
    (action,) = re.findall(r'id="decide" method="post" action="([^"]*)"', case.text)
    back = lead.post(action.replace("&amp;", "&"), data=form(case, "accept", "<r>so</r>"))
    assert view.items() <= dict(back.url.params).items()
    assert first not in listed(back)
    csv = pd.read_csv(io.BytesIO(lead.get("/queue.csv", params=view).content))
    xlsx = pd.read_excel(
        io.BytesIO(lead.get("/queue.xlsx", params=view).content), engine="openpyxl"
    )
    assert csv.case.tolist() == xlsx.case.tolist() == listed(back)
    assert set(csv.seal) == set(xlsx.seal) == {lead.command("ledger", "verify").json["seal"]}
    beyond = ((csv.model_advice != "accept") & (csv.review_first != True)).sum()  # noqa: E712
    assert f"2 to review first. Beyond the capacity: {beyond} more" in text_of(back)
    whole = pd.read_excel(io.BytesIO(lead.get("/queue.xlsx").content), engine="openpyxl")
    assert whole.reviewer_reason.dropna().str.strip().tolist() == ["<r>so</r>"]
    assert "no case K229999" in lead.post("/find", data={"q": "K229999"}).text


def test_a_case_says_so_when_its_last_form_could_not_be_scored(lead):
    assert "earlier facts" not in lead.get("/case/K229001").text
    upload(lead, "K229001,AAA,K101901,soon")
    assert "has no answer. Not scored: date_received 'soon'" in text_of(lead.get("/case/K229001"))


def test_a_join_shows_both_cases_first_and_a_stale_deed_is_held(lead):
    def joined():
        return lead.command("case", "show", "C1").json["joined"]

    asked = {"other": "c7", "why": "One device"}
    both = lead.post("/case/C1/join", data=asked)
    assert ("AAA QQQ" in text_of(both), joined()) == (True, [])
    confirmed = asked | hidden(both, "seen") | hidden(both, "confirmed")
    lead.command("case", "decide", "C7", *REVIEW)
    held = lead.post("/case/C1/join", data=confirmed)
    assert (held.status_code, "One device" in held.text, joined()) == (409, True, [])
    confirmed |= hidden(lead.post("/case/C1/join", data=asked), "seen")
    page = lead.post("/case/C1/join", data=confirmed)
    assert ("leaves as C7, with 1 decision" in text_of(page), joined()) == (True, ["C7"])
    assert "QQQ is not in the data" not in lead.get("/queue/1").text
    lead.post("/case/C1/split", data={"why": "Two devices"})
    assert joined() == []


def test_a_withdrawn_case_claims_nothing_and_keeps_what_was_typed(lead):
    typed = form(lead.get("/case/C1"), "accept", "An hour's work")
    lead.post("/case/C1/withdraw", data={"why": "Sent in error"})
    refused = lead.post("/case/C1", data=typed)
    assert (refused.status_code, "An hour's work" in text_of(refused)) == (409, True)
    assert "in the queue" not in text_of(lead.get("/case/C1?added=1"))


def test_a_display_name_is_sealed_and_shown_beside_the_lasting_id(lead):
    ada = Actor("id:AAAA", "Ada Lovelace", verified=True)
    desk = Desk(lead.command.root)
    desk.assign(ada, ["C1"], ada)
    (review,) = desk.decide(ada, "C1", "accept", "so").detail().reviews
    assert (review.by, review.by_name) == ("id:AAAA", "Ada Lovelace")
    assert "Assigned to Ada Lovelace (id:AAAA) by Ada Lovelace" in text_of(lead.get("/case/C1"))
    assert "Ada Lovelace: so" in text_of(lead.get("/queue"))


def test_a_correction_by_hand_outlasts_the_row_that_it_corrected(lead):
    def code():
        return lead.command("case", "show", "C2").json["product_code"]

    facts = {"product_code": "FFF", "predicates": "K101901", "date_received": "2022-01-15"}
    lead.post("/case/C2/correct", data=facts)
    upload(lead, *WEEK, row("K229050", 9))
    assert (code(), "corrected by hand" in lead.get("/case/C2").text) == ("FFF", True)
    assert "Conflict" in upload(lead, row("K229001", 8)).text
    upload(lead, row("K229001", 8, "FFF"))
    page = lead.get("/case/C2").text
    assert (code(), "K101908" in page, "corrected by hand" in page) == ("FFF", True, False)


def test_a_row_mended_by_hand_stays_in_its_batch(lead):
    facts = {"product_code": "QQR", "predicates": "K101907"}
    assert "QQR is not in the data" in lead.post("/case/C7/correct", data=facts).text
    lead.post("/case/C7/correct", data=facts | {"product_code": "AAA"})
    lead.post("/case/C7/number", data={"number": "K229007"})
    page = upload(lead, *WEEK)
    assert (len(listed(page)), "not scored" in text_of(page)) == (7, False)
    assert "K229007" in page.text
    assert "QQS is not in the data" in upload(lead, row("K229001", 1, "QQS")).text
    lead.post("/case/C7/withdraw", data={"why": "Sent in error"})
    assert listed(lead.get("/queue/1?status=withdrawn")) == ["C7"]
    assert "C7" not in listed(lead.get("/queue/1"))


def test_an_earlier_ledgers_case_tells_its_story_and_each_release_has_a_page(released):
    client = opened(released.root)
    for address in ("/case/K299000", "/case/C1/dossier", "/answer/1/dossier"):
        text = text_of(client.get(address))
        for words in (
            "release spring, approved by First lead",
            "release autumn, approved by Second lead",
            "Decision to defer by First reviewer",
            "The advice has changed since",
            released("ledger", "verify").json["seal"],
        ):
            assert words in text, address
    assert "QQQ is not in the data" in text_of(client.get("/case/C13/dossier"))
    spring = text_of(client.get("/release?name=spring"))
    assert "The pilot begins" in spring
    log = re.findall(r"\d\d:\d\d:\d\d UTC (Approval|Switch) (\w+)", spring)
    assert log[::-1] == [
        *(
            ("Approval", "spring"),
            ("Approval", "autumn"),
            ("Switch", "spring"),
            ("Switch", "autumn"),
        )
    ]
    assert client.get("/release?name=winter").status_code == 404


def test_the_desk_says_so_when_the_ledger_is_damaged_and_follows_a_restore(lead, tmp_path):
    command = lead.command
    command("backup", tmp_path / "backup")
    upload(lead, row("K229100", 30))
    typed = form(lead.get("/case/C1"), "accept", "fine")
    command.alter("update answers set risk = 0.5 where id = 2")
    for refused in (lead.post("/case/C1", data=typed), lead.get("/queue"), lead.get("/queue.csv")):
        assert (refused.status_code, "row 2 of answers" in refused.text) == (503, True)
    command("restore", tmp_path / "backup")
    assert len(listed(lead.get("/queue"))) == 7
    assert listed(upload(lead, row("K229101", 31))) == ["C9"]


def test_a_case_is_decided_by_keyboard_on_a_phone(place, page):
    place.triage(*WEEK)
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.set_viewport_size({"width": 390, "height": 800})
    with serving(place.root) as (process, url):
        page.goto(f"{url}/?token={process.token}")
        page.goto(f"{url}/queue?status=all&sort=newest")
        with page.expect_navigation():
            page.press("a[href$='#decide']", "Enter")
        page.press("[name=decision]", "ArrowRight")
        for text in ("<b>bench test</b>", "Reviewer"):
            page.keyboard.press("Tab")
            page.keyboard.insert_text(text)
        widths = [page.evaluate("document.documentElement.scrollWidth")]
        with page.expect_navigation():
            page.keyboard.press("Enter")
        widths.append(page.evaluate("document.documentElement.scrollWidth"))
        assert "Decided: defer Reviewer: <b>bench test</b>" in " ".join(
            page.inner_text("table").split()
        )
    assert (widths, faults, "sort=newest" in page.url) == ([390, 390], [], True)
