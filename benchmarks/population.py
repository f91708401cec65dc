"""A population whose true rates are known: safe risks are N(0, 1) and unsafe ones N(0.8, 1)."""

import math

import numpy as np
from scipy.special import ndtr

UNSAFE_SHARE, SHIFT = 0.1, 0.8


def population(seed, size):
    rng = np.random.default_rng(seed)
    recalled = rng.random(size) < UNSAFE_SHARE
    return rng.normal(size=size) + SHIFT * recalled, recalled


def bounds(solution):
    low, high = solution.low, solution.high
    return -math.inf if low is None else low, math.inf if high is None else high


def holds_in_population(solution, asked):
    low, high = bounds(solution)
    deferred = (1 - UNSAFE_SHARE) * (ndtr(high) - ndtr(low))
    deferred += UNSAFE_SHARE * (ndtr(high - SHIFT) - ndtr(low - SHIFT))
    return (
        ndtr(SHIFT - high) >= asked.reject_unsafe
        and ndtr(low) >= asked.accept_safe
        and deferred <= asked.workload + 1e-12
    )


def objective_in_population(solution, asked):
    low, high = bounds(solution)
    return asked.weight * ndtr(low - SHIFT) + (1 - asked.weight) * ndtr(-high)
