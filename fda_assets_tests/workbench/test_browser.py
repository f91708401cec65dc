"""Each job in Chromium, by keyboard, on one server."""

import re
import signal

import pytest
from playwright.sync_api import expect

from benchmarks.driving import rows, serving
from fda_assets import Scorer
from fda_assets.common.formatting import risk
from fda_assets.desk.service import Desk
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import published_copy

RECALLED_PREDICATE = """
    select l.k_number, predicate from predicate_links l
    join recall_events r on r.k_number = predicate order by all desc limit 1
"""


@pytest.fixture(scope="module")
def warehouse(demo_warehouse, tmp_path_factory):
    return published_copy(demo_warehouse, tmp_path_factory.mktemp("workbench"))


@pytest.fixture(scope="module")
def server(warehouse):
    with serving(warehouse) as (process, url):
        yield url, process.token
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0


@pytest.fixture
def page(browser, server):
    """Fails the test on an error in the console, such as a breach of the security policy."""
    (url, token), faults = server, []
    with browser.new_context(
        base_url=url, permissions=["clipboard-read", "clipboard-write"]
    ) as context:
        context.request.get(f"/assess?token={token}")
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        yield page
    assert [fault for fault in faults if not re.search("status of 40[01]", str(fault))] == []


def tab_to(page, selector):
    target = page.locator(selector).first.element_handle()
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return page.keyboard
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {selector}")


def enter(page, selector):
    keyboard = tab_to(page, selector)
    with page.expect_navigation():
        keyboard.press("Enter")


def fill(page, selector, text):
    tab_to(page, selector).press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def upload(page, files):
    with page.expect_file_chooser() as chooser:
        tab_to(page, "[type=file]").press("Space")
    chooser.value.set_files(files)
    enter(page, ".upload button")


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390, page.url
    assert "Simulated data" in page.inner_text(".simulated")
    assert not page.locator("a[href*='fda.gov']").count()


def test_from_a_few_words_to_a_paragraph_on_each_predicate(page, warehouse):
    page.goto("/")
    fill(page, "[name=q]", "bone scerw")
    enter(page, "[name=q]")
    first = page.get_attribute("[name=k]", "value")
    tab_to(page, "[name=k]").press("Space")
    fill(page, "[name=q]", "ventilator")
    enter(page, "[name=q]")
    second = page.get_attribute("[name=k]", "value")
    tab_to(page, "[name=k]").press("Space")
    expect(page.locator(".tray .primary")).to_contain_text("(2)")
    assert_fits_a_phone(page)
    enter(page, "[name=k]")

    expected = Scorer(warehouse).adviser.lookup.compare([first, second])
    assert "Bone Screw" in expected[0].device_name
    assert page.locator(".paragraph p").all_inner_texts() == [e.paragraph for e in expected]
    assert "%" not in page.inner_text(".matrix")
    tab_to(page, "[data-copy]").press("Enter")
    expect(page.locator("[data-copy]").first).to_contain_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == expected[0].paragraph
    assert_fits_a_phone(page)
    tab_to(page, "[name=choose]").press("Space")
    with page.expect_download() as download:
        tab_to(page, "text=Download the rationale").press("Enter")
    assert download.value.suggested_filename == f"rationale-{first}.docx"


