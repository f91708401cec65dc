"""What a live run does without a part, and what it then says."""

from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest

from fda_assets.assets.ingest.files import source_extent
from fda_assets.common.errors import PipelineError
from fda_assets.config.datasets import DOWNLOADED_KINDS, NEWER_LINKS
from fda_assets.config.settings import LiveSettings, Settings
from fda_assets.ingest.demo.folder import generate
from fda_assets.ingest.downloads.crawler import crawl
from fda_assets.ingest.source import SourceFolder
from fda_assets.ingest.status import status
from fda_assets.record import cohort, coverage
from fda_assets.warehouse.store.digests import Digests
from fda_assets_tests.agency_server import AgencyServer

TODAY = pd.Timestamp(date.today())
SHELF = "/MAUDE/ftparea/"
NO_FOLDER = SimpleNamespace(already_read=lambda *_: None)
NO_DEVICES = pd.DataFrame({"k_number": [], "date_received": [], "has_summary": []})


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    generate(folder, devices=150, layout="openfda", summaries=False)
    return folder


@pytest.fixture
def server(published):
    with AgencyServer(published) as server:
        yield server


@pytest.fixture
def supply(server, tmp_path):
    def new(**live):
        settings = Settings(source="fda", warehouse=tmp_path, live=server.live | live)
        return SourceFolder(settings, Digests(tmp_path / "digests.json"))

    return new


@pytest.fixture
def run(supply):
    """The files by kind, and the status as another process finds it."""

    def run(**live):
        with supply(**live) as folder:
            files = {kind: [f["file"] for f in folder.listing(kind)] for kind in DOWNLOADED_KINDS}
        return files, status(supply(**live), 45)

    return run


@pytest.mark.parametrize(
    ("path", "fault", "kind", "left", "said"),
    [
        ("/predicates.csv", 404, "link", [NEWER_LINKS], "older list"),
        ("/predicates.csv", 429, "link", [NEWER_LINKS], "older list"),
        ("/links.csv", 503, "link", ["predicates.csv"], "since early 2024"),
        ("device-pma", 404, "approval", [], "PMA number"),
        ("device-enforcement", 403, "enforcement", [], "class is unknown"),
    ],
)
def test_a_run_goes_on_says_what_is_unknown_and_tries_again(
    server, supply, run, path, fault, kind, left, said
):
    server.fail(path, fault, None, retry_after=7200 if fault == 429 else None)
    files, found = run()
    assert files[kind] == left
    assert said in found["lacking"]
    assert "\n" not in found["lacking"]
    server.heal()
    with supply() as folder:
        assert folder.pending(kind)
    files, found = run()
    assert (len(files[kind]), found["lacking"]) == (len(left) + 1, None)


@pytest.mark.parametrize("path", ["device-510k", "device-classification", "device-recall", ".csv"])
@pytest.mark.parametrize("fault", [404, 503])
def test_only_what_is_needed_stops_a_run(server, run, path, fault):
    server.fail(path, fault, None)
    with pytest.raises(PipelineError, match=str(fault)):
        run()


@pytest.mark.parametrize("fault", [403, 429])
def test_a_host_that_refused_the_manifest_is_not_asked_again_in_that_run(server, supply, fault):
    server.fail("/download.json", fault, None, retry_after=7200)
    with supply() as folder:
        for kind in ("clearance", "recall"):
            with pytest.raises(PipelineError):
                folder.listing(kind)
    assert len(server.asked("/download.json")) == 1


def test_without_the_manifest_the_files_at_hand_are_used_unless_altered(server, run, tmp_path):
    before, _ = run()
    server.fail("/download.json", 503, None)
    files, found = run()
    assert (files, found["lacking"], found["export_problem"].count("answered 503")) == (
        before,
        None,
        1,
    )
    (tmp_path / "source" / before["approval"][0]).write_bytes(b"damaged")
    assert "premarket approvals could not be fetched" in run()[1]["lacking"]


def test_a_copy_older_than_the_recalls_is_said_to_end_early(server, run):
    run()
    earlier = server.export_date
    server.publish_export()
    server.fail("device-510k", 500, None)
    _, found = run()
    assert f"those after {earlier} are unknown" in found["lacking"]
    assert found["recall_export"] == server.export_date


def test_the_older_list_can_be_switched_off(server, run):
    assert run(links_url="")[0]["link"] == [NEWER_LINKS]
    assert not server.asked("/predicates.csv")
    run()
    files, found = run(links_url="")
    assert (files["link"], found["lacking"]) == ([NEWER_LINKS], None)


