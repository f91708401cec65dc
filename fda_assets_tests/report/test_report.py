import csv
import io
import tomllib

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fda_assets.assets.registry import all_assets
from fda_assets.formatting import dollars
from fda_assets.report import explorer, tables
from fda_assets.report.headline import read_headline
from fda_assets.report.page import write_report
from fda_assets.report.sections import SECTIONS
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli, rows

HOSTILE = '=1+1</script><img src=x onerror="console.error(1)">'


@pytest.fixture
def open_report(page):
    """Opens a report, and fails the test on any console message or request."""
    noise = []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)
    page.on("request", lambda r: r.url.startswith(("data:", "file:")) or noise.append(r.url))
    yield lambda warehouse: page.goto((warehouse / "report.html").as_uri())
    assert noise == []


def test_the_explorer_shows_what_solve_gives(page, open_report, demo_warehouse, tmp_path):
    scores, config = tmp_path / "scores.csv", tmp_path / "choice.toml"
    rows(demo_warehouse, "select risk, recalled from decisions where fits_thresholds").to_csv(
        scores
    )
    open_report(demo_warehouse)

    def shown(name):
        return page.locator(f"[data-shows={name}]").inner_text()

    seen = set()
    for slider, key in [
        ("weight", "ArrowLeft"),
        ("workload", "ArrowLeft"),
        ("workload", "Home"),
        ("weight", "Home"),
        ("accept_safe", "End"),
        ("reject_unsafe", "ArrowRight"),
    ]:
        page.locator(f"#{slider}").press(key)
        config.write_text(page.locator("#settings-lines").inner_text())
        solved = cli("solve", scores, "--config", config, "--json").json
        assert (shown("low"), shown("high")) == (f"{solved['low']:.4f}", f"{solved['high']:.4f}")
        assert all(shown(f"train_{rate}") == f"{solved[rate]:.1%}" for rate in explorer.RATES)
        seen.add((solved["low"], solved["high"]))
    assert len(seen) >= 4
    assert tomllib.loads(config.read_text())["policy"]["accept_safe"] == 0.8

    page.locator("#reject_unsafe").press("End")
    assert cli("solve", scores, "--reject-unsafe", 0.8, "--accept-safe", 0.8).status == 3
    assert page.locator("#infeasible").is_visible()
    assert not page.locator("[data-shows=low]").is_visible()


def test_the_page_fits_a_phone_and_the_watch_list_is_searchable(page, open_report, demo_warehouse):
    page.set_viewport_size({"width": 375, "height": 700})
    open_report(demo_warehouse)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator(".simulated").is_visible()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    last = rows(demo_warehouse, "from watch_list order by rank desc").iloc[0]
    page.fill("#watch-search", last.k_number.lower())
    assert page.locator("#watch-table tbody tr:visible td").first.inner_text() == str(last["rank"])
    assert page.locator("#watch-table a").count() == 0  # a simulated number is some real device's


def test_text_from_the_data_stays_text(page, open_report, project):
    store = Warehouse(project.warehouse)
    hostile = {"watch_list": "reasons", "policy_audit": "level", "source_status": "source"}
    with project.opened() as pipeline:
        results = pipeline.services["results"]
        results.read = lambda name: store.read(name).assign(
            **({hostile[name]: HOSTILE} if name in hostile else {})
        )
        write_report(store.root / "report.html", results, store)
    open_report(store.root)
    assert page.locator("#watch-table td.prose").first.inner_text() == HOSTILE
    with page.expect_download() as download:
        page.locator("#watch a[download]").click()
    saved = pd.read_csv(download.value.path())
    assert (saved.reasons[0], saved.data[0]) == ("'" + HOSTILE, "Simulated data")


def test_savings_without_any_quantity_are_unknown_and_not_zero(demo_warehouse):
    headline = read_headline(Warehouse(demo_warehouse).read, with_study=True)
    headline.study.savings[["unknown_quantity_share", "units", "annual_low_usd"]] = [1, 0, 0]
    assert dict(headline.lines())["Savings"].startswith("unknown")


def test_every_chart_has_its_place_in_the_report():
    shown = {name for section in SECTIONS for name in section.exhibits}
    assert {name for name, each in all_assets().items() if each.charts} <= shown


@pytest.mark.parametrize("text", ["=A1", "+1", "-cmd", "@SUM(1)", " =1", "\t1"])
def test_a_formula_is_defused_and_a_negative_number_is_not(text):
    saved = tables.to_csv(pd.DataFrame({"text": [text], "n": [-1.5]}), simulated=False)
    assert list(csv.reader(io.StringIO(saved)))[1] == ["'" + text, "-1.5"]


def test_cells_show_their_units():
    row = {"year": 2013, "devices": 1200, "share": 0.25, "share_low": 0.2, "share_high": 0.3}
    row |= {"test_auc": 0.68, "savings_low_usd": 1_234_567.0, "p_value": 1e-9, "empty": None}
    table = tables.readable(pd.DataFrame([row]), {}, simulated=False)
    assert table.rows == [
        ("2013", "1,200", "25.0% (20.0% to 30.0%)", "0.680", "$1.23 million", "<0.001")
    ]
    assert (dollars(999_999_999), dollars(float("nan"))) == ("$1 billion", "n/a")


@given(st.lists(st.integers(1, 10_000), min_size=6, max_size=6))
def test_outcomes_per_thousand_add_up(counts):
    shares = [count / sum(counts) for count in counts]
    whole = explorer.per_thousand(shares)
    assert sum(whole) == 1000
    assert whole == pytest.approx([1000 * share for share in shares], abs=1)
