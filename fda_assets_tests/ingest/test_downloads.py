import csv
import hashlib
import json
import os
import subprocess
import sys
import time
from email.utils import formatdate
from pathlib import Path

import pytest

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.datasets import DOWNLOADED_KINDS, NEWER_LINKS
from fda_assets.config.settings import InputSettings, LiveSettings, Settings
from fda_assets.ingest.demo.folder import generate
from fda_assets.ingest.downloads import cms, cms_catalogue, link_lists, origins
from fda_assets.ingest.downloads.downloader import Downloader
from fda_assets.ingest.downloads.origins import origin_of
from fda_assets.ingest.readers.openfda import records
from fda_assets.ingest.readers.readers import read_prices
from fda_assets.ingest.readers.recognition import survey
from fda_assets.ingest.source import SourceFolder
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.files import hash_file
from fda_assets_tests.agency_server import AgencyServer
from fda_assets_tests.real_data import DATA, needs_real_data

KINDS = [kind for kind in DOWNLOADED_KINDS if kind != "adverse_event"]
RECALLS = "device-recall-0001-of-0001.json.zip"
SERVED = f"/device/recall/{RECALLS}"
CLAIMS = "mup_dme_dy20_geor.csv"
FETCH = """
import json, pathlib, resource, sys
from fda_assets.ingest.downloads.downloader import Downloader
from fda_assets.config.settings import LiveSettings
with Downloader(pathlib.Path(sys.argv[1]), LiveSettings(**json.loads(sys.argv[2]))) as downloader:
    if sys.argv[3:]:
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
    downloader.fetch("clearance")
"""


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    generate(folder, devices=300, layout="openfda", summaries=False)
    return folder


@pytest.fixture
def server(published):
    with AgencyServer(published) as server:
        yield server


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def downloader(server, tmp_path, pauses):
    def new(**changes):
        return Downloader(tmp_path, LiveSettings(**server.live | changes), sleep=pauses.append)

    return new


@pytest.fixture
def fetch(downloader):
    def run(*kinds, **changes):
        with downloader(**changes) as each:
            return [kind for kind in kinds or KINDS if each.fetch(kind)]

    return run


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


def test_everything_is_fetched_once_with_its_origin(server, fetch, tmp_path):
    assert fetch() == list(KINDS)
    assert set(survey(tmp_path)) == set(KINDS)
    assert len(server.asked("/download.json")) == len(server.asked("/data.json")) == 1
    assert (tmp_path / RECALLS).read_bytes() == server.files[SERVED]
    for name in visible(tmp_path):
        assert origin_of(tmp_path / name)["sha256"] == hash_file(tmp_path / name)
    origin = origin_of(tmp_path / RECALLS)
    assert (origin["url"], origin["export_date"]) == (server.url + SERVED, str(server.export_date))
    assert "Edmisten" in origin_of(tmp_path / "predicates.csv")["credit"]
    server.requests.clear()
    assert fetch() == []
    assert [request.path for request in server.requests] == ["/download.json", "/data.json"]


def test_pending_names_what_is_new_and_writes_nothing(server, downloader, fetch, tmp_path):
    with downloader() as each:
        assert all(each.pending(kind) for kind in KINDS)
    assert not list(tmp_path.iterdir())
    fetch()
    server.publish_export("recall")
    server.publish_prices(years=[2020])
    with downloader() as each:
        pending = {kind: text for kind in KINDS if (text := each.pending(kind))}
    assert list(pending) == fetch() == ["recall", "price"]
    assert pending["price"] == "CMS's claims of 2020"
    assert str(server.exports["recall"]["export_date"]) in pending["recall"]


