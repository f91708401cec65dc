"""Predicate links, from imported lists, summary documents and corrections."""

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.record import links
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import flag, text

ORIGIN = text("origin", "`corrected`, `extracted` or `imported`, in order of rank")
IS_PRIMARY = flag("is_primary", "Whether the summary calls this its primary predicate")
REASON = text("reason", "Why the link is not usable")


@table_asset(
    c.K_NUMBER, c.PREDICATE, ORIGIN, IS_PRIMARY, REASON, key=("k_number", "predicate", "origin")
)
def candidate_links(
    link_rows: DataFrame,
    citations: DataFrame,
    correction_rows: DataFrame,
    devices: DataFrame,
    *,
    links__admit_references: bool,
) -> DataFrame:
    """One row per link that any origin proposes, with the reason if it is not usable."""
    return links.judge(link_rows, citations, correction_rows, devices, links__admit_references)


@candidate_links.check(blocking=False)
def corrections_apply(candidate_links: DataFrame, correction_rows: DataFrame) -> Measured:
    """Each correction adds a usable link or removes one that was proposed."""
    return links.idle_corrections(candidate_links, correction_rows)


@table_asset(c.K_NUMBER, c.PREDICATE, ORIGIN, IS_PRIMARY, key=("k_number", "predicate"))
def predicate_links(candidate_links: DataFrame) -> DataFrame:
    """One row per device and usable predicate."""
    return candidate_links[candidate_links.reason.isna()]


@predicate_links.check(blocking=True)
def links_point_back(predicate_links: DataFrame, devices: DataFrame) -> Measured:
    """Both ends have a record, and the predicate came first."""
    return links.not_pointing_back(predicate_links, devices)


@table_asset(c.K_NUMBER, c.PREDICATE, ORIGIN, REASON, key=("k_number", "predicate", "origin"))
def dropped_links(candidate_links: DataFrame) -> DataFrame:
    """One row per proposed link that is not usable, with the reason."""
    return candidate_links[candidate_links.reason.notna()]
