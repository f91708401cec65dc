"""A decision tree and a random forest. One deep fit, cut back, serves every candidate."""

from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import Encoder, Sample


def tree(train: Sample, rows: Sample, grid: Sequence[Parameters], seed: int) -> np.ndarray:
    encoder = Encoder(train)
    model = DecisionTreeClassifier(
        max_depth=max(parameters["max_depth"] for parameters in grid),
        min_samples_split=min(parameters["min_samples_split"] for parameters in grid),
        random_state=seed,
    ).fit(encoder.ordered(train), train.recalled)
    leaves = model.apply(encoder.ordered(rows))
    return np.array([_cut_back(model, **parameters)[leaves] for parameters in grid])


def forest(train: Sample, rows: Sample, grid: Sequence[Parameters], seed: int) -> np.ndarray:
    encoder = Encoder(train)
    depths = {parameters["max_depth"] for parameters in grid}
    model = RandomForestClassifier(
        n_estimators=max(parameters["n_estimators"] for parameters in grid),
        max_depth=max(depths),
        max_features="sqrt",
        random_state=seed,
    ).fit(encoder.ordered(train), train.recalled)
    unseen = encoder.ordered(rows).astype(np.float32)
    totals = {depth: np.zeros(len(rows)) for depth in depths}
    risks = np.empty((len(grid), len(rows)))
    for count, member in enumerate(model.estimators_, start=1):
        leaves = member.apply(unseen, check_input=False)
        for depth, total in totals.items():
            total += _cut_back(member, depth)[leaves]
        for index, parameters in enumerate(grid):
            if parameters["n_estimators"] == count:
                risks[index] = totals[parameters["max_depth"]] / count
    return risks


def _cut_back(
    model: DecisionTreeClassifier, max_depth: float, min_samples_split: float = 2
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
