"""The summaries that need a person, and the share of devices that have links."""

from datetime import date
from typing import Any

from pandas import DataFrame

from fda_assets.assets import columns as c
from fda_assets.common.measured import Measured
from fda_assets.extraction import review
from fda_assets.warehouse.engine.asset import table_asset
from fda_assets.warehouse.store.schema import flag, integer, real, text


@table_asset(
    c.K_NUMBER,
    text("reason", "Why the document needs a person"),
    text("detail", "What was found, with the likeliest devices or the cure"),
    c.FILE,
    integer("page", "The page to look at"),
    integer("usable_links", "The links that the device has all the same, from any origin"),
    keep_order=True,
)
def review_queue(
    summary_readings: DataFrame,
    citations: DataFrame,
    devices: DataFrame,
    predicate_links: DataFrame,
    correction_rows: DataFrame,
    *,
    as_of: date | None,
) -> DataFrame:
    """One row per summary and reason to look at it, devices with no link first. A line in the
    corrections file takes a device off the queue."""
    return review.queue(
        summary_readings, citations, devices, predicate_links, correction_rows, as_of
    )


@table_asset(
    text("dimension", "`year` (of receipt), `specialty` or `country`"),
    text("value", "The year, specialty or country"),
    flag("in_window", "Whether the group has devices in the study's window"),
    c.DEVICES,
    integer(
        "expected_devices", "Those that have a link, or that FDA does not list as without a summary"
    ),
    integer("linked_devices", "Those with a usable link"),
    integer("extracted_devices", "Those with a link read from their summary"),
    real("coverage", "Linked devices as a share of the expected ones"),
    key=("dimension", "value"),
    keep_order=True,
)
def link_coverage(
    devices: DataFrame,
    product_codes: DataFrame,
    predicate_links: DataFrame,
    study_window: DataFrame,
) -> DataFrame:
    """The share of 510(k)s with a usable predicate: by year, and within the study's window by
    specialty and country. A device with no link is missing from the cohort."""
    return review.coverage(devices, product_codes, predicate_links, study_window)


@link_coverage.check(blocking=False)
def most_devices_have_links(link_coverage: DataFrame) -> Measured:
    """In the study's window, half of each group of 50 devices or more has a link."""
    return Measured(
        review.thin_groups(link_coverage),
        least_coverage=review.judged(link_coverage).coverage.min(),
    )


@link_coverage.chart
def coverage_by_year(link_coverage: DataFrame) -> Any:
    """The share of each year's 510(k)s that have a predicate link. The study's years are shaded,
    and a year below the dashed line among them raises a warning."""
    from fda_assets.report.charts import description

    return description.coverage_by_year(link_coverage, review.LEAST_SHARE)
