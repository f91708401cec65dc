"""Charts of the record over the years: its recalls, and its links to predicates."""

from pandas import DataFrame

from fda_assets.report.charts import style
from fda_assets.report.charts.style import Figure


def yearly_recall_rates(recall_rate_by_year: DataFrame) -> Figure:
    """Recall rates by year of receipt and of recall; recent devices have had less time to fail."""
    table = recall_rate_by_year
    figure, axes = style.new_chart("Year", "Share of devices")
    axes.fill_between(
        table.year, table.recall_rate_low, table.recall_rate_high, color=style.BLUE, alpha=0.15
    )
    axes.plot(table.year, table.recall_rate, marker="o", label="Received that year, ever recalled")
    axes.plot(table.year, table.first_recall_rate, marker="s", label="First recalled that year")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True)
    return style.finished(figure, percent="y", legend_columns=2)


def years_to_recall(time_to_recall: DataFrame) -> Figure:
    """The share of first recalls in each year after receipt (bars), and by its end (line)."""
    table = time_to_recall
    figure, axes = style.new_chart("Year after receipt", "Share of first recalls")
    axes.bar(table.year, table.share, color=style.BLUE, label="In that year")
    axes.plot(table.year, table.cumulative_share, "o-", color=style.GREEN, label="By its end")
    axes.plot(
        table.year, table.paper_cumulative_share, "D", color=style.ORANGE, mfc="none", label="Paper"
    )
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="center right")
    return style.finished(figure, percent="y")


def coverage_by_year(coverage: DataFrame, warning_share: float) -> Figure | None:
    rows = coverage[(coverage.dimension == "year") & coverage.coverage.notna()]
    if rows.empty:
        return None
    years = rows.value.astype(int)
    figure, axes = style.new_chart("Year received", "Devices with a predicate link")
    studied = years[rows.in_window.astype(bool)]
    if len(studied):
        span = studied.min() - 0.5, studied.max() + 0.5
        axes.axvspan(*span, color=style.GREY, alpha=0.15, linewidth=0, label="Study window")
    axes.plot(years, rows.coverage, marker="o", markersize=3.5, label="Coverage", clip_on=False)
    axes.axhline(warning_share, color=style.ORANGE, linestyle="--", label="Warning level")
    axes.set_ylim(0, 1)
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    return style.finished(figure, percent="y", legend_columns=3)
