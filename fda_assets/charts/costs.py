"""Charts of prices, avoided recalls and savings by specialty."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from pandas import DataFrame

from fda_assets.charts import style


def prices(table: DataFrame) -> Figure | None:
    rows = table.dropna(subset="price_low_usd")
    if rows.empty:
        return None
    rows = rows.sort_values("price_usd", ascending=False, kind="stable").reset_index(drop=True)
    figure, axes = _by_specialty(rows, "Price of one unit (log scale)")
    axes.plot(rows.price_usd, rows.index, "o", label="From billing codes")
    if len(filled := rows[rows.price_usd.isna()]):
        low, high = filled.price_low_usd, filled.price_high_usd
        axes.hlines(filled.index, low, high, color=style.ORANGE, label="Low to high fill")
        axes.plot([*low, *high], [*filled.index] * 2, "|", color=style.ORANGE)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"${_short(value)}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def recalls_avoided(table: DataFrame) -> Figure | None:
    rows = table.dropna(subset="recalls_avoided_share")
    if rows.empty:
        return None
    rows = rows.sort_values("recalls_avoided_share", ascending=False, kind="stable")
    rows = rows.reset_index(drop=True)
    rows["specialty_name"] += [
        f" ({r.devices:.0f}/{r.recalled_devices:.0f})" for r in rows.itertuples()
    ]
    figure, axes = _by_specialty(rows, "Recalled test devices rejected")
    axes.barh(rows.index, rows.recalls_avoided_share, label="This run")
    paper = rows.paper_recalls_avoided_share
    if paper.notna().any():
        axes.plot(
            paper, rows.index, "D", color=style.ORANGE, mec="white", clip_on=False, label="Paper"
        )
    axes.set_xlim(0, 1)
    style.as_percent(axes.xaxis)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def savings(table: DataFrame) -> Figure | None:
    rows = table[table.units > 0].reset_index(drop=True)
    if rows.empty:
        return None
    priced = rows.savings_low_usd.notna().all()
    rows["specialty_name"] += [f" ({share:.0%})" for share in rows.unknown_quantity_share]
    measure = "Replacement costs" if priced else "Recalled units"
    figure, axes = _by_specialty(rows, f"{measure} avoided")
    axes.set_ylabel("Specialty (quantities unknown)")
    if priced:
        low, extra = rows.savings_low_usd, rows.savings_high_usd - rows.savings_low_usd
        axes.barh(rows.index, low, label="Low estimate")
        hatched = {"color": "white", "edgecolor": style.ORANGE, "hatch": "////", "linewidth": 0}
        axes.barh(rows.index, extra, left=low, label="Added by the high fill", **hatched)  # type: ignore[arg-type]
        figure.legend(loc="outside lower center", ncols=2)
    else:
        axes.barh(rows.index, rows.units)
    sign = "$" if priced else ""
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{sign}{_short(value)}"))
    return figure


def _by_specialty(rows: DataFrame, x_label: str) -> tuple[Figure, Axes]:
    figure, axes = style.new_chart(x_label, height=max(2.8, 1.1 + 0.21 * len(rows)))
    axes.set_yticks(rows.index, rows.specialty_name)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return figure, axes


def _short(value: float) -> str:
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