def test_adverse_events_are_fetched_only_if_wanted_and_again_only_if_changed(server, run, tmp_path):
    assert run()[0]["adverse_event"] == server.asked(SHELF) == server.asked("robots") == []
    files, found = run(adverse_events=True)
    assert (len(files["adverse_event"]), found["adverse_event_problem"]) == (4, None)
    assert "operator@example.org" in server.asked(SHELF)[0].headers["User-Agent"]
    paths = sorted((tmp_path / "source").glob("mdrfoi*"))
    before = {path: path.stat().st_ino for path in paths}
    server.files[f"{SHELF}mdrfoiadd.zip"] = server.files[f"{SHELF}mdrfoichange.zip"]
    run(adverse_events=True)
    assert [path.name for path in paths if path.stat().st_ino != before[path]] == ["mdrfoiadd.zip"]


def test_the_file_of_earlier_years_gives_way_to_its_successor(server, run):
    last, earlier = (f"mdrfoithru{date.today().year - back}.zip" for back in (1, 2))
    server.files[SHELF + earlier] = server.files[SHELF + last]
    server.fail(last, 404)
    assert run(adverse_events=True)[0]["adverse_event"][3:] == [earlier]
    assert run(adverse_events=True)[0]["adverse_event"][3:] == [last]


@pytest.mark.parametrize(
    ("fault", "said", "requests"),
    [
        ("block", "blocked", 1),
        ("html", "no whole zip", 2),
        ("cut", "connection failed", 2),
        ("Disallow: /MAUDE/", "disallows", 0),
        ("Visiting-hours: {0}:00UTC-{0}:30UTC", "admits crawlers only", 0),
        ("anonymous", "live.contact", 0),
    ],
)
def test_adverse_events_keep_the_crawlers_rules_and_stop_no_run(server, run, fault, said, requests):
    if ":" in fault:
        server.robots += fault.format((datetime.now(UTC).hour + 12) % 24)
    else:
        server.fail(SHELF, fault, None)
    live = {"adverse_events": True} | ({"contact": None} if fault == "anonymous" else {})
    for _ in range(2):
        files, found = run(**live)
        assert files["adverse_event"] == []
        assert said in found["adverse_event_problem"]
    assert len(server.asked(SHELF)) == requests


def test_a_crawl_fetches_them_at_the_hosts_pace(server, tmp_path):
    server.robots, pauses = "User-agent: *\nHit-rate: 30\n", []
    settings = LiveSettings(**server.live, adverse_events=True)
    report = crawl(tmp_path / "source", NO_DEVICES, [], settings, sleep=pauses.append)
    assert (report.adverse_event_files, len(pauses), min(pauses) > 20) == (4, 4, True)


def dates(newest, exported=None, downloaded=False, as_of=None):
    recalls = pd.DataFrame({"date_initiated": [newest], "k_number": "K000001"})
    recalls = recalls.assign(event_id="1", product_id="1")
    devices = recalls.assign(decision_date=newest, date_received=newest)
    source = pd.DataFrame(
        {"recall_export": [exported], "oldest_export": exported if downloaded else None}
    )
    exported = coverage.export_date(source_extent.compute(source, folder=NO_FOLDER), recalls)
    window = cohort.window(recalls, date(2008, 1, 1), None, None, as_of, exported)
    found = coverage.coverage(devices, recalls, recalls, window, as_of, None, exported)
    return window.follow_up_end[0], found.data_date[0]


def test_the_datas_date_is_the_exports_and_never_in_the_future():
    day, tomorrow = pd.Timestamp, TODAY + timedelta(1)
    newest, end = day("2021-12-03"), day("2021-12-31")
    assert dates(newest) == (end, end)
    assert dates(newest, day("2021-12-15")) == (day("2021-12-15"),) * 2
    assert dates(newest, day("2022-01-15")) == (end, day("2022-01-15"))
    assert dates(newest, day("2024-01-15")) == (end, end)  # a saved search for earlier years
    assert dates(newest, day("2024-01-15"), downloaded=True) == (end, day("2024-01-15"))
    assert dates(newest, day("2022-01-15"), as_of=date(2021, 12, 9)) == (day("2021-12-09"),) * 2
    assert dates(TODAY) == dates(tomorrow) == dates(TODAY, tomorrow) == (TODAY, TODAY)
    assert dates(TODAY, as_of=date(2199, 1, 1)) == (TODAY, TODAY)


def test_a_run_outside_the_hours_is_content_with_files_checked_lately(server, run):
    run(adverse_events=True)
    server.robots += "Visiting-hours: {0}:00UTC-{0}:30UTC".format(
        (datetime.now(UTC).hour + 12) % 24
    )
    files, found = run(adverse_events=True)
    assert (len(files["adverse_event"]), len(server.asked(SHELF))) == (4, 4)
    assert found["adverse_event_problem"] is None
