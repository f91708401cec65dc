"""Post-lasso inference: the lasso selects on training rows, and a plain refit on the test rows.

statsmodels gives the same estimates, but its Cox fit is many times slower and takes undamped steps,
which rare levels derail.
"""

from collections.abc import Callable

import numpy as np
from pandas import DataFrame
from scipy.special import expit, ndtr
from threadpoolctl import threadpool_limits

from fda_assets.study import paper
from fda_assets.study.models import cox, logistic
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder

ESTIMATES = ["coefficient", "standard_error", "p_value"]
MAX_STANDARD_ERROR = 100  # only a coefficient on its way to infinity has more
NOT_SELECTED = "not selected"
ONE_OUTCOME = "its test rows lack one of the outcomes"
REDUNDANT = "implied by the other variables"
NO_SOLUTION = "no finite estimate on the test rows"
MAX_STEPS = 60
TOLERANCE = 1e-10

# At given coefficients: the log-likelihood, its gradient and the information matrix.
Likelihood = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


def post_lasso(
    name: str, train: DeviceArrays, test: DeviceArrays, parameters: Parameters, seed: int
) -> DataFrame:
    """Every number and every selected level: its estimate per unit, or why it has none."""
    encoder = Encoder(train)
    table = DataFrame(
        {"model": name, "predictor": predictor, "variable": train.label(predictor, level)}
        for predictor, level in encoder.one_hot_columns
    )
    numbers = len(encoder.number_names)
    matrix = encoder.one_hot(test).toarray()
    with threadpool_limits(1):
        selected = _selected(name, encoder, train, parameters, seed)
        notes = _obstacles(matrix, test.recalled, selected)
        usable = np.array([note is None for note in notes])
        estimates = np.full((len(table), 3), np.nan)
        if usable.any():
            estimates[usable] = _refit(name, matrix[:, usable], test)
    estimates[:numbers, :2] /= encoder.scales[:, None]
    table[ESTIMATES] = estimates
    table["note"] = np.where(
        usable & np.isnan(estimates[:, 0]), NO_SOLUTION, np.array(notes, object)
    )
    theirs = DataFrame(paper.REFITS[name], index=ESTIMATES).T.add_prefix("paper_")
    return table[selected | (table.index < numbers)].join(theirs, on="predictor")


def _selected(
    name: str, encoder: Encoder, train: DeviceArrays, parameters: Parameters, seed: int
) -> np.ndarray:
    matrix = encoder.one_hot(train)
    if name == "lasso":
        return logistic.fit_lasso(matrix, train.recalled, parameters, seed).coef_[0] != 0
    return cox.coefficients(matrix, train, [parameters["alpha"]], cox.LASSO)[:, 0] != 0


def _obstacles(matrix: np.ndarray, recalled: np.ndarray, selected: np.ndarray) -> list[str | None]:
    """Why each column cannot be estimated, if so. Of columns that repeat, the earlier stays."""
    basis = np.empty((selected.sum() + 1, len(matrix)))
    basis[0], rank = 1 / np.sqrt(max(len(matrix), 1)), 1
    notes: list[str | None] = []
    for column, is_selected in zip(matrix.T, selected, strict=True):
        if not is_selected:
            notes.append(NOT_SELECTED)
        elif len(set(recalled[column != 0])) < 2:
            notes.append(ONE_OUTCOME)
        elif (size := np.linalg.norm(new := column - basis[:rank] @ column @ basis[:rank])) < 1e-6:
            notes.append(REDUNDANT)
        else:
            basis[rank], rank = new / size, rank + 1
            notes.append(None)
    return notes


def _refit(name: str, matrix: np.ndarray, test: DeviceArrays) -> np.ndarray:
    """Coefficient, standard error and p-value; NaN for a column that separates the outcomes."""
    weights, errors = (
        logistic_regression(matrix, test.recalled)
        if name == "lasso"
        else cox_regression(matrix, test.recalled, test.years)
    ).T
    estimates = np.column_stack([weights, errors, 2 * ndtr(-np.abs(weights / errors))])
    return np.where(errors[:, None] < MAX_STANDARD_ERROR, estimates, np.nan)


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
