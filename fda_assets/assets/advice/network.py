"""The network model: its inputs, its fit and its thresholds: the candidate for a release."""

import pandas as pd
from pandas import DataFrame

from fda_assets.advice import upgrades
from fda_assets.advice.model import checks, inputs
from fda_assets.advice.model.pools import KINDS, POOLS
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.rules import Aims, Samples, stamped
from fda_assets.advice.model.variants import Models
from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.config.settings import AdviceSettings, BacktestSettings, PolicySettings
from fda_assets.record.checks import later_recalls
from fda_assets.record.graph import MODEL_FORMAT, Record, public_recalls
from fda_assets.record.predictors import BINARY_PREDICTORS, NUMERIC_PREDICTORS
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import day, flag, integer, real, text

LEAST_RISK = real("least_risk", "The floor: the least risk that any predicates could give it")
USUAL_RISK = real("usual_risk", "The usual risk in its product code, where a rule needs that")
SPARES_USUAL = flag("spares_usual", "Whether a reject must also exceed its code's usual risk")


@table_asset(
    c.K_NUMBER,
    c.DATE_RECEIVED,
    day("date_public", "The day of its decision, or an assumed one"),
    c.PRODUCT_CODE,
    text("regulation", "The product code's regulation"),
    c.SPECIALTY,
    c.COUNTRY,
    text("clearance_type", "Traditional, Special, Abbreviated and so on"),
    text("firm", "The applicant's name, without punctuation or legal form"),
    *(
        real(name, "As in `features`, but a recall counts from the day it was public")
        for name in (*NUMERIC_PREDICTORS, *BINARY_PREDICTORS)
    ),
    *(
        real(f"{pool}_{kind}", f"Log of observed over expected {recalls} among {members}")
        for pool, (members, _) in POOLS.items()
        for kind, (recalls, _) in KINDS.items()
    ),
    real("predicates_gap", "The predicates' mean log(1 + years) since their own newest predicate"),
    real("near_gap", "The same among devices 1 to 2 links from the predicates"),
    real("firm_devices", "The applicant's earlier devices"),
    real("own_predicates", "The share of the predicates that are the applicant's own"),
    real("firm_has_recall", "1 if a recall in the applicant's name was public, else 0"),
    real("firm_recall_score", "The count of those recalls, each fading over three years"),
    flag("related", "Whether any predicate is of a related kind"),
    key="k_number",
)
def network_features(
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    recall_products: DataFrame,
    study_window: DataFrame,
    *,
    backtest__recall_lag_days: int,
    backtest__clearance_lag_days: int,
) -> DataFrame:
    """One row per class I or II device with a link: what was public when it was received."""
    dates = study_window.iloc[0]
    lags = BacktestSettings(
        recall_lag_days=backtest__recall_lag_days, clearance_lag_days=backtest__clearance_lag_days
    )
    record = Record(
        devices,
        product_codes,
        predicate_links,
        recall_events,
        dates.follow_up_end,
        lags,
        recall_products,
    )
    return inputs.describe_record(
        record, dates.window_start - pd.DateOffset(years=inputs.LEAD_IN_YEARS)
    )


@network_features.check(blocking=True)
def only_public_recalls(
    network_features: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    *,
    backtest__recall_lag_days: int,
) -> Measured:
    """No count of predicates' recalls draws on one that was not public on the day of receipt."""
    events = recall_events[recall_events.date_initiated <= study_window.follow_up_end.iloc[0]]
    recalls = public_recalls(events, BacktestSettings(recall_lag_days=backtest__recall_lag_days))
    return later_recalls(network_features, predicate_links, recalls, "date_public")


