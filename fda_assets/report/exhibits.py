"""The outline filled in: each exhibit's rows, table and charts."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from pandas import DataFrame

from fda_assets.advice.forward.audit import MIN_DEVICES
from fda_assets.common.formatting import dollar_range
from fda_assets.report import derived, tables
from fda_assets.report.charts import forward, style
from fda_assets.report.names import named
from fda_assets.report.published import AbsentError, PublishedResults
from fda_assets.report.sections import advice, models, policy
from fda_assets.report.sections.declaring import Exhibit, ReportSection
from fda_assets.warehouse.engine.asset import Asset, parameters

STUDY = (*policy.POLICY, *models.MODELS)
PARTS = {"The advice": advice.ADVICE, "The study": STUDY, "The record": advice.RECORD}
SECTIONS = [section for part in PARTS.values() for section in part]
Chart = dict[str, str]  # its `name`, `svg` and `caption`
# Drawn here, since an approved release has its own rows, which no asset holds.
OWN_CHARTS = {
    "forward_test": (forward.auc_by_cutoff, "AUC on later submissions; 0.5 is chance."),
    "advice_audit": (
        forward.wrong_rejections,
        f"Safe devices rejected in each specialty with {MIN_DEVICES} submissions or more.",
    ),
}


@dataclass
class FilledExhibit:
    exhibit: Exhibit
    published: PublishedResults
    rows: DataFrame
    charts: list[Chart]
    period: str
    outcome: str = ""  # names the study's outcome, unless that is the paper's

    @cached_property
    def saved_rows(self) -> DataFrame:
        """A file travels alone, so its rows say which outcome they are about."""
        return self.rows.assign(about=self.outcome) if self.outcome else self.rows

    @cached_property
    def worded(self) -> DataFrame:
        rows = self.saved_rows
        return named(rows, self.published.product_names) if len(rows) else rows

    @cached_property
    def table(self) -> tables.Table:
        rows = self.worded
        if self.exhibit.name == "savings_summary":
            rows = _as_the_paper_has_it(rows)
        return tables.readable(rows, self.exhibit.labels, self.exhibit.sideways)


def outline(published: PublishedResults) -> Iterator[tuple[ReportSection, list[Exhibit]]]:
    """Without an approved release, the candidate's forward test is the one in force."""
    repeated = () if published.release else ("backtest_performance",)
    for section in SECTIONS:
        if published.with_study or section not in STUDY:
            yield section, [each for each in section.exhibits if each.name not in repeated]


def fill(
    published: PublishedResults,
    section: ReportSection,
    exhibit: Exhibit,
    assets: Mapping[str, Asset],
    stored_charts: Callable[[Asset], list[Chart]] | None = None,
) -> FilledExhibit:
    """Charts are drawn afresh if none are stored, or if they must name the study's outcome."""
    names_outcome = section in STUDY and section is not policy.SCENARIOS
    outcome = published.outcome_heading if names_outcome else ""
    rows, charts = derived.table(published, exhibit.table_name), []
    if asset := assets.get(exhibit.name):
        charts = (
            stored_charts(asset)
            if stored_charts and not outcome
            else _drawn(published, asset, outcome)
        )
    if exhibit.name in OWN_CHARTS and len(rows):
        draw, caption = OWN_CHARTS[exhibit.name]
        with style.styled():
            if figure := draw(rows):
                svg = style.to_svg(figure, simulated=published.simulated)
                charts = [{"name": exhibit.name, "svg": svg, "caption": caption}]
    if section in STUDY:
        period = f"The study's devices were {published.study_period}."
        period += f" {published.outcome_in_full}" if outcome else ""
    elif published.release and exhibit.table_name in OWN_CHARTS:
        period = f"Kept with release {published.release.name}, from the data of "
        period += f"{published.release.facts['data_date']}."
    else:
        period = f"Data as of {published.refresh().data_date:%Y-%m-%d}."
    return FilledExhibit(exhibit, published, rows, charts, period, outcome)


def _drawn(published: PublishedResults, asset: Asset, outcome: str) -> list[Chart]:
    charts = []
    for chart in asset.charts:
        with suppress(AbsentError), style.styled():
            inputs = (published.read(table).copy(deep=False) for table, _ in parameters(chart))
            if figure := chart(*inputs):
                name, svg = (
                    chart.__name__,
                    style.to_svg(figure, simulated=published.simulated, about=outcome),
                )
                charts.append({"name": name, "svg": svg, "caption": asset.caption(name)})
    return charts


def _as_the_paper_has_it(summary: DataFrame) -> DataFrame:
    """One yearly figure."""
    row = summary.iloc[0]
    if row.unknown_quantity_share == 1:
        return summary.assign(units="unknown", annual_usd="unknown")
    return summary.assign(annual_usd=dollar_range(row.annual_low_usd, row.annual_high_usd))
