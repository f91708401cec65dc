"""Recalled products, and the events that they make up."""

from datetime import date

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.record.cleaning import usable
from fda_assets.warehouse.store.query import query

ASSUMED_CLASS = 2  # about nine in ten classified recalls are Class II
TOLERATED_EARLY_SHARE = 0.02

# Of several causes a design fault is kept, since the flags and the model look for one.
CAUSE = "arg_min(root_cause, (root_cause not ilike '%design%', root_cause))"

PRODUCTS_SQL = f"""
with by_product as (
    select recall_number as product_id, min(classification) as class,
           min(product_quantity) as quantity, min(recalling_firm) as firm,
           min(reason_for_recall) as why
    from reports group by all
), by_event as (
    select event_id, min(classification) as class, min(recalling_firm) as firm,
           min(reason_for_recall) as why
    from reports group by all
), named as (
    select *, nullif(unnest(string_split(coalesce(k_numbers, ''), ' ')), '') as k_number
    from recalls
    where date_initiated::date <= coalesce($as_of, date '9999-12-31')
)
select event_id, product_id, k_number,
       min(date_initiated) as date_initiated,
       min(date_posted) as date_posted,
       min(coalesce(recall_class, by_product.class, by_event.class)) as recall_class,
       min(coalesce(named.quantity, by_product.quantity)) as quantity,
       {CAUSE} as root_cause,
       min(product_code) as product_code,
       min(description) as description,
       coalesce(min(recalling_firm), min(by_product.firm), min(by_event.firm)) as recalling_firm,
       coalesce(min(reason), min(by_product.why), min(by_event.why)) as reason
from named left join by_product using (product_id) left join by_event using (event_id)
group by all
"""

EVENTS_SQL = f"""
select k_number, event_id,
       min(date_initiated) as date_initiated,
       min(date_posted) as date_posted,
       min(recall_class) as recall_class,
       min(recall_class) is null as class_assumed,
       {CAUSE} as root_cause,
       string_agg(distinct reason, ' / ' order by reason) as reason
from products join devices using (k_number)
group by all
having min(date_initiated) >= min(date_received)
"""


def products(recall_rows: DataFrame, enforcement_rows: DataFrame, as_of: date | None) -> DataFrame:
    """What a product's own row lacks comes from its enforcement report, else from its event's."""
    recalls, reports = usable(recall_rows), usable(enforcement_rows)
    return query(PRODUCTS_SQL, {"as_of": as_of}, recalls=recalls, reports=reports)


def events(products: DataFrame, devices: DataFrame) -> DataFrame:
    """A recall that began before FDA received a device is not that device's recall.

    FDA's record may name such a later device, for instance the fix. Counting it would make one
    event both a device's outcome and, through its predicate, a predictor of that outcome.
    """
    known = devices[["k_number", "date_received"]]
    return query(EVENTS_SQL, products=products, devices=known)


def with_assumed_class(recall_events: DataFrame) -> DataFrame:
    """For a model's inputs, which count a recall of unknown class as the usual one."""
    return recall_events.assign(
        recall_class=recall_events.recall_class.fillna(ASSUMED_CLASS).astype("int64")
    )


def many_left_out(events: DataFrame, products: DataFrame, devices: DataFrame) -> Measured:
    named = products.loc[products.k_number.isin(devices.k_number), ["k_number", "event_id"]]
    total = len(named.drop_duplicates())
    found = Measured(share_left_out=1 - len(events) / total if total else None)
    if len(events) >= (1 - TOLERATED_EARLY_SHARE) * total:
        return found
    return found.failed(
        f"{total - len(events):,} of {total:,} recalls began before their device was received, and "
        "are left out: check the dates. They remain in recall_products"
    )
