"""Models frozen at a cutoff, and their risks for the devices that came after."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.cutoffs import cohort_after, cutoff_days
from fda_assets.advice.model import training
from fda_assets.advice.model.fitting import fit
from fda_assets.advice.model.inputs import TERM_GROUPS, terms_without
from fda_assets.advice.model.rules import LATER, PAST, SAMPLED
from fda_assets.advice.model.usual import describe_peers, with_usual_risks
from fda_assets.advice.model.variants import WITHOUT_APPLICANT, Models
from fda_assets.common.metrics import auc
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.graph import Record, public_recalls

# Another model's out-of-fold risks of the first devices and its risks of the second, if it has any.
Yardstick = Callable[[DataFrame, DataFrame], tuple[np.ndarray, np.ndarray] | None]


@dataclass(frozen=True)
class Period:
    """A cutoff, with the devices that were known before it and those that came after."""

    cutoff: pd.Timestamp
    train: DataFrame
    paper_train: DataFrame
    cohort: DataFrame


def periods(
    rows: DataFrame, recall_events: DataFrame, study_window: DataFrame, settings: BacktestSettings
) -> Iterator[Period]:
    """One per cutoff that has enough history before it and any device after it."""
    dates = study_window.iloc[0]
    recalls = public_recalls(recall_events, settings)
    for cutoff in cutoff_days(settings.cutoffs, dates.follow_up_end):
        train = training.known_at(rows, recalls, cutoff)
        # As in the paper, the window closes a year before follow-up does.
        last_day = cutoff - pd.DateOffset(years=1)
        paper_train = train[train.date_received.between(dates.window_start, last_day, "left")]
        recalled = paper_train.recalled.sum()
        cohort = cohort_after(rows, recalls, cutoff, dates.follow_up_end)
        if min(recalled, len(paper_train) - recalled) >= training.MIN_RECALLS and len(cohort):
            yield Period(cutoff, train, paper_train, cohort)


def samples(
    period: Period,
    record: Record,
    yardstick: Yardstick | None,
    leave_out: Collection[str],
    seed: int,
) -> DataFrame:
    """Each model's risks: those that its rule is fitted on, and those of the later devices."""
    terms, columns = terms_without(leave_out), [*SAMPLED, "recalled"]
    models = Models(training.final_models(period.train, terms))
    held_out = training.held_out(period.train, terms, seed, record)
    past = training.samples(period.train, models, held_out, record)
    later = period.cohort[columns].assign(part=LATER)
    found = models.assess(period.cohort)[["variant", "risk", "least_risk"]]
    peers = describe_peers(record, period.cohort)
    found["usual_risk"] = with_usual_risks(models, period.cohort, peers).usual_risk
    tables = [pd.concat([past, later.join(found)]).assign(model="network")]
    if yardstick and (risks := yardstick(period.paper_train, period.cohort)):
        past = period.paper_train[columns].assign(part=PAST, risk=risks[0])
        both = pd.concat([past, later.assign(risk=risks[1])])
        tables.append(both.assign(model="paper", variant=WITHOUT_APPLICANT))
    return pd.concat(tables).assign(cutoff=period.cutoff)


def group_gains(period: Period, leave_out: Collection[str]) -> DataFrame:
    """The AUC with each group of terms alone, and with all the others, before the floor."""
    cohort = period.cohort.dropna(subset="recalled")
    if cohort.recalled.nunique() < 2:
        return DataFrame()

    def auc_with(terms: list[str]) -> float:
        return auc(cohort.recalled, fit(period.train, terms).risk(cohort))

    whole = fit(period.train, terms_without(leave_out))
    used, whole_auc = [*whole.slopes, *whole.effects], auc(cohort.recalled, whole.risk(cohort))
    rows = [
        {
            "feature_group": group,
            "auc_alone": auc_with([term for term in used if term in members]),
            "auc_without": auc_with([term for term in used if term not in members]),
        }
        for group, members in TERM_GROUPS.items()
        if set(members) & set(used)
    ]
    table = DataFrame(rows, columns=["feature_group", "auc_alone", "auc_without"])
    return table.assign(cutoff=period.cutoff, auc_added=whole_auc - table.auc_without)
