"""What the pages answer, refuse and store, without a browser."""

import os
import re
import shutil
import signal
import socket
import tarfile
from pathlib import Path
from urllib.parse import quote

import duckdb
import httpx
import pytest

from benchmarks.driving import rows, serving
from fda_assets.advice.answer import watch
from fda_assets.desk.actors import Actor
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.service import Desk
from fda_assets.workbench import guard
from fda_assets_tests.running import cli
from fda_assets_tests.workbench.serving import devices_in, opened, published_copy, text_of

LINKED = """
    select k_number, predicate, product_code from predicate_links join devices using (k_number)
    order by all desc limit 1
"""
MARKUP = '"><script>alert(1)</script>'


def changed(warehouse, sql):
    """Published as a refresh does it, by a rename."""
    copy = shutil.copy(warehouse / "fda.duckdb", warehouse / "next.duckdb")
    with duckdb.connect(copy) as catalogue:
        catalogue.execute(sql)
    copy.replace(warehouse / "fda.duckdb")


@pytest.fixture
def warehouse(demo_warehouse, tmp_path):
    return published_copy(demo_warehouse, tmp_path / "warehouse")


@pytest.fixture
def client(warehouse):
    return opened(warehouse)


@pytest.fixture(scope="module")
def reader(demo_warehouse, tmp_path_factory):
    """For tests that store nothing."""
    return opened(published_copy(demo_warehouse, tmp_path_factory.mktemp("read")))


@pytest.fixture(scope="module")
def linked(demo_warehouse):
    return rows(demo_warehouse, LINKED).iloc[0]


def test_serve_announces_itself_refuses_a_busy_port_and_stops_cleanly(warehouse, tmp_path):
    with serving(warehouse, "--host", "127.0.0.2") as (process, url):
        assert re.fullmatch(r"http://127.0.0.2:\d+", url)
        addresses = ("/health", "/search?q=screw", "/queue", f"/queue?token={process.token}")
        statuses = [httpx.get(url + each, trust_env=False).status_code for each in addresses]
        assert statuses == [200, 200, 401, 200]
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stdout.read()) == (0, b"")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        result = cli("serve", "--warehouse", warehouse, "--port", busy.getsockname()[1])
    assert (result.status, "--port" in result.err) == (2, True)
    assert cli("serve", "--warehouse", tmp_path / "none", "--port", 0).status == 2
    result = cli("serve", "--warehouse", warehouse, "--host", "0.0.0.0")
    assert (result.status, "only with sign-in" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("query", "condition"),
    [
        ("specialty=DE&recalls=recalled", "specialty = 'DE' and recalled"),
        ("since=2010&until=2010&firm=GMBH", "year = 2010 and applicant ilike '%gmbh%'"),
        ("specialty=RA&recalls=unknown", "specialty = 'RA' and not recalled and not covered"),
        ("until=2003&recalls=none", "year <= 2003 and not recalled and covered"),
    ],
)
def test_filters_and_pages_give_what_sql_gives(reader, demo_warehouse, query, condition):
    sql = f"""
        select k_number, year(date_received) as year,
            k_number in (select k_number from recall_events) as recalled,
            decision_date >= (select recalls_from from record_coverage) as covered
        from devices left join product_codes using (product_code) where {condition}"""
    expected = rows(demo_warehouse, sql).k_number.tolist()
    pages = [reader.get(f"/search?{query}&page={n + 1}") for n in range(-(-len(expected) // 25))]
    assert expected
    assert sorted(number for page in pages for number in devices_in(page)) == sorted(expected)


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/device/K999999", 404, "K999999 is not in the data"),
        ("/code/QQQQ", 404, "QQQQ is not in the data"),
        ("/queue/7", 404, "no batch 7"),
        ("/answer/7", 404, "no answer 7"),
        ("/nowhere", 404, "no page at this address"),
        ("/search?q=screw&since=last", 400, "Last is not a year"),
        ("/compare?add=K999999", 400, "Not in the data: K999999"),
        ("/assessment?draft=old", 404, "no longer kept"),
        ("/queue.xlsx", 400, "queue is empty"),
    ],
)
def test_a_fault_is_a_labelled_page_that_names_its_cause(reader, address, status, words):
    response = reader.get(address)
    assert response.status_code == status
    assert words in text_of(response)
    assert "Simulated data" in response.text


@pytest.mark.parametrize("odd", [MARKUP, "\0", "²", "-1", "9" * 30, "0001-01-01", "ß😀(" * 300])
def test_odd_text_stays_text_and_breaks_no_page(reader, linked, odd):
    fields = {
        "/search": "q specialty since until firm recalls page k open clear asked",
        "/compare": "k add keep",
        "/rationale.docx": "k choose",
        "/watch": "specialty page",
        "/queue": "batch capacity decided show",
        "/portfolio": "device added removed",
        "/assess": "product_code draft token",
    }
    usual = {"product_code": linked.product_code}
    responses = [
        reader.get(path, params=usual | {name: odd})
        for path, names in fields.items()
        for name in names.split()
    ]
    escaped = quote(odd, safe="")
    responses += [reader.get(f"/{kind}/{escaped}") for kind in ("device", "code", "firm", "answer")]
    for name in "product_code predicates applicant k_number date_received country".split():
        responses.append(reader.post("/assess", data=usual | {name: odd}))
    responses += [reader.post("/portfolio", data={name: odd}) for name in ("add", "remove")]
    assert {each.status_code for each in responses} <= {200, 400, 404}
    assert not any("<script>alert" in each.text for each in responses)


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "example.test"},
        {"host": "127.0.0.1.example.test:8510"},
        {"origin": "http://example.test"},
        {"origin": "http://127.0.0.1:3000"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ],
)
def test_other_sites_are_refused(reader, linked, headers):
    assert reader.get("/portfolio", headers=headers).status_code == 403
    posted = reader.post("/portfolio", data={"add": linked.k_number}, headers=headers)
    assert posted.status_code == 403
    assert linked.k_number not in reader.get("/portfolio").text


