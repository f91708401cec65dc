"""Following devices, firms and product codes."""

import html
import re

import pytest

from benchmarks.driving import rows
from fda_assets.predicates import portfolio
from fda_assets.predicates.portfolio_file import path_of
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.workbench.serving import acting, opened, published_copy, text_of

WITH_RECALLS_NEAR_AND_FAR = """
    select a.k_number, a.predicate, b.predicate as further, applicant, product_code
    from predicate_links a join predicate_links b on b.k_number = a.predicate
    join devices d on d.k_number = a.k_number
    where a.predicate in (select k_number from recall_events)
      and b.predicate in (select k_number from recall_events)
      and (a.k_number, b.predicate) not in (select (k_number, predicate) from predicate_links)
    order by all desc
"""


@pytest.fixture(scope="module")
def warehouse(demo_warehouse, tmp_path_factory):
    return published_copy(demo_warehouse, tmp_path_factory.mktemp("portfolio"))


@pytest.fixture(scope="module")
def client(warehouse):
    return opened(warehouse)


@pytest.fixture(autouse=True)
def file(warehouse):
    (warehouse / "portfolio.csv").unlink(missing_ok=True)
    return warehouse / "portfolio.csv"


@pytest.fixture(scope="module")
def device(warehouse):
    return rows(warehouse, WITH_RECALLS_NEAR_AND_FAR).iloc[0]


def test_the_nearest_recalls_lead_and_the_rest_is_folded(client, device):
    client.post("/portfolio", data={"add": device.k_number})
    page = client.get("/portfolio", params={"device": device.k_number.lower()}).text
    near, far = page.split('<details class="more">')
    assert (device.predicate in near, device.further in near, device.further in far) == (1, 0, 1)


def test_all_that_was_typed_is_accounted_for(client, file, device):
    typed = {"add": f"{device.k_number}, K999999, RayStation", "firm": "Nobody", "code": "qqqq"}
    page = client.post("/portfolio", data=typed)
    for words in (f"Added: {device.k_number}", "data: K999999", '"RayStation"', "Nobody", "QQQQ"):
        assert words in text_of(page)
    assert "notice done" not in page.text
    again = text_of(client.post("/portfolio", data={"add": device.k_number}))
    assert ("Already followed" in again, "Added" in again) == (True, False)
    assert client.post("/portfolio", data={"remove": device.predicate}).status_code == 400
    assert file.read_text() == f"k_number\n{device.k_number}\n"


def test_an_edit_keeps_what_else_the_file_holds_and_the_page_shows_it(client, file, device):
    child, parent = device.k_number, device.predicate
    top, kept = "Our devices\nOwner;K Number;Note\n", "Zoë;K999999;1,5\nAl;tbd;\n"
    file.write_bytes(f'{top}Bo;{parent.lower()};"two\nlines"\n{kept}'.encode("cp1252"))
    client.post("/portfolio", data={"add": f"{child}, {parent}", "own.Owner": "=1;<b>"})
    assert "Owner: =1;<b> · Note: two lines" in text_of(client.get("/portfolio"))
    page = client.post("/portfolio", data={"remove": parent})
    assert file.read_text("utf-8-sig") == f'{top}{kept}"\'=1;<b>";{child};\n'
    assert "not in the record: K999999" in page.text
    assert "Owner: Zoë · Note: 1,5" in text_of(page)


def test_a_firm_and_a_product_code_are_followed(client, warehouse, file, device):
    code = device.product_code
    given = {"firm": device.applicant.lower(), "code": code.lower(), "own.Client": "Acme"}
    page = text_of(client.post("/portfolio", data=given))
    heading, _, firm = file.read_text().splitlines()
    assert (heading, "firm: " in firm) == ("k_number,Client", True)
    under = f"from recall_events join devices using (k_number) where product_code = '{code}'"
    newest = rows(warehouse, under).date_initiated.max()
    assert f"Product code {code}" in page and f"{newest:%F}" in page
    adviser, journal = client.app.state.loader.last.adviser, Journal(Warehouse(warehouse))
    alerts = portfolio.alerts([f"code: {code}"], adviser.record, journal)
    assert sorted(alerts.event_id) == sorted(rows(warehouse, under).event_id)
    client.post("/portfolio", data={"remove": f"code: {code}"})
    assert file.read_text().splitlines() == [heading, firm]


