"""The share of devices that have predicate links."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fda_assets.report.charts import style


def by_year(coverage: pd.DataFrame, warning_share: float) -> Figure | None:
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
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.as_percent(axes.yaxis)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
