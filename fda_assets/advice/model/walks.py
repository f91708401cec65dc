"""Means over where a random walk along the links stands after each step."""

from functools import partial

import numpy as np

from fda_assets.record.lists import NOBODY, PastLists, Values


class Walk:
    """Walks of up to `steps` steps from each of `origins`.

    Values travel inward, and matter only as far out as they have steps left. So devices are
    numbered afresh, ring by ring around the origins, and each step works on one ring fewer.
    """

    def __init__(self, neighbours: PastLists, origins: np.ndarray, steps: int) -> None:
        self._rings: list[list[np.ndarray]] = []
        reached = np.zeros(len(neighbours.lengths), dtype=bool)
        reached[origins] = True
        inside, numbered = np.zeros_like(reached), [np.array([NOBODY])]
        for _ in range(steps):
            ring = np.flatnonzero((reached & ~inside)[:NOBODY])
            inside[:] = reached
            self._rings.append([])
            for positions, block in neighbours.blocks(ring):
                numbered.append(ring.take(positions))
                self._rings[-1].append(block)
                reached[block] = True
        devices = np.concatenate(numbered)
        self._numbers = np.zeros(len(reached), dtype=np.int32)
        self._numbers[devices] = np.arange(len(devices), dtype=np.int32)
        self._degrees = neighbours.lengths.take(devices).clip(1).astype(float)[:, None]
        self._origins = self._numbers.take(origins)
        self._renumbered = [[self._numbers.take(b) for b in ring] for ring in self._rings[:-1]]

    def means(self, values: Values, steps: int) -> list[np.ndarray]:
        """For each step, one row per origin."""
        means, rings = [], self._rings
        for left in range(steps, 0, -1):
            values = partial(self._step(rings[:left], values).take, axis=0)
            means.append(values(self._origins))
            rings = self._renumbered
        return means

    def _step(self, rings: list[list[np.ndarray]], values: Values) -> np.ndarray:
        blocks = [block for ring in rings for block in ring]
        size = 1 + sum(block.shape[1] for block in blocks)
        state = np.empty((size, values(self._origins[:0]).shape[-1]))
        state[0], start = 0, 1
        for block in blocks:
            part = slice(start, start + block.shape[1])
            means = np.add.reduce(values(block), axis=0, out=state[part])
            means /= self._degrees[part]
            start = part.stop
        return state
