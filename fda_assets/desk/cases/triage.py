"""A batch of submissions: answered, filed under their cases, and ranked."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer.adviser import Answer, Result
from fda_assets.advice.answer.submissions import is_dated
from fda_assets.common.errors import InputError
from fda_assets.desk.cases.ledger import Filed
from fda_assets.desk.cases.standing import Case
from fda_assets.predicates.recalls import counted
from fda_assets.warehouse.store.files import hash_file

# `decision` is the released name of the advice. It is explained, far from the reviewer's.
SHEET = (
    *("rank", "review_first", "id", "k_number", "date_received", "product_code", "product_name"),
    *("risk", "model_advice", "case", "status", "reviewer_decision", "reviewer", "reviewer_reason"),
    *("reviewed_at", "advice_changed", "assignee", "specialty", "predicates", "reasons", "flags"),
    *("warnings", "error", "release", "data_date", "file", "decision", "decision_is", "advice"),
    "seal",
)
DECISION_IS = "the model's advice, as in model_advice; a person's decision is in reviewer_decision"
LISTS = {"predicates": " ", "reasons": "\n", "flags": "\n", "warnings": "\n"}
REVIEW = {
    "reviewer_decision": "decision",
    "reviewer": "by",
    "reviewer_reason": "reason",
    "reviewed_at": "decided_at",
}


def ranked(filed: Iterable[Filed], capacity: int | None) -> list[Filed]:
    """The highest risk first, and the unscored last. Only waiting cases use up the capacity."""
    if capacity is not None and capacity < 0:
        raise InputError(f"A capacity of {capacity}: give the number that can be reviewed first")

    def place(each: Filed) -> float:
        if each.result["error"]:
            return float("inf")
        return -(each.case.priority if each.case.hidden else each.result["risk"])  # type: ignore[operator]

    order, first = sorted(filed, key=place), set[int]()
    for rank, each in enumerate(order, 1):
        is_scored, case = not each.result["error"], each.case
        if is_scored and case.status == "waiting" and len(first) < (capacity or 0):
            first.add(case.id)
        each.result["rank"] = rank if is_scored else None
        each.result["review_first"] = (
            case.id in first if is_scored and capacity is not None else None
        )
        each.result["status"] = case.status
    return order


def fingerprinted(answer: Answer) -> Answer:
    """A file that gave no facts is known again by its bytes, since names such as scan.pdf recur."""
    result = answer.result
    if result["error"] and result.get("file") and not (result["product_code"] or result["row"]):
        with suppress(OSError):
            return replace(answer, result=result | {"file_sha256": hash_file(Path(result["file"]))})
    return answer


def batch_name(names: Sequence[str]) -> str:
    return names[0] + f" and {counted(len(names) - 1, 'more file')}" * (len(names) > 1)


def sheet_row(result: Result, case: Case, seal: str) -> list[Any]:
    review = case.reviews[-1] if case.reviews else {}
    cells = {
        **result,
        **{name: gap.join(result.get(name) or ()) for name, gap in LISTS.items()},
        **{column: review.get(name) for column, name in REVIEW.items()},
        "k_number": case.k_number or result["k_number"],
        "date_received": result["date_received"] if is_dated(result) else case.date_received,
        "model_advice": "hidden" if case.hidden else result["decision"],
        "case": case.name,
        "status": case.status,
        "advice_changed": case.advice_changed,
        "assignee": case.assignee,
        "specialty": case.specialty,
        "decision_is": DECISION_IS,
        "seal": seal,
    }
    return [cells.get(name) for name in SHEET]


def as_sheet(filed: Sequence[Filed], seal: str) -> DataFrame:
    cells = [sheet_row(each.result, each.case, seal) for each in filed]
    return DataFrame(cells, columns=list(SHEET)).astype({"rank": "Int64", "id": "Int64"})
