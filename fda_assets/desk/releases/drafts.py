"""Other rules for a release's weights: tried on the forward test, and made into a release."""

from functools import lru_cache
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.advice import upgrades
from fda_assets.advice.forward import audit, evaluation
from fda_assets.advice.forward.decisions import ForwardTest
from fda_assets.advice.model.inputs import describe
from fda_assets.advice.model.rules import NEWEST, PAST, Aims, Samples, stamped
from fda_assets.advice.model.usual import newest_samples
from fda_assets.advice.model.variants import WITHOUT_APPLICANT
from fda_assets.advice.published import PublishedRecord, rule_facts
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.errors import InfeasibleError
from fda_assets.desk.releases.store import release_of

INPUTS = [*evaluation.INPUTS, "specialty", "country", "firm_devices"]
QUERIES = {
    "network_samples": "from network_samples",
    "backtest_samples": "from backtest_samples where model = 'network'",
    "network_features": f"select {', '.join(INPUTS)} from network_features",
}


class Drafts:
    """`weights` names the release, or the candidate, whose weights a draft keeps."""

    def __init__(self, warehouse: Path) -> None:
        self.published = published = PublishedRecord(warehouse, QUERIES)
        record = published.record(published.candidate.model)
        self._tables = upgrades.samples(published.tables, record)
        self.has_test = not self._tables["backtest_samples"].empty
        self.forward = ForwardTest(self._tables["backtest_samples"])
        self.outcome = lru_cache(500)(self.forward.outcome)
        self.samples = lru_cache(4)(self._samples)

    def release(self, weights: str, aims: Aims) -> Release:
        """No earlier cutoff had these weights, so its forward test is that of today's method."""
        old, candidate = release_of(self.published, weights), self.published.candidate
        learned = old.model.thresholds.iloc[0][["devices", "recalled_devices"]]
        rules = self.samples(old.name).thresholds(aims).assign(**learned)
        thresholds = stamped(rules, old.model.weights_format, old.model.lags)
        if problem := thresholds.problem.iloc[0]:
            raise InfeasibleError(f"{problem}. Nothing was approved")
        predictions, inputs = self.forward.predictions(aims), self._tables["network_features"]
        tested = evaluation.performance(predictions, inputs, self.published.tables["recall_events"])
        tables = {
            "network_thresholds": thresholds,
            "network_references": old.model.references,
            "backtest_performance": tested,
            "advice_audit": audit.audit(predictions, inputs),
        }
        facts = old.facts | rule_facts(thresholds) | {"targets": aims.columns()}
        facts |= {
            "weights_from": None if old.name == CANDIDATE else old.name,
            "rule_data_date": candidate.facts["data_date"],
            "simulated": old.facts["simulated"] or candidate.facts["simulated"],
            "doubts": list(dict.fromkeys([*old.facts["doubts"], *candidate.facts["doubts"]])),
        }
        return Release(facts, upgrades.tables({**old.tables, **tables}))

    def _samples(self, weights: str) -> Samples:
        """The newest fit's out-of-fold ranks, with these weights' risks for the newest year."""
        rows, model = self._tables["network_samples"], release_of(self.published, weights).model
        record = self.published.record(model)
        newest = record.devices[record.numbers.isin(rows.k_number[rows.part == NEWEST])]
        parts: list[DataFrame] = [
            newest_samples(model.models, record, describe(record, newest, record.links))
        ]
        for variant in model.models.by_variant:
            ranked = variant if (rows.variant == variant).any() else WITHOUT_APPLICANT
            past = rows[(rows.variant == ranked) & (rows.part == PAST)].assign(variant=variant)
            parts.append(past if model.models.has_hold else past.assign(related=True, least_risk=0))
        return Samples(pd.concat(parts))
