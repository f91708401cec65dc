import base64
import csv
import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.driving import rows
from fda_assets.assets.registry import all_assets
from fda_assets.common.formatting import dollars
from fda_assets.config.loading import load_settings
from fda_assets.report import changes, derived, explorer, names, tables
from fda_assets.report.exhibits import SECTIONS
from fda_assets.report.headline import Headline, read_headline
from fda_assets.report.page import disparities, without_advice, write_report
from fda_assets.report.published import PublishedResults
from fda_assets.report.trial import Trial
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.running import cli

HOSTILE = '=1+1</script><img src=x onerror="console.error(1)">'
EXHIBITS = [each for section in SECTIONS for each in section.exhibits]


@pytest.fixture
def open_report(page):
    """Opens a report, and fails the test on any console message or request."""
    noise = []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)
    local = ("data:", "file:", "blob:")
    page.on("request", lambda r: r.url.startswith(local) or noise.append(r.url))
    yield lambda warehouse: page.goto((warehouse / "report.html").as_uri())
    assert noise == []


def changed(store, **columns):
    """A reader that gives these tables other values."""
    return lambda name: store.read(name).assign(**columns.get(name, {}))


def rewrite(project, **columns):
    with project.opened() as pipeline:
        results = pipeline.services["results"]
        results.read = changed(pipeline.store, **columns)
        write_report(project.warehouse / "report.html", results, pipeline.store)


def shown(page, name):
    return page.locator(f"[data-shows={name}]").inner_text()


def saved_watch_list(page):
    with page.expect_download() as download:
        page.click("#watch-save")
    return pd.read_csv(download.value.path())


def test_the_explorer_shows_what_solve_gives(page, open_report, demo_warehouse, tmp_path):
    scores = tmp_path / "scores.csv"
    fitting = "select risk, recalled from decisions where fits_thresholds"
    rows(demo_warehouse, fitting).to_csv(scores)
    test = rows(demo_warehouse, "from decisions where split = 'test'")
    open_report(demo_warehouse)
    seen, marks = set(), set()
    for slider, key in [
        ("weight", "ArrowLeft"),
        ("workload", "ArrowLeft"),
        ("workload", "Home"),
        ("weight", "Home"),
        ("accept_safe", "End"),
        ("reject_unsafe", "ArrowRight"),
    ]:
        page.locator(f"#{slider}").press(key)
        flags = page.inner_text("#command").split()[-8:]
        solved = cli("solve", scores, *flags, "--json").json
        assert all(shown(page, end) == f"{solved[end]:.2%}" for end in ("low", "high"))
        assert shown(page, "train_workload") == f"{solved['workload']:.1%}"
        accepted = (test.risk[~test.recalled] <= solved["low"]).mean()
        mark = "met" if accepted >= float(flags[5]) else "missed"
        assert page.inner_text("#accept_safe-mark") == mark
        seen.add((solved["low"], solved["high"]))
        marks |= set(page.locator(".slider .tag").all_inner_texts())
    assert (len(seen) >= 4, marks) == (True, {"met", "missed"})

    command = page.inner_text("#command")
    page.click("nav a[href='#watch']")
    address = page.url
    page.goto("about:blank")
    page.goto(address)
    assert page.inner_text("#command") == command

    page.locator("#reject_unsafe").press("End")
    assert cli("solve", scores, "--reject-unsafe", 0.8, "--accept-safe", 0.8).status == 3
    assert page.locator("#infeasible").is_visible()
    assert not page.locator("[data-shows=low]").is_visible()
    page.click("#reset")
    assert "also changes the live advice" in page.inner_text("#live")
    assert "the study's model, gradient boosting" in page.inner_text("#explorer")


def test_the_explorers_command_gives_its_results_and_a_release_keeps_its_own(
    page, open_report, project
):
    warehouse = project.warehouse
    assert cli("release", "approve", "first", "--by", "Board", "--warehouse", warehouse).status == 0
    approved = rows(warehouse, "from backtest_performance where model = 'network'").iloc[-1]
    Warehouse(warehouse).claim(str(project.source))
    rewrite(project)
    open_report(warehouse)
    page.locator("#workload").press("ArrowLeft")
    page.locator("#reject_unsafe").press("ArrowRight")
    promised = [shown(page, name) for name in ("low", "high", "test_workload", "savings")]
    _, *command = shlex.split(page.inner_text("#command"))
    assert "model.folds=2" in command
    result = cli(*command, "--workers", 1)
    assert result.status == 0

    got = rows(warehouse, "from refresh_history order by refresh").iloc[-1]
    assert promised[:3] == [f"{got.low:.2%}", f"{got.high:.2%}", f"{got.workload:.1%}"]
    assert promised[3].startswith(dollars(got.annual_low_usd))
    estimate = rows(warehouse, "from savings_estimate").annual_usd[0]
    assert got.estimate_usd == estimate
    assert result.out.index("Release first") < result.out.index(f"{dollars(estimate)} a year")

    candidate = rows(warehouse, "from backtest_performance where model = 'network'").iloc[-1]
    kept, newer = (f"{each.workload:.1%}" for each in (approved, candidate))
    assert kept != newer
    open_report(warehouse)
    assert "Release first" in page.inner_text("h1")
    assert "Release first stays as it is" in page.inner_text("#live")
    assert f"deferred {kept} of all devices (target: at most 60%)" in page.inner_text("#advice")
    assert kept in page.text_content("#forward_test table")
    assert newer in page.text_content("#backtest_performance table")
    assert "first" in page.text_content("#live_performance table")
    changes = "policy.reject_unsafe 0.3 → 0.4; policy.workload 0.6 → 0.5"
    assert changes in page.inner_text("#news") and changes in " ".join(result.out.split())


