"""The ledger's answers: stored with what they came from, read, and computed again."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.release import FrozenModel
from fda_assets.common.typed import NotInJson
from fda_assets.desk.cases.case import Case, ReviewSummary
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.storage.database import (
    AMONG,
    rows,
    storable,
    tables_from_json,
    to_json,
    value,
)
from fda_assets.desk.storage.migrations import UNSCORED

Row = dict[str, Any]
TOLERANCE, AT_ONCE = 1e-12, 500
LISTED = (
    "id, recorded_at, release, data_date, simulated, k_number, product_code, date_received, "
    "risk, decision, json_extract(inputs, '$.usual_risk') usual_risk"
)
# All that an answer keeps while its advice is hidden. A key that is not named here is emptied.
TELLS_NOTHING = {
    *("id", "case", "recorded_at", "k_number", "row", "file", "date_received", "product_code"),
    *("product_name", "product_code_candidates", "predicates", "submission", "error", "model"),
    *("release", "data_date", "simulated", "advice", "reviews", "date_given", "error_code"),
    *("arm", "status", "rank", "review_first"),
}


@dataclass(frozen=True, kw_only=True)
class CaseAnswer(Answer):
    """An answer of a case, or why it has none. A list of them has a `rank` for each."""

    id: int | None = None
    case: str | None = None
    status: str | None = None
    arm: str | None = None
    rank: int | None = None
    review_first: bool | None = None
    hidden: NotInJson[bool] = False

    @classmethod
    def of(cls, case: Case, answer_id: int | None, stored: Mapping[str, Any]) -> "CaseAnswer":
        """From what is stored, which includes the submission. Hidden advice is left out."""
        hidden = case.hidden and bool(answer_id)
        own = {"id": answer_id, "case": case.name, "status": case.status, "hidden": hidden}
        own["arm"] = case.arm if answer_id else None
        return cls.from_json(_blanked(stored, hidden) | own)

    def as_json(self) -> Row:
        return _blanked(super().as_json(), self.hidden)


def _blanked(answer: Mapping[str, Any], hidden: bool) -> Row:
    return {key: None if hidden and key not in TELLS_NOTHING else v for key, v in answer.items()}


def stored_answers(connection: Connection, ids: Sequence[int]) -> dict[int, Row]:
    """Each with its submission, and with no advice hidden."""
    sql = f"select id, answer, submission from answers where id {AMONG}"
    return {
        answer_id: json.loads(answer) | {"submission": json.loads(submission)}
        for answer_id, answer, submission in connection.execute(sql, [to_json(ids)])
    }


def present_answers(connection: Connection, cases: Sequence[Case]) -> list[CaseAnswer]:
    """For each case the answer that counts, or else what is known of it."""
    answers, found = stored_answers(connection, [c.answer for c in cases if c.answer]), []
    for case in cases:
        arrival, unscored = case.current, "select unscored from arrivals where id = ?"
        stored = answers.get(case.answer or 0) or json.loads(
            value(connection, unscored, arrival.id)
        )
        place = {"file": arrival.file, "row": arrival.row}
        found.append(CaseAnswer.of(case, case.answer, UNSCORED | stored | place))
    return found


def answer_id(connection: Connection, text: int | str) -> int:
    given = str(text) if str(text).isascii() else ""
    if found := value(connection, "select id from answers where id = ?", given):
        return found
    raise NotFoundError(
        f"The ledger has no answer {storable(str(text)[:40])}. `fda-assets ledger list` shows them"
    )


def as_recorded(connection: Connection, number: int) -> Row:
    """For an audit: the words and keys of its day, with the submission and the model's inputs."""
    sql = f"select {LISTED}, answer, submission, inputs from answers where id = ?"
    (row,) = rows(connection, sql, number)
    sources = {name: json.loads(row[name]) for name in ("submission", "inputs")}
    return json.loads(row.pop("answer")) | row | sources


def listed(connection: Connection) -> Iterator[Row]:
    """Oldest first."""
    return map(dict, connection.execute(f"select {LISTED} from answers order by id"))


def seen(case: Case, row: Row) -> Row:
    """A row of `listed` or `as_recorded`, with its case and reviews, as far as it may be shown."""
    reviews = [vars(ReviewSummary.of(each)) for each in case.reviews if each.answer == row["id"]]
    own = {"simulated": bool(row["simulated"]), "reviews": reviews}
    return _blanked(row | own, case.hidden) | {"case": case.name, "arm": case.arm}


def models(connection: Connection) -> dict[str, tuple[str, FrozenModel]]:
    """Each model that has answered, with the date of the data that it learned from."""
    found = {}
    for sha256, data_date, tables in connection.execute(
        "select sha256, data_date, tables from models"
    ).fetchall():
        if hashlib.sha256(str(tables).encode()).hexdigest() != sha256:
            raise ValueError("a model was altered")
        model = FrozenModel(
            tables_from_json(tables), "A model in the ledger", "reinstall fda-assets"
        )
        found[sha256] = data_date, model
    return found


def replay(connection: Connection, ids: Sequence[int]) -> list[int]:
    """Those that come out otherwise when they are computed again from their stored inputs."""
    sql = f"select id, model, risk, decision, inputs, answer from answers where id {AMONG}"
    known, different = models(connection), []
    for start in range(0, len(ids), AT_ONCE):
        some = rows(connection, sql, to_json(ids[start : start + AT_ONCE]))
        for sha256 in {row["model"] for row in some}:
            own = [row for row in some if row["model"] == sha256]
            again = known[sha256][1].advise(DataFrame([json.loads(row["inputs"]) for row in own]))
            different += [
                row["id"]
                for row, risk, decision in zip(own, again.risk, again.decision, strict=True)
                if not _agrees(row, risk, decision)
            ]
    return sorted(different)


def _agrees(row: Row, risk: float, decision: str | None) -> bool:
    answer = json.loads(row["answer"])
    return answer.get("usual_risk") == json.loads(row["inputs"]).get("usual_risk") and all(
        isinstance(kept.get("risk"), float)
        and abs(kept["risk"] - risk) <= TOLERANCE
        and kept.get("decision") == decision
        for kept in (row, answer)
    )