def test_a_damaged_file_is_fetched_again_and_a_touched_one_is_not(server, fetch, tmp_path):
    fetch("recall")
    os.utime(tmp_path / RECALLS, (0, 0))
    assert fetch("recall") == []
    (tmp_path / RECALLS).write_bytes(b"damaged")
    assert origin_of(tmp_path / RECALLS) is None
    assert fetch("recall") == ["recall"]
    assert (tmp_path / RECALLS).read_bytes() == server.files[SERVED]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("html", "a web page"),
        ("corrupt", "damaged content"),
        ("cut", "connection failed"),
        (500, "answered 500"),
        (404, "answered 404"),
        (403, "blocked"),
        ("block", "blocked"),
    ],
)
def test_a_lasting_fault_keeps_the_good_file(server, fetch, tmp_path, fault, cause):
    fetch("recall")
    before, origin = visible(tmp_path), origin_of(tmp_path / RECALLS)
    server.publish_export("recall")
    server.requests.clear()
    server.fail(RECALLS, fault, None)
    with pytest.raises(PipelineError, match=cause) as raised:
        fetch("recall")
    assert raised.value.exit_status == 1
    assert len(server.asked(RECALLS)) == (1 if fault in (403, 404, "block") else 5)
    assert (visible(tmp_path), origin_of(tmp_path / RECALLS)) == (before, origin)
    server.heal()
    fetch("recall")
    assert (tmp_path / RECALLS).read_bytes() == server.files[SERVED] != before[RECALLS]


@pytest.mark.parametrize("fault", ["html", "cut", 503])
def test_a_passing_fault_anywhere_is_ridden_out(server, fetch, tmp_path, fault):
    for fragment in ("/download.json", "/data.json", RECALLS, "dy20", "predicates"):
        server.fail(fragment, fault, 2)
    fetch()
    after_faults = visible(tmp_path)
    for name in after_faults:
        (tmp_path / name).unlink()
    fetch()
    assert visible(tmp_path) == after_faults


def test_pauses_double_and_honour_retry_after(server, fetch, pauses):
    server.fail(RECALLS, 500, 2)
    server.fail(RECALLS, 429, retry_after=77)
    server.fail(RECALLS, 503, retry_after=formatdate(time.time() + 600, usegmt=True))
    fetch("recall", backoff_seconds=2)
    assert pauses == [2, 4, 77, pytest.approx(600, abs=100)]
    server.fail("predicates", 429, retry_after=7200)
    with pytest.raises(PipelineError, match="pause of 120 minutes"):
        fetch("link")


@pytest.mark.parametrize("ranges", [True, False])
def test_the_next_run_resumes_a_cut_download(server, fetch, tmp_path, ranges):
    server.ranges = ranges
    server.fail(RECALLS, "cut")
    with pytest.raises(PipelineError):
        fetch("recall", attempts=1)
    assert not visible(tmp_path)
    fetch("recall", attempts=1)
    half = len(server.files[SERVED]) // 2
    assert server.asked(RECALLS)[-1].headers["Range"] == f"bytes={half - 1}-"
    assert (tmp_path / RECALLS).read_bytes() == server.files[SERVED]


def test_a_file_that_changed_in_place_is_not_spliced(server, fetch, tmp_path):
    server.fail("dy18", "cut")
    server.fail("/data-api/", 404)
    with pytest.raises(PipelineError):
        fetch("price", attempts=1)
    path = server.claims[2018]["path"]
    server.files[path] = server.files[path].replace(b"Other DME", b"Newer DME")
    fetch("price", attempts=1)
    assert "Other DME" not in (tmp_path / "mup_dme_dy18_geor.csv").read_text()


def test_parts_are_replaced_together_and_old_ones_go(server, fetch, tmp_path):
    for parts in (1, 3, 3, 2, 1):
        before = visible(tmp_path)
        server.publish_export("510k", parts=parts)
        server.fail(f"{parts:04}-of-", 404)
        with pytest.raises(PipelineError):
            fetch("clearance")
        assert visible(tmp_path) == before
        server.requests.clear()
        fetch("clearance")
        assert len(server.asked("-of-")) == 1
        assert len(visible(tmp_path)) == parts
        found = [r["k_number"] for name in visible(tmp_path) for r in records(tmp_path / name)]
        assert sorted(found) == sorted(record["k_number"] for record in server.records["510k"])


