"""A lead plans, starts and stops a pilot on the pages."""

import re

import pytest

from fda_assets_tests.workbench.serving import acting, opened, text_of

FORM = {"name": "One", "note": "Minute <21>", "start": "1", "by": "Somebody else"}


@pytest.fixture
def lead(place):
    return opened(place.root, "lead")


def seen(page):
    return {"seen": re.search(r'name="seen" value="(\w*)"', page.text)[1]}


def test_a_pilot_is_started_and_stopped_under_the_leads_identity(place, lead):
    aim = {"per_year": "1000", "obeyed": "50", "reduction": "30", "among": "reject"}
    plan = lead.post("/pilot/plan", data=aim)
    flags = ("--per-year", 1000, "--obeyed", 0.5, "--reduction", 0.3, "--among", "reject")
    planned = place("pilot", "plan", *flags).json
    assert f"after {planned['helps_years']:.1f} years" in text_of(plan)
    assert "What will change" in text_of(plan) and place("pilot", "list").json == []

    memo = lead.post("/pilot/plan", data=FORM | aim | seen(plan))
    assert "Too early to tell" in text_of(memo) and "Minute &lt;21&gt;" in memo.text
    assert "cannot be started again" in text_of(lead.get("/pilot/stop?name=One"))
    assert lead.post("/pilot/stop", data={"name": "One", "note": " "}).status_code == 400
    assert "Plan another pilot" in lead.post("/pilot/stop", data=FORM).text
    (pilot,) = place("pilot", "list").json
    assert pilot["started_by"] == pilot["stopped_by"] == "lead@example.org"
    assert pilot["protocol"]["plan"] == planned and pilot["stop_note"] == FORM["note"]
    again = lead.post("/pilot/stop", data=FORM)
    assert again.status_code == 409 and "Minute &lt;21&gt;" in again.text


def test_a_start_is_held_unless_its_plan_was_the_one_shown(place, lead):
    form = FORM | seen(lead.get("/pilot/plan"))
    slips = [{"design": "shadow"}, {"seen": ""}, {"note": ""}, {"obeyed": "0.3"}, {"among": "x"}]
    answers = [lead.post("/pilot/plan", data=form | each) for each in slips]
    assert [each.status_code for each in answers] == [409, 409, 400, 400, 400]
    place("release", "approve", "meanwhile")
    held = lead.post("/pilot/plan", data=form)
    assert held.status_code == 409 and "release meanwhile" in text_of(held)
    assert "Minute &lt;21&gt;" in held.text and place("pilot", "list").json == []
    for role in ("reviewer", "auditor"):
        assert acting(lead, role).post("/pilot/plan", data=form | seen(held)).status_code == 403
    assert lead.post("/pilot/plan", data=form | seen(held)).url.path == "/pilot"
