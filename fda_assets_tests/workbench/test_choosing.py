"""From a search to a rationale: devices, firms and comparisons."""

import html
import io
import re

import docx
import pytest

from benchmarks.driving import rows, serving
from fda_assets_tests.workbench.serving import devices_in, opened, published_copy, text_of


@pytest.fixture(scope="module")
def warehouse(demo_warehouse, tmp_path_factory):
    return published_copy(demo_warehouse, tmp_path_factory.mktemp("choosing"))


@pytest.fixture(scope="module")
def client(warehouse):
    return opened(warehouse)


@pytest.fixture(scope="module")
def device(warehouse):
    sql = """
        select k_number, applicant, reason, sum(reports) filter (event_type = 'malfunction') as n
        from devices join adverse_event_counts using (k_number)
        join (select k_number, min(reason) as reason from recall_events group by 1) using (k_number)
        where date_received >= '2007-01-01' and reason is not null
        group by all order by n desc, k_number"""
    return rows(warehouse, sql).iloc[0]


@pytest.mark.parametrize("address", ["/device/{k_number}", "/compare?k={k_number}"])
def test_a_devices_reasons_and_reports_are_shown(client, device, address):
    page = client.get(address.format(**device))
    text = text_of(page)
    assert device.reason in text and "A count is no rate" in text
    assert re.search(f"malfunctions (at least )?{device.n:,.0f}", text.lower())
    assert page.text.count('aria-label="Reports by year') == 2


def test_a_firms_page_lists_its_devices_recalls_and_names(client, warehouse, device):
    link = re.search(r'href="(/firm/[^"]+)"', client.get(f"/device/{device.k_number}").text)[1]
    page = client.get(link, params={"q": device.k_number})
    assert devices_in(page) == [device.k_number]
    assert device.applicant in text_of(page) and device.reason in text_of(page)
    other = rows(warehouse, f"from devices where applicant[:3] != '{device.applicant[:3]}'")
    assert not devices_in(client.get(link, params={"q": other.k_number[0]}))
    assert client.get("/firm/Nobody").status_code == 404


def test_a_device_joins_the_comparison_at_hand(client, device):
    first, second = devices_in(client.get("/search"))[:2]
    client.get("/compare", params={"k": [first, second]})
    link = re.search(r'href="([^"]+)">Compare as a', client.get(f"/device/{device.k_number}").text)
    joined = client.get(html.unescape(link[1])).url.params.get_list("k")
    assert (
        joined
        == client.get("/compare").url.params.get_list("k")
        == [first, second, device.k_number]
    )
    client.get("/compare?k=")
    assert "No candidates yet" in client.get("/compare").text


@pytest.mark.parametrize("address", ["/compare?add=", "/search?k=", "/rationale.docx?k="])
def test_what_is_no_number_is_named(client, device, address):
    text = text_of(client.get(f"{address}{device.k_number}, RayStation 11 and K999999"))
    assert (
        '"RayStation 11" is not a submission number' in text and "Not in the data: K999999" in text
    )


def test_the_rationale_is_downloaded_for_a_candidate_only(client, device):
    asked = {"k": device.k_number, "subject": "Our <cage>"}
    file = client.post("/rationale.docx", data=asked | {"choose": device.k_number})
    assert "Subject device: Our <cage>" in [
        p.text for p in docx.Document(io.BytesIO(file.content)).paragraphs
    ]
    refused = client.get("/rationale.docx", params=asked | {"choose": "K999999"})
    assert (refused.status_code, "Our &lt;cage&gt;" in refused.text) == (400, True)


def test_one_selection_outlasts_filters_and_other_pages(warehouse, device):
    client, ticked = opened(warehouse), f'value="{device.k_number}" checked'
    given = {"k": device.k_number, "q": "screw", "since": "2010", "asked": "x"}
    cleared = client.get("/search", params=given | {"clear": 1})
    assert dict(cleared.url.params) == {"q": "screw"} and ticked in cleared.text
    client.get(f"/device/{device.k_number}")
    assert ticked in client.get("/search?q=nothing+like+it").text
    assert client.get("/compare").url.params.get_list("k") == [device.k_number]
    client.get("/search?asked=x")  # its box was cleared
    assert "No candidates yet" in client.get("/compare").text


def test_the_rationales_text_outlasts_a_change_of_candidates(client, device):
    other = devices_in(client.get("/search"))[0]
    typed = {"k": device.k_number, "subject": "Our cage", "reason": "The same <alloy>"}
    for change in ({"add": other}, {"remove": device.k_number}):
        page = client.post("/compare", data=typed | change).text
        assert "Our cage" in page and "The same &lt;alloy&gt;" in page
        assert (f"Remove {other}" in page) == ("add" in change)
    assert "No candidates yet" in page


def test_a_device_with_a_recall_to_check_has_no_green_badge(client):
    lookup = client.app.state.loader.last.adviser.lookup
    clean = (
        d
        for d in range(len(lookup.devices))
        if lookup.recalls.covered[d] and not lookup.recalls.of(d)
    )
    number = lookup.record.numbers[next(filter(lookup.count_to_check, clean))]
    for address in (f"/search?q={number}", f"/compare?k={number}"):
        page = client.get(address).text
        assert "to check" in page and "badge good" not in page
    assert "Names searched" in page


def test_ticks_and_typed_text_survive_links_in_a_browser(warehouse, page):
    with serving(warehouse) as (_, address):
        page.goto(f"{address}/search")
        boxes = page.locator(".picks [name=k]")
        first, second = (boxes.nth(at).get_attribute("value") for at in (0, 1))
        boxes.first.check()
        page.click(f".picks a:text('{second}')")
        page.click(".lead a.number")  # its product code
        page.click("text=Compare ticked devices (1)")
        page.fill("[name=reason]", "The same alloy")
        page.click("text=Find by name")
        page.check(f".picks [value={second}]")
        page.click("nav >> text=Compare")
        assert page.url.endswith(f"/compare?k={first}&k={second}")
        page.click(f"[aria-label='Remove {first}']")
        page.wait_for_url(f"**/compare?k={second}")
        assert page.input_value("[name=reason]") == "The same alloy"
        assert not page.locator(".whose").last.is_visible()
        page.set_viewport_size({"width": 390, "height": 700})
        assert page.locator(".whose").last.inner_text() == second
        assert page.locator(".whose").last.is_visible()


def test_a_new_filter_starts_at_the_first_page(client):
    asked = re.search(r'name="asked" value="(\w+)"', client.get("/search").text)[1]
    assert "26–50 of" in client.get(f"/search?asked={asked}&page=2").text
    assert "1–25 of" in client.get(f"/search?asked={asked}&page=2&since=2010").text


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("q=K999999", "K999999 is not on record"),
        ("q=screw&since=2020&until=2010", "2020 is after 2010"),
        ("q=scerw", 'guessed "screw"'),
    ],
)
def test_a_search_says_what_went_wrong(client, query, words):
    text = text_of(client.get(f"/search?{query}"))
    assert words in text and "plainer" not in text


def test_the_watch_lists_link_leads_to_its_reasons(client):
    listed = client.get("/watch").text
    link = re.search(r'href="(/device/[^"]+)"', listed)[1]
    reason = re.search(r'class="why">([^<\n]+)', listed)[1].strip()
    assert "Rank 1 of" in (page := client.get(link).text) and reason[1:] in page
