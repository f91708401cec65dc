"""Charts of when the cohort's recalls happen."""

from matplotlib.figure import Figure
from pandas import DataFrame

from fda_assets.report.charts import style


def yearly_rates(table: DataFrame) -> Figure:
    figure, axes = style.new_chart("Year", "Share of devices")
    axes.fill_between(
        table.year, table.recall_rate_low, table.recall_rate_high, color=style.BLUE, alpha=0.15
    )
    axes.plot(table.year, table.recall_rate, marker="o", label="Received that year, ever recalled")
    axes.plot(table.year, table.first_recall_rate, marker="s", label="First recalled that year")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)
    style.as_percent(axes.yaxis)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def recall_times(table: DataFrame) -> Figure:
    figure, axes = style.new_chart("Year after receipt", "Share of first recalls")
    axes.bar(table.year, table.share, color=style.BLUE, label="In that year")
    axes.plot(table.year, table.cumulative_share, "o-", color=style.GREEN, label="By its end")
    axes.plot(
        table.year, table.paper_cumulative_share, "D", color=style.ORANGE, mfc="none", label="Paper"
    )
    axes.locator_params(axis="x", integer=True)
    style.as_percent(axes.yaxis)
    axes.legend(loc="center right")
    return figure
