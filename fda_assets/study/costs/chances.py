"""How often the policy rejects the device behind a recall of a given size."""

import numpy as np
from pandas import Series

DEGREE = 3
RECALLS_PER_TERM = 20


def rejection_chances(sizes: Series, risk: Series, high: float) -> Series:
    """A chance for each recall, from the trend of all the recalls' risks over their sizes.

    A recall of unknown size, or of none, keeps its own decision: 1 at or above `high`, else 0.
    """
    from scipy.optimize import brentq
    from scipy.special import ndtr, ndtri

    chances, sized = (risk >= high).astype(float), sizes > 0
    rejected, count = chances[sized].sum(), sized.sum()
    if rejected in (0, count):
        return chances
    # Only the order of the risks counts, so no model's scale matters.
    scores = ndtri((risk[sized].rank().to_numpy() - 0.5) / count)
    trend = _trend(np.log(sizes[sized].to_numpy(dtype=float)), scores)
    trend /= max((scores - trend).std(), 1e-6)
    cut = brentq(lambda c: ndtr(trend - c).sum() - rejected, trend.min() - 9, trend.max() + 9)
    chances[sized] = ndtr(trend - cut)
    return chances


def _trend(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    terms = np.vander(x - x.mean(), min(DEGREE, len(x) // RECALLS_PER_TERM) + 1)
    return terms @ np.linalg.lstsq(terms, y, rcond=None)[0]
