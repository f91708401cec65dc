"""Charts of the forward test."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from pandas import DataFrame

from fda_assets.advice.forward.audit import MIN_DEVICES
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.report.charts import style

LOOKS: dict[str, dict[str, Any]] = {
    "network": {"label": "Network model", "color": style.BLUE, "marker": "o"},
    "paper": {"label": "The paper's model", "color": style.ORANGE, "marker": "s"},
}


def auc_by_cutoff(performance: DataFrame) -> Figure | None:
    if performance.empty:
        return None
    years = sorted(set(performance.cutoff.dt.year))
    figure, axes = style.new_chart("AUC on the next three years", height=1.3 + 0.7 * len(years))
    for offset, (model, look) in zip((-0.17, 0.17), LOOKS.items(), strict=True):
        rows = performance[performance.model == model].sort_values("cutoff")
        if rows.empty:
            continue
        places = np.searchsorted(years, rows.cutoff.dt.year) + offset
        errors = [rows.auc - rows.auc_low, rows.auc_high - rows.auc]
        axes.errorbar(rows.auc, places, xerr=errors, linestyle="none", capsize=3, **look)
        for place, row in zip(places, rows.itertuples(), strict=True):
            axes.annotate(
                f"{row.auc:.3f}", (row.auc_high, place), (5, -3), textcoords="offset points"
            )
    axes.set_yticks(range(len(years)), [f"Frozen in {year}" for year in years])
    axes.set_ylim(len(years) - 0.5, -0.5)
    axes.set_xlim(min(0.5, performance.auc_low.min()), performance.auc_high.max() + 0.05)
    axes.grid(axis="y", visible=False)
    return style.finished(figure, legend_columns=2)


def wrong_rejections(audit: DataFrame) -> Figure | None:
    known = audit.dropna(subset="reject_safe")
    rows = known[(known.dimension == "specialty") & (known.devices >= MIN_DEVICES)]
    if rows.empty:
        return None
    rows = rows.sort_values("reject_safe", kind="stable")
    names = [SPECIALTIES.get(code, code) for code in rows["group"]]
    figure, axes = style.new_chart("Safe devices rejected", height=1.2 + 0.2 * len(rows))
    axes.hlines(names, rows.reject_safe_low, rows.reject_safe_high, color=style.BLUE)
    axes.plot(rows.reject_safe, names, "o", color=style.BLUE)
    for overall in known.reject_safe[known.dimension == "all"]:
        axes.axvline(overall, color=style.INK, linestyle=":", label="All devices")
    axes.legend(loc="lower right")
    return style.finished(figure, percent="x")


def calibration(bins: DataFrame) -> Figure | None:
    if bins.empty:
        return None
    figure, axes = style.new_chart("Predicted three-year risk", "Recalled within three years")
    network = bins[bins.model == "network"]
    top = 1.05 * max(network.mean_risk.max(), network.recall_rate.max())
    axes.plot([0, top], [0, top], color=style.GREY, linewidth=0.8, label="Perfect calibration")
    for i, (cutoff, rows) in enumerate(network.groupby("cutoff")):
        marker = style.MARKERS[i % len(style.MARKERS)]
        axes.plot(rows.mean_risk, rows.recall_rate, marker=marker, label=f"Frozen in {cutoff:%Y}")
    axes.legend()
    return style.finished(figure, percent="xy")
