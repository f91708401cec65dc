"""Charts of the policy."""

from textwrap import fill

import numpy as np
from pandas import DataFrame

from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.report.charts import style
from fda_assets.report.charts.style import Figure
from fda_assets.study.policy.sweeps import COMMITTEE_SKILLS, committee_miss

# Where the axes lie in `risk_histogram`, so that the explorer can lay its thresholds over them.
HISTOGRAM_BOX = (0.12, 0.15, 0.85, 0.75)


def risk_histogram(test: DataFrame, top: float) -> Figure:
    figure, axes = style.new_chart("Risk (the last bar holds all above)", "Share of the group")
    figure.set_layout_engine("none")
    axes.set_position(HISTOGRAM_BOX)
    for label, rows, colour, hatch in (
        ("Safe", test[~test.recalled], style.BLUE, ""),
        ("Unsafe (later recalled)", test[test.recalled], style.ORANGE, "////"),
    ):
        counts, edges = np.histogram(rows.risk.clip(upper=top), 40, (0, top))
        shares, alpha = counts / max(len(rows), 1), 1 if hatch else 0.35
        axes.stairs(
            shares,
            edges,
            label=label,
            color=colour,
            hatch=hatch,
            fill=not hatch,
            alpha=alpha,
            ls="-",
        )
    axes.set_xlim(0, top)
    axes.legend(loc="upper right")
    return style.finished(figure, percent="xy")


def risk_distributions(decisions: DataFrame, thresholds: DataFrame) -> Figure:
    """Risks on the test rows; devices between the dashed thresholds are deferred to a reviewer."""
    limits = thresholds.iloc[0]
    test = decisions[decisions.split == "test"]
    figure = risk_histogram(test, np.nanmax([test.risk.quantile(0.995), limits.high * 1.1]))
    axes = figure.axes[0]
    for name, side in (("low", "right"), ("high", "left")):
        if not np.isnan(value := limits[name]):
            axes.axvline(value, color=style.INK, linestyle="--", linewidth=1)
            text = "accept " if name == "low" else " reject"
            axes.text(value, 1.01, text, ha=side, transform=axes.get_xaxis_transform())
    return figure


def headline_figures(policy_outcomes: DataFrame) -> Figure:
    """The headline figures with their 95% intervals; compare the first row with the second."""
    labels = {
        "reject_unsafe": "Unsafe rejected",
        "rejected": "Unsafe rejected at random",
        "class1_caught": "Class I recalls caught",
        "recall_rate_fall": "Fall in the recall rate†",
        "reject_safe": "Safe rejected",
        "workload_saved": "Not deferred (the paper's saving)",
    }
    shown = policy_outcomes.set_index("measure").loc[list(labels)[::-1]]
    figure, axes = style.new_chart("Share, on the test rows", height=2.8)
    places = [labels[name] for name in shown.index]
    axes.hlines(places, shown.share_low, shown.share_high, color=style.BLUE)
    axes.plot(shown.share, places, "o", label="Ours")
    axes.plot(shown.paper_share, places, "x", label="Paper († derived, not printed there)")
    return style.finished(figure, percent="x", legend_columns=2)


def targets_on_test(policy_sensitivity: DataFrame) -> Figure:
    """Unsafe devices rejected on the test rows; a mark below its dash misses the target."""
    test = policy_sensitivity[policy_sensitivity.split == "test"]
    figure, axes = style.new_chart(
        "Setting: reject unsafe, accept safe, workload", "Unsafe rejected"
    )
    axes.plot(test.setting, test.min_reject_unsafe, "_", color=style.INK, ms=10, label="Target")
    axes.plot(test.setting, test.reject_unsafe, "o", color=style.BLUE, ms=4, label="Ours")
    axes.plot(test.setting, test.paper_reject_unsafe, "x", color=style.ORANGE, label="Paper")
    axes.tick_params(axis="x", rotation=90, labelsize=8)
    figure.legend(loc="outside upper left", ncols=3)
    return style.finished(figure, percent="y")


def workload_trade_off(workload_sweep: DataFrame) -> Figure:
    """Deferring more devices (the labels) means rejecting fewer, and catching fewer unsafe ones."""
    points = workload_sweep.drop_duplicates(["low", "high"])
    figure, axes = style.new_chart("All devices rejected", "Unsafe devices rejected")
    axes.plot(points.rejected, points.reject_unsafe, "o-", label="Policy, with its workload")
    axes.axline((0, 0), slope=1, color=style.GREY, linestyle=":", label="At random")
    for point in points.drop_duplicates("high").itertuples():
        place = (point.rejected, point.reject_unsafe)
        axes.annotate(f"{point.workload:.0%}", place, xytext=(-22, 5), textcoords="offset points")
    axes.legend(loc="lower right")
    axes.margins(0.08)
    return style.finished(figure, percent="xy")


