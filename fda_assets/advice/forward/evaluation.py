"""How the backtest's risks compare with what happened."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas import DataFrame

from fda_assets.advice.forward.cutoffs import HORIZON, cutoff_days
from fda_assets.common.metrics import (
    Z_95,
    auc,
    calibration_table,
    delong_margin,
    placements,
    tenths_by_mean_rank,
)
from fda_assets.record.graph import is_for_design

FALSE_REJECTIONS = 0.097  # the paper's operating point
FEWEST_OF_A_KIND = 20  # recalled devices, for an AUC of their own
INPUTS = ["k_number", "date_received", "product_code", "product_code_any"]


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


def paired_gain(
    recalled: np.ndarray, risk: np.ndarray, other: np.ndarray, name: str = "auc_gain"
) -> dict[str, float]:
    gain = placements(recalled, risk) - placements(recalled, other)
    mean, half = gain[recalled].mean(), delong_margin(recalled, gain)
    return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}


def performance(predictions: DataFrame, inputs: DataFrame, recalls: DataFrame) -> DataFrame:
    predictions = predictions[
        ["k_number", "model", "cutoff", "risk", "decision", "recalled"]
    ].merge(_with_kinds_of_recall(inputs[INPUTS], recalls), "left", "k_number")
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


def _with_kinds_of_recall(devices: DataFrame, recalls: DataFrame) -> DataFrame:
    """Whether each had a recall known to be for `design`, or of `class1`, within three years."""
    own = recalls.merge(devices[["k_number", "date_received"]], on="k_number")
    own = own[own.date_initiated <= own.date_received + HORIZON]
    kinds = {"design": is_for_design(own), "class1": own.recall_class == 1}
    return devices.assign(
        **{kind: devices.k_number.isin(own.k_number[flags]) for kind, flags in kinds.items()}
    )


def _auc(name: str, recalled: np.ndarray, risk: np.ndarray) -> dict[str, float]:
    area, half = auc(recalled, risk), delong_margin(recalled, placements(recalled, risk))
    return {name: area, f"{name}_low": max(area - half, 0), f"{name}_high": min(area + half, 1)}


def _of_one_kind(rows: DataFrame, kind: str) -> dict[str, float]:
    """Against the devices with no recall, since another recall's cause or class may be unknown."""
    rows, name = rows[rows[kind] | ~rows.recalled], f"auc_{kind}"
    found = dict.fromkeys((name, f"{name}_low", f"{name}_high"), np.nan)
    if rows[kind].sum() >= FEWEST_OF_A_KIND:
        found = _auc(name, rows[kind].to_numpy(bool), rows.risk.to_numpy())
    return found | {f"{kind}_recalls": rows[kind].sum()}


def _measures(rows: DataFrame) -> dict[str, float]:
    recalled, risk = rows.recalled.to_numpy(), rows.risk.to_numpy()
    code_rate = rows.product_code_any.to_numpy()
    within, margin = auc_within(rows, "product_code")

    def share(decision: str, among: np.ndarray | slice) -> float:
        return (rows.decision == decision)[among].mean() if rows.decision.notna().all() else np.nan

    return {
        "devices": len(rows),
        **_auc("auc", recalled, risk),
        **_auc("auc_plain", recalled, code_rate),
        **paired_gain(recalled, risk, code_rate, "auc_over_plain"),
        **_of_one_kind(rows, "design"),
        **_of_one_kind(rows, "class1"),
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
