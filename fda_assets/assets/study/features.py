"""The study's cohort, its predictors and its split."""

from collections.abc import Sequence

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.settings import SplitSettings, StudySettings
from fda_assets.record import added, checks, cohort
from fda_assets.record.predictors import STORED, Predictor
from fda_assets.record.split import assign as assign_split
from fda_assets.study import outcome
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset, table_asset
from fda_assets.warehouse.store.schema import flag, integer, real, text

OUTCOME_COLUMNS = (
    text("outcome", "Which recalls make a device count as recalled, or unsafe"),
    text("population", "Which devices are in the cohort"),
    integer("devices", "The devices in the cohort"),
    integer("recalled", "Those with the outcome"),
    real("recall_rate", "Their share of the cohort"),
    integer("unknown_recalls", "Their recalls that do not count, since class or cause is unknown"),
    real("population_share", "Its specialties' share of submissions, which scales yearly savings"),
)


@table_asset(*OUTCOME_COLUMNS)
def study_outcome(
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    *,
    study: StudySettings,
) -> DataFrame:
    """One row: the outcome and the population that the study's tables are about."""
    members = cohort.members(devices, product_codes, predicate_links, study_window)
    end = study_window.follow_up_end.iloc[0]
    return DataFrame([outcome.summary(study, members, recall_events, end)])


@table_asset(c.K_NUMBER, c.EVENT_ID, key=("k_number", "event_id"))
def outcome_recalls(
    recall_events: DataFrame, devices: DataFrame, study_window: DataFrame, *, study: StudySettings
) -> DataFrame:
    """One row per device and recall that counts as the study's outcome."""
    end = study_window.follow_up_end.iloc[0]
    return outcome.counted_recalls(study, recall_events, devices, end)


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
        study_outcome: DataFrame,
        *,
        predictors: Sequence[Predictor],
        study: StudySettings,
    ) -> DataFrame:
        """One row per cohort device: its outcome, and its predictors on the day it was received."""
        record = devices, product_codes, predicate_links, recall_events, study_window
        rows = added.whole_cohort(predictors, *record)
        rows = outcome.narrowed(study, rows, recall_events, study_window.follow_up_end.iloc[0])
        cohort.require_both_outcomes(
            rows, f"{outcome.in_full(study_outcome.iloc[0])} Widen [study]"
        )
        return rows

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


def plausible_recall_rate(features: DataFrame, study_outcome: DataFrame) -> Measured:
    """Between 2% and 30% of the cohort is recalled, under the paper's outcome and population."""
    is_narrowed = outcome.heading(study_outcome.outcome[0], study_outcome.population[0])
    problem = None if is_narrowed else checks.implausible_recall_rate(features)
    return Measured(problem, recall_rate=features.recalled.mean())


def added_predictors_see_no_future(
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    *,
    predictors: Sequence[Predictor],
) -> Measured:
    """An added predictor gives earlier devices the same values without the later ones."""
    record = devices, product_codes, predicate_links, recall_events, study_window
    rows = added.whole_cohort(predictors, *record)
    problem = added.looks_ahead(rows, predictors, devices, predicate_links, recall_events)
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
