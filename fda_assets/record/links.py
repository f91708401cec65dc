"""Which proposed links are usable. Corrections outrank summaries, which outrank imported lists."""

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.config.datasets import NEWER_LINKS
from fda_assets.record.cleaning import usable
from fda_assets.warehouse.store.query import query

REMOVED = "removed by a correction"

JUDGE_SQL = """
with cited as (
    select k_number, identifier as predicate, bool_or(is_primary) as is_primary,
           bool_or(role = 'predicate' or (role = 'reference' and $admit_references)) as is_link
    from citations where identifier is not null group by all
), listed as (
    select k_number, predicate, bool_or(is_newer) as is_newer from imported group by all
), proposed as (
    select k_number, predicate, 'imported' as origin,
           not is_newer and k_number in (select k_number from listed where is_newer) as outranked
    from listed
    union all select k_number, predicate, 'extracted', false from cited where is_link
    union all select distinct k_number, predicate, 'corrected', false
    from corrections where action = 'add'
), corrected as (
    select k_number, predicate, max(action) as action from corrections group by all
), checked as (
    select k_number, predicate, origin, coalesce(cited.is_primary, false) as is_primary, case
        when action = 'remove' then $removed
        when k_number = predicate then 'the device cites itself'
        when d.number is null then 'the device has no record'
        when p.number is null then 'the predicate has no record'
        when p.date_received >= d.date_received then 'the predicate was not received earlier'
        when p.decision_date >= d.decision_date then 'the predicate was not cleared earlier'
        end as fault, action, is_link, outranked
    from proposed
    left join corrected using (k_number, predicate)
    left join cited using (k_number, predicate)
    left join devices d on d.number = k_number
    left join devices p on p.number = predicate
), read_well as (
    select distinct k_number, true as has_extracted from checked
    where origin = 'extracted' and fault is null
)
select k_number, predicate, origin, is_primary, case
    when fault is not null then fault
    when origin = 'corrected' then null
    when action = 'add' then 'a correction gives the same link'
    when origin = 'extracted' then null
    when is_link then 'the summary gives the same link'
    when has_extracted or not is_link then 'the summary does not name it as a predicate'
    when outranked then 'the newer list outranks this one, and does not name it as a predicate'
    end as reason
from checked left join read_well using (k_number)
"""


def judge(
    link_rows: DataFrame,
    citations: DataFrame,
    corrections: DataFrame,
    devices: DataFrame,
    admit_references: bool,
) -> DataFrame:
    """Every proposed link, with the reason if it is dropped.

    A summary that yields a usable link replaces all of its device's imported links, since such
    lists mix reference devices and misreadings in. The newer list, which leaves them out, replaces
    the other lists for each device that it has.
    """
    imported = usable(link_rows)
    is_newer = imported.file.astype("str").str.lower().eq(NEWER_LINKS)
    dates = devices[["k_number", "date_received", "decision_date"]]
    return query(
        JUDGE_SQL,
        {"admit_references": admit_references, "removed": REMOVED},
        imported=imported[["k_number", "predicate"]].assign(is_newer=is_newer),
        citations=citations[["k_number", "identifier", "role", "is_primary"]],
        corrections=corrections,
        devices=dates.rename(columns={"k_number": "number"}),
    )


def unclear_marks(link_rows: DataFrame) -> Measured:
    unclear = usable(link_rows).dropna(subset="unclear_column")
    if unclear.empty:
        return Measured(unclear_links=0)
    counts = unclear.groupby(["file", "unclear_column"]).size()
    named = "; ".join(f"'{column}' in {file} ({n:,})" for (file, column), n in counts.items())
    problem = (
        f"Links are in use that a column may mark as no predicates: {named}. Call the column "
        "'role', and write predicate, reference or wrong in it"
    )
    return Measured(problem, unclear_links=len(unclear))


def idle_corrections(candidates: DataFrame, corrections: DataFrame) -> Measured:
    corrected = candidates[candidates.k_number.isin(corrections.k_number)]
    effective = corrected[corrected.reason.isna() | corrected.reason.eq(REMOVED)]
    done = set(zip(effective.k_number, effective.predicate, strict=True))
    idle = [row for row in corrections.itertuples() if (row.k_number, row.predicate) not in done]
    if not idle:
        return Measured(idle_corrections=0)
    first = f"{idle[0].action} {idle[0].k_number} -> {idle[0].predicate}"
    problem = f"Corrections without effect: {len(idle):,}, such as {first}. See dropped_links"
    return Measured(problem, idle_corrections=len(idle))


def not_pointing_back(links: DataFrame, devices: DataFrame) -> Measured:
    dates = devices.set_index("k_number")[["date_received", "decision_date"]]
    device, predicate = (
        dates.reindex(links[end]).set_axis(links.index) for end in ("k_number", "predicate")
    )
    wrong = ~(predicate.date_received < device.date_received)
    wrong |= predicate.decision_date >= device.decision_date
    if not wrong.any():
        return Measured(wrong_links=0)
    first = links[wrong].iloc[0]
    return Measured(wrong_links=wrong.sum()).failed(
        f"Links that do not point to an earlier device: {wrong.sum():,}, such as "
        f"{first.k_number} -> {first.predicate}"
    )