@table_asset(
    c.VARIANT,
    text("term", "An input; `baseline`, the recalls per year at each age; or the `floor`'s share"),
    text("level", "The category or age that the weight is for; empty for a number"),
    real("centre", "Subtracted from a number"),
    real("scale", "Then divides it"),
    real("weight", "What the term adds to the log hazard, or the baseline's rate"),
    key=("variant", "term", "level"),
)
def network_model(
    network_features: DataFrame,
    recall_events: DataFrame,
    study_window: DataFrame,
    *,
    backtest: BacktestSettings,
    model__leave_out: tuple[str, ...],
) -> DataFrame:
    """The hazard model that `score` uses, fitted on all that was public on the data's date."""
    from fda_assets.advice.model import training

    train = _known_today(network_features, recall_events, study_window, backtest)
    return training.final_models(train, inputs.terms_without(model__leave_out))


@table_asset(
    c.VARIANT,
    c.K_NUMBER,
    c.DATE_RECEIVED,
    real("held_out_risk", "The three-year risk from a model that did not learn from this device"),
    flag("recalled", "Whether a recall of it was public by the data's date"),
    LEAST_RISK,
    USUAL_RISK,
    key=("variant", "k_number"),
)
def network_held_out(
    network_features: DataFrame,
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    recall_products: DataFrame,
    study_window: DataFrame,
    *,
    backtest: BacktestSettings,
    model__leave_out: tuple[str, ...],
    seed: int,
) -> DataFrame:
    """One row per variant and device that the model learns from, with its out-of-fold risk."""
    from fda_assets.advice.model import training

    train = _known_today(network_features, recall_events, study_window, backtest)
    tables = devices, product_codes, predicate_links, recall_events
    record = Record(*tables, study_window.follow_up_end.iloc[0], backtest, recall_products)
    return training.held_out(train, inputs.terms_without(model__leave_out), seed, record)


@network_held_out.check(blocking=True)
def advice_better_than_chance(network_held_out: DataFrame) -> Measured:
    """Within each year of receipt, recalled devices rank higher by more than luck would give."""
    return checks.ranks_like_chance(network_held_out)


SAMPLE = (
    c.VARIANT,
    text("part", "`past` (outcome known, risk out of fold), `newest`, or `later` than the cutoff"),
    c.K_NUMBER,
    c.PRODUCT_CODE,
    c.SPECIALTY,
    flag("related", "Whether any predicate is of a related kind"),
    real("risk", "Its risk, before any hold"),
    LEAST_RISK,
    USUAL_RISK,
    flag("recalled", "Whether it was recalled within three years; null until they have passed"),
)
REVIEWS = real("reviews", "The share of all devices that need a person: deferred or rejected")


@table_asset(*SAMPLE, key=("variant", "part", "k_number"))
def network_samples(
    network_features: DataFrame,
    network_model: DataFrame,
    network_held_out: DataFrame,
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    recall_events: DataFrame,
    recall_products: DataFrame,
    study_window: DataFrame,
    *,
    backtest: BacktestSettings,
) -> DataFrame:
    """The devices that a rule is fitted on, by a run, the workbench or `release approve --from`."""
    from fda_assets.advice.model import training

    train = _known_today(network_features, recall_events, study_window, backtest)
    tables = devices, product_codes, predicate_links, recall_events
    record = Record(*tables, study_window.follow_up_end.iloc[0], backtest, recall_products)
    return training.samples(train, Models(network_model), network_held_out, record)


