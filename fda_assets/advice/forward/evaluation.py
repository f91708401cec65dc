"""How the backtest's risks compare with what happened."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas import DataFrame

from fda_assets.advice.forward.cutoffs import cutoff_days
from fda_assets.common.metrics import (
    Z_95,
    auc,
    calibration_table,
    delong_margin,
    placements,
    tenths_by_mean_rank,
)

FALSE_REJECTIONS = 0.097  # the paper's operating point


def caught_share(recalled: ArrayLike, risk: ArrayLike) -> float:
    """The share of recalled devices above the risk that at most 9.7% of the others exceed."""
    unsafe, risks = np.asarray(recalled, dtype=bool), np.asarray(risk, dtype=float)
    safe = np.sort(risks[~unsafe])[::-1]
    return float(np.mean(risks[unsafe] > safe[int(FALSE_REJECTIONS * len(safe))]))


def judged(predictions: DataFrame) -> DataFrame:
    """The rows with a known outcome, at cutoffs where each outcome occurs at least twice."""
    rows = predictions.dropna(subset="recalled").astype({"recalled": bool})
    outcomes = rows.groupby(["cutoff", "model"]).recalled
    recalled = outcomes.transform("sum")
    enough = (recalled >= 2) & (outcomes.transform("size") - recalled >= 2)
    return rows[enough].sort_values(["cutoff", "model", "k_number"])


def auc_within(rows: DataFrame, group: str) -> tuple[float, float]:
    """The AUC over the pairs that share a group, and half of its 95% interval, after DeLong."""
    rows = rows.dropna(subset=group)
    groups, sides = rows.groupby(group).risk, rows.groupby([group, "recalled"]).risk
    pairs, below = groups.transform("size") - sides.transform("size"), groups.rank() - sides.rank()
    right, total = below.where(rows.recalled, pairs - below), pairs[rows.recalled].sum()
    if min(((pairs > 0) & side).sum() for side in (rows.recalled, ~rows.recalled)) < 2:
        return np.nan, np.nan
    area = right[rows.recalled].sum() / total
    return area, Z_95 * np.sqrt(((right - area * pairs) ** 2).sum()) / total


def paired_gain(recalled: np.ndarray, risk: np.ndarray, other: np.ndarray) -> dict[str, float]:
    gain = placements(recalled, risk) - placements(recalled, other)
    mean, half = gain[recalled].mean(), delong_margin(recalled, gain)
    return {"auc_gain": mean, "auc_gain_low": mean - half, "auc_gain_high": mean + half}


def performance(predictions: DataFrame, inputs: DataFrame) -> DataFrame:
    predictions = predictions.merge(inputs[["k_number", "product_code"]], "left", "k_number")
    table, unpaired = [], dict.fromkeys(("auc_gain", "auc_gain_low", "auc_gain_high"))
    for cutoff, both in judged(predictions).groupby("cutoff"):
        paper, network = (both[both.model == name] for name in ("paper", "network"))
        if paper.empty:
            table.append({"cutoff": cutoff, "model": "network", **_measures(network), **unpaired})
            continue
        risks = network.risk.to_numpy(), paper.risk.to_numpy()
        paired = paired_gain(paper.recalled.to_numpy(), *risks)
        table.append({"cutoff": cutoff, "model": "paper", **_measures(paper)})
        table.append({"cutoff": cutoff, "model": "network", **_measures(network), **paired})
    return DataFrame(table)


def _measures(rows: DataFrame) -> dict[str, float]:
    recalled, risk = rows.recalled.to_numpy(), rows.risk.to_numpy()
    area, half = auc(recalled, risk), delong_margin(recalled, placements(recalled, risk))
    within, margin = auc_within(rows, "product_code")

    def share(decision: str, among: np.ndarray | slice) -> float:
        return (rows.decision == decision)[among].mean() if rows.decision.notna().all() else np.nan

    return {
        "devices": len(rows),
        "auc": area,
        "auc_low": max(area - half, 0),
        "auc_high": min(area + half, 1),
        "auc_within_code": within,
        "auc_within_code_low": np.maximum(within - margin, 0),
        "auc_within_code_high": np.minimum(within + margin, 1),
        "caught_share": caught_share(recalled, risk),
        "predicted_recalls": risk.sum(),
        "observed_recalls": recalled.sum(),
        "reject_unsafe": share("reject", recalled),
        "accept_safe": share("accept", ~recalled),
        "accept_unsafe": share("accept", recalled),
        "reject_safe": share("reject", ~recalled),
        "workload": share("defer", slice(None)),
        "reviews": 1 - share("accept", slice(None)),
    }


def calibration(predictions: DataFrame) -> DataFrame:
    rows = judged(predictions)
    tenth = rows.groupby(["cutoff", "model"]).risk.transform(tenths_by_mean_rank)
    return calibration_table(rows.assign(tenth=tenth), ["cutoff", "model", "tenth"])


def untested_cutoffs(
    performance: DataFrame, pinned: tuple[int, ...], data_date: pd.Timestamp
) -> str | None:
    wanted = set(pinned) or {day.year for day in cutoff_days((), data_date)}
    missing = sorted(wanted - {day.year for day in performance.cutoff})
    if not missing:
        return None
    return (
        f"No backtest at {', '.join(map(str, missing))}: a cutoff needs 30 recalled cohort devices "
        "before it, and devices after it with three years of follow-up. Bring a longer record or "
        "change backtest.cutoffs"
    )


def no_better_than_chance(performance: DataFrame) -> str | None:
    for row in performance[performance.model == "network"].nlargest(1, "cutoff").itertuples():
        if row.auc_low <= 0.5:
            return (
                f"At the cutoff {row.cutoff:%Y}, the network model's AUC ({row.auc:.2f}) "
                "cannot be told from chance"
            )
    return None
