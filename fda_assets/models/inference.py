"""Post-lasso inference: the lasso selects on training rows, and a plain refit on the test rows."""

import warnings
from typing import Any

import numpy as np
from pandas import DataFrame
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from threadpoolctl import threadpool_limits

from fda_assets.models import cox, logistic, paper
from fda_assets.models.encoding import Encoder, Sample
from fda_assets.models.grids import Parameters
from fda_assets.models.labels import label

ESTIMATES = ["coefficient", "standard_error", "p_value"]
NOT_SELECTED = "not selected"
ONE_OUTCOME = "too rare among the test rows"
REDUNDANT = "implied by the other variables"
NO_SOLUTION = "the refit has no solution"


def post_lasso(
    name: str, train: Sample, test: Sample, parameters: Parameters, seed: int
) -> DataFrame:
    """Every number and every selected level: its estimate per unit, or why it has none."""
    encoder = Encoder(train)
    table = DataFrame(
        {"model": name, "predictor": predictor, "variable": label(predictor, level)}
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
    published = DataFrame(paper.REFITS[name], index=ESTIMATES).T.add_prefix("paper_")
    return table[selected | (table.index < numbers)].join(published, on="predictor")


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
    """Estimates for each column; NaN where the likelihood has no maximum."""
    failed = np.full((matrix.shape[1], 3), np.nan)
    outcomes = test.recalled.astype(float)
    with warnings.catch_warnings(record=True):  # statsmodels turns its own warnings back on
        warnings.simplefilter("ignore")
        try:
            if name == "lasso":
                design = np.column_stack([matrix, np.ones(len(matrix))])
                fit: Any = GLM(outcomes, design, Binomial()).fit()
            else:
                fit = PHReg(test.years, matrix, outcomes).fit()
            estimates = np.column_stack([fit.params, fit.bse, fit.pvalues])[: matrix.shape[1]]
        except np.linalg.LinAlgError:
            return failed
    return estimates if np.isfinite(estimates).all() and getattr(fit, "converged", True) else failed
