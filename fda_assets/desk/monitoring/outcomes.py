"""What became of each case: its reviewers' decisions, and what the record has learned since."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from sqlite3 import Connection

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.advice.model.hazard import MAX_LAG_DAYS
from fda_assets.advice.published import PublishedRecord
from fda_assets.desk.cases.case import Case

DAY = pd.Timedelta(days=1)
YEAR_DAYS = 365
LONGEST_REVIEW = YEAR_DAYS * DAY  # stands in for a date of clearance that is not known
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

    def posting_lags(self, assumed_days: int) -> np.ndarray:
        """Twenty equally likely delays, in days, as the last three years' recalls had them."""
        events = self.recall_events.drop_duplicates("event_id")
        posted = events.date_posted.fillna(events.date_initiated + assumed_days * DAY)
        recent = posted.between(self.data_date - pd.DateOffset(years=3), self.data_date)
        lags = ((posted - events.date_initiated)[recent] / DAY).clip(0, MAX_LAG_DAYS)
        return np.quantile(lags if len(lags) else assumed_days, np.arange(0.025, 1, 0.05))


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


def once_each(cases: DataFrame, record: FollowUp) -> DataFrame:
    """Of the cases that share a number, the first of those most likely to be that submission."""
    codes = cases.k_number.map(record.devices.set_index("k_number").product_code)
    ranked = cases.assign(differs=codes != cases.product_code)
    numbers = ranked.sort_values(["withdrawn", "differs", "id"]).k_number
    return cases[(numbers.isna() | ~numbers.duplicated()).reindex(cases.index)]


def with_outcomes(cases: DataFrame, record: FollowUp) -> DataFrame:
    """Adds whether each was `cleared`, and its first recall after that.

    The record says what was cleared, whatever a reviewer decided. But a case that was cleared
    before it entered the ledger is `replayed`, and there a reviewer's reject says what would have
    happened: it is refused, and so never recalled.
    """
    device = record.devices.set_index("k_number").reindex(cases.k_number).set_axis(cases.index)
    on_record = device.date_received.notna() | device.decision_date.notna()
    replayed = device.decision_date.fillna(device.date_received + LONGEST_REVIEW) < cases.opened
    cleared = on_record & ~(replayed & (cases.decision == "reject"))
    recorded_on = device.decision_date.fillna(device.date_received)
    since = recorded_on.mask(recorded_on < cases.received, cases.received).where(cleared)
    recall = _first_recall(cases.k_number, since, record)
    return cases.assign(
        on_record=on_record,
        replayed=replayed,
        cleared=cleared,
        recorded_on=recorded_on,
        decision_date=device.decision_date,
        age=(record.data_date - cases.received) / DAY,
        recalled_on=recall.date_initiated,
        recall_posted=recall.date_posted,
        recall_event=recall.event_id,
    )


def may_count(cases: DataFrame) -> Series:
    """By their advice: a count that moves when one waiting case arrives gives that advice away."""
    return cases.decision.notna() | cases.cleared | (cases.age >= YEAR_DAYS)


def overrode(advice: str | None, decision: str) -> bool:
    """To accept or reject a deferred submission is the review that was asked for."""
    return advice in ("accept", "reject") and advice != decision


def _first_recall(numbers: Series, since: Series, record: FollowUp) -> DataFrame:
    own = DataFrame({"k_number": numbers, "since": since}).dropna().reset_index(names="at")
    events = own.merge(record.recall_events, on="k_number")
    events = events[events.date_initiated.between(events.since, record.data_date)]
    first = events.sort_values(["date_initiated", "event_id"]).drop_duplicates("at")
    return first.set_index("at").reindex(numbers.index)
