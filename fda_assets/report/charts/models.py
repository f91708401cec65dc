"""Charts of the models' performance and of their SHAP values."""

from textwrap import fill

import numpy as np
from pandas import DataFrame, Series

from fda_assets.report.charts import style
from fda_assets.report.charts.style import Figure
from fda_assets.report.names import MODELS
from fda_assets.study.analyses.evaluation import recall_class_groups, tested

MAX_MARKS_PER_ROW = 1500


def _height(rows: int) -> float:
    return 1.2 + 0.24 * rows


def model_comparison(model_performance: DataFrame) -> Figure | None:
    """Each model's test AUC with its 95% interval, beside the paper's; further right is better."""
    return _auc_intervals(model_performance, "model")


def specialty_aucs(auc_by_specialty: DataFrame) -> Figure | None:
    """Test AUC by specialty, with 95% intervals; one that crosses 0.5 may be only chance."""
    return _auc_intervals(auc_by_specialty, "specialty_name")


def _auc_intervals(table: DataFrame, label_column: str) -> Figure | None:
    table = table.dropna(subset="test_auc")
    if table.empty:
        return None
    figure, axes = style.new_chart("Test AUC", height=_height(len(table)))
    rows = np.arange(len(table))
    axes.axvline(0.5, color=style.GREY, linestyle=":")
    axes.hlines(rows, table.test_auc_low, table.test_auc_high, color=style.BLUE)
    axes.plot(table.test_auc, rows, "o", color=style.BLUE, label="This run")
    if "paper_test_auc" in table:
        axes.plot(table.paper_test_auc, rows, "D", color=style.ORANGE, mfc="none", label="Paper")
        figure.legend(loc="outside lower center", ncols=2)
    axes.set_yticks(rows, table[label_column].replace(MODELS))
    axes.set_ylim(len(table) - 0.5, -0.5)
    return figure


def cv_auc_distribution(boosting_tuning: DataFrame) -> Figure:
    """How boosting's AUC varies from fold to fold; lines mark the median and the central 95%."""
    aucs = boosting_tuning.auc[boosting_tuning.chosen]
    figure, axes = style.new_chart("AUC on a held-out fold", "Folds")
    axes.hist(aucs, bins=max(len(aucs) // 6, 8), color=style.BLUE, alpha=0.35, edgecolor="white")
    for share, name, dashes in ((0.025, "2.5%", ":"), (0.5, "Median", "-"), (0.975, "97.5%", "--")):
        value = aucs.quantile(share)
        axes.axvline(value, color=style.INK, linestyle=dashes, label=f"{name}: {value:.3f}")
    axes.locator_params(axis="y", integer=True)
    return style.finished(figure, legend_columns=3)


def roc_by_recall_class(
    auc_by_recall_class: DataFrame, risks: DataFrame, features: DataFrame
) -> Figure | None:
    """Recalls caught against false alarms, by class of recall; the diagonal is chance."""
    from sklearn.metrics import roc_curve

    table = auc_by_recall_class.dropna(subset="test_auc")
    groups = recall_class_groups(tested(risks, features))
    if table.empty:
        return None
    figure, axes = style.new_chart("Unrecalled devices flagged", "Recalled devices flagged", 4)
    for row in table.to_dict("records"):
        name = row["recall_class"]
        legend = f"{name}: AUC {row['test_auc']:.2f}, {row['recalled_devices']:,} recalled"
        axes.plot(*roc_curve(groups[name].recalled, groups[name].risk)[:2], label=legend)
    axes.plot([0, 1], [0, 1], color=style.GREY, linestyle=":", linewidth=0.8)
    axes.legend(loc="lower right")
    return style.finished(figure, percent="xy")


def calibration_curve(risk_calibration: DataFrame) -> Figure | None:
    """Observed against predicted recall rates; on the diagonal, risks can be taken literally."""
    table = risk_calibration
    if table.empty:
        return None
    figure, axes = style.new_chart("Predicted risk", "Share recalled")
    top = max(table.mean_risk.max(), table.recall_rate.max())
    axes.plot([0, top], [0, top], color=style.GREY, linestyle=":", label="Perfect calibration")
    axes.vlines(table.mean_risk, table.recall_rate_low, table.recall_rate_high, color=style.BLUE)
    axes.plot(
        table.mean_risk, table.recall_rate, "o", color=style.BLUE, label="Test devices, by risk"
    )
    axes.legend(loc="upper left")
    return style.finished(figure, percent="xy")


def shap_ranking(shap_importance: DataFrame) -> Figure | None:
    """Predictors by mean absolute SHAP value; a longer bar moves the risks more."""
    table = shap_importance[shap_importance.unit == "predictor"]
    if table.empty:
        return None
    figure, axes = style.new_chart("Mean absolute SHAP value", height=_height(len(table)))
    axes.barh(table.variable, table.mean_abs_shap, color=style.BLUE)
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return figure


def shap_beeswarm(shap_importance: DataFrame, shap_values: DataFrame) -> Figure | None:
    """The top 15 variables, a mark per device; right of zero, the variable raised its risk."""
    top = shap_importance[shap_importance.unit == "variable"]
    if top.empty:
        return None
    figure, axes = style.new_chart("SHAP value (log-odds)", height=1.2 + 0.34 * len(top))
    shown = shap_values[shap_values.variable.isin(top.variable)]
    shown = shown.sample(frac=1, random_state=0).groupby("variable").head(MAX_MARKS_PER_ROW)
    values, contributions = shown.groupby("variable").value, shown.groupby("variable").shap
    high = (shown.value >= values.transform("mean")) & (shown.value > 0)
    rows = shown.variable.map({name: row for row, name in enumerate(top.variable)})
    heights = rows + contributions.transform(_spread) * np.where(high, -1, 1)
    for marked, colour, marker, name in (
        (~high, style.GREY, "o", "Below average, or no"),
        (high, style.ORANGE, "+", "Above average, or yes"),
    ):
        axes.plot(
            shown.shap[marked],
            heights[marked],
            marker,
            color=colour,
            markersize=2 if marker == "o" else 3.5,
            markeredgewidth=0.6,
            alpha=0.6,
            label=name,
            rasterized=True,
        )
    axes.axvline(0, color=style.INK, linewidth=0.8)
    axes.set_yticks(range(len(top)), [fill(name, 30) for name in top.variable])
    axes.set_ylim(len(top) - 0.4, -0.6)
    figure.legend(loc="outside lower center", ncols=2, markerscale=2.5)
    return figure


def _spread(contributions: Series) -> np.ndarray:
    """Distances from a row's line, which are larger where its marks crowd."""
    counts, edges = np.histogram(contributions, bins=40)
    crowd = counts[np.digitize(contributions, edges[1:-1])] / counts.max()
    return np.random.default_rng(0).uniform(0, 0.45, len(crowd)) * np.sqrt(crowd)
