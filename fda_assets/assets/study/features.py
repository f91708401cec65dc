"""The study's cohort, its predictors and its split."""

from collections.abc import Sequence

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.settings import SplitSettings
from fda_assets.record import added, checks, cohort
from fda_assets.record.predictors import STORED, Predictor
from fda_assets.record.split import assign as assign_split
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset
from fda_assets.warehouse.store.schema import flag, integer, real, text


def declare(roster: Roster) -> list[Asset]:
    @table_asset(
        c.K_NUMBER,
        c.DATE_RECEIVED,
        c.RECALLED,
        real(
            "years_observed", "Outcome: years from receipt to the first recall or follow-up's end"
        ),
        integer("worst_recall_class", "Outcome: the worst class of its own recalls; null for none"),
        flag("worst_class_assumed", "Outcome: whether that class is assumed and not known"),
        *(each.column for each in (*STORED, *roster.added)),
        declared_by=[each.compute for each in roster.added if each.compute],
        key="k_number",
    )
    def features(
        devices: DataFrame,
        product_codes: DataFrame,
        predicate_links: DataFrame,
        recall_events: DataFrame,
        study_window: DataFrame,
        *,
        predictors: Sequence[Predictor],
    ) -> DataFrame:
        """One row per cohort device: its outcome, and its predictors on the day it was received."""
        rows = cohort.build(devices, product_codes, predicate_links, recall_events, study_window)
        return added.with_added(rows, predictors, devices, predicate_links, recall_events)

    features.check(blocking=True)(no_later_recall)
    features.check(blocking=False)(plausible_recall_rate)
    if roster.added:
        features.check(blocking=True)(added_predictors_see_no_future)
    return [features]


def no_later_recall(
    features: DataFrame, predicate_links: DataFrame, recall_events: DataFrame
) -> Measured:
    """No predictor draws on a recall initiated after the device was received."""
    return checks.later_recalls(features, predicate_links, recall_events)


def plausible_recall_rate(features: DataFrame) -> Measured:
    """Between 2% and 30% of the cohort is recalled."""
    return Measured(checks.implausible_recall_rate(features), recall_rate=features.recalled.mean())


def added_predictors_see_no_future(
    features: DataFrame,
    devices: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    *,
    predictors: Sequence[Predictor],
) -> Measured:
    """An added predictor gives earlier devices the same values without the later ones."""
    problem = added.looks_ahead(features, predictors, devices, predicate_links, recall_events)
    return Measured(problem, predictors=sum(bool(each.compute) for each in predictors))


@table_asset(
    c.K_NUMBER,
    c.SPLIT,
    text("part", "`fit` (the models learn from it), `calibration` (kept from them) or `test`"),
    key="k_number",
)
def splits(
    features: DataFrame,
    *,
    split: SplitSettings,
    policy__confidence: float | None,
    policy__calibration_share: float,
    seed: int,
) -> DataFrame:
    """One row per cohort device: whether it trains the models or tests them."""
    kept_back = policy__calibration_share if policy__confidence else 0
    return assign_split(features, split.method, split.test_share, kept_back, seed)
