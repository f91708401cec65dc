"""For each group of inputs, what it does to a risk and which input does most of that."""

from collections import defaultdict

import numpy as np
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
    alike = defaultdict(list)
    for place, key in enumerate(zip(rows.variant, rows.on_own_facts, strict=True)):
        alike[key].append(place)
    drivers = np.empty(len(rows), object)
    for (variant, on_own), places in alike.items():
        model = models.by_variant[variant]
        hazard = model.own if on_own and model.own else model.whole
        drivers[places] = _drivers(rows.iloc[places] if len(alike) > 1 else rows, hazard)
    return rows.assign(drivers=drivers)


def _drivers(rows: DataFrame, hazard: Hazard) -> list[dict[str, tuple[float, str, float]]]:
    columns = []
    contributions = hazard.contributions(rows)
    for terms in TERM_GROUPS.values():
        parts = np.array([contributions[term] for term in terms])
        factor = parts.sum(axis=0)
        along = parts * np.sign(factor)
        subjects = np.array([SUBJECTS.get(term, term) for term in terms])
        by_subject = np.array([along[subjects == each].sum(axis=0) for each in subjects])
        driver = np.where(by_subject == by_subject.max(axis=0), along, -np.inf).argmax(axis=0)
        excess = factor
        for at in set(driver.tolist()):
            if (term := terms[at]) in hazard.slopes:
                excess = np.where(
                    driver == at, numbers(rows, term) - hazard.slopes[term][0], excess
                )
        names = [terms[at] for at in driver]
        columns.append(zip(factor.tolist(), names, excess.tolist(), strict=True))
    return [dict(zip(TERM_GROUPS, each, strict=True)) for each in zip(*columns, strict=True)]