@pytest.mark.parametrize("moves", range(3))
def test_a_crash_while_parts_move_in_leaves_no_mix(server, fetch, tmp_path, monkeypatch, moves):
    server.publish_export("510k", parts=3)
    fetch("clearance")
    old = set(visible(tmp_path).values())
    server.publish_export("510k", parts=3)
    replace, allowed = Path.replace, iter(range(moves))

    def crashing(path, target):
        if target.parent == tmp_path and next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", crashing)
        with pytest.raises(KeyboardInterrupt):
            fetch("clearance")
    assert not old & set(visible(tmp_path).values())
    server.requests.clear()
    assert fetch("clearance") == ["clearance"]
    assert not server.asked("-of-")
    assert len(set(visible(tmp_path).values()) - old) == 3


def test_an_export_published_between_two_parts_is_noticed(server, fetch, tmp_path):
    server.publish_export("510k", parts=2)
    first = "/device/510k/device-510k-0001-of-0002.json.zip"
    earlier = server.files[first]
    server.publish_export("510k", parts=2)
    server.files[first] = earlier
    with pytest.raises(PipelineError, match="different exports"):
        fetch("clearance")
    assert not visible(tmp_path)


def test_a_file_with_fewer_records_than_promised_is_refused(server, fetch):
    server.exports["recall"]["partitions"][0]["records"] += 1
    with pytest.raises(PipelineError, match="the manifest says"):
        fetch("recall")


def test_the_next_run_finishes_after_a_kill(server, fetch, tmp_path):
    fetch("clearance")
    before = visible(tmp_path)
    server.publish_export("510k", parts=2)
    server.fail("0002-of", "stall")
    with subprocess.Popen([sys.executable, "-c", FETCH, tmp_path, json.dumps(server.live)]) as run:
        reached = server.stalled.wait(100)
        run.kill()
    assert reached
    assert visible(tmp_path) == before
    fetch("clearance")
    assert len(server.asked("0001-of-0002")) == 1
    assert len(visible(tmp_path)) == 2


def test_the_next_run_finishes_after_a_write_fails(server, fetch, tmp_path):
    fetch("clearance")
    before = visible(tmp_path)
    server.publish_export("510k")
    command = [sys.executable, "-B", "-c", FETCH, tmp_path, json.dumps(server.live), "5000"]
    assert "Free some space" in subprocess.run(command, capture_output=True, text=True).stderr
    assert visible(tmp_path) == before
    fetch("clearance", attempts=1)
    assert server.requests[-1].headers["Range"] == "bytes=4999-"
    assert visible(tmp_path) != before


def test_links_must_have_the_pinned_hash(server, fetch, tmp_path):
    server.files["/predicates.csv"] += b"K999999,K000001\n"
    with pytest.raises(PipelineError, match="links_sha256"):
        fetch("link")
    assert list(visible(tmp_path)) == [NEWER_LINKS]


def test_the_server_stands_in_for_every_address(server):
    live = LiveSettings(**server.live).model_dump()
    assert all(live[name].startswith(server.url) for name in live if name.endswith("_url"))


@pytest.fixture
def unpinned(server, monkeypatch):
    monkeypatch.setattr(link_lists, "NEWER_ROWS", server.files["/links.csv"].count(b",k_number,"))
    del server.live["newer_links_sha256"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda body: body + b"K000002,K000001,name,90,1,\n", "rows, not"),
        (lambda body: body.replace(b"citing", b"cited"), "not links under citing,predicate"),
        (lambda body: body[:-5], "damaged content"),
        (lambda body: b"<html>", "a web page"),
    ],
)
def test_the_newer_list_must_have_its_header_and_rows(
    server, fetch, tmp_path, unpinned, spoil, cause
):
    server.files["/links.csv"] = spoil(server.files["/links.csv"])
    with pytest.raises(PipelineError, match=cause):
        fetch("link")
    assert list(visible(tmp_path)) == ["predicates.csv"]


def test_the_newer_list_is_held_to_its_first_download(server, fetch, tmp_path, unpinned):
    fetch("link")
    origin, first = origin_of(tmp_path / NEWER_LINKS), server.files["/links.csv"]
    assert "510k-lineage" in origin["credit"]
    assert fetch("link") == fetch("link", newer_links_sha256=origin["sha256"]) == []
    (tmp_path / NEWER_LINKS).unlink()
    server.files["/links.csv"] = other = first.replace(b"pump", b"lamp")
    with pytest.raises(PipelineError, match="not the first download's"):
        fetch("link")
    server.files["/links.csv"] = first
    assert fetch("link") == ["link"]
    server.files["/links.csv"] = other
    fetch("link", newer_links_sha256=hashlib.sha256(other).hexdigest())
    assert (tmp_path / NEWER_LINKS).read_bytes() == other