@pytest.mark.parametrize("width", [1280, 390])
def test_devices_are_on_the_first_screen_and_their_ticks_are_kept(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("/search?q=bone+screw")
    box = page.locator("[name=k]").first.bounding_box()
    assert box["y"] < 650 and box["width"] >= 24
    page.goto("/search?q=bone+screw&since=2005")
    for count, leave in enumerate(
        ("text=Clear filters", ".cards button", "[data-label=Firm] a"), 1
    ):
        page.locator("[name=k]:not(:checked)").first.click()
        with page.expect_navigation():
            page.locator(leave).first.click()
        assert page.locator("[name=k]:checked").count() == count
    assert_fits_a_phone(page)


def test_a_family_is_walked_both_ways(page, warehouse):
    child, parent = rows(warehouse, RECALLED_PREDICATE).iloc[0]
    page.goto(f"/device/{child}")
    enter(page, f"#ancestors .node.recalled[href$={parent}]")
    recalls = rows(warehouse, f"from recall_events where k_number = '{parent}'")
    begun = sorted(recalls.date_initiated.dt.strftime("%Y-%m-%d"), reverse=True)
    assert page.locator(".rows").first.locator(".main").all_inner_texts() == begun
    assert page.locator(f"#descendants .node[href$={child}]").count() == 1
    assert_fits_a_phone(page)
    enter(page, ".lead a.number")
    assert "Product code" in page.title()
    assert_fits_a_phone(page)


def test_a_pdf_is_checked_corrected_and_becomes_a_dossier(page, warehouse, demo_warehouse):
    document = sorted((demo_warehouse / "inbox").glob("*.pdf"))[0]
    (read,) = cli("score", document, "--warehouse", warehouse, "--json").json
    before = Desk(warehouse).seal()
    page.goto("/assess")
    upload(page, document)
    assert page.input_value("#product_code") == read["product_code"]
    assert {read["product_code"], *read["predicates"]} < {*page.locator("mark").all_inner_texts()}

    fill(page, "#product_code", "QQQQ")
    enter(page, "#product_code")
    assert "QQQQ is not in the data" in page.inner_text("[role=alert]")
    assert read["product_code"] in page.locator("mark").all_inner_texts()
    assert_fits_a_phone(page)
    fill(page, "#product_code", read["product_code"])
    enter(page, "#product_code")
    assert risk(read["risk"]) in page.inner_text(".verdict")
    assert_fits_a_phone(page)
    enter(page, "text=Open the dossier")
    assert risk(read["risk"]) in page.inner_text("body")
    page.go_back()
    assert risk(read["risk"]) in page.inner_text(".verdict")
    assert re.fullmatch(r"[^?]*\?draft=[\w-]+", page.url)
    assert Desk(warehouse).seal() == before


def test_back_from_an_assessment_shows_what_was_typed(page, warehouse):
    code = rows(warehouse, "from devices order by k_number limit 1").product_code[0]
    page.goto("/assess")
    page.fill("#product_code", code)
    page.fill("#applicant", "Secret Ltd")
    enter(page, "#applicant")
    page.go_back()
    expect(page.locator("#applicant")).to_have_value("Secret Ltd")
    page.go_forward()
    assert code in page.inner_text(".lead")


def test_a_form_that_is_refused_for_a_lost_token_is_sent_again(page, server, warehouse):
    code = rows(warehouse, "from devices order by k_number limit 1").product_code[0]
    page.goto("/assess")
    page.fill("#product_code", code)
    page.context.clear_cookies()
    enter(page, "#product_code")
    assert code in page.inner_text(".typed")
    other = page.context.new_page()
    other.goto(f"/?token={server[1]}")
    assert "token" not in other.evaluate("location.href")
    enter(page, "text='Send it again'")
    assert page.locator(".verdict").count() == 1


def test_the_report_works_in_its_sandbox(page):
    page.goto("/")
    enter(page, "nav >> text=Report")
    number = re.search(r"[A-Z]+\d{6}", page.inner_text("#watch-table tbody tr"))[0]
    page.fill("#watch-search", number)
    expect(page.locator("#watch-count")).to_contain_text("1 of 1")
    with page.expect_navigation():
        page.click("text=← The workbench")
    assert page.locator("nav >> text=Queue").count() == 1


def test_a_device_is_followed_and_dropped(page, warehouse):
    child, parent = rows(warehouse, RECALLED_PREDICATE).iloc[0]
    page.goto(f"/device/{child}")
    enter(page, "text=Add to portfolio")
    assert "Its predicate" in page.locator(".rows tr", has_text=parent).first.inner_text()
    assert_fits_a_phone(page)
    enter(page, "[name=remove]")
    assert "No alerts yet" in page.inner_text("main")


def test_the_watch_list_by_specialty_and_the_release(page, warehouse):
    page.goto("/watch")
    tab_to(page, "select").type("Dental")
    enter(page, "text='Show'")
    listed = rows(warehouse, "from watch_list where specialty = 'DE' order by rank limit 25")
    assert page.locator(".main .number").all_inner_texts() == listed.k_number.tolist()
    assert [
        each.split()[0] for each in page.locator("[data-label=Risk]").all_inner_texts()
    ] == list(map(risk, listed.risk))
    assert_fits_a_phone(page)
    enter(page, "nav >> text=Release")
    auc = rows(warehouse, "from backtest_performance where model = 'network'").auc[0]
    assert f"{auc:.2f}" in page.inner_text("main")
    assert_fits_a_phone(page)
