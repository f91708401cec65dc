"""The study's cohort, its predictors and its split."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.engine.asset import asset
from fda_assets.features import checks, cohort
from fda_assets.features.split import assign as assign_split
from fda_assets.settings import SplitSettings
from fda_assets.store.schema import flag, integer, real, text


@asset(
    c.K_NUMBER,
    c.DATE_RECEIVED,
    c.RECALLED,
    real("years_observed", "Outcome: years from receipt to the first recall or follow-up's end"),
    integer("worst_recall_class", "Outcome: the worst class of its own recalls; null for none"),
    flag("worst_class_assumed", "Outcome: whether that class is assumed and not known"),
    integer("n_predicates", "The number of usable predicates"),
    real("unmatched_specialties", "Other specialties among the predicates, per predicate"),
    real("unmatched_product_codes", "Other product codes among the predicates, per predicate"),
    real("predicate_age_mean", "The predicates' mean age in years; stored but not modelled"),
    real("predicate_age_median", "The predicates' median age in years"),
    real("predicate_age_newest", "The newest predicate's age in years"),
    real("predicate_age_oldest", "The oldest predicate's age in years"),
    integer("class1_recalls", "The predicates' Class I recalls up to the day of receipt"),
    integer("class2_recalls", "The predicates' Class II recalls up to the day of receipt"),
    integer("class3_recalls", "The predicates' Class III recalls up to the day of receipt"),
    real("recall_variance", "The sample variance of recalls per predicate"),
    real("weighted_recall_score", "Those recalls' mean recency: 1 today, 0 from ten years on"),
    integer("device_class", "1 or 2"),
    flag("implantable", "Whether the device is implanted"),
    flag("life_sustaining", "Whether the device sustains or supports life"),
    c.SPECIALTY,
    c.PRODUCT_CODE,
    c.COUNTRY,
    key="k_number",
)
def features(
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
) -> DataFrame:
    """One row per cohort device: its outcome, and its predictors on the day it was received."""
    return cohort.build(devices, product_codes, predicate_links, recall_events, study_window)


@features.check(blocking=True)
def no_later_recall(
    features: DataFrame, predicate_links: DataFrame, recall_events: DataFrame
) -> str | None:
    """No predictor draws on a recall initiated after the device was received."""
    return checks.later_recalls(features, predicate_links, recall_events)


@features.check(blocking=False)
def plausible_recall_rate(features: DataFrame) -> str | None:
    """Between 2% and 30% of the cohort is recalled."""
    return checks.implausible_recall_rate(features)


@asset(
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
