"""What the report derives from the advice in force."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.advice import upgrades
from fda_assets.advice.forward.audit import without_small_codes
from fda_assets.advice.release import MODEL_TABLES, RECORD_TABLES, FrozenModel
from fda_assets.common.formatting import percent, risk
from fda_assets.policy.thresholds import DECISIONS, own_highs
from fda_assets.report.published import PublishedResults

SPARES_USUAL = "A high risk is deferred if it is no higher than usual for its product code."


def exceptions(rule: Mapping[str, Any]) -> str:
    """What a row of `advice_in_force` does besides its two thresholds."""
    sentences = [SPARES_USUAL] if rule["spares_usual"] else []
    own = [
        f"{name} {'never' if high is None else f'at {risk(high)} or more'}"
        for name, high in own_highs(rule).items()
    ]
    if own:
        cap = percent(rule["max_specialty_rejects"], 0)
        sentences.append(
            f"To keep each specialty's rejects within {cap}, it rejects in {'; '.join(own)}."
        )
    return " ".join(sentences)


def advice_audit(published: PublishedResults) -> DataFrame:
    return without_small_codes(published.in_force("advice_audit"))


def study_and_advice(published: PublishedResults) -> DataFrame:
    """The study's test devices by both decisions. Empty where the advice in force has no rule."""
    stored = {name: published.read(name) for name in (*RECORD_TABLES, *MODEL_TABLES)}
    tables = upgrades.tables(stored)
    release = published.release
    model = release.model if release else FrozenModel(tables, "The candidate", "run it again")
    test = published.read("decisions").query("split == 'test'").set_index("k_number").decision
    record = model.record(tables, published.row("record_coverage").data_date)
    devices = record.devices[record.numbers.isin(test.index) & record.parents.has_any]
    if devices.empty or not model.thresholds.feasible.all():
        return DataFrame()
    rows = model.describe(record, devices, record.links)
    counts = pd.crosstab(rows.k_number.map(test), model.advise(rows).decision)
    counts = counts.reindex(index=DECISIONS, columns=DECISIONS, fill_value=0)
    return counts.add_prefix("advice_").rename_axis(index="study", columns=None).reset_index()
