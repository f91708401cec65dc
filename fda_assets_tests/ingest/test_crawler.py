import json
from datetime import UTC, datetime
from itertools import pairwise

import duckdb
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fda_assets.cli.main import main
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import LiveSettings
from fda_assets.ingest.demo.folder import generate
from fda_assets.ingest.downloads import visitor
from fda_assets.ingest.downloads.crawler import crawl, usual_path
from fda_assets.ingest.downloads.origins import origin_of
from fda_assets.ingest.downloads.robots import KNOWN_HOURS, parse_robots
from fda_assets_tests.agency_server import FDA_ROBOTS, AgencyServer

DAY = 86_400
NUMBERS = [f"K21000{serial}" for serial in range(7, 0, -1)]  # newest first
NEWEST, SECOND = NUMBERS[:2]
DEVICES = pd.DataFrame(
    {
        "k_number": NUMBERS[::-1],
        "date_received": pd.date_range("2021-01-01", periods=len(NUMBERS)),
        "has_summary": True,
    }
)


def at(hour, minute=0):
    return datetime(2026, 1, 5, hour, minute, tzinfo=UTC).timestamp()


class Clock:
    now = at(3, 5)

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    generate(folder, devices=50, layout="openfda", summaries=False)
    return folder


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def server(published, clock):
    with AgencyServer(published) as server:
        server.robots, server.clock = FDA_ROBOTS, clock
        for number in NUMBERS:
            server.publish_summary(number, pdf(number), f"/cdrh_docs/pdf21/{number}.pdf")
        yield server


@pytest.fixture
def run(server, clock, tmp_path):
    def run(devices=DEVICES, linked=(), sleep=clock.sleep, clear_block=False, **changes):
        live = LiveSettings(**server.live | changes)
        return crawl(
            tmp_path, devices, set(linked), live, clear_block=clear_block, clock=clock, sleep=sleep
        )

    return run


def pdf(number):
    return f"%PDF-1.4 the summary of {number}".encode()


def saved(folder):
    return sorted((path.stem for path in folder.glob("summaries/*.pdf")), reverse=True)


def test_gaps_are_filled_newest_first_under_a_truthful_name(server, run, tmp_path):
    devices = DEVICES.assign(has_summary=[None, False, *[True] * 5])
    report = run(devices, linked=[SECOND])
    wanted = [NEWEST, *NUMBERS[2:5]]
    assert [r.path for r in server.requests] == ["/robots.txt", *map(usual_path, wanted)]
    assert (report.saved, report.remaining, report.requests, report.blocked) == (4, 0, 5, False)
    assert saved(tmp_path) == wanted
    path = tmp_path / f"summaries/{NEWEST}.pdf"
    assert path.read_bytes() == pdf(NEWEST)
    assert origin_of(path)["url"] == server.url + usual_path(NEWEST)
    agent = server.requests[0].headers["User-Agent"]
    assert agent.startswith("fda-assets/") and "operator@example.org" in agent
    assert run(devices, linked=[SECOND]).requests == 0


def test_budget_and_pace_hold_across_runs(server, run, tmp_path):
    first = run(crawl_budget=3)
    assert (first.requests, first.remaining) == (3, 5) and "budget" in first.summary
    run()
    assert saved(tmp_path) == NUMBERS
    assert len(server.asked("robots")) == 2 and len(server.asked(".pdf")) == len(NUMBERS)
    assert {b.time - a.time for a, b in pairwise(server.requests)} == {30}


def test_an_interrupted_crawl_keeps_its_work_and_its_pace(server, run, clock, tmp_path):
    def interrupt(seconds):
        if len(server.requests) == 3:
            raise KeyboardInterrupt
        clock.sleep(seconds)

    with pytest.raises(KeyboardInterrupt):
        run(sleep=interrupt)
    assert run().saved == len(NUMBERS) - 2
    assert {b.time - a.time for a, b in pairwise(server.requests)} == {30}


@pytest.mark.parametrize(("start", "documents"), [(at(2, 58), 0), (at(8, 58), 3), (at(15), 0)])
def test_visiting_hours_are_kept(run, clock, start, documents):
    clock.now = start
    report = run()
    assert report.saved == documents and "03:00 to 09:00 UTC" in report.summary


