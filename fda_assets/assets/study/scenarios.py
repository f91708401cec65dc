"""The study under each named scenario, and all of them side by side."""

import re
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.assets.study.evaluation import TEST_AUC
from fda_assets.assets.study.features import OUTCOME_COLUMNS
from fda_assets.assets.study.models import fitting_models, risks_by_network, tuner_of
from fda_assets.config.settings import CostSettings, PolicySettings, Scenario
from fda_assets.record import added
from fda_assets.report.charts import policy as charts
from fda_assets.study import scenarios
from fda_assets.study.analyses.evaluation import parameters_in_words
from fda_assets.study.policy.outcomes import MEANINGS
from fda_assets.study.roster import NETWORK, Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
from fda_assets.warehouse.store.schema import integer, real, text

COLUMNS = (
    text("scenario", "Its name in the settings; `base` is the study itself"),
    *OUTCOME_COLUMNS,
    c.MODEL,
    text("parameters", "The parameters that its own tuning chose"),
    c.WEIGHT,
    *c.TARGETS,
    integer("test_devices", "The devices that judge the model and the thresholds"),
    integer("test_recalled", "Those with the outcome"),
    *TEST_AUC,
    *c.with_interval(*c.THRESHOLDS),
    *c.with_interval(*(real(name, f"{MEANINGS[name]}, on test") for name in scenarios.RATES)),
    real("annual_usd", "Replacement costs avoided a year, as in `savings_estimate`"),
    real("annual_low_usd", "The low end of its range"),
    real("annual_high_usd", "The high end of its range"),
    real("annual_units", "Recalled units avoided a year"),
    real("largest_share", "The share of the savings that the largest recall makes up"),
    real("unknown_quantity_share", "The share of avoided recalls whose quantity is unknown"),
    text("price_basis", "`claims`, `rough` (a price list) or `none`"),
    text("note", "Why the result is weak, if it is"),
    text("problem", "Why it has no result"),
)
RECORD = ("devices", "product_codes", "predicate_links", "recall_events", "study_window")
SHARED = (*RECORD, "splits", "recall_products", "prices", "price_crosswalk")


def declare(roster: Roster) -> list[Asset]:
    named = [_scenario(name, each, roster) for name, each in roster.scenarios.items()]
    base = (
        "study_outcome",
        "risks",
        "thresholds",
        "policy_outcomes",
        "savings_estimate",
        "model_performance",
    )

    @table_asset(
        *COLUMNS,
        key="scenario",
        keep_order=True,
        headline=("test_auc", "reject_unsafe"),
        declared_with={"scenarios": list(roster.scenarios)},
    )
    @taking(*base, *(each.name for each in named))
    def scenario_results(*tables: DataFrame, policy: PolicySettings, seed: int) -> DataFrame:
        """One row per scenario, after the study's own: outcome, thresholds, rates and savings."""
        study_outcome, risks, thresholds, rates, savings, performance, *others = tables
        row = study_outcome.iloc[0].to_dict() | scenarios.ranking_figures(risks, seed)
        row["parameters"] = performance.set_index("model").parameters.get(policy.model)
        row |= scenarios.policy_figures(policy, risks, thresholds, rates, savings, seed)
        return pd.concat([_as_table(scenarios.BASE, row), *others])

    scenario_results.charts += [charts.scenarios_compared]
    return [*named, scenario_results]


def _scenario(name: str, scenario: Scenario, roster: Roster) -> Asset:
    models = {each.name: each for each in roster.models}
    inputs = (*SHARED, "network_features") if scenario.model == NETWORK else SHARED

    @taking(*inputs)
    @fitting_models
    def compute(
        *tables: DataFrame, split__test_share: float, costs: CostSettings, **given: Any
    ) -> DataFrame:
        table, seed = dict(zip(inputs, tables, strict=True)), given["seed"]
        shared = scenarios.Shared(
            cohort=added.whole_cohort(given["predictors"], *(table[each] for each in RECORD)),
            splits=table["splits"],
            test_share=split__test_share,
            recall_events=table["recall_events"],
            recall_products=table["recall_products"],
            end=table["study_window"].follow_up_end.iloc[0],
            prices=table["prices"],
            crosswalk=table["price_crosswalk"],
            costs=costs,
            seed=seed,
        )

        def model_risks(devices: DataFrame) -> tuple[DataFrame, str | None]:
            if scenario.model == NETWORK:
                own, left_out = table["network_features"], given["model"].leave_out
                return risks_by_network(own, devices, shared.end, left_out, seed), None
            tuner, model = tuner_of(**given), models[scenario.model]
            tuning = tuner.tune(model, devices[devices.part == "fit"])
            return tuner.risks(model, tuning, devices), parameters_in_words(tuning)

        return _as_table(name, scenarios.run(scenario, shared, model_risks))

    compute.__doc__ = f"One row: the results of the scenario {name}."
    code = [each.compute for each in roster.added if each.compute]
    code += [each.declared_by for each in roster.models if each.name == scenario.model]
    return table_asset(
        *COLUMNS,
        name=f"scenario_{re.sub('[ -]', '_', name.lower())}",
        declared_by=code,
        declared_with={f"scenarios.{name}": scenario},
    )(compute)


def _as_table(name: str, row: scenarios.Row) -> DataFrame:
    return DataFrame([row | {"scenario": name}], columns=[column.name for column in COLUMNS])
