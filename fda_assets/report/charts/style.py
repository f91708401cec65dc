"""One look for every chart. Series differ by marker, dash or hatch as well as by colour."""

import io
from textwrap import fill
from typing import TYPE_CHECKING, Any

from cycler import cycler

from fda_assets.common.vocabulary import SIMULATED

# matplotlib is loaded at the first drawing, so that an asset can name its charts at no cost.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = object

BLUE, ORANGE, GREEN, PURPLE = "#1b5e9e", "#c2560c", "#1f7a5a", "#7a4fa3"
GREY, INK = "#6b7480", "#1c2530"
MARKERS = "os^Dv"
WIDTH_INCHES = 5.6  # still legible when scaled down to a phone

STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, GREY])
    + cycler(linestyle=["-", "--", "-.", ":", "-"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9.5,
    "grid.color": "#e4e7eb",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fda-assets",
    "text.color": INK,
    "text.parse_math": False,  # a dollar sign in the data is a dollar sign
}


def styled() -> Any:
    """The context in which charts are drawn and saved."""
    from matplotlib import rc_context

    return rc_context(STYLE)


def new_chart(x_label: str, y_label: str = "", height: float = 3.3) -> tuple[Figure, Axes]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def side_by_side(*x_labels: str, height: float) -> tuple[Figure, list[Axes]]:
    """Panels that share their rows."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    panels = list(figure.subplots(1, len(x_labels), sharey=True))
    for axes, label in zip(panels, x_labels, strict=True):
        axes.set_xlabel(label)
    return figure, panels


def as_percent(share: float, _: Any) -> str:
    return f"{share * 100:.4g}%"


def finished(figure: Figure, percent: str = "", legend_columns: int = 0) -> Figure:
    """`percent` names the axes that hold shares: x, y or both. The legend goes below."""
    for name in percent:
        axis = getattr(figure.axes[0], f"{name}axis")
        axis.set_major_formatter(as_percent)
    if legend_columns:
        figure.legend(loc="outside lower center", ncols=legend_columns)
    return figure


def to_svg(figure: Figure, *, simulated: bool, about: str = "") -> str:
    """`about` says above the chart which outcome it is about."""
    if about:
        width = round(15 * WIDTH_INCHES * figure.axes[0].get_position().width)
        figure.axes[0].set_title(fill(about, width), loc="right", fontsize=8)
    if simulated:
        figure.suptitle(SIMULATED, x=0.99, ha="right", color=ORANGE, fontsize=9, weight="bold")
    if layout := figure.get_layout_engine():  # left to `savefig`, it would cost a second drawing
        layout.execute(figure)
        figure.set_layout_engine(None)
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
