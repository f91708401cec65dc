"""Charts of prices, avoided recalls and savings by specialty."""

from collections.abc import Collection
from math import ceil, floor, log10
from textwrap import shorten

from pandas import DataFrame, Series

from fda_assets.report.charts import style
from fda_assets.report.charts.style import Axes, Figure
from fda_assets.report.names import BY_COLUMN


def price_by_specialty(specialty_prices: DataFrame) -> Figure | None:
    """The price of one unit by specialty, on a log scale; a line spans the low and high fills."""
    rows = specialty_prices.dropna(subset="price_low_usd")
    if rows.empty:
        return None
    rows = rows.sort_values("price_usd", ascending=False, kind="stable").reset_index(drop=True)
    figure, axes = _labelled_rows(rows.specialty_name, "Price of one unit (log scale)")
    _dots_and_ranges(axes, rows.price_low_usd, rows.price_high_usd, "$")
    return style.finished(figure, legend_columns=2)


def recalls_avoided(cost_savings: DataFrame) -> Figure | None:
    """The share of each specialty's recalled test devices that the policy rejects."""
    rows = cost_savings.dropna(subset="recalls_avoided_share")
    if rows.empty:
        return None
    rows = rows.sort_values("recalls_avoided_share", ascending=False, kind="stable")
    rows = rows.reset_index(drop=True)
    rows["specialty_name"] += [
        f" ({r.devices:.0f}/{r.recalled_devices:.0f})" for r in rows.itertuples()
    ]
    figure, axes = _labelled_rows(rows.specialty_name, "Recalled test devices rejected")
    axes.barh(rows.index, rows.recalls_avoided_share, label="This run")
    paper = rows.paper_recalls_avoided_share
    if paper.notna().any():
        axes.plot(
            paper, rows.index, "D", color=style.ORANGE, mec="white", clip_on=False, label="Paper"
        )
    axes.set_xlim(0, 1)
    return style.finished(figure, percent="x", legend_columns=2)


def savings_by_specialty(cost_savings: DataFrame) -> Figure | None:
    """The replacement costs avoided on the test rows by specialty, or units without prices."""
    rows = cost_savings[cost_savings.units > 0].reset_index(drop=True)
    if rows.empty:
        return None
    priced = rows.savings_low_usd.notna().all()
    rows["specialty_name"] += [f" ({share:.0%})" for share in rows.unknown_quantity_share]
    measure = "Replacement costs" if priced else "Recalled units"
    figure, axes = _labelled_rows(rows.specialty_name, f"{measure} avoided (log scale)")
    axes.set_ylabel("Specialty (share of quantities unknown)")
    if priced:
        _dots_and_ranges(axes, rows.savings_low_usd, rows.savings_high_usd, "$")
        figure.legend(loc="outside lower center", ncols=2)
    else:
        _dots_and_ranges(axes, rows.units, rows.units, "")
    return figure


def savings_by_recall(largest_recalls: DataFrame) -> Figure | None:
    """The ten recalls that add most to the savings estimate, and how each is priced."""
    table = largest_recalls.head(10)
    if table.empty:
        return None
    measure = "dollars" if table.annual_usd.notna().any() else "units"
    names = [shorten(name, 34, placeholder="…") for name in table.name]
    labels = [f"{name} ({number})" for name, number in zip(names, table.k_number, strict=True)]
    figure, axes = _labelled_rows(labels, f"Share of the estimated {measure}")
    for way, rows in table.groupby(table.priced_by.map(BY_COLUMN["priced_by"]).fillna("No price")):
        axes.barh(rows.index, rows.share, label=way)
    return style.finished(figure, percent="x", legend_columns=2)


def _dots_and_ranges(axes: Axes, low: Series, high: Series, sign: str) -> None:
    filled = low < high
    axes.plot(low[~filled], low.index[~filled], "o", label="Priced from billing codes")
    if filled.any():
        places = low.index[filled]
        axes.hlines(places, low[filled], high[filled], color=style.ORANGE, label="Low to high fill")
        axes.plot([*low[filled], *high[filled]], [*places] * 2, "|", color=style.ORANGE)
    axes.set_xscale("log")
    axes.set_xlim(10 ** floor(log10(low.min() / 1.2)), 10 ** ceil(log10(high.max() * 1.2)))
    axes.locator_params(axis="x", numticks=6)
    axes.xaxis.set_major_formatter(lambda value, _: f"{sign}{_short(value)}")
    axes.minorticks_off()


def _labelled_rows(labels: Collection[str], x_label: str) -> tuple[Figure, Axes]:
    figure, axes = style.new_chart(x_label, height=max(2.8, 1.1 + 0.21 * len(labels)))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return figure, axes


def _short(value: float) -> str:
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