def supplied(server, folder, kind, costs=None, **live):
    settings = Settings(source="fda", warehouse=folder, live=server.live | live, costs=costs or {})
    with SourceFolder(settings, Digests(folder / "digests.json")) as supply:
        return [each["file"] for each in supply.listing(kind)], supply.problem(kind)


@pytest.mark.parametrize("fault", [404, 503, "cut"])
def test_without_the_newer_list_a_run_goes_on_at_once_and_says_so(server, tmp_path, fault):
    server.fail("/links.csv", fault)
    names, problem = supplied(server, tmp_path, "link")
    assert (names, len(server.asked("/links.csv"))) == (["predicates.csv"], 1)
    assert "live.newer_links_url" in problem
    assert supplied(server, tmp_path, "link") == (["predicates.csv", NEWER_LINKS], None)


def test_a_list_that_is_switched_off_is_neither_fetched_nor_read(server, tmp_path):
    assert supplied(server, tmp_path, "link", newer_links_url="") == (["predicates.csv"], None)
    assert not server.asked("/links.csv")
    supplied(server, tmp_path, "link")
    assert supplied(server, tmp_path, "link", newer_links_url="") == (["predicates.csv"], None)


@pytest.mark.parametrize("layout", ["old", "dcat3"])
@pytest.mark.parametrize("lists_csv", [True, False])
def test_claims_are_each_years_national_rows(
    server, fetch, tmp_path, published, monkeypatch, layout, lists_csv
):
    monkeypatch.setattr(cms, "PAGE_SIZE", 25)
    server.cms_layout, server.cms_lists_csv = layout, lists_csv
    fetch("price")
    rows = list(csv.DictReader((tmp_path / CLAIMS).read_text().splitlines()))
    assert rows == [r for r in server.claims[2020]["rows"] if r["Rfrg_Prvdr_Geo_Lvl"] == "National"]
    ours, theirs = (read_prices(survey(f)["price"], InputSettings()) for f in (tmp_path, published))
    assert ours.equals(theirs)


def blank_prices(server, year):
    rows = server.claims[year]["rows"]
    server._issue(year, [row | {cms.PRICE: ""} if n % 3 else row for n, row in enumerate(rows)])


@pytest.mark.parametrize("fault", ["404", "blank", "unlisted"])
def test_a_bad_year_is_skipped_alone_with_a_warning(server, tmp_path, fault):
    if fault == "404":
        server.fail("dy19", 404)
        server.fail("/data-api/2019", 404)
    elif fault == "blank":
        blank_prices(server, 2019)
    else:
        del server.claims[2019]
    names, problem = supplied(server, tmp_path, "price")
    assert names == ["mup_dme_dy18_geor.csv", CLAIMS]
    assert problem.count("Skipped") == problem.count("Skipped CMS's claims of 2019") == 1


@pytest.mark.parametrize("fault", ["404", "blank"])
def test_a_year_whose_file_is_bad_comes_from_its_api(server, fetch, tmp_path, caplog, fault):
    if fault == "404":
        server.fail("dy20", 404, None)
    else:
        rows = server.claims[2020]["rows"]
        blank_prices(server, 2020)
        server.claims[2020]["rows"] = rows
    fetch("price")
    assert origin_of(tmp_path / CLAIMS)["url"] == f"{server.url}/data-api/2020/data"
    assert "/data-api/2020/data instead" in caplog.text
    assert read_prices([tmp_path / CLAIMS], InputSettings()).price_usd.notna().all()
    assert fetch("price") == []


def test_only_the_years_in_use_are_fetched(server, tmp_path):
    years = {"first_year": 2020, "last_year": 2020}
    assert supplied(server, tmp_path, "price", years) == ([CLAIMS], None)
    assert len(server.asked("_geor")) == 1
    _, problem = supplied(server, tmp_path, "price", {"last_year": 2015})
    assert "2018 to 2021 only" in problem


