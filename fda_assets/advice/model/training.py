"""The network model and its thresholds, as they could have been fitted on a given day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.fitting import fit
from fda_assets.advice.model.hazard import HORIZON_YEARS, MAX_LAG_DAYS
from fda_assets.advice.model.inputs import NEED_APPLICANT, OWN_FACTS
from fda_assets.advice.model.rules import PAST, SAMPLED
from fda_assets.advice.model.usual import describe_peers, newest_samples, sampled
from fda_assets.advice.model.variants import WITH_APPLICANT, WITHOUT_APPLICANT, Model, Models
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.cohort import with_first_recall
from fda_assets.record.graph import Record
from fda_assets.record.split import stable_uniform

FOLDS = 5
FLOOR_SHARE = 0.9  # docs/model-card.md says how this was chosen
MIN_RECALLS = 30
MIN_RECENT_DEVICES = 500


def with_outcomes(rows: DataFrame, recalls: DataFrame, end: pd.Timestamp) -> DataFrame:
    """Add each device's time to its first recall, or to `end`."""
    return with_first_recall(rows, recalls, end).assign(
        years_to_cutoff=(end - rows.date_received).dt.days / DAYS_PER_YEAR,
    )


def known_at(rows: DataFrame, recalls: DataFrame, cutoff: pd.Timestamp) -> DataFrame:
    """The devices that were public before `cutoff`, with their outcomes as known then."""
    public = recalls[recalls.date_public < cutoff]
    if public.empty:
        return with_outcomes(rows.iloc[:0], public, cutoff)
    # The last months' recalls are not all posted yet, so observation ends by the usual delay.
    recent = public[public.date_public >= public.date_public.max() - pd.DateOffset(years=3)]
    lag = (recent.date_public - recent.date_initiated).dt.days.clip(upper=MAX_LAG_DAYS).mean()
    # Devices from before the source's recalls begin would pass for safe.
    first_year = public.date_initiated.dt.year.quantile(0.01, interpolation="lower")
    known = rows[(rows.date_public < cutoff) & (rows.date_received.dt.year >= first_year)]
    return with_outcomes(known, public, cutoff - pd.Timedelta(days=round(lag)))


def fit_model(train: DataFrame, terms: Sequence[str]) -> Model:
    whole, own = fit(train, terms), fit(train, [term for term in terms if term in OWN_FACTS])
    # The floor only ever raises risks, so all are scaled back to the same expected total.
    newest = _newest(train)
    level = whole.risk(newest).sum() / Model(whole, own, FLOOR_SHARE).risk(newest).sum()
    return Model(replace(whole, baseline=whole.baseline * level), own, FLOOR_SHARE * level)


def _newest(train: DataFrame) -> DataFrame:
    last_year = train.years_to_cutoff <= train.years_to_cutoff.min() + 1
    return train.nsmallest(max(last_year.sum(), MIN_RECENT_DEVICES), "years_to_cutoff")


def _folds(train: DataFrame, terms: Sequence[str], seed: int) -> Iterator[tuple[np.ndarray, Model]]:
    """A mask of each fold's devices, with a model that did not learn from them."""
    fold = (stable_uniform(train.k_number, f"network {seed}") * FOLDS).astype(int)
    for held in np.unique(fold):
        yield np.asarray(fold == held), fit_model(train[fold != held], terms)


def out_of_fold(train: DataFrame, terms: Sequence[str], seed: int) -> np.ndarray:
    risk = np.empty(len(train))
    for held, model in _folds(train, terms, seed):
        risk[held] = model.risk(train[held])
    return risk


def _recalled_in_horizon(train: DataFrame) -> pd.Series:
    return train.recalled & (train.years_observed <= HORIZON_YEARS)


def _mature(train: DataFrame) -> pd.Series:
    """The latest devices whose three years have passed, or all if few of those were recalled."""
    mature = train.years_to_cutoff.between(HORIZON_YEARS, 2 * HORIZON_YEARS)
    return mature | (_recalled_in_horizon(train)[mature].sum() < MIN_RECALLS)


def variants(train: DataFrame, terms: Sequence[str]) -> dict[str, list[str]]:
    """A submission that names no applicant needs a model that never leaned on one."""
    found = {WITHOUT_APPLICANT: [term for term in terms if term not in NEED_APPLICANT]}
    if train.firm.notna().any():
        found[WITH_APPLICANT] = list(terms)
    return found


def _require_recalls(train: DataFrame) -> None:
    if train.recalled.nunique() < 2:
        raise InputError(
            "The network model needs recalls that were public by the data's date, and finds none "
            "among the devices with known predicates. Check that the links cover earlier years, "
            "and the recalls' posting dates, or lower backtest.recall_lag_days"
        )


def final_models(train: DataFrame, terms: Sequence[str]) -> DataFrame:
    _require_recalls(train)
    tables = [
        fit_model(train, chosen).to_table(variant)
        for variant, chosen in variants(train, terms).items()
    ]
    return pd.concat(tables)


def held_out(train: DataFrame, terms: Sequence[str], seed: int, record: Record) -> DataFrame:
    """Out-of-fold risks. Only the devices that a rule is fitted on get a `usual_risk`."""
    _require_recalls(train)
    mature, tables = _mature(train), []
    peers = describe_peers(record, train[mature])
    for variant, chosen in variants(train, terms).items():
        folds = _folds(train, chosen, seed)
        found = pd.concat(sampled(model, train[held], peers) for held, model in folds)
        found = found.assign(held_out_risk=found.risk, usual_risk=found.usual_risk.where(mature))
        tables.append(found.join(train[["date_received", "recalled"]]).assign(variant=variant))
    return pd.concat(tables)


def samples(train: DataFrame, models: Models, held_out: DataFrame, record: Record) -> DataFrame:
    """For each variant's rule: the latest devices whose outcome is known, and the newest."""
    past = train[SAMPLED].assign(part=PAST, recalled=_recalled_in_horizon(train))[_mature(train)]
    risks = held_out[["k_number", "variant", "held_out_risk", "least_risk", "usual_risk"]]
    past = past.merge(risks.rename(columns={"held_out_risk": "risk"}), on="k_number")
    return pd.concat([past, newest_samples(models, record, _newest(train))], ignore_index=True)


def split_risks(rows: DataFrame, end: pd.Timestamp, terms: Sequence[str], seed: int) -> DataFrame:
    """Risks learned from the rows whose `part` is `fit`; for those rows `risk` is out of fold."""
    learns = (rows.part == "fit").to_numpy()
    train = rows[learns].assign(years_to_cutoff=(end - rows.date_received).dt.days / DAYS_PER_YEAR)
    fitted = fit_model(train, terms).risk(rows)
    risk = fitted.copy()
    risk[learns] = out_of_fold(train, terms, seed)
    return rows[["k_number"]].assign(risk=risk, fitted_risk=fitted)
