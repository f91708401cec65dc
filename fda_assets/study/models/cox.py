"""Penalised Cox regression, as the probability of a recall by one horizon for all devices."""

import logging
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import sparse
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.util import Surv

from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder

log = logging.getLogger(__name__)

LASSO, RIDGE = 1.0, 1e-5
TOLERANCE = 1e-5  # the solver stops a little early, for speed
# The solver takes undamped steps, so it must come down from a strong penalty by small ones.
APPROACH = np.geomspace(10, 1e-6, 43)


def lasso(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    return _risks(train, rows, grid, LASSO)


def ridge(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    return _risks(train, rows, grid, RIDGE)


def coefficients(
    matrix: sparse.csr_array, train: DeviceArrays, alphas: Sequence[float], l1_ratio: float
) -> np.ndarray:
    """One column per penalty. A penalty too weak to solve gets the weakest that was solved."""
    # The solver gives up on a path that makes no headway, so skip penalties that select nothing.
    residuals = (
        train.recalled - _cumulative_hazard(train, np.ones((len(train), 1)), train.years)[:, 0]
    )
    strongest = np.abs(matrix.T @ residuals).max(initial=0) / len(train) / l1_ratio
    approach = APPROACH[(min(alphas) <= APPROACH) & (strongest > APPROACH)]
    apart = ~np.isclose(approach[:, None], alphas, rtol=0.15, atol=0).any(axis=1)
    path = np.unique([*approach[apart], *(alpha for alpha in alphas if alpha < strongest)])[::-1]
    solved = np.column_stack([np.zeros(matrix.shape[1]), *_solve(matrix, train, path, l1_ratio)])
    return solved[:, [min((path >= alpha).sum(), solved.shape[1] - 1) for alpha in alphas]]


def _solve(
    matrix: sparse.csr_array, train: DeviceArrays, path: np.ndarray, l1_ratio: float
) -> list[np.ndarray]:
    """Coefficients along the path, as far as the solver gets."""
    dense, outcomes = matrix.toarray(order="F"), Surv.from_arrays(train.recalled, train.years)
    for length in range(len(path), 0, -1):
        model = CoxnetSurvivalAnalysis(
            alphas=path[:length], l1_ratio=l1_ratio, tol=TOLERANCE, copy_X=False
        )
        with suppress(ArithmeticError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "all coefficients are zero")
            return list(model.fit(dense, outcomes).coef_.T)
        if length == len(path):
            log.warning(
                "Cox regression diverges at alpha %g; a stronger penalty stands in", path[-1]
            )
    return []


def horizon(train: DeviceArrays) -> float:
    """The mean follow-up of unrecalled devices, which puts risks on the other models' scale."""
    return float(train.years[~train.recalled].mean())


def _risks(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], l1_ratio: float
) -> np.ndarray:
    encoder = Encoder(train)
    seen = encoder.one_hot(train)
    weights = coefficients(seen, train, [parameters["alpha"] for parameters in grid], l1_ratio)
    baseline = _cumulative_hazard(train, np.exp(seen @ weights), np.array([horizon(train)]))
    relative_hazards = np.exp(np.minimum(encoder.one_hot(rows) @ weights, 100))
    return -np.expm1(-baseline * relative_hazards).T


def _cumulative_hazard(
    train: DeviceArrays, relative_hazards: np.ndarray, years: np.ndarray
) -> np.ndarray:
    """Breslow's baseline: a row for each of `years`, a column for each of `relative_hazards`."""
    order = np.argsort(train.years, kind="stable")
    observed = train.years[order]
    at_risk = relative_hazards[order[::-1]].cumsum(axis=0)[::-1]
    steps = train.recalled[order, None] / at_risk[np.searchsorted(observed, observed)]
    totals = np.vstack([np.zeros(steps.shape[1]), steps.cumsum(axis=0)])
    return totals[np.searchsorted(observed, years, side="right")]
