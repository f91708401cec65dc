"""For each group of inputs, what it does to a risk and which input does most of that."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.hazard import Hazard, numbers
from fda_assets.advice.model.inputs import AGES, FIRM_RECORD, TERM_GROUPS
from fda_assets.advice.model.pools import KINDS, POOLS
from fda_assets.advice.model.variants import Models

# Inputs that tell one story are weighed together.
SUBJECTS = {
    **{f"{pool}_{kind}": pool for pool in POOLS for kind in KINDS},
    **dict.fromkeys(AGES, "age"),
    **dict.fromkeys(FIRM_RECORD, "firm_record"),
    **dict.fromkeys(("predicates_gap", "near_gap"), "pace"),
}


def with_drivers(rows: DataFrame, models: Models) -> DataFrame:
    """Add `drivers`: by group, its log factor, its main term, and that term's excess over usual."""
    parts = []
    for (variant, on_own), chosen in rows.groupby(["variant", "on_own_facts"]):
        model = models.by_variant[str(variant)]
        parts.append(_drivers(chosen, model.own if on_own and model.own else model.whole))
    return rows.assign(drivers=pd.concat(parts))


def _drivers(rows: DataFrame, hazard: Hazard) -> pd.Series:
    columns, everyone = {}, np.arange(len(rows))
    contributions = hazard.contributions(rows)
    for group, terms in TERM_GROUPS.items():
        parts = np.array([contributions[term] for term in terms])
        factor = parts.sum(axis=0)
        along = parts * np.sign(factor)
        subjects = np.array([SUBJECTS.get(term, term) for term in terms])
        by_subject = np.array([along[subjects == each].sum(axis=0) for each in subjects])
        driver = np.where(by_subject == by_subject.max(axis=0), along, -np.inf).argmax(axis=0)
        excess = np.array(
            [
                numbers(rows, t) - hazard.slopes[t][0] if t in hazard.slopes else factor
                for t in terms
            ]
        )
        found = factor.tolist(), [terms[i] for i in driver], excess[driver, everyone].tolist()
        columns[group] = list(zip(*found, strict=True))
    return pd.Series(DataFrame(columns).to_dict("records"), rows.index)