def test_nothing_is_out_of_sight_on_a_laptop_or_a_phone(page, open_report, demo_warehouse):
    open_report(demo_warehouse)
    page.click("#unfold")
    scrolling = "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.parentNode.id)"
    for width in (1260, 390):  # 1280, less a scroll bar
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.eval_on_selector_all(".scroll", scrolling) == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.locator("footer").scroll_into_view_if_needed()
    assert all(0 <= page.locator(s).bounding_box()["y"] < 100 for s in (".simulated", "nav"))


def test_print_has_every_table_and_says_what_it_leaves_out(page, open_report, demo_warehouse):
    open_report(demo_warehouse)
    titles = page.locator(".exhibit h3").all_text_contents()
    pages = [each.get_textpage().get_text_range() for each in pypdfium2.PdfDocument(page.pdf())]
    text = " ".join(" ".join(pages).split())
    assert len(titles) > 40
    assert [title for title in titles if title not in text] == []
    assert text.count("H-H-H") >= 2
    assert f"Showing 10 of {len(rows(demo_warehouse, 'from watch_list')):,}" in text
    assert all("Simulated data" in each for each in pages)


def test_the_watch_list_finds_what_it_shows_and_saves_that(page, open_report, demo_warehouse):
    listed = rows(demo_warehouse, "from watch_list order by rank")
    open_report(demo_warehouse)
    page.select_option("#watch-specialty", "CV")
    page.reload()
    assert saved_watch_list(page).Device.tolist() == [*listed.k_number[listed.specialty == "CV"]]
    page.select_option("#watch-specialty", "")
    page.fill("#watch-search", "ENT")  # it is in "Dental", "patent" and "component"
    assert page.inner_text("#watch-count").split()[3] == str((listed.specialty == "EN").sum())

    last = listed.k_number.tail(12).tolist()
    page.fill("#watch-search", ", ".join([*last, "K999999"]).lower())
    assert set(page.locator("#watch-table tr:visible td:nth-child(2) b").all_inner_texts()) >= {
        *last
    }
    assert "Not on this list: K999999." in page.inner_text("#watch-absent")
    assert "fda-assets lineage K999999" in page.inner_text("#watch-absent")
    assert page.locator("#watch-table a").count() == 0  # a simulated number is some real device's

    page.fill("#watch-search", "predicates unknown own facts")
    assert saved_watch_list(page).Device.tolist() == [*listed.k_number[~listed.predicates_known]]


def test_text_from_the_data_stays_text(page, open_report, project):
    hostile = {"watch_list": "reasons", "policy_audit": "level", "source_status": "source"}
    columns = {table: {column: HOSTILE} for table, column in hostile.items()}
    columns["watch_list"]["applicant"] = lambda rows: rows.applicant.mask(rows.index < 7)
    rewrite(project, **columns, record_coverage={"lacking": "the list could not be fetched"})
    open_report(project.warehouse)
    assert "The list could not be fetched." in page.inner_text("#advice")
    assert "7 of them have no firm on record" in page.inner_text("#watch")
    assert page.locator("#watch-table td.prose").first.inner_text() == HOSTILE
    saved = saved_watch_list(page)
    assert (saved.Reasons[0], saved.data[0]) == ("'" + HOSTILE, "Simulated data")


def test_the_report_without_advice_rates_no_device_and_still_works(
    page, open_report, demo_warehouse, tmp_path
):
    whole = (demo_warehouse / "report.html").read_text("utf-8")
    (tmp_path / "report.html").write_text(text := without_advice(whole), "utf-8")
    first = rows(demo_warehouse, "from watch_list where rank = 1").iloc[0]
    traces = (f'data-number="{first.k_number}"', str(first.risk), 'details id="live_performance"')
    assert [(each in whole, each in text) for each in traces] == [(True, False)] * 3
    open_report(tmp_path)
    assert "withheld" in page.inner_text("#watch")
    page.click("#unfold")
    assert page.locator("#model_performance table").is_visible()


