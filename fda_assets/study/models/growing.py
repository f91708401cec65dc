"""Trees grown on histograms, for the forest and for boosting.

Tuning grows 100,000 of them, which takes scikit-learn several times as long. A tree is a heap:
node n has the children 2n and 2n + 1, and below a leaf every row goes left.
"""

from typing import Any

import numpy as np
from numba import njit

MAX_BINS = 255


def _compiled(function: Any) -> Any:
    try:
        return njit(function, cache=True)
    except RuntimeError:  # no folder to keep the machine code in
        return njit(function)


def binned(
    seen: np.ndarray, unseen: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both matrices as bins, which are numbered on across columns, and each column's first bin."""
    edges = [_edges(column, weights) for column in seen.T]
    starts = np.cumsum([0, *(len(each) + 1 for each in edges)])
    both = np.column_stack([*map(np.searchsorted, edges, np.vstack([seen, unseen]).T)])
    both = (both + starts[:-1]).astype(np.uint32)
    return both[: len(seen)], both[len(seen) :], starts


def _edges(column: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Between all values if they are few, and else at the weighted quantiles."""
    if len(distinct := np.unique(column)) <= MAX_BINS:
        return (distinct[1:] + distinct[:-1]) / 2
    order = np.argsort(column)
    totals = weights[order].cumsum()
    wanted = np.linspace(0, 100, MAX_BINS + 1)[1:-1] / 100 * totals[-1]
    below, above = (column[order[totals.searchsorted(wanted, side)]] for side in ("left", "right"))
    return np.unique((below + above) / 2)


@_compiled
def grow(
    bins: np.ndarray,
    starts: np.ndarray,
    pulls: np.ndarray,
    weights: np.ndarray,
    orders: np.ndarray,
    tried: int,
    min_leaf: int,
    penalty: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's column and last bin to the left, and its value: pull over weight plus penalty.

    `orders` has a row for each node that may split. Of its columns the node tries the first
    `tried`, and more until one parts its rows.
    """
    splits, values = np.full((len(orders), 2), starts[-1]), np.zeros(2 * len(orders))
    splits[:, 0] = 0
    rows = np.flatnonzero(weights).astype(np.uint32)
    waiting = [(1, rows, _histogram(bins, rows, pulls, weights, starts[-1]))]
    while waiting:
        node, rows, sums = waiting.pop()
        pull = weight = 0.0
        for place in range(starts[1]):
            pull, weight = pull + sums[place, 0], weight + sums[place, 1]
        value = pull / (weight + penalty)
        values[node], best, parted = value, 0.0, False
        for count, column in enumerate(orders[node]):
            if count >= tried and parted:
                break
            left_pull = left_weight = left_rows = 0.0
            for cut in range(starts[column], starts[column + 1] - 1):
                left_pull, left_weight = left_pull + sums[cut, 0], left_weight + sums[cut, 1]
                left_rows += sums[cut, 2]
                if sums[cut, 2] and min_leaf <= left_rows <= len(rows) - min_leaf:
                    left = left_pull / (left_weight + penalty)
                    right = (pull - left_pull) / (weight - left_weight + penalty)
                    gain = left_pull * left - pull * value + (pull - left_pull) * right
                    parted = True
                    if gain > best:
                        best, splits[node, 0], splits[node, 1] = gain, column, cut
                        values[2 * node], values[2 * node + 1] = left, right
        if not best:
            while (node := 2 * node) < len(values):
                values[node] = value
        elif 2 * node < len(orders):
            sides = _parted(rows, bins[:, splits[node, 0]], splits[node, 1])
            small = int(len(sides[1]) < len(sides[0]))
            counted = _histogram(bins, sides[small], pulls, weights, starts[-1])
            sums -= counted
            waiting.append((2 * node + 1 - small, sides[1 - small], sums))
            waiting.append((2 * node + small, sides[small], counted))
    return splits, values


@_compiled
def leaves(bins: np.ndarray, splits: np.ndarray) -> np.ndarray:
    """The node of the deepest level that each row reaches."""
    nodes = np.ones(len(bins), np.int64)
    while len(nodes) and nodes[0] < len(splits):
        for row, node in enumerate(nodes):
            nodes[row] = 2 * node + (bins[row, splits[node, 0]] > splits[node, 1])
    return nodes


@_compiled
def _histogram(
    bins: np.ndarray, rows: np.ndarray, pulls: np.ndarray, weights: np.ndarray, size: int
) -> np.ndarray:
    sums = np.zeros((size, 3))
    for row in rows:
        pull, weight = pulls[row], weights[row]
        for place in bins[row]:
            sums[place, 0] += pull
            sums[place, 1] += weight
            sums[place, 2] += 1
    return sums


@_compiled
def _parted(rows: np.ndarray, column: np.ndarray, cut: int) -> tuple[np.ndarray, np.ndarray]:
    left, right, count = np.empty_like(rows), np.empty_like(rows), 0
    for index, row in enumerate(rows):
        left[count] = right[index - count] = row  # no branch, which the processor would misguess
        count += column[row] <= cut
    return left[:count], right[: len(rows) - count]
