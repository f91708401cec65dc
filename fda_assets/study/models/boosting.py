"""Gradient boosting. One fit per learning rate serves every number of trees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier
from sklearn.neighbors import NearestNeighbors
from sklearn.utils.class_weight import compute_sample_weight

from fda_assets.study.models import growing
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder

MAX_DEPTH = 4
SUBSAMPLE = 0.8
MIN_LEAF = 20
LEAF_PENALTY = 30.0  # tempers small leaves, which make a small cohort's risks too extreme
SMOTE_NEIGHBOURS = 5
# Blending a count, a flag or a level would give a made row away, and the trees would learn that.
CONTINUOUS = (
    "predicate_age_median",
    "predicate_age_newest",
    "predicate_age_oldest",
    "weighted_recall_score",
)

Balance = Literal["none", "weights", "smote"]


@dataclass(frozen=True)
class Boosting:
    exact: bool = False
    balance: Balance = "none"

    def __call__(
        self, train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
    ) -> np.ndarray:
        encoder = Encoder(train)
        seen, recalled, weights = self.matrix(encoder, train), train.recalled, np.ones(len(train))
        if self.balance == "weights":
            weights = compute_sample_weight("balanced", recalled)
        elif self.balance == "smote":
            continuous = np.flatnonzero(np.isin(train.number_names, CONTINUOUS))
            seen, recalled = smote(seen, recalled, continuous, seed)
            weights = np.ones(len(seen))
        unseen = self.matrix(encoder, rows)
        bins = () if self.exact else growing.binned(seen, unseen, weights)
        risks = np.empty((len(grid), len(rows)))
        for rate in {parameters["learning_rate"] for parameters in grid}:
            wanted = {
                p["n_estimators"]: i for i, p in enumerate(grid) if p["learning_rate"] == rate
            }
            if bins:
                stages = _stages(*bins, recalled, weights, rate, max(wanted))
            else:
                model = self.estimator(grid[wanted[max(wanted)]], seed)
                stages = model.fit(seen, recalled, weights).staged_decision_function(unseen)
            for count, scores in enumerate(stages, start=1):
                if count in wanted:
                    risks[wanted[count]] = expit(scores.ravel())
        return risks

    def matrix(self, encoder: Encoder, rows: DeviceArrays) -> np.ndarray:
        if self.exact:
            return encoder.one_hot(rows).astype(np.float32).toarray()
        return encoder.ordered(rows)

    def estimator(self, parameters: Parameters, seed: int) -> Any:
        """scikit-learn's, which SHAP can read. `_stages` gives the same scores sooner."""
        if self.exact:
            return GradientBoostingClassifier(
                **parameters, max_depth=MAX_DEPTH, subsample=SUBSAMPLE, random_state=seed
            )
        return HistGradientBoostingClassifier(
            learning_rate=parameters["learning_rate"],
            max_iter=parameters["n_estimators"],
            max_depth=MAX_DEPTH,
            min_samples_leaf=MIN_LEAF,
            l2_regularization=LEAF_PENALTY,
            early_stopping=False,
            random_state=seed,
        )


def _stages(
    seen: np.ndarray,
    unseen: np.ndarray,
    starts: np.ndarray,
    recalled: np.ndarray,
    weights: np.ndarray,
    rate: float,
    count: int,
) -> Iterator[np.ndarray]:
    """The unseen rows' log-odds after each tree."""
    columns = seen.shape[1]
    orders = np.tile(np.arange(columns), (2**MAX_DEPTH, 1))
    fitted = scores = np.full(1, logit(np.average(recalled, weights=weights)))
    for _ in range(count):
        risks = 1 / (1 + np.exp(-fitted))
        pulls = (weights * (recalled - risks)).astype(np.float32)
        bends = (weights * risks * (1 - risks)).astype(np.float32)
        splits, values = growing.grow(
            seen, starts, pulls, bends, orders, columns, MIN_LEAF, LEAF_PENALTY
        )
        fitted = fitted + (rate * values)[growing.leaves(seen, splits)]
        scores = scores + (rate * values)[growing.leaves(unseen, splits)]
        yield scores


def smote(
    matrix: np.ndarray, recalled: np.ndarray, continuous: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Even the outcomes with new rows, each between a rare row and one of its near neighbours.

    Only the `continuous` columns are blended; the others are copied.
    """
    rare_outcome = recalled.mean() < 0.5
    rare = matrix[recalled == rare_outcome]
    missing = len(matrix) - 2 * len(rare)
    varied = np.ptp(matrix, axis=0) > 0
    spread = np.where(varied, matrix.std(axis=0), 1)
    finder = NearestNeighbors(n_neighbors=min(SMOTE_NEIGHBOURS, len(rare) - 1))
    _, neighbours = finder.fit(rare / spread).kneighbors()
    random = np.random.default_rng(seed)
    starts = random.integers(len(rare), size=missing)
    ends = neighbours[starts, random.integers(neighbours.shape[1], size=missing)]
    made = rare[starts]
    made[:, continuous] += random.random((missing, 1)) * (rare[ends] - made)[:, continuous]
    return np.vstack([matrix, made]), np.append(recalled, np.full(missing, rare_outcome))