@table_asset(
    c.VARIANT,
    flag("feasible", "Whether any thresholds meet the targets and the limits"),
    real("low", "Accept at or below this three-year risk"),
    real(
        "high",
        "Reject at or above this three-year risk, if above `usual_risk`; see `specialty_highs`",
    ),
    real("reject_unsafe", "The share of recalled devices rejected, out of fold"),
    real("accept_safe", "The share of the other devices accepted"),
    real("accept_unsafe", "The share of recalled devices accepted"),
    real("reject_safe", "The share of the other devices rejected"),
    real("workload", "The share of all devices deferred"),
    c.WEIGHT,
    *c.TARGETS,
    real("confidence", "The setting `policy.confidence`, which tightens the targets"),
    integer("devices", "The devices that the model learned from"),
    c.RECALLED_DEVICES,
    integer("recall_lag_days", "The delay assumed for a recall with no posting date"),
    integer("clearance_lag_days", "The delay assumed for a device with no decision date"),
    integer("model_format", "The version of the stored model and of how its inputs are computed"),
    integer("weights_format", "The format in which its weights were fitted"),
    SPARES_USUAL,
    REVIEWS,
    real("max_reviews", "Limit: the greatest share that needs a person; null for none"),
    real("max_specialty_rejects", "Limit: the greatest share of a specialty rejected; or null"),
    text("specialty_highs", "Each specialty's high threshold, as JSON; null where all share one"),
    text("problem", "Where nothing is feasible, the nearest targets or limits that are"),
    key="variant",
    headline=("low", "high", "reject_unsafe", "reject_safe", "reviews"),
)
def network_thresholds(
    network_samples: DataFrame,
    network_held_out: DataFrame,
    *,
    backtest: BacktestSettings,
    policy: PolicySettings,
    advice: AdviceSettings,
) -> DataFrame:
    """The candidate's rule: the thresholds behind the recommendations of `score`."""
    rules = Samples(network_samples).thresholds(Aims(policy, advice))
    learned = network_held_out.drop_duplicates("k_number")
    return stamped(rules, MODEL_FORMAT, backtest).assign(
        devices=len(learned), recalled_devices=learned.recalled.sum()
    )


@network_thresholds.check(blocking=True)
def advice_meets_targets(network_thresholds: DataFrame, *, policy: PolicySettings) -> Measured:
    """Thresholds, where there are any, are in order and meet targets and limits out of fold."""
    rules = upgrades.table("network_thresholds", network_thresholds)
    worst = rules[["reject_unsafe", "accept_safe"]].min()
    return Measured(
        checks.unsound_thresholds(rules, policy),
        **worst,
        **rules[["workload", "reviews"]].max(),
    )


@network_thresholds.check(blocking=False)
def targets_within_reach(network_thresholds: DataFrame) -> Measured:
    """Some thresholds meet the targets and the limits, so that `score` can recommend."""
    found = Measured(variants_without_thresholds=(~network_thresholds.feasible).sum())
    if network_thresholds.feasible.all():
        return found
    problem = upgrades.table("network_thresholds", network_thresholds).problem.iloc[0]
    return found.failed(f"{problem}. The candidate cannot advise: loosen [policy] or [advice]")


@table_asset(
    c.VARIANT,
    integer("example", "A submission in a small made-up record"),
    c.RISK,
    real("whole_risk", "Its risk before the floor"),
    flag("related", "Whether one of its predicates is of a related kind"),
    key=("variant", "example"),
)
def network_references(network_model: DataFrame) -> DataFrame:
    """Predictions that the stored model must give again whenever it is opened."""
    return reference_predictions(Models(network_model), MODEL_FORMAT)


@network_references.check(blocking=True)
def risks_are_probabilities(network_references: DataFrame) -> Measured:
    """The model gives every reference submission a risk between 0 and 1."""
    wrong = ~network_references.risk.between(0, 1, "neither")
    problem = f"{wrong.sum()} reference risks are not between 0 and 1"
    return Measured(problem if wrong.any() else None, risks_out_of_range=wrong.sum())


@table_asset(c.VARIANT, c.PRODUCT_CODE, c.RISK)
def peer_risks(
    network_model: DataFrame, network_features: DataFrame, study_window: DataFrame
) -> DataFrame:
    """One row per variant and device of the last ten years: what a percentile is taken among."""
    return Models(network_model).peer_risks(network_features, study_window.follow_up_end.iloc[0])


def _known_today(
    rows: DataFrame, recall_events: DataFrame, study_window: DataFrame, lags: BacktestSettings
) -> DataFrame:
    from fda_assets.advice.model.training import known_at

    tomorrow = study_window.follow_up_end.iloc[0] + pd.Timedelta(days=1)
    return known_at(rows, public_recalls(recall_events, lags), tomorrow)
