"""The cases, their answers and the reviewers' decisions, as tables for `sql` and `export`."""

from pathlib import Path
from typing import Any

import pyarrow as pa

from fda_assets.desk.cases import answers
from fda_assets.desk.cases.case import Case, ReviewSummary
from fda_assets.desk.cases.entries import Review
from fda_assets.desk.cases.register import Register
from fda_assets.desk.storage.vault import Vault
from fda_assets.warehouse.store.schema import ARROW_TYPES, Column, day, flag, integer, real, text

Row = dict[str, Any]
CASE = text("case_id", "The case, such as C17")
NUMBER = text("k_number", "Its FDA number, if it has one")
RISK = real("risk", "The estimated probability of a recall within three years")
ADVICE = text("model_advice", "What the model advised; this is no decision")
DESCRIBED: dict[str, tuple[str, tuple[Column, ...]]] = {
    "cases": (
        "One row per submission under review, as it stands now",
        (
            *(CASE, NUMBER, text("label", "What its row or file was called, if it has no number")),
            text("product_code", "FDA's code for the kind of device"),
            text("specialty", "The review panel of that code"),
            day("date_received", "The day of receipt, if it was given"),
            text("opened_at", "When it first came in, in UTC"),
            text("status", "Waiting, decided or withdrawn"),
            text("assignee", "Who is to decide"),
            *(integer("answer", "The answer that counts now"), RISK, ADVICE),
            text("cause", "Why it has no answer"),
            text("reviewer_decision", "The last decision on it"),
            flag("advice_changed", "Whether its advice or facts have changed since that decision"),
            flag("facts_changed", "Whether its facts have"),
        ),
    ),
    "answers": (
        "One row per recorded answer",
        (
            *(integer("id", "The answer's ID"), CASE, NUMBER),
            text("recorded_at", "When it was given, in UTC"),
            text("release", "The release that gave it"),
            *(day("data_date", "The date of the record that it saw"), RISK, ADVICE),
            real("usual_risk", "What a reject had to exceed, besides the threshold"),
        ),
    ),
    "reviews": (
        "One row per decision of a reviewer; a case's last one counts",
        (
            *(CASE, NUMBER, integer("answer", "The answer that it was made on, if any")),
            *(text("decided_at", "When, in UTC"), text("decided_by", "Who decided")),
            flag("verified", "Whether that ID came from a sign-in or a token"),
            text("by_name", "Their display name"),
            text("acts_for", "The person for whom a program decided"),
            *(text("decision", "The reviewer's decision"), text("reason", "Why")),
        ),
    ),
}


def ledger_tables(warehouse: Path | str) -> tuple[dict[str, pa.Table], str]:
    """The tables of `DESCRIBED` as of one moment, and the seal of that moment."""
    with Vault(warehouse).reading() as connection:
        cases = Register().followed(connection)
        found = {
            "cases": [_case(each) for each in cases],
            "answers": [_answer(cases.answered_by(r["id"]), r) for r in answers.listed(connection)],
            "reviews": [_review(case, each) for case in cases for each in case.reviews],
        }
    return {name: _table(name, rows) for name, rows in found.items()}, cases.seal


def _names(case: Case) -> Row:
    return {"case_id": case.name, "k_number": case.k_number}


def _case(case: Case) -> Row:
    decision = case.reviews[-1].decision if case.reviews else None
    more = {"answer": case.answer, "model_advice": case.advice, "reviewer_decision": decision}
    return vars(case.summary()) | _names(case) | more


def _answer(case: Case, row: Row) -> Row:
    shown = answers.seen(case, row)
    return shown | _names(case) | {"model_advice": shown["decision"]}


def _review(case: Case, review: Review) -> Row:
    return vars(ReviewSummary.of(review)) | _names(case) | {"decided_by": review.by}


def _table(name: str, found: list[Row]) -> pa.Table:
    return pa.table(
        {
            column.name: pa.array([row[column.name] for row in found]).cast(
                ARROW_TYPES[column.kind]
            )
            for column in DESCRIBED[name][1]
        }
    )
