"""The paper's predictors, for a whole cohort or for one new submission."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pandas import DataFrame

from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.recalls import with_assumed_class
from fda_assets.warehouse.store.query import query
from fda_assets.warehouse.store.schema import Column, flag, integer, real, text

Kind = Literal["number", "flag", "category"]


@dataclass(frozen=True)
class Predictor:
    column: Column
    label: str
    kind: Kind | None  # None for one that is stored but not modelled
    compute: Callable[..., Any] | None = None  # None for the paper's, which the query below gives

    @property
    def name(self) -> str:
        return self.column.name


STORED = (
    Predictor(
        integer("n_predicates", "The number of usable predicates"), "Number of predicates", "number"
    ),
    Predictor(
        real("unmatched_specialties", "Other specialties among the predicates, per predicate"),
        "Unmatched specialties",
        "number",
    ),
    Predictor(
        real("unmatched_product_codes", "Other product codes among the predicates, per predicate"),
        "Unmatched product codes",
        "number",
    ),
    Predictor(
        real("predicate_age_mean", "The predicates' mean age in years; stored but not modelled"),
        "Mean predicate's age",
        None,
    ),
    Predictor(
        real("predicate_age_median", "The predicates' median age in years"),
        "Median predicate's age",
        "number",
    ),
    Predictor(
        real("predicate_age_newest", "The newest predicate's age in years"),
        "Newest predicate's age",
        "number",
    ),
    Predictor(
        real("predicate_age_oldest", "The oldest predicate's age in years"),
        "Oldest predicate's age",
        "number",
    ),
    Predictor(
        integer("class1_recalls", "The predicates' Class I recalls up to the day of receipt"),
        "Predicates' Class I recalls",
        "number",
    ),
    Predictor(
        integer("class2_recalls", "The predicates' Class II recalls up to the day of receipt"),
        "Predicates' Class II recalls",
        "number",
    ),
    Predictor(
        integer("class3_recalls", "The predicates' Class III recalls up to the day of receipt"),
        "Predicates' Class III recalls",
        "number",
    ),
    Predictor(
        real("recall_variance", "The sample variance of recalls per predicate"),
        "Variance of recalls",
        "number",
    ),
    Predictor(
        real("weighted_recall_score", "Those recalls' mean recency: 1 today, 0 from ten years on"),
        "Weighted recall score",
        "number",
    ),
    Predictor(integer("device_class", "1 or 2"), "Device class", "flag"),
    Predictor(flag("implantable", "Whether the device is implanted"), "Implantable", "flag"),
    Predictor(
        flag("life_sustaining", "Whether the device sustains or supports life"),
        "Life-sustaining",
        "flag",
    ),
    Predictor(
        text("specialty", "The product code's medical specialty, else its review panel"),
        "Specialty",
        "category",
    ),
    Predictor(text("product_code", "FDA's three-letter product code"), "Product code", "category"),
    Predictor(text("country", "The applicant's country code"), "Country", "category"),
)
PAPER = tuple(each for each in STORED if each.kind)
NUMERIC_PREDICTORS = tuple(each.name for each in PAPER if each.kind == "number")
BINARY_PREDICTORS = tuple(each.name for each in PAPER if each.kind == "flag")

# Sums are over whole days, so that the order in which threads add them cannot change a digit.
PREDICTORS_SQL = """
with subject as (
    select s.k_number, s.date_received::date as received, s.product_code, s.country,
           c.specialty, c.device_class, c.implantable, c.life_sustaining
    from submissions s left join product_codes c using (product_code)
), cited as (
    select s.k_number, l.predicate,
           case when c.specialty is distinct from s.specialty then c.specialty
           end as other_specialty,
           case when p.product_code is null then ''
                when p.product_code is distinct from s.product_code then p.product_code
           end as other_code,
           greatest(s.received - coalesce(p.decision_date, p.date_received)::date, 0) as age
    from subject s
    join links l using (k_number)
    join devices p on p.k_number = l.predicate
    left join product_codes c on c.product_code = p.product_code
), recalled as (
    select s.k_number, l.predicate, count(*) as recalls,
           count(*) filter (r.recall_class = 1) as class1,
           count(*) filter (r.recall_class = 2) as class2,
           count(*) filter (r.recall_class = 3) as class3,
           sum(greatest($decade - (s.received - r.date_initiated::date), 0)) as recency
    from subject s
    join links l using (k_number)
    join recalls r on r.k_number = l.predicate and r.known::date <= s.received
    group by all
), totals as (
    select k_number,
           count(*) as n_predicates,
           count(distinct other_specialty) / count(*) as unmatched_specialties,
           count(distinct other_code) / count(*) as unmatched_product_codes,
           sum(age) / count(*) / $year as predicate_age_mean,
           median(age) / $year as predicate_age_median,
           min(age) / $year as predicate_age_newest,
           max(age) / $year as predicate_age_oldest,
           coalesce(sum(class1), 0)::bigint as class1_recalls,
           coalesce(sum(class2), 0)::bigint as class2_recalls,
           coalesce(sum(class3), 0)::bigint as class3_recalls,
           coalesce((count(*) * sum(recalls * recalls) - sum(recalls) ** 2)
                    / nullif(count(*) * (count(*) - 1), 0), 0) as recall_variance,
           coalesce(sum(recency) / $decade / sum(recalls), 0) as weighted_recall_score
    from cited left join recalled using (k_number, predicate)
    group by k_number
)
select totals.*, received as date_received, device_class, implantable, life_sustaining,
       specialty, product_code, country
from totals join subject using (k_number)
order by k_number
"""


def predictors(
    submissions: DataFrame,
    links: DataFrame,
    devices: DataFrame,
    product_codes: DataFrame,
    recall_events: DataFrame,
    known_from: str = "date_initiated",
) -> DataFrame:
    """One row per submission that has a link, as things stood on its `date_received`.

    `submissions` has `k_number`, `date_received`, `product_code` and `country`, and need not be in
    `devices`. A predicate's recall counts from the day in its `known_from` column.
    """
    recalls = with_assumed_class(recall_events[["k_number", "date_initiated", "recall_class"]])
    return query(
        PREDICTORS_SQL,
        {"year": DAYS_PER_YEAR, "decade": 10 * DAYS_PER_YEAR},
        submissions=submissions[["k_number", "date_received", "product_code", "country"]],
        links=links[["k_number", "predicate"]],
        devices=devices[["k_number", "date_received", "decision_date", "product_code"]],
        product_codes=product_codes,
        recalls=recalls.assign(known=recall_events[known_from]),
    )
