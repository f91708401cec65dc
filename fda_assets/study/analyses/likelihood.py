"""Unpenalised logistic and Cox regression, with standard errors.

statsmodels gives the same estimates, but its Cox fit is many times slower and takes undamped steps,
which rare levels derail.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

MAX_STEPS = 60
TOLERANCE = 1e-10

# At given coefficients: the log-likelihood, its gradient and the information matrix.
Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


def logistic_regression(matrix: np.ndarray, recalled: np.ndarray) -> np.ndarray:
    """Each column's coefficient and standard error. An intercept is fitted but not returned."""
    design = np.column_stack([matrix, np.ones(len(matrix))])

    def likelihood(weights: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        scores = design @ weights
        risks = expit(scores)
        return (
            scores[recalled].sum() - np.logaddexp(0, scores).sum(),
            design.T @ (recalled - risks),
            design.T * (risks * (1 - risks)) @ design,
        )

    return _maximise(likelihood, design.shape[1])[:-1]


def cox_regression(matrix: np.ndarray, recalled: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Each column's coefficient and standard error, with Breslow's handling of ties."""
    order = np.argsort(-years, kind="stable")
    design, events, falling = matrix[order], recalled[order], -years[order]
    # Longest follow-up first, so that each recall's risk set is the rows up to one index.
    last_at_risk = np.searchsorted(falling, falling[events], side="right") - 1

    def likelihood(weights: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        scores = design @ weights
        scores -= scores.max()
        hazards = np.exp(scores)
        totals = hazards.cumsum()[last_at_risk]
        means = (design * hazards[:, None]).cumsum(axis=0)[last_at_risk] / totals[:, None]
        expected = hazards * np.bincount(last_at_risk, 1 / totals, len(design))[::-1].cumsum()[::-1]
        return (
            scores[events].sum() - np.log(totals).sum(),
            design.T @ (events - expected),
            design.T * expected @ design - means.T @ means,
        )

    return _maximise(likelihood, design.shape[1])


def _maximise(likelihood: Likelihood, size: int) -> np.ndarray:
    """Newton's method with step halving; NaN if it does not settle.

    Where some columns separate the outcomes, their standard errors grow without bound, while the
    other columns' estimates settle.
    """
    weights = np.zeros(size)
    value, gradient, information = likelihood(weights)
    for _ in range(MAX_STEPS):
        covariance = np.linalg.inv(information + 1e-9 * np.eye(size))
        step = covariance @ gradient
        if gradient @ step <= TOLERANCE * (1 - value):
            return np.column_stack([weights, np.sqrt(np.abs(covariance.diagonal()))])
        for share in 0.5 ** np.arange(30):
            with np.errstate(all="ignore"):
                tried = likelihood(weights + share * step)
            if value <= tried[0] <= 0:
                break
        else:
            break
        weights += share * step
        value, gradient, information = tried
    return np.full((size, 2), np.nan)
