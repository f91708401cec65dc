"""Assembles report.html from the stored tables and charts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.report import tables
from fda_assets.report.charts import style
from fda_assets.report.charts.policy import HISTOGRAM_BOX, risk_histogram
from fda_assets.report.explorer import explorer_data
from fda_assets.report.headline import Headline, StudyHeadline, read_headline
from fda_assets.report.rendering import templates
from fda_assets.report.sections import CHART_ONLY, SECTIONS
from fda_assets.report.summaries import summary_tables
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.store.warehouse import Warehouse


@dataclass(frozen=True)
class Exhibit:
    description: str
    charts: list[dict[str, str]]
    table: tables.Table | None


def write_report(path: Path, results: Results, store: Warehouse) -> None:
    headline = read_headline(results.read, results.shows_study())
    exhibits = _exhibits(results, store, headline)
    checks = results.read("check_results")
    watch_list = results.read("watch_list")
    page = (
        templates()
        .get_template("report.html")
        .render(
            h=headline,
            s=headline.study,
            sections=[each for each in SECTIONS if exhibits.keys() & each.exhibits],
            exhibits=exhibits,
            warnings=checks[~checks.passed].to_dict("records"),
            forward=results.read("backtest_performance").to_dict("records"),
            moved=results.read("what_changed").set_index("measure").to_dict("index"),
            news=results.read("changed_devices").groupby("change").k_number.nunique().to_dict(),
            watch_list=watch_list.fillna(
                dict.fromkeys(watch_list.select_dtypes("str"), "")
            ).itertuples(),
            watched=len(watch_list),
            watch_csv=tables.csv_url(watch_list, headline.simulated),
            shown_rows=tables.SHOWN_ROWS,
            saved_rows=tables.SAVED_ROWS,
            **(_explorer(results, headline.study, headline.simulated) if headline.study else {}),
        )
    )
    path.write_text(page, encoding="utf-8")


def _exhibits(results: Results, store: Warehouse, headline: Headline) -> dict[str, Exhibit]:
    exhibits = {
        name: Exhibit(description, [], tables.readable(frame, {}, headline.simulated))
        for name, (description, frame) in summary_tables(results, store, headline).items()
    }
    assets = {
        n: each for n, each in results.assets.items() if headline.study or each.part != "study"
    }
    for name in (name for section in SECTIONS for name in section.exhibits if name in assets):
        meanings = {column.name: column.meaning for column in assets[name].columns}
        description = assets[name].description.removeprefix("One row: ")
        description = description[0].upper() + description[1:]
        table = None
        if name not in CHART_ONLY:
            table = tables.readable(results.read(name), meanings, headline.simulated)
        exhibits[name] = Exhibit(description, results.charts(assets[name]), table)
    return exhibits


def _explorer(results: Results, study: StudyHeadline, simulated: bool) -> dict[str, Any]:
    grid: DataFrame = results.read("policy_grid")
    test = results.read("decisions").query("split == 'test'")
    top = test.risk.quantile(0.995)
    with style.styled():
        histogram = style.to_svg(risk_histogram(test, top), simulated=simulated)
    return {
        "explorer": explorer_data(grid, study.thresholds, test.recalled.mean(), top),
        "histogram": histogram,
        "box": HISTOGRAM_BOX,
        "test_devices": len(test),
    }