def test_a_host_that_asks_for_a_long_pause_is_left_alone(server, fetch):
    server.fail("dy18", 429, retry_after=7200)
    with pytest.raises(PipelineError, match="pause of 120 minutes"):
        fetch("price")
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"modified": {"@type": "xsd:date", "@value": "2024-06-04"}},
        {"inSeries": ["ours"]},
        {"inSeries": "ours"},
        {"inSeries": [{"title": origins.CMS_TITLE}]},
        {"inSeries": None, "title": f"{origins.CMS_TITLE} : 2022-12-30"},
        {"temporal": {"startDate": {"@value": "2020-01-01"}}},
        {"temporal": "2020-01-01T00:00:00Z/2021-01-01T00:00:00Z"},
        {"distribution": {"format": "CSV", "downloadURL": "file", "temporal": None}},
    ],
    ids=str,
)
def test_the_catalogues_shapes_give_the_same_offer_and_bad_entries_none(shape):
    entry = {
        "modified": "2024-06-04",
        "inSeries": [{"@id": "ours"}],
        "temporal": [{"startDate": "2020-01-01", "endDate": "2020-12-31"}],
        "distribution": [None, {"mediaType": "text/csv", "downloadURL": "file"}],
    }
    spoiled = [{"temporal": each} for each in (None, [], "soon", "2014-01-01/2022-12-31")]
    spoiled += [{"inSeries": each} for each in (7, [{"title": "A sister"}], ["theirs"], [{}])]
    series = [
        "junk",
        {"title": origins.CMS_TITLE},
        {"@id": "ours", "title": origins.CMS_TITLE},
        {"@id": "theirs"},
    ]
    datasets = [1, *(entry | each for each in spoiled), entry | shape]
    found = cms_catalogue.offers({"datasetSeries": series, "dataset": datasets})
    assert found == [(2020, True, "2024-06-04", "file")]


def test_a_year_that_cms_withdraws_is_kept(server, fetch, tmp_path):
    fetch("price")
    del server.claims[2020], server.claims[2018]
    assert fetch("price") == []
    assert (tmp_path / CLAIMS).exists()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda body: body[:-30], "incomplete row"),
        (lambda body: body.replace(b"HCPCS_Cd", b"Code"), "no column HCPCS_Cd"),
        (lambda body: body.replace(b"National", b"State"), "no national row"),
    ],
)
def test_unusable_claims_are_refused(server, fetch, tmp_path, spoil, cause):
    path = server.claims[2020]["path"]
    server.files[path] = spoil(server.files[path])
    server.fail("/data-api/", 404)
    with pytest.raises(PipelineError, match=cause):
        fetch("price")
    assert not (tmp_path / CLAIMS).exists()


@pytest.mark.parametrize("body", [b"null", b"[]", b"{}", b'{"dataset": [1], "results": []}'])
@pytest.mark.parametrize("kind", ["recall", "price"])
def test_a_strange_manifest_names_its_setting(server, fetch, kind, body):
    server.files["/download.json"] = server.files["/data.json"] = body
    with pytest.raises(PipelineError, match=r"live\.\w+_url"):
        fetch(kind)


def test_a_failing_manifest_is_not_asked_for_each_kind(server, downloader):
    server.fail("/download.json", 500, None)
    with downloader(attempts=1) as each:
        for kind in ("recall", "approval"):
            with pytest.raises(PipelineError, match="500"):
                each.fetch(kind)
    assert len(server.requests) == 1


def test_real_data_never_joins_the_demo(fetch, tmp_path):
    (tmp_path / "SIMULATED.txt").touch()
    with pytest.raises(InputError, match="simulated"):
        fetch()


@needs_real_data
def test_cms_real_catalogue_gives_one_csv_a_year(tmp_path):
    catalogue = json.loads((DATA / "fda-files/cms-catalogue-2025.json").read_text())
    editions = cms.Claims().editions(catalogue, "the catalogue", tmp_path)
    assert [edition.key for edition in editions] == [f"price-{y}" for y in range(2014, 2023)]
    for year, edition in enumerate(editions, 14):
        assert edition.parts[0].url.lower().endswith(f"dy{year}_geor.csv")
        assert "27c150fd" not in edition.fallback.parts[0].url  # the address that moves
