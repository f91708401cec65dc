"""Sums over lists that grow with time, such as each device's neighbours or each firm's devices.

A list is added up from its first item to its last, so a sum has the same digits whichever other
lists are asked for and whatever joins later. Lists of like length are added side by side, in blocks
that fit the processor's cache.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

NOBODY = -1  # pads a list, and has an empty one; its values must be zero
BLOCK = 16_384  # items
WIDTHS = np.unique(np.ceil(1.4 ** np.arange(70)).astype(int))  # the longest list of each shape

# Gives a row of two or more numbers for each item of an array. NumPy adds a lone column in pairs.
Values = Callable[[np.ndarray], np.ndarray]


def stable_order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort of numbers below 2**31, several times faster than NumPy's."""
    packed = np.left_shift(keys, 32, dtype=np.int64)
    packed |= np.arange(len(keys), dtype=np.int32)
    packed.sort()
    packed &= 2**32 - 1
    return packed


class Lists:
    """`item[i]` joins the list of `owner[i]` when device `needs[i]` is public. `needs` ascends."""

    def __init__(self, owner: np.ndarray, item: np.ndarray, needs: np.ndarray, owners: int) -> None:
        if not (owned := owner != NOBODY).all():
            owner, item, needs = owner[owned], item[owned], needs[owned]
        self.owner, self.needs = owner, needs
        self.items = np.full(len(owner) + 1, NOBODY, dtype=np.int32)
        self.items[:-1] = item.take(stable_order(owner))
        self.starts = np.r_[0, np.bincount(self.owner, minlength=owners).cumsum()]


class PastLists:
    """The lists as they stood at one time, which only moves forward."""

    def __init__(self, lists: Lists) -> None:
        self._lists, self._joined = lists, 0
        self.lengths = np.zeros_like(lists.starts)

    def advance(self, public: int) -> None:
        joined = int(np.searchsorted(self._lists.needs, public))
        np.add.at(self.lengths, self._lists.owner[self._joined : joined], 1)
        self._joined = joined

    def blocks(self, owners: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Positions in `owners`, with the list of each as a column."""
        lengths, starts = self.lengths.take(owners), self._lists.starts.take(owners)
        shapes = np.searchsorted(WIDTHS, lengths).astype(np.uint8)
        order = np.argsort(shapes, kind="stable")
        lengths, starts = lengths.take(order), starts.take(order)
        edges = [0, *np.bincount(shapes).cumsum().tolist()]
        for width, (first, last) in zip(WIDTHS.tolist(), pairwise(edges), strict=False):
            step = max(BLOCK // width, 1)
            for start in range(first, last, step):
                part = slice(start, min(start + step, last))
                depth = np.arange(lengths[part].max())[:, None]
                at = np.where(depth < lengths[part], starts[part] + depth, -1)
                yield order[part], self._lists.items.take(at)

    def totals(self, owners: np.ndarray, values: Values) -> np.ndarray:
        """The sum of `values` over each owner's list."""
        distinct, where = np.unique(owners, return_inverse=True)
        totals = np.empty((len(distinct), values(distinct[:0]).shape[-1]))
        for positions, items in self.blocks(distinct):
            totals[positions] = values(items).sum(axis=0)
        return totals.take(where, axis=0)
