"""The headline figures on the test rows, each with a 95% interval."""

import warnings

import numpy as np
from pandas import DataFrame

from fda_assets.policy.quotas import assured_rate
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.study import paper

RESAMPLES = 4000
MEANINGS = {
    "reject_unsafe": "Unsafe devices rejected (the paper's recall rate improvement)",
    "rejected": "All devices rejected; rejecting at random would catch this share of the unsafe",
    "recall_rate_fall": "Fall in the recall rate among devices still cleared; at random, none",
    "recall_rate_before": "Recall rate today",
    "recall_rate_after": "Recall rate among devices still cleared",
    "class1_caught": "Devices with a Class I recall rejected",
    "reject_safe": "Safe devices rejected",
    "accept_safe": "Safe devices accepted without full review",
    "accept_unsafe": "Unsafe devices accepted without full review",
    "workload": "Devices deferred to full review",
    "workload_saved": "Full reviews saved",
}


def headline_outcomes(decisions: DataFrame, features: DataFrame, seed: int) -> DataFrame:
    """A deferred device counts as cleared, as it was in fact. The thresholds are held fixed."""
    test = decisions[decisions.split == "test"].merge(features[["k_number", "worst_recall_class"]])
    outcome = test.recalled.astype(int) + test.worst_recall_class.eq(1)
    counts = np.array([np.bincount(outcome[test.decision == d], minlength=3) for d in DECISIONS])
    # Resampling the devices is a multinomial draw over these nine cells.
    draws = np.random.default_rng(seed).multinomial(
        len(test), counts.ravel() / len(test), RESAMPLES
    )
    rows = []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # 0/0 is NaN, as meant
        observed, resampled = _measures(counts[None]), _measures(draws.reshape(-1, 3, 3))
        for name, meaning in MEANINGS.items():
            (part,), (whole,) = observed[name]
            if name == "recall_rate_fall":
                low, high = np.nanquantile(np.divide(*resampled[name]), [0.025, 0.975])
            else:
                low, high = _exact_interval(part, whole)
            rows.append((name, meaning, part / whole, low, high, paper.OUTCOMES.get(name)))
    columns = ["measure", "meaning", "share", "share_low", "share_high", "paper_share"]
    return DataFrame(rows, columns=columns)


def _exact_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's, which holds for the few Class I recalls where a bootstrap does not."""
    if not total:
        return np.nan, np.nan
    low, miss = (float(assured_rate(k, total, 0.025)) for k in (count, total - count))
    return low, 1 - miss


def _measures(counts: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Numerators and denominators, from counts by resample, decision and outcome."""
    accept, defer, reject = range(3)
    safe, unsafe, severe = counts[:, :, 0].T, counts[:, :, 1:].sum(2).T, counts[:, :, 2].T
    everyone = safe + unsafe
    total, all_safe, all_unsafe = everyone.sum(0), safe.sum(0), unsafe.sum(0)
    cleared, cleared_unsafe = total - everyone[reject], all_unsafe - unsafe[reject]
    before = all_unsafe / total
    return {
        "reject_unsafe": (unsafe[reject], all_unsafe),
        "rejected": (everyone[reject], total),
        "recall_rate_fall": (before - cleared_unsafe / cleared, before),
        "recall_rate_before": (all_unsafe, total),
        "recall_rate_after": (cleared_unsafe, cleared),
        "class1_caught": (severe[reject], severe.sum(0)),
        "reject_safe": (safe[reject], all_safe),
        "accept_safe": (safe[accept], all_safe),
        "accept_unsafe": (unsafe[accept], all_unsafe),
        "workload": (everyone[defer], total),
        "workload_saved": (total - everyone[defer], total),
    }
