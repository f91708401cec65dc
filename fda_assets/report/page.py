"""Assembles report.html from the stored tables and charts."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from pandas import DataFrame

from fda_assets import vocabulary, wording
from fda_assets.charts import style
from fda_assets.charts.policy import HISTOGRAM_BOX, risk_histogram
from fda_assets.engine.asset import Asset
from fda_assets.report import tables
from fda_assets.report.explorer import explorer_data
from fda_assets.report.headline import Headline, read_headline
from fda_assets.report.sections import CHART_ONLY, SECTIONS
from fda_assets.report.summaries import summary_tables
from fda_assets.store.warehouse import Warehouse

FDA_PAGES = "https://www.accessdata.fda.gov/scripts/cdrh/cfdocs/"


@dataclass(frozen=True)
class Exhibit:
    description: str
    charts: list[dict[str, str]]
    table: tables.Table | None


def write_report(path: Path, store: Warehouse, assets: Mapping[str, Asset]) -> None:
    headline = read_headline(store)
    checks = store.read("check_results")
    watch_list = store.read("watch_list")
    environment = Environment(
        loader=PackageLoader("fda_assets.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image_url"] = _image_url
    page = environment.get_template("report.html").render(
        h=headline,
        w=wording,
        v=vocabulary,
        sections=SECTIONS,
        exhibits=_exhibits(store, assets, headline),
        warnings=checks[~checks.passed].to_dict("records"),
        forward=store.read("backtest_performance").to_dict("records"),
        moved=store.read("what_changed").set_index("measure").to_dict("index"),
        news=store.read("changed_devices").groupby("change").k_number.nunique().to_dict(),
        watch_list=watch_list.fillna(
            dict.fromkeys(watch_list.select_dtypes("str"), "")
        ).itertuples(),
        watched=len(watch_list),
        watch_csv=tables.csv_url(watch_list, headline.simulated),
        fda_page=fda_page,
        shown_rows=tables.SHOWN_ROWS,
        saved_rows=tables.SAVED_ROWS,
        **_explorer(store, headline),
    )
    path.write_text(page, encoding="utf-8")


def fda_page(number: str) -> str:
    if number.startswith("DEN"):
        return f"{FDA_PAGES}cfpmn/denovo.cfm?id={number}"
    if number.startswith(("P", "N")):
        return f"{FDA_PAGES}cfpma/pma.cfm?id={number}"
    return f"{FDA_PAGES}cfpmn/pmn.cfm?ID={number}"


def _exhibits(
    store: Warehouse, assets: Mapping[str, Asset], headline: Headline
) -> dict[str, Exhibit]:
    exhibits = {
        name: Exhibit(description, [], tables.readable(frame, {}, headline.simulated))
        for name, (description, frame) in summary_tables(store, headline).items()
    }
    for name in (name for section in SECTIONS for name in section.exhibits if name not in exhibits):
        meanings = {column.name: column.meaning for column in assets[name].columns}
        description = assets[name].description.removeprefix("One row: ")
        description = description[0].upper() + description[1:]
        table = None
        if name not in CHART_ONLY:
            table = tables.readable(store.read(name), meanings, headline.simulated)
        exhibits[name] = Exhibit(description, store.note(name)["charts"], table)
    return exhibits


def _explorer(store: Warehouse, headline: Headline) -> dict[str, Any]:
    grid: DataFrame = store.read("policy_grid")
    test = store.read("decisions").query("split == 'test'")
    top = test.risk.quantile(0.995)
    with style.styled():
        histogram = style.to_svg(risk_histogram(test, top), simulated=headline.simulated)
    return {
        "explorer": explorer_data(grid, headline.thresholds, test.recalled.mean(), top),
        "histogram": histogram,
        "box": HISTOGRAM_BOX,
        "test_devices": len(test),
    }


def _image_url(svg: str) -> str:
    """As an image, a chart can neither run a script nor clash with another chart's ids."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