def test_two_firms_in_the_field_are_offered_and_none_is_dropped(client, warehouse, file, device):
    other = rows(warehouse, f"from devices where applicant[:3] != '{device.applicant[:3]}'")
    typed = {"firm": f"{device.applicant} and {other.applicant[0]}"}
    page = client.post("/portfolio", data=typed)
    offered = [*map(html.unescape, re.findall(r'name="picked" value="([^"]+)"', page.text))]
    index = client.app.state.loader.last.adviser.lookup.firms.index
    meant = [index.find(device.applicant), index.find(other.applicant[0])]
    assert set(meant) <= set(offered) and not file.exists() and "Added" not in page.text
    picks = {"picked": meant, "offered_for": typed["firm"]}
    assert "notice done" in client.post("/portfolio", data=typed | picks).text
    assert all(f"firm: {name}" in file.read_text() for name in meant)
    assert "Already followed" in client.post("/portfolio", data={"firm": meant[0].upper()}).text


def test_the_near_firms_of_one_that_is_added_are_offered(client):
    index = client.app.state.loader.last.adviser.lookup.firms.index
    firm = next(each for each in index.firm_of.values() if index.near_firms(each))
    page = client.post("/portfolio", data={"firm": firm})
    assert f"Added: {firm.rstrip('.')}. " in text_of(page)
    assert f'name="picked" value="{html.escape(index.near_firms(firm)[0])}"' in page.text


def test_a_long_portfolio_is_paged(client, warehouse, file):
    numbers = rows(warehouse, "from devices order by k_number").k_number[:60]
    file.write_text("\n".join(["k_number", *numbers]))
    pages = (client.get("/portfolio", params={"listed": number}).text for number in (1, 2, 3))
    assert [n for page in pages for n in re.findall(r'"remove" value="(\w+)', page)] == [*numbers]


def test_a_device_whose_recalls_are_unknown_is_not_called_clean(client, warehouse):
    sql = """from devices where k_number not in (select k_number from recall_events)
        and k_number not in (select k_number from predicate_links) order by decision_date"""
    page = text_of(client.post("/portfolio", data={"add": rows(warehouse, sql).k_number[0]}))
    assert "Recalls unknown" in page and "No recall on record" not in page


def test_a_family_with_unknown_recalls_is_not_called_clean(client, warehouse):
    sql = """
        select l.k_number from predicate_links l join devices p on p.k_number = predicate
        where l.k_number not in (select k_number from recall_events) group by all
        having max(p.decision_date) < (select recalls_from from record_coverage)
           and not bool_or(predicate in (select k_number from recall_events)) order by all desc"""
    page = text_of(client.post("/portfolio", data={"add": rows(warehouse, sql).k_number[0]}))
    assert "the record is incomplete" in page and "recalls are unknown for" in page
    assert "No alerts" not in page


def test_each_person_has_their_own_and_leads_keep_the_shared_one(warehouse, file, device):
    ann = opened(warehouse, "reviewer", "ann@example.org")
    lead, auditor = acting(ann, "lead"), acting(ann, "auditor")
    own, shared = {"add": device.k_number}, {"code": device.product_code}
    ann.post("/portfolio", data=own)
    assert ann.post("/portfolio?shared=1", data=shared).status_code == 403
    assert auditor.post("/portfolio", data=own).status_code == 403
    lead.post("/portfolio?shared=1", data=shared)
    seen = [device.k_number in each.get("/portfolio").text for each in (ann, lead)]
    assert seen == [True, False]
    assert f"Product code {device.product_code}" in auditor.get("/portfolio").text
    assert file.read_text() == f"k_number\ncode: {device.product_code}\n"
    assert path_of(warehouse, "id:../../a").parent == warehouse / "portfolios"
    assert path_of(warehouse, "a.b@example.org") != path_of(warehouse, "a-b@example.org")
