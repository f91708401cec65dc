"""What the predicates' public adverse event reports would add to the forward test's AUC."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward.backtest import Period
from fda_assets.advice.forward.evaluation import paired_gain
from fda_assets.advice.model.inputs import terms_without
from fda_assets.advice.model.training import MIN_RECALLS, fit_model
from fda_assets.common.metrics import auc
from fda_assets.record.adverse_events import EVENT_TYPES, NUMBERED_FROM, public_from
from fda_assets.warehouse.store.query import query

TERMS = [f"predicates_{kind}_reports" for kind in EVENT_TYPES]
TOTALS_SQL = """
select d.k_number, event_type, sum(reports)::double as reports
from devices d
join links using (k_number)
join counts c on c.k_number = predicate and c.public <= d.date_received
group by all
"""


def with_reports(
    rows: DataFrame, links: DataFrame, counts: DataFrame, covered: pd.Series
) -> DataFrame:
    """Add log(1 + the predicates' reports public at receipt) by type, where the files can tell.

    `covered` says that of each month. After one that is not, every total is too low.
    """
    totals = query(
        TOTALS_SQL,
        devices=rows[["k_number", "date_received"]],
        links=links[["k_number", "predicate"]],
        counts=counts.assign(public=public_from(counts.month)),
    )
    wide = totals.pivot(index="k_number", columns="event_type", values="reports")
    values = np.log1p(wide.reindex(rows.k_number, columns=EVENT_TYPES).fillna(0).to_numpy(float))
    months = covered[NUMBERED_FROM:]
    months = months[months.cummax()].cummin()
    whole = months.index[months]
    first, end = public_from(pd.Series([whole.min(), whole.max() + pd.DateOffset(months=1)]))
    values[~rows.date_received.between(first, end, "left")] = np.nan
    return rows.join(DataFrame(values, rows.index, TERMS))


def gain(period: Period, leave_out: Collection[str]) -> DataFrame:
    """No row where the reports begin too late to be learned from, or end too soon to be tested."""
    cohort = period.cohort.dropna(subset=["recalled", *TERMS])
    learnable, recalled = period.train.dropna(subset=TERMS), cohort.recalled.to_numpy(bool)
    if (
        learnable.recalled.sum() < MIN_RECALLS
        or not learnable[TERMS].any(axis=None)
        or min(recalled.sum(), (~recalled).sum()) < 2
    ):
        return DataFrame()
    terms = terms_without(leave_out)
    plain, richer = (fit_model(period.train, t).risk(cohort) for t in (terms, terms + TERMS))
    row = {
        "cutoff": period.cutoff,
        "devices": len(recalled),
        "with_reports": cohort[TERMS].any(axis=1).sum(),
        "auc": auc(recalled, plain),
        "auc_with_reports": auc(recalled, richer),
    }
    return DataFrame([row | paired_gain(recalled, richer, plain)])