@pytest.mark.parametrize("fault", ["block", "apology", 403, 429])
@pytest.mark.parametrize("place", ["robots", SECOND + ".pdf", "pmn.cfm"])
def test_a_block_stops_all_requests_and_is_no_missing_document(
    server, run, clock, tmp_path, fault, place
):
    server.publish_summary(SECOND, pdf(SECOND), "/cdrh_docs/elsewhere.pdf")
    server.fail(place, fault)
    report = run()
    assert report.blocked and "contact-fda" in report.summary
    assert (report.missing, report.failed) == (0, 0)
    assert place in server.requests[-1].path
    clock.sleep(3600)
    again = run()
    assert again.blocked and again.requests == 0
    clock.sleep(DAY)
    assert not run().blocked
    assert saved(tmp_path) == NUMBERS


def test_repeated_blocks_wait_longer_until_the_operator_clears_them(server, run, clock):
    server.fail(".pdf", "block", None)
    days_tried = []
    for day in range(12):
        clock.now = at(3, 5) + day * DAY
        if run().requests:
            days_tried.append(day)
    assert days_tried == [0, 2, 5, 10]
    server.heal()
    assert run(clear_block=True).saved == len(NUMBERS)


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_holds_across_runs(server, run, clock, status):
    server.fail(SECOND, status, retry_after=3 * DAY)
    assert run().blocked == (status == 429)
    clock.sleep(2 * DAY)
    assert run().requests == 0
    clock.sleep(DAY)
    assert run().remaining == 0


def test_a_real_404_is_tried_again_later(server, run, clock):
    server.withdraw_summary(NEWEST)
    assert (run().missing, len(server.asked(NEWEST))) == (1, 2)
    server.publish_summary(NEWEST, pdf(NEWEST), usual_path(NEWEST))
    clock.sleep(DAY)
    assert run().requests == 0
    clock.sleep(14 * DAY)
    assert run().saved == 1


def test_untried_devices_go_before_those_that_were_asked_for(server, run, clock):
    server.withdraw_summary(NEWEST)
    run(crawl_budget=3)
    clock.sleep(15 * DAY)
    server.requests.clear()
    run()
    assert [r.path for r in server.asked(".pdf")] == list(map(usual_path, [*NUMBERS[1:], NEWEST]))


def test_summaries_that_never_appear_are_rarely_asked_for(server, clock, tmp_path):
    devices = DEVICES[:2].assign(k_number=["K010001", "K250001"])
    for _ in range(52):
        crawl(tmp_path, devices, [], LiveSettings(**server.live), clock=clock, sleep=clock.sleep)
        clock.sleep(7 * DAY - (clock() - at(3, 5)) % DAY)
    assert [len(server.asked(f"{number}.pdf")) for number in devices.k_number] == [1, 4]


def test_the_devices_page_and_redirects_lead_to_a_moved_summary(server, run, tmp_path):
    server.publish_summary(NEWEST, pdf(NEWEST), "/cdrh_docs/pdf20/moved.pdf")
    server.publish_summary(SECOND, pdf(SECOND), "/cdrh_docs/new.pdf")
    server.fail(usual_path(SECOND), "/cdrh_docs/new.pdf")
    assert run().saved == len(NUMBERS)
    assert (tmp_path / f"summaries/{NEWEST}.pdf").read_bytes() == pdf(NEWEST)
    assert {b.time - a.time for a, b in pairwise(server.requests)} == {30}


def test_the_crawler_stays_on_its_host(server, run):
    server.fail(NEWEST, server.url.replace("127.0.0.1", "localhost") + "/other.pdf")
    assert run().failed == 1
    assert not server.asked("other.pdf")


@pytest.mark.parametrize("fault", ["html", "cut", 500])
def test_a_bad_reply_is_not_saved_and_is_tried_the_next_night(server, run, clock, tmp_path, fault):
    server.fail(NEWEST, fault)
    report = run()
    assert (report.failed, report.missing, saved(tmp_path)) == (1, 0, NUMBERS[1:])
    clock.now = at(3, 5) + DAY
    assert run().saved == 1


def test_an_oversized_reply_costs_one_document(server, run, monkeypatch):
    monkeypatch.setattr(visitor, "MAX_BYTES", 1000)
    server.publish_summary(NEWEST, pdf(NEWEST) * 100, usual_path(NEWEST))
    assert run().failed == 1


