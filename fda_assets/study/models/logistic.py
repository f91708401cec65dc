"""Penalised logistic regression."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import DeviceArrays, Encoder


def fit_lasso(
    matrix: sparse.csr_array, recalled: np.ndarray, parameters: Parameters, seed: int
) -> LogisticRegression:
    # liblinear penalises the intercept too; scaling it up keeps that from inflating every risk.
    return LogisticRegression(
        C=parameters["C"],
        l1_ratio=1,
        solver="liblinear",
        intercept_scaling=10,
        tol=1e-3,
        random_state=seed,
    ).fit(matrix, recalled)


def lasso(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    encoder = Encoder(train)
    seen, unseen = encoder.one_hot(train), encoder.one_hot(rows)
    models = (fit_lasso(seen, train.recalled, parameters, seed) for parameters in grid)
    return np.array([model.predict_proba(unseen)[:, 1] for model in models])


def ridge(
    train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
) -> np.ndarray:
    """Each penalty starts from the solution of the one before."""
    encoder = Encoder(train)
    seen, unseen = encoder.one_hot(train), encoder.one_hot(rows)
    model = LogisticRegression(solver="newton-cholesky", warm_start=True, tol=1e-6)
    models = (model.set_params(**parameters).fit(seen, train.recalled) for parameters in grid)
    return np.array([model.predict_proba(unseen)[:, 1] for model in models])
