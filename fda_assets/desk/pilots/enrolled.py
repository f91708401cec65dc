"""A pilot's cases, from the ledger and the record, with no advice that must stay hidden."""

from sqlite3 import Connection
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from fda_assets.desk.cases.arms import Pilot
from fda_assets.desk.cases.register import Register
from fda_assets.desk.monitoring.outcomes import (
    DAY,
    FollowUp,
    answered_cases,
    may_count,
    once_each,
    overrode,
    with_outcomes,
)
from fda_assets.desk.pilots.estimates import Analysis
from fda_assets.desk.pilots.verdict import Cohort
from fda_assets.desk.storage.database import now

DRAWS = """select id draw, assigned_at, answer, specialty,
    (select max(acted_at) from actions where case_id = arms.case_id and +action = 'withdraw')
    withdrawn_at from arms where pilot = ?"""


def enrolled_cases(
    connection: Connection, register: Register, pilot: Pilot, record: FollowUp
) -> tuple[DataFrame, int]:
    """Each with its first answer; and how many were drawn, before any came to count as one.

    A case has its `advice` and `risk` only once it is decided, cleared or a year past its receipt.
    """
    draws = pd.read_sql(DRAWS, connection, params=[pilot.id]).astype({"draw": object})
    cases, answers = answered_cases(connection, register)
    table = once_each(cases.merge(draws, on="draw"), record)
    # A case that shares another's number has that one's draw, but an answer of its own.
    first = [c.answer if c.answer in c.answers else c.answers[0] for c in table.itertuples()]
    table = table.assign(answer=np.array(first, int)).join(answers, on="answer")
    advice = answers.advice.to_dict()
    reviewed = DataFrame(
        [_reviewed(each, advice) for each in table.itertuples()],
        table.index,
        ["decided_at", "judged", "overrode"],
    )
    if pilot.design == "randomized":  # a decision made in sight of the advice is no control's
        table["decision"] = reviewed.judged
    table = with_outcomes(table, record)
    start, decided = _moments(table.assigned_at), _moments(reviewed.decided_at)
    end = _moments(table.withdrawn_at.where(table.withdrawn)).fillna(pd.Timestamp(now()))
    learned = dict(connection.execute("select sha256, data_date from models").fetchall())
    countable = may_count(table)
    table = table.assign(
        advice=table.advice.where(countable),
        risk=table.risk.where(countable),
        in_hindsight=table.recorded_on <= pd.to_datetime(table.model.map(learned)),
        judged=reviewed.judged,
        overrode=reviewed.overrode.astype(float),
        to_decision=((decided - start) / DAY).clip(lower=0),
        waited=((decided.fillna(end) - start) / DAY).clip(lower=0),
    )
    return table, len(draws)


def cohort_of(cases: DataFrame, analysis: Analysis, data_date: pd.Timestamp) -> Cohort:
    def since(dates: Series) -> np.ndarray:
        return ((data_date - dates) / DAY).to_numpy(float)

    usual = cases.recorded_on + analysis.clearance_lag_days * DAY
    turned_down = ((cases.decision == "reject") | cases.withdrawn).to_numpy(bool)
    return Cohort(
        analysis,
        shown=(cases.arm == "shown").to_numpy(bool),
        advised_reject=(cases.advice == "reject").to_numpy(bool),
        accepted=(cases.decision == "accept").to_numpy(bool),
        turned_down=turned_down,
        numbered=cases.k_number.notna().to_numpy(),
        since_receipt=since(cases.received),
        since_clearance=since(cases.decision_date.fillna(usual).where(cases.cleared)),
        since_recall=since(cases.recalled_on),
        recall_event=pd.factorize(cases.recall_event)[0],
    )


def _reviewed(case: Any, advice: dict[int, str]) -> tuple[str | None, str | None, bool | None]:
    """When it was first decided, and the decision that counts: if hidden, the last blind one."""
    if not case.reviews:
        return None, None, None
    review = case.reviews[case.blind_reviews - 1 if case.arm == "hidden" else -1]
    advised, decision = advice.get(review.answer), review.decision
    differs = overrode(advised, decision) if advised in ("accept", "reject") else None
    return case.reviews[0].at, decision, differs


def _moments(texts: Series) -> Series:
    return pd.to_datetime(texts, utc=True).dt.as_unit("s")
