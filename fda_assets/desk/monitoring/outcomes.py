"""What became of each case: its reviewers' decisions, and what the record has learned since."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from sqlite3 import Connection

import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.published import PublishedRecord
from fda_assets.desk.cases.case import Case

LONGEST_REVIEW = pd.Timedelta(days=365)  # stands in for a date of clearance that is not known
ANSWERS = """select id answer, release, model, variant, risk, decision advice,
    date_received scored_for from answers"""
OF_CASE = (
    *("id", "k_number", "arm", "draw", "hidden", "withdrawn", "opened_at", "date_received"),
    *("product_code", "answers", "reviews", "blind_reviews"),
)


@dataclass(frozen=True)
class FollowUp:
    """As much of the record as outcomes need."""

    devices: DataFrame
    recall_events: DataFrame
    data_date: pd.Timestamp

    @classmethod
    def of(cls, published: PublishedRecord) -> "FollowUp":
        return cls(
            published.tables["devices"], published.tables["recall_events"], published.data_date
        )


def answered_cases(connection: Connection, cases: Iterable[Case]) -> tuple[DataFrame, DataFrame]:
    """Each case that has an answer; and each answer by its ID, with no advice hidden."""
    found = [attrgetter(*OF_CASE)(case) for case in cases if case.answers]
    table = DataFrame(found, columns=list(OF_CASE), dtype=object)
    answers = pd.read_sql(ANSWERS, connection, index_col="answer", dtype={"risk": float})
    first = answers.scored_for.reindex([each[0] for each in table.answers]).set_axis(table.index)
    opened = pd.to_datetime(table.opened_at.map(lambda at: at[:10]))
    table = table.astype({"hidden": bool, "withdrawn": bool, "k_number": "str"}).assign(
        opened=opened,
        received=pd.to_datetime(table.date_received.fillna(first)).fillna(opened),
        decision=table.reviews.map(lambda own: own[-1].decision if own else None),
        advice_seen=(table.arm != "hidden") | (table.reviews.map(len) > table.blind_reviews),
    )
    return table, answers


def with_outcomes(cases: DataFrame, record: FollowUp) -> DataFrame:
    """Adds `cleared`, `refused`, and the days from receipt that are `followed` and `to_recall`.

    The record says what was cleared, whatever a reviewer decided. But a case that was cleared
    before it entered the ledger is `replayed`, and there a reviewer's reject says what would have
    happened: it is refused, and so never recalled.
    """
    device = record.devices.set_index("k_number").reindex(cases.k_number).set_axis(cases.index)
    on_record = device.date_received.notna() | device.decision_date.notna()
    replayed = device.decision_date.fillna(device.date_received + LONGEST_REVIEW) < cases.opened
    rejected = cases.decision == "reject"
    cleared = on_record & ~(replayed & rejected)
    refused = ~cleared & (rejected | cases.withdrawn)
    recorded_on = device.decision_date.fillna(device.date_received)
    cleared_on = recorded_on.where(cleared)
    followed = (record.data_date - cases.received).dt.days.clip(lower=0)
    since = cleared_on.mask(cleared_on < cases.received, cases.received)
    return cases.assign(
        on_record=on_record,
        replayed=replayed,
        cleared=cleared,
        recorded_on=recorded_on,
        refused=refused,
        followed=followed.where(cases.k_number.notna() | refused),
        to_recall=(_first_recall(cases.k_number, since, record) - cases.received).dt.days,
    )


def overrode(advice: str | None, decision: str) -> bool:
    """To accept or reject a deferred submission is the review that was asked for."""
    return advice in ("accept", "reject") and advice != decision


def _first_recall(numbers: Series, since: Series, record: FollowUp) -> Series:
    own = DataFrame({"k_number": numbers, "since": since}).dropna().reset_index(names="at")
    events = own.merge(record.recall_events[["k_number", "date_initiated"]], on="k_number")
    events = events[events.date_initiated.between(events.since, record.data_date)]
    return pd.to_datetime(events.groupby("at").date_initiated.min().reindex(numbers.index))
