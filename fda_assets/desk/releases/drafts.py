"""Other rules for a release's weights: tried on the forward test, and made into a release."""

from functools import cached_property
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.forward import audit, decisions, evaluation
from fda_assets.advice.model.inputs import describe
from fda_assets.advice.model.rules import NEWEST, PAST, Aims, Samples, stamped
from fda_assets.advice.model.variants import WITHOUT_APPLICANT
from fda_assets.advice.published import PublishedRecord, rule_facts
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.desk.releases.store import release_of

QUERIES = {
    "network_samples": "from network_samples",
    "backtest_samples": "from backtest_samples where model = 'network'",
    "network_features": (
        "select k_number, product_code, specialty, country, firm_devices from network_features"
    ),
}


class Drafts:
    """By default for the weights in force."""

    def __init__(self, warehouse: Path, release: str | None = None) -> None:
        self.published = PublishedRecord(warehouse, QUERIES)
        self.weights = release_of(self.published, release)
        if not self.published.tables.keys() >= QUERIES.keys():
            raise InputError(
                f"{warehouse} was built by an earlier version, which kept nothing to fit another "
                "rule on: refresh it with `fda-assets run`, which leaves every release as it is"
            )
        self.forward = decisions.ForwardTest(self.published.tables["backtest_samples"])

    def thresholds(self, aims: Aims) -> DataFrame:
        model = self.weights.model
        learned = model.thresholds.iloc[0][["devices", "recalled_devices"]]
        rules = self._samples.thresholds(aims).assign(**learned)
        return stamped(rules, model.weights_format, model.lags)

    def release(self, aims: Aims) -> Release:
        """No earlier cutoff had these weights, so its forward test is that of today's method."""
        old, candidate, thresholds = self.weights, self.published.candidate, self.thresholds(aims)
        if problem := thresholds.problem.iloc[0]:
            raise InfeasibleError(f"{problem}. Nothing was approved")
        predictions, inputs = (
            self.forward.predictions(aims),
            self.published.tables["network_features"],
        )
        tables = {
            "network_thresholds": thresholds,
            "backtest_performance": evaluation.performance(predictions, inputs),
            "advice_audit": audit.audit(predictions, inputs),
        }
        facts = old.facts | rule_facts(thresholds) | {"targets": aims.columns()}
        facts |= {
            "weights_from": None if old.name == CANDIDATE else old.name,
            "rule_data_date": candidate.facts["data_date"],
            "simulated": old.facts["simulated"] or candidate.facts["simulated"],
            "doubts": list(dict.fromkeys([*old.facts["doubts"], *candidate.facts["doubts"]])),
        }
        return Release(facts, {**old.tables, **tables})

    @cached_property
    def _samples(self) -> Samples:
        """The candidate's out-of-fold ranks, with these weights' risks for the newest year."""
        rows = self.published.tables["network_samples"]
        if self.weights.name == CANDIDATE:
            return Samples(rows)
        record, models = self.published.record(self.weights.model), self.weights.model.models
        numbers = rows.k_number[rows.part == NEWEST]
        newest = describe(record, record.devices[record.numbers.isin(numbers)], record.links)
        parts = []
        for variant, model in models.by_variant.items():
            ranked = variant if (rows.variant == variant).any() else WITHOUT_APPLICANT
            past = rows[(rows.variant == ranked) & (rows.part == PAST)]
            past = past.assign(related=past.related | (not models.has_hold))
            now = newest[["specialty"]].assign(part=NEWEST, risk=model.risk(newest))
            parts.append(pd.concat([past, now]).assign(variant=variant))
        return Samples(pd.concat(parts))
