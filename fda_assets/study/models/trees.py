"""A decision tree and a random forest. One deep fit, cut back, serves every candidate."""

from collections.abc import Sequence
from math import isqrt

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from fda_assets.study.models import growing
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder


def tree(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    encoder = Encoder(train)
    model = DecisionTreeClassifier(
        max_depth=max(parameters["max_depth"] for parameters in grid),
        min_samples_split=min(parameters["min_samples_split"] for parameters in grid),
        random_state=seed,
    ).fit(encoder.ordered(train), train.recalled)
    leaves = model.apply(encoder.ordered(rows))
    return np.array([_cut_back(model, **parameters)[leaves] for parameters in grid])


def forest(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    """Each tree has a bootstrap sample, and each split tries the square root of the columns."""
    encoder, size, random = Encoder(train), len(train), np.random.default_rng(seed)
    seen, unseen = encoder.ordered(train), encoder.ordered(rows)
    bins, unseen, starts = growing.binned(seen, unseen, np.ones(size))
    totals = {parameters["max_depth"]: np.zeros(len(rows)) for parameters in grid}
    columns = np.tile(np.arange(bins.shape[1]), (2 ** max(totals), 1))
    risks = np.empty((len(grid), len(rows)))
    for count in range(1, max(parameters["n_estimators"] for parameters in grid) + 1):
        drawn = np.bincount(random.integers(size, size=size), minlength=size).astype(np.float32)
        orders, tried = random.permuted(columns, axis=1), isqrt(bins.shape[1])
        splits, values = growing.grow(
            bins, starts, drawn * train.recalled, drawn, orders, tried, 1, 0.0
        )
        leaves = growing.leaves(unseen, splits)
        for depth, total in totals.items():
            total += values[leaves >> (max(totals) - depth)]
        for index, parameters in enumerate(grid):
            if parameters["n_estimators"] == count:
                risks[index] = totals[parameters["max_depth"]] / count
    return risks


def _cut_back(
    model: DecisionTreeClassifier, max_depth: float, min_samples_split: float
) -> np.ndarray:
    """Each node's risk, had the tree stopped growing at these limits."""
    nodes = model.tree_
    risks = nodes.value[:, 0, 1].copy()
    depths = nodes.compute_node_depths() - 1
    stopped = (depths >= max_depth) | (nodes.n_node_samples < min_samples_split)
    undone = stopped & (nodes.children_left >= 0)
    for depth in np.unique(depths[undone]):
        parents = np.flatnonzero(undone & (depths == depth))
        risks[nodes.children_left[parents]] = risks[nodes.children_right[parents]] = risks[parents]
    return risks
