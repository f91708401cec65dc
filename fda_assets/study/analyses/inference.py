"""Post-lasso inference: the lasso selects on training rows, and a plain refit on the test rows."""

import numpy as np
from pandas import DataFrame
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from fda_assets.study import published
from fda_assets.study.analyses import likelihood
from fda_assets.study.models import cox, logistic
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import Encoder, Sample

ESTIMATES = ["coefficient", "standard_error", "p_value"]
MAX_STANDARD_ERROR = 100  # only a coefficient on its way to infinity has more
NOT_SELECTED = "not selected"
ONE_OUTCOME = "its test rows lack one of the outcomes"
REDUNDANT = "implied by the other variables"
NO_SOLUTION = "no finite estimate on the test rows"


def post_lasso(
    name: str, train: Sample, test: Sample, parameters: Parameters, seed: int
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
    theirs = DataFrame(published.REFITS[name], index=ESTIMATES).T.add_prefix("paper_")
    return table[selected | (table.index < numbers)].join(theirs, on="predictor")


def _selected(
    name: str, encoder: Encoder, train: Sample, parameters: Parameters, seed: int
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


def _refit(name: str, matrix: np.ndarray, test: Sample) -> np.ndarray:
    """Coefficient, standard error and p-value; NaN for a column that separates the outcomes."""
    weights, errors = (
        likelihood.logistic_regression(matrix, test.recalled)
        if name == "lasso"
        else likelihood.cox_regression(matrix, test.recalled, test.years)
    ).T
    estimates = np.column_stack([weights, errors, 2 * ndtr(-np.abs(weights / errors))])
    return np.where(errors[:, None] < MAX_STANDARD_ERROR, estimates, np.nan)