def test_the_papers_own_settings_leave_no_departure(demo_warehouse):
    store = Warehouse(demo_warehouse)
    settings = load_settings(Path(__file__).parents[2] / "paper.toml").without_secrets()
    dates = {name: pd.Timestamp(settings["study"][name]) for name in store.read("study_window")}
    tables = {"study_window": dates, "savings_summary": {"price_basis": "none"}}
    published = PublishedResults(changed(store, **tables), store, with_study=True)
    published.entry = lambda of_study: {"settings": settings}
    index = derived.table(published, "paper_index").set_index("exhibit")
    assert not index.how.str.contains("paper's choice").any()
    assert (index.status["Table 4"], index.status["Table 5"]) == (
        "reproduced",
        "impossible on this source",
    )


def test_savings_without_any_quantity_are_unknown_and_not_zero(project):
    nothing = dict.fromkeys(("annual_units", "annual_usd"), float("nan"))
    counted = {"unknown_quantity_share": 1.0, "units": 0.0, "annual_low_usd": 0.0}
    tables = {"savings_estimate": nothing, "savings_summary": counted, "cost_savings": counted}
    store = Warehouse(project.warehouse)
    found = PublishedResults(changed(store, **tables), store, with_study=True)
    assert dict(Headline(found).lines())["Savings"].startswith("unknown")
    assert derived.beside_paper(found).ours.tail(2).tolist() == ["unknown"] * 2
    assert derived.table(found, "cost_savings")[["units", "savings_low_usd"]].isna().all(axis=None)
    rewrite(project, **tables)
    assert "<b>Unknown</b>" in (project.warehouse / "report.html").read_text("utf-8")


def test_the_headline_equals_a_recount_of_the_decisions(demo_warehouse):
    headline = read_headline(Warehouse(demo_warehouse), with_study=True)
    newest = "cutoff = (select max(cutoff) from backtest_performance) and recalled is not null"
    for trial, query in (
        (headline.advice.trial, f"from backtest_predictions where model = 'network' and {newest}"),
        (headline.study.trial, "from decisions where split = 'test'"),
    ):
        devices = rows(demo_warehouse, query)
        rejected = devices[devices.decision == "reject"]
        assert trial.rejected_not_recalled == pytest.approx(1 - rejected.recalled.mean())
        assert trial.share("rejected") == f"{len(rejected) / len(devices):.1%}"
        if trial is headline.advice.trial:
            needed = f"{devices.decision.ne('accept').mean():.1%} need a person"
    lines = [text for _, text in headline.lines()]
    assert sum(line.startswith(needed) for line in lines) == 1
    assert all("the paper's measure" in line for line in lines if "fewer full reviews" in line)


@pytest.mark.parametrize(
    ("workload", "answer", "words"),
    [
        (0.6, "All three targets met", "deferred 60.0% of all devices"),
        (
            0.6002,
            "One of three targets missed",
            "60.02% of all devices (target: at most 60%). Chance alone",
        ),
        (0.7, "One of three targets missed", "Chance does not explain"),
    ],
)
def test_the_targets_get_one_answer(workload, answer, words):
    rates = {"reject_unsafe": 0.4, "accept_safe": 0.3, "accept_unsafe": 0.1, "reject_safe": 0.1}
    row = pd.Series(
        rates | {"workload": workload, "devices": 5000, "observed_recalls": 500, "auc": 1}
    )
    targets = pd.Series({"min_reject_unsafe": 0.3, "min_accept_safe": 0.3, "max_workload": 0.6})
    verdict = Trial.forward(row, targets).verdict("here")
    assert (verdict.answer, words in verdict.detail) == (f"{answer} here", True)


def test_a_limit_on_reviews_is_a_fourth_target():
    rates = {"reject_unsafe": 0.4, "accept_safe": 0.3, "accept_unsafe": 0.1, "reject_safe": 0.1}
    row = pd.Series(rates | {"workload": 0.5, "devices": 5000, "observed_recalls": 500, "auc": 1})
    targets = {"min_reject_unsafe": 0.3, "min_accept_safe": 0.3, "max_workload": 0.6}
    verdict = Trial.forward(row, pd.Series(targets | {"max_reviews": 0.6})).verdict("here")
    assert verdict.answer == "One of four targets missed here"
    assert "needed a person for 63.0% of all devices (target: at most 60%)" in verdict.detail


def test_small_and_unknown_groups_are_told_beside_the_ranked():
    groups = {"group": ["unknown", "US", "JP", "DE"], "devices": [800, 140, 45, 15]}
    audit = pd.DataFrame(groups | {"dimension": "country", "reject_safe": [0.5, 0.1, 0.27, 0.0]})
    (found,) = disparities(audit, {})
    ranked, small = ([each["group"] for each in found[kind]] for kind in ("ranked", "small"))
    assert (ranked, small, found["unknown"]) == (["United States"], ["Japan", "Germany"], 0.8)