def test_a_link_from_elsewhere_opens_under_a_strict_policy(reader):
    response = reader.get(
        "/", headers={"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    )
    assert response.status_code == 200
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert "unsafe" not in response.headers["content-security-policy"]


def test_uploads_are_limited_in_size_and_count_also_when_chunked(reader, monkeypatch):
    monkeypatch.setattr(guard, "MAX_UPLOAD_MB", 1)
    whole = reader.build_request("POST", "/queue", files={"files": ("a.pdf", bytes(2**20))})
    kind = {"content-type": whole.headers["content-type"]}
    chunked = reader.build_request("POST", "/queue", content=iter([whole.read()]), headers=kind)
    assert "content-length" not in chunked.headers
    for request, words in ((whole, "over 1 MB"), (chunked, "Too large")):
        response = reader.send(request)
        assert (response.status_code, words in response.text) == (413, True)
    many = reader.post("/queue", files=[("files", ("a.txt", b"a"))] * (guard.MAX_FILES + 1))
    assert (many.status_code, str(guard.MAX_FILES) in text_of(many)) == (400, True)


def test_a_missing_product_code_is_offered_and_not_picked(reader, linked):
    text = f"510(k) Summary\nPredicate Device: {linked.k_number}\n".encode()
    page = reader.post("/assess/read", files={"files": ("summary.txt", text)})
    assert f'name="chosen_code" value="{linked.product_code}">' in page.text
    assert 'name="product_code" type="text" value=""' in page.text
    chosen = reader.post("/assess", data={"chosen_code": linked.product_code})
    assert f"/code/{linked.product_code}" in chosen.text
    assert "ranked on its own facts" in chosen.text
    damaged = reader.post("/assess/read", files={"files": ("scan.pdf", b"%PDF-")})
    assert (damaged.status_code, "scan.pdf could not be read" in damaged.text) == (400, True)


def test_a_refresh_and_a_release_show_without_a_restart(client, warehouse, linked):
    device = f"/device/{linked.k_number}"
    assert "fda.gov" not in client.get(device).text
    changed(warehouse, "update source_status set simulated = false")
    page = client.get(device).text
    assert f"pmn.cfm?ID={linked.k_number}" in page
    assert "Simulated data" not in page

    os.utime(warehouse / "report.html", (0, 0))
    assert "has changed since" not in client.get("/report").text
    approve(Desk(warehouse), Actor.owner("Lead"), "spring", None)
    added = client.post("/assessment", data={"product_code": linked.product_code})
    assert "Release: spring" in added.text
    assert "Release: spring" in client.get("/watch").text
    assert "has changed since" in client.get("/report").text
    assert "spring In force 1 0 0.0 0" in text_of(client.get("/release"))

    (warehouse / "fda.duckdb").unlink()
    assert client.get(device).status_code == 503


def test_the_watch_list_goes_on_past_the_tables_end(reader, monkeypatch):
    monkeypatch.setattr(watch, "LENGTH", 10)
    assert len(devices_in(reader.get("/watch?page=2"))) == 25


def test_unknown_recalls_and_predicates_are_not_shown_as_none(reader, demo_warehouse):
    sql = """from devices anti join recall_events using (k_number)
        anti join predicate_links using (k_number) order by date_received limit 1"""
    number = rows(demo_warehouse, sql).k_number[0]
    for address in (f"/device/{number}", f"/compare?k={number}"):
        text = text_of(reader.get(address)).lower()
        assert "recalls unknown" in text
        assert re.search(r"recalled ancestors (k\d+ )?unknown", text)


def test_every_page_opens_on_a_warehouse_of_the_first_release(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "released" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    client = opened(tmp_path / "warehouse")
    number, _, code = rows(tmp_path / "warehouse", LINKED).iloc[0]
    assert (
        "Batch 1"
        in client.post(
            "/queue", files={"files": ("a.csv", (tmp_path / "submissions.csv").read_bytes())}
        ).text
    )
    assert number in client.post("/portfolio", data={"add": number}).text
    addresses = f"/ /search?q={code} /code/{code} /device/{number} /compare?k={number} /watch"
    addresses += f" /rationale.docx?k={number}&choose={number} /portfolio"
    for address in [*addresses.split(), "/release", "/queue", "/queue.xlsx", "/answer/1/dossier"]:
        assert client.get(address).status_code == 200, address
