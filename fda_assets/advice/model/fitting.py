"""A ridge-penalised, piecewise exponential hazard model, fitted to censored times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame
from scipy import optimize, sparse
from threadpoolctl import ThreadpoolController

from fda_assets.advice.model.hazard import AGE_EDGES, Hazard, numbers, standardised, years_by_age
from fda_assets.advice.model.inputs import CATEGORIES, NEVER_PROTECTIVE

# docs/model-card.md says how these were chosen.
SLOPE_PENALTY = 400
EFFECT_PENALTY = 8
HALF_LIFE_YEARS = 5
MAX_AGE_YEARS = 8
LEVEL_YEARS = 2
LEVEL_PRIOR_RECALLS = 20

_THREADS = ThreadpoolController()


def fit(rows: DataFrame, terms: Sequence[str]) -> Hazard:
    """Fit to rows with `recalled`, `years_observed` and `years_to_cutoff`, both from receipt."""
    weight = 0.5 ** (rows.years_to_cutoff.to_numpy() / HALF_LIFE_YEARS)
    weight /= weight.mean()
    observed = rows.years_observed.to_numpy()
    recalled = rows.recalled.to_numpy(dtype=bool)
    young = years_by_age(0, observed.clip(max=MAX_AGE_YEARS))
    expected = (young * _baseline(observed, recalled, weight, 1)).sum(axis=1)

    scales, dense = _numeric_design(rows, [t for t in terms if t not in CATEGORIES], weight)
    levels, indicators = _category_design(rows, [t for t in terms if t in CATEGORIES])
    counts = weight * (recalled & (observed <= MAX_AGE_YEARS)), weight * expected
    non_negative = np.isin(list(scales), NEVER_PROTECTIVE)
    with _THREADS.limit(limits=1):  # the digits must not depend on the number of cores
        joint, effects = _poisson(dense, indicators, *counts, non_negative)
        alone, _ = _poisson(dense, indicators[:0], *counts, non_negative)
    # A category's effect stays as it was at the cutoff and takes weight from the pools, which keep
    # learning. The mean of the fits with and without effects ages better than either.
    slopes, effects = (joint + alone) / 2, effects / 2
    by_term = {}  # centred, so that a missing or unseen level counts as the average one
    for term, (names, codes, first) in levels.items():
        own = effects[first : first + len(names)]
        average = np.average(own[codes[codes >= 0]], weights=weight[codes >= 0])
        by_term[term] = dict(zip(names, own - average, strict=True))
    model = Hazard(
        np.ones(len(AGE_EDGES) - 1),
        {term: (*scales[term], slope) for term, slope in zip(scales, slopes, strict=True)},
        by_term,
    )
    relative = model.relative_hazard(rows)
    baseline = _baseline(observed, recalled, weight, relative)
    return Hazard(baseline * _recent_level(rows, baseline, relative), model.slopes, by_term)


def _baseline(
    observed: np.ndarray, recalled: np.ndarray, weight: np.ndarray, relative: np.ndarray | int
) -> np.ndarray:
    """Recalls per year in each band of age. A band with no history takes the overall rate."""
    band = np.searchsorted(AGE_EDGES, observed) - 1
    recalls = np.bincount(band, weight * recalled, len(AGE_EDGES) - 1)
    years = (years_by_age(0, observed) * np.c_[weight * relative]).sum(axis=0)
    overall = (recalls.sum() + 0.5) / years.sum()
    return (recalls + 1) / (years + 1 / overall)


def _recent_level(rows: DataFrame, baseline: np.ndarray, relative: np.ndarray) -> float:
    """Recall rates drift, so the last two calendar years set the level."""
    start = (rows.years_to_cutoff - LEVEL_YEARS).clip(lower=0)
    stop = rows.years_observed.clip(upper=MAX_AGE_YEARS)
    expected = ((years_by_age(start, stop) * baseline).sum(axis=1) * relative).sum()
    recalls = (rows.recalled & rows.years_observed.between(start, stop)).sum()
    return (recalls + LEVEL_PRIOR_RECALLS) / (expected + LEVEL_PRIOR_RECALLS)


def _numeric_design(
    rows: DataFrame, terms: Sequence[str], weight: np.ndarray
) -> tuple[dict[str, tuple[float, float]], np.ndarray]:
    scales, columns = {}, []
    for term in terms:
        values = numbers(rows, term)
        known = ~np.isnan(values)
        if known.any() and np.ptp(values[known]) > 1e-9:
            centre = np.average(values[known], weights=weight[known])
            spread = np.average((values[known] - centre) ** 2, weights=weight[known]) ** 0.5
            scales[term] = (centre, spread)
            columns.append(standardised(values, centre, spread))
    return scales, np.reshape(columns, (len(columns), len(rows)))


def _category_design(
    rows: DataFrame, terms: Sequence[str]
) -> tuple[dict[str, tuple[pd.Index, np.ndarray, int]], sparse.csr_array]:
    """For each term its levels, each row's level and its first line in the indicator matrix."""
    levels, blocks = {}, [sparse.csr_array((0, len(rows)))]
    for term in terms:
        codes, names = pd.factorize(rows[term], sort=True)
        if len(names):
            levels[term] = (names, codes, sum(block.shape[0] for block in blocks))
            known = np.flatnonzero(codes >= 0)
            entries = (np.ones(len(known)), (codes[known], known))
            blocks.append(sparse.csr_array(entries, shape=(len(names), len(rows))))
    return levels, sparse.vstack(blocks, format="csr")


def _poisson(
    dense: np.ndarray,
    indicators: sparse.csr_array,
    recalls: np.ndarray,
    expected: np.ndarray,
    non_negative: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise the penalised deviance. Both designs have a line per term and a column per row."""
    split = len(dense)
    penalty = np.r_[np.full(split, SLOPE_PENALTY), np.full(indicators.shape[0], EFFECT_PENALTY)]
    if not penalty.size:
        return penalty, penalty
    # Equal curvature in every direction makes the search several times shorter.
    unit = (penalty + np.r_[dense**2 @ expected, indicators @ expected]) ** -0.5
    total, by_row = recalls.sum(), indicators.T.tocsr()

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        weights = scaled * unit
        score = weights[:split] @ dense + by_row @ weights[split:]
        fitted = expected * np.exp(score - score.max())
        excess = fitted * total / fitted.sum() - recalls  # the intercept is profiled out
        value = total * (np.log(fitted.sum()) + score.max()) - recalls @ score
        slope = np.r_[dense @ excess, indicators @ excess] + penalty * weights
        return value + penalty @ weights**2 / 2, slope * unit

    lower = np.r_[np.where(non_negative, 0, -np.inf), np.full(indicators.shape[0], -np.inf)]
    found = optimize.minimize(
        loss, np.zeros(len(unit)), jac=True, method="L-BFGS-B", bounds=optimize.Bounds(lower)
    )
    weights = found.x * unit
    return weights[:split], weights[split:]