def committee_model(thresholds: DataFrame) -> Figure:
    """An assumption, not a measurement: a committee of skill k misses less as risk rises."""
    limits = thresholds.iloc[0]
    low = np.nan_to_num(limits.low)
    risk = np.linspace(low, np.nan_to_num(limits.high, nan=1))
    figure, axes = style.new_chart("Risk of a deferred unsafe device", "Chance that it is cleared")
    for skill in (0, *COMMITTEE_SKILLS):
        axes.plot(risk, committee_miss(risk, low, skill), label=f"k = {skill}")
    axes.legend()
    return style.finished(figure, percent="xy")


def pareto_frontiers(policy_frontiers: DataFrame) -> Figure:
    """Higher is better: under that assumption, deferring stops more than the model alone."""
    figure, axes = style.new_chart("Safe devices rejected", "Unsafe devices stopped")
    for marker, (name, rows) in zip(
        style.MARKERS, policy_frontiers.groupby("policy", sort=False), strict=False
    ):
        axes.plot(rows.reject_safe, rows.stopped, marker=marker, ms=4, label=name)
    axes.legend()
    return style.finished(figure, percent="xy")


def unseen_devices(selection_bias: DataFrame) -> Figure:
    """The flatter a line, the less that figure depends on how risky the unseen devices are."""
    rows = selection_bias
    figure, axes = style.new_chart("Risk quantile above which the added devices lie", "Share")
    axes.plot(rows.risk_quantile, rows.reject_unsafe, marker="o", label="Unsafe rejected")
    axes.plot(rows.risk_quantile, rows.recalls_avoided, marker="s", label="Today's recalls avoided")
    axes.plot(rows.risk_quantile, rows.reject_safe, marker="^", label="Safe rejected")
    axes.set_ylim(bottom=0)
    return style.finished(figure, percent="y", legend_columns=3)


def burden_by_specialty(policy_audit: DataFrame) -> Figure:
    """Who bears the policy: rejections far past the diamond fall mostly on safe devices."""
    shown = policy_audit[policy_audit.dimension == "specialty"].sort_values("rejected")
    names = [f"{SPECIALTIES.get(r.level, r.level)} ({r.devices:,})" for r in shown.itertuples()]
    figure, axes = style.new_chart("Share of test devices", height=1.4 + 0.2 * len(shown))
    axes.barh(
        names, shown.rejected, color=style.ORANGE, hatch="////", edgecolor="white", label="Rejected"
    )
    axes.barh(
        names, shown.workload, left=shown.rejected, color=style.BLUE, alpha=0.35, label="Deferred"
    )
    axes.plot(shown.recall_rate, names, "D", color=style.INK, ms=4, label="Recalled")
    return style.finished(figure, percent="x", legend_columns=3)


def scenarios_compared(scenario_results: DataFrame) -> Figure | None:
    """Each scenario's test AUC, and the shares of unsafe and of safe test devices that its policy
    rejects, with 95% intervals."""
    rows = scenario_results
    if len(rows) < 2:
        return None
    figure, (left, right) = style.side_by_side(
        "Test AUC", "Test devices rejected", height=1.3 + 0.62 * len(rows)
    )
    for axes, name, shift, colour, marker, label in (
        (left, "test_auc", 0, style.INK, "o", None),
        (right, "reject_unsafe", -0.12, style.ORANGE, "s", "Unsafe: has the outcome"),
        (right, "reject_safe", 0.12, style.BLUE, "o", "Safe: does not"),
    ):
        places = np.arange(len(rows)) + shift
        axes.hlines(places, rows[f"{name}_low"], rows[f"{name}_high"], color=colour)
        axes.plot(rows[name], places, marker, color=colour, ms=4, label=label)
    for place in np.flatnonzero(rows.problem.notna()):
        right.annotate("No result", (0.05, place), xycoords=("axes fraction", "data"), va="center")
    labels = [
        fill(f"{row.scenario}: {row.outcome}; {row.population}", 36, max_lines=4)
        for row in rows.itertuples()
    ]
    left.axvline(0.5, color=style.GREY, linestyle=":")
    left.set_yticks(range(len(rows)), labels, fontsize=8)
    left.set_ylim(len(rows) - 0.5, -0.5)
    right.set_xlim(left=0)
    right.xaxis.set_major_formatter(style.as_percent)
    return style.finished(figure, legend_columns=2)
