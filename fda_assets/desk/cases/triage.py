"""A recorded batch in the order of review, and a list of cases as a sheet."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.formatting import counted
from fda_assets.desk.cases.answers import CaseAnswer
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.recording import Filed

SHEET = (
    *("rank", "review_first", "id", "k_number", "date_received", "product_code", "product_name"),
    *(
        "risk",
        "usual_risk",
        "model_advice",
        "case",
        "status",
        "reviewer_decision",
        "reviewer",
        "reviewer_reason",
    ),
    *(
        "reviewed_at",
        "advice_changed",
        "facts_changed",
        "conflicts",
        "assignee",
        "specialty",
        "predicates",
        "reasons",
        "flags",
    ),
    *("warnings", "error", "release", "data_date", "file", "advice", "seal"),
)
LISTS = {"predicates": " ", "reasons": "\n", "flags": "\n", "warnings": "\n"}


def batch_name(names: Sequence[str]) -> str:
    return f"{names[0]} and {counted(len(names) - 1, 'more file')}" if names[1:] else names[0]


def require_capacity(capacity: int | None) -> None:
    if capacity is not None and capacity < 0:
        raise InputError(f"A capacity of {capacity}: give the number that can be reviewed first")


def ranked(filed: Iterable[Filed], capacity: int | None) -> list[Filed]:
    """The highest risk first, and the unscored last. Only waiting cases use up the capacity."""
    require_capacity(capacity)
    first, found = set[int](), []
    for rank, each in enumerate(sorted(filed, key=_priority, reverse=True), 1):
        if not each.answer.error:
            if each.case.status == "waiting" and len(first) < (capacity or 0):
                first.add(each.case.id)
            is_first = None if capacity is None else each.case.id in first
            each = replace(each, answer=replace(each.answer, rank=rank, review_first=is_first))
        found.append(each)
    return found


def as_sheet(lines: Iterable[tuple[Case, CaseAnswer]], seal: str) -> DataFrame:
    cells = [_sheet_row(case, answer, seal) for case, answer in lines]
    return DataFrame(cells, columns=list(SHEET), dtype=object).astype(
        {"rank": "Int64", "id": "Int64"}
    )


def _priority(filed: Filed) -> float:
    if filed.answer.error:
        return -1.0
    return filed.case.priority if filed.answer.risk is None else filed.answer.risk


def _sheet_row(case: Case, answer: CaseAnswer, seal: str) -> list[Any]:
    cells = answer.as_json()
    cells |= {name: gap.join(cells[name] or ()) for name, gap in LISTS.items()}
    cells |= {
        "k_number": case.k_number or answer.k_number,
        "date_received": answer.date_received if answer.date_given else case.date_received,
        "model_advice": "hidden" if answer.hidden else answer.decision,
        "advice_changed": case.advice_changed,
        "facts_changed": case.facts_changed,
        "conflicts": " ".join(f"C{each}" for each in case.conflicts),
        "assignee": case.assigned_to,
        "specialty": case.specialty,
        "seal": seal,
    }
    for last in case.reviews[-1:]:
        cells |= {"reviewer_decision": last.decision, "reviewer": last.who}
        cells |= {"reviewer_reason": last.reason, "reviewed_at": last.at}
    # Most warnings recur on every row, and a long sheet holds each only once.
    return [sys.intern(cell) if type(cell) is str else cell for cell in map(cells.get, SHEET)]