def test_a_failing_host_is_left_alone(server, run):
    server.fail(".pdf", 500, None)
    with pytest.raises(PipelineError, match="5 summaries in a row"):
        run()
    assert len(server.asked(".pdf")) == 5


@pytest.mark.parametrize("fault", [500, "html"])
def test_nothing_is_fetched_without_robots(server, run, fault):
    server.fail("robots", fault)
    with pytest.raises(PipelineError, match=r"robots\.txt"):
        run()
    assert len(server.requests) == 1


def test_absent_robots_mean_fdas_known_pace_and_hours(server, run, clock):
    server.robots, clock.now = None, at(8, 59)
    assert run().saved == 1


def test_disallowed_paths_are_not_asked(server, run):
    server.robots = f"User-agent: *\nDisallow: /cdrh_docs/*.pdf$\nAllow: {usual_path(SECOND)}"
    report = run()
    assert (report.saved, report.disallowed, report.requests) == (1, len(NUMBERS) - 1, 2)


def test_one_crawl_at_a_time(run, clock):
    def second_crawl(seconds):
        with pytest.raises(PipelineError, match="Another crawl"):
            run()
        clock.sleep(seconds)

    assert run(sleep=second_crawl, crawl_budget=2).saved == 1


@pytest.mark.parametrize("contact", [None, "nobody", "é@example.org"])
def test_no_crawl_without_a_contact(server, run, contact):
    with pytest.raises(InputError, match=r"live\.contact"):
        run(contact=contact)
    assert not server.requests


def test_the_command_crawls_for_a_warehouse(server, tmp_path, capsys):
    server.robots = "Hit-rate: 0"
    with duckdb.connect(tmp_path / "fda.duckdb") as catalogue:
        catalogue.from_df(DEVICES).create("devices")
        catalogue.execute(f"create table predicate_links as select '{NEWEST}' as k_number")
    command = ["crawl", "--warehouse", str(tmp_path), "--json"]
    command += [f"--set=live.{name}={value!r}" for name, value in server.live.items()]
    assert main([*command, "--source", "demo"]) == 2
    server.fail(NUMBERS[3], "block")
    assert main([*command, "--source", "fda"]) == 1
    assert json.loads(capsys.readouterr().out)["blocked"]
    assert main([*command, "--source", "fda", "--clear-block", "--budget", "3"]) == 0
    assert saved(tmp_path / "source") == NUMBERS[1:5]


@pytest.mark.parametrize(
    ("number", "shelf"),
    [("K760001", ""), ("K002113", ""), ("K010001", ""), ("K020001", "2"), ("K100001", "10")],
)
def test_the_usual_folder_follows_the_year(number, shelf):
    assert usual_path(number) == f"/cdrh_docs/pdf{shelf}/{number}.pdf"


def test_fdas_robots_are_understood():
    rules = parse_robots(FDA_ROBOTS)
    assert (rules.pause, rules.hours) == (30, (180, 540))
    assert rules.allows("/scripts/cdrh/cfdocs/cfpmn/pmn.cfm?ID=K1")
    assert not rules.allows("/scripts/cdrh/cfdocs/cfpmn/pmnExcel.cfm?ID=K1")
    named = parse_robots(FDA_ROBOTS + "User-agent: fda-assets\nUser-agent: x\nCrawl-delay: 45\n")
    assert named.pause == 45 and named.allows("/scripts/search/")
    assert parse_robots("Visiting-hours: at night").hours == KNOWN_HOURS
    overnight = parse_robots("Visiting-hours: 22:00-02:30UTC")
    assert [overnight.open_at(at(hour)) for hour in (21, 22, 2, 3)] == [False, True, True, False]


NAMES = st.sampled_from(["Disallow", "Allow", "Hit-rate", "Visiting-hours", "User-agent", ""])


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(NAMES, st.text() | st.text("*$/.:-019EDT"))))
def test_any_robots_text_gives_usable_rules(lines):
    rules = parse_robots("User-agent: *\n" + "\n".join(map(": ".join, lines)))
    assert 0 <= rules.pause <= 1e6
    assert any(rules.open_at(minute * 60) for minute in range(24 * 60))
    assert rules.allows("/a") or any(not allowed for _, allowed in rules.paths)
