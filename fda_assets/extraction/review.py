"""What extraction could not settle, and how much of the record has links."""

from datetime import date

import pandas as pd

from fda_assets.extraction.citations.repair import AS_WRITTEN
from fda_assets.extraction.text.documents import CONTESTED, DECLARED, HINTED
from fda_assets.warehouse.store.query import query

MANY_PREDICATES = 10
LEAST_SHARE = 0.5
LEAST_GROUP = 50


def queue(
    readings: pd.DataFrame,
    citations: pd.DataFrame,
    devices: pd.DataFrame,
    links: pd.DataFrame,
    corrections: pd.DataFrame,
    as_of: date | None,
) -> pd.DataFrame:
    """One row per document and reason. A device with a correction has been seen to."""
    if readings.empty:
        return pd.DataFrame()
    return query(
        """
        with documents as (select distinct file, k_number::text k_number, problem::text problem,
                                  error::text error from readings),
        known as (select k_number::text k_number from devices),
        cited as (select * replace (file::text as file, k_number::text as k_number,
                  identifier::text as identifier, role::text as role, cited_as::text as cited_as)
                  from citations where role::text = 'predicate'),
        items as (
            select file, k_number, problem reason, error detail, null::int page
            from documents where problem is not null
            union all
            select file, k_number, 'unknown device',
                   if(k_number is null, 'Name the file after its submission number',
                      'No device has this number'), null
            from documents anti join known using (k_number) where problem is null
            union all
            select file, k_number, 'nothing found', 'The document names no predicate', null
            from documents semi join known using (k_number) anti join cited using (k_number)
            where problem is null
            union all
            select min(file), k_number, 'many predicates',
                   count(*) || ' predicates: ' || string_agg(identifier, ' ' order by identifier),
                   min(page)
            from cited where identifier is not null group by k_number having count(*) > $many
            union all
            select file, k_number,
                   if(resolution::text = 'ambiguous', 'ambiguous ', 'unresolved ')
                       || if(form::text = 'name', 'name', 'number'),
                   cited_as || coalesce('; perhaps ' || candidates::text, ''), page
            from cited where identifier is null
            union all
            select file::text, k_number::text, 'possible predicate',
                   identifier::text || ' is not declared as one, and is no link', page
            from citations where role::text != 'predicate' and confidence in ($hinted, $contested)
            union all
            select file, k_number, 'inferred predicate',
                   identifier || if(confidence = $contested, ' is also called a reference device',
                                    ' is not declared as one') || ', but is counted', page
            from cited where resolution::text = $as_written and confidence < $declared
            union all
            select file, c.k_number, 'unusable predicate',
                   identifier || if(p.k_number is null, ' has no record', ' is not earlier'), page
            from cited c left join known p on p.k_number = identifier
            anti join links l on l.k_number::text = c.k_number and l.predicate::text = identifier
            where identifier is not null
        )
        select items.*, coalesce(n_links, 0) usable_links
        from items
        left join (select k_number::text k_number, count(*) n_links from links group by 1)
            using (k_number)
        anti join (select k_number::text k_number from corrections) using (k_number)
        where $whole_record or k_number is null or k_number in (select k_number from known)
        order by n_links is not null, k_number, file, reason, detail
        """,
        {
            "many": MANY_PREDICATES,
            "hinted": HINTED,
            "contested": CONTESTED,
            "declared": DECLARED,
            "as_written": AS_WRITTEN,
            "whole_record": as_of is None,
        },
        readings=readings[["file", "k_number", "problem", "error"]],
        citations=citations,
        devices=devices[["k_number"]],
        links=links[["k_number", "predicate"]],
        corrections=corrections[["k_number"]],
    )


def coverage(
    devices: pd.DataFrame, product_codes: pd.DataFrame, links: pd.DataFrame, window: pd.DataFrame
) -> pd.DataFrame:
    """510(k)s and their links: every year, and specialties and countries within the window."""
    return query(
        """
        with origins as (
            select k_number::text k_number, bool_or(origin::text = 'extracted') extracted
            from links group by 1
        ),
        cleared as (
            select year(date_received)::text as year,
                   coalesce(specialty::text, 'unknown') specialty,
                   coalesce(country::text, 'unknown') country,
                   date_received between window_start and window_end in_window,
                   has_summary::bool is not false may_have_summary,
                   extracted
            from devices left join product_codes using (product_code)
            left join origins using (k_number) cross join study
            where k_number like 'K%'
        )
        select dimension, value, bool_or(in_window) in_window, count(*) devices,
               count(*) filter (may_have_summary or extracted is not null) expected_devices,
               count(extracted) linked_devices,
               count(*) filter (extracted) extracted_devices,
               linked_devices / nullif(expected_devices, 0) coverage
        from (unpivot cleared on year, specialty, country into name dimension value value)
        where dimension = 'year' or in_window
        group by dimension, value
        order by dimension desc, value
        """,
        devices=devices[["k_number", "date_received", "product_code", "country", "has_summary"]],
        product_codes=product_codes[["product_code", "specialty"]],
        links=links[["k_number", "origin"]],
        study=window,
    )


def judged(coverage: pd.DataFrame) -> pd.DataFrame:
    return coverage[coverage.in_window.astype(bool) & (coverage.expected_devices >= LEAST_GROUP)]


def thin_groups(coverage: pd.DataFrame) -> str | None:
    groups = judged(coverage)
    thin = groups[groups.coverage < LEAST_SHARE].sort_values("coverage", kind="stable")
    if thin.empty:
        return None
    worst = ", ".join(f"{g.dimension} {g.value} ({g.coverage:.0%})" for g in thin[:5].itertuples())
    more = f" and {len(thin) - 5} more" if len(thin) > 5 else ""
    return (
        f"Under half of the devices have a link in {worst}{more}. Those without are ranked on "
        "their own facts. To add links, run `fda-assets crawl` for the fda source, or put "
        "summaries/ or predicates.csv in a source folder; review_queue lists unread summaries"
    )