def test_the_news_names_each_pair_of_thresholds_and_what_moved_it(project):
    store = Warehouse(project.warehouse)
    (first,) = Journal(store).entries()
    pairs = {"variant": ["with applicant", "without applicant"], "low": [0.02, 0.03], "high": 0.1}
    before = pd.DataFrame(pairs)
    before.to_parquet(first.folder / "advice_in_force.parquet")
    settings = first.facts["settings"] | {
        "advice": {"max_reviews": 0.6},
        "live": {"contact": "a@b"},
    }
    now = {"advice_in_force": before.assign(low=[0.04, 0.03])}
    Journal(store).stage(first.facts | {"results_sha256": "other", "settings": settings}, now)
    found = PublishedResults(store.read, store, with_study=True)
    assert changes.moves(found) == [
        "The advice's thresholds for a submission that names its applicant: accept at or below "
        "2.00% → 4.00%, reject at or above 10.00% as before.",
        "The advice's thresholds for a submission that names no applicant did not move.",
        "The study's thresholds did not move.",
        "Settings changed: advice.max_reviews none → 0.6.",
    ]
    assert changes.arrivals(found) == "No new device or recall came in."
    (first.folder / "devices.parquet").unlink()
    assert "unknown" in changes.arrivals(found)


def test_saved_tables_have_headings_in_words(demo_warehouse):
    page = (demo_warehouse / "report.html").read_text("utf-8")
    saved = {
        name: next(csv.reader(io.StringIO(base64.b64decode(text).decode("utf-8-sig"))))[:-1]
        for name, text in re.findall(
            r'download="(\w+).csv" href="data:text/csv;base64,(.*?)"', page
        )
    }
    assert {"Test AUC, 95% interval from", "Test AUC, in the paper"} < {*saved["model_performance"]}
    for headings in saved.values():
        assert len(set(headings)) == len(headings)
        assert [each for each in headings if re.fullmatch(r"[a-z\d_]+", each)] == []


def test_what_happens_in_use_outranks_the_forward_test(demo_warehouse):
    store = Warehouse(demo_warehouse)
    off = {"passed": lambda t: t.check_name != "shares_on_target", "problem": "it deferred 90%"}
    advice = Headline(PublishedResults(changed(store, check_results=off), store, False)).advice
    assert (advice.verdict.answer, len(advice.warnings)) == ("Targets missed in use", 0)


def test_every_chart_has_its_place_and_every_column_exists(demo_warehouse):
    assert {n for n, each in all_assets().items() if each.charts} <= {e.name for e in EXHIBITS}
    store = Warehouse(demo_warehouse)
    found = PublishedResults(store.read, store, with_study=True)
    absent = {
        (e.name, c)
        for e in EXHIBITS
        for c in e.labels
        if c not in derived.table(found, e.table_name)
    }
    assert absent == {("savings_summary", "annual_usd")}  # made from its low and high


def test_a_code_is_named_by_its_kind():
    frame = pd.DataFrame(
        {"dimension": ["specialty", "country", "country"], "level": ["DE", "DE", "ZZ"]}
    )
    assert names.named(frame, {}).level.tolist() == ["Dental", "Germany", "ZZ"]


@pytest.mark.parametrize("text", ["=A1", "+1", "-cmd", "@SUM(1)", " =1", "\t1"])
def test_a_formula_is_defused_and_a_negative_number_is_not(text):
    saved = tables.to_csv(pd.DataFrame({"text": [text], "n": [-1.5]}), simulated=False)
    assert list(csv.reader(io.StringIO(saved)))[1] == ["'" + text, "-1.5"]


def test_cells_show_their_units():
    row = {"year": 2013, "devices": 1200, "share": 0.25, "share_low": 0.2, "share_high": 0.3}
    row |= {"test_auc": 0.68, "savings_low_usd": 1_234_567.0, "p_value": 1e-9, "empty": None}
    labels = {name: name for name in row if name not in ("share_low", "share_high")}
    (cells,) = tables.readable(pd.DataFrame([row]), labels).rows
    assert " | ".join(map(str, cells)) == (
        "2013 | 1,200 | 25.0% (20.0% to 30.0%) | 0.680 | $1.23 million | < 0.001"
    )
    assert (dollars(999_999_999), dollars(float("nan"))) == ("$1 billion", "n/a")


@given(st.lists(st.integers(1, 10_000), min_size=6, max_size=6))
def test_outcomes_per_thousand_add_up(counts):
    shares = [count / sum(counts) for count in counts]
    whole = explorer.per_thousand(shares)
    assert sum(whole) == 1000
    assert whole == pytest.approx([1000 * share for share in shares], abs=1)
