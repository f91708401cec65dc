"""The ledger's answers: recorded with what they came from, read, and computed again."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from random import Random, SystemRandom
from sqlite3 import Connection
from typing import Any

import numpy as np
from pandas import DataFrame

from fda_assets.advice.answer.adviser import Adviser, Answer, Result
from fda_assets.advice.model.frozen import FrozenModel
from fda_assets.common.errors import InputError
from fda_assets.desk.cases import moving as casework
from fda_assets.desk.cases import standing as cases
from fda_assets.desk.cases.filing import Arrival, Filing, answered
from fda_assets.desk.cases.moving import NOBODY, Author
from fda_assets.desk.cases.standing import Case
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import (
    AMONG,
    now,
    rows,
    storable,
    tables_from_json,
    tables_to_json,
    to_json,
    value,
)
from fda_assets.desk.storage.vault import Vault
from fda_assets.warehouse.store.files import hash_value

BATCH = 500  # few enough that a reviewer's decision does not wait long for an upload
PLACE = ("k_number", "row", "file")  # where and how a submission stood this time
TOLERANCE = 1e-12
LISTED = (
    "id, recorded_at, release, data_date, simulated, k_number, product_code, date_received, "
    "risk, decision"
)


@dataclass(frozen=True)
class Sending:
    """A named one is a batch. One with a `case` is that case's correction."""

    name: str | None = None
    author: Author = NOBODY
    case: str | None = None


@dataclass(frozen=True)
class Filed:
    result: Result
    case: Case
    batch: int | None


class Ledger:
    def __init__(self, warehouse: Path | str, random: Random | None = None) -> None:
        """Only a simulation gives `random`: a real pilot's draws have no seed to be known."""
        self.vault, self._random = Vault(warehouse), random or SystemRandom()
        self._database = self.vault.ledger

    def record(
        self, adviser: Adviser, answers: Iterable[Answer], sending: Sending
    ) -> Iterator[Filed]:
        """Each answer with its `id` and case. One already recorded comes back as it was given."""
        tables = tables_to_json(adviser.release.model.tables)
        model = {"sha256": hashlib.sha256(tables.encode()).hexdigest(), "tables": tables}
        model["data_date"] = adviser.release.facts["data_date"]
        basis = [adviser.release.name, model["sha256"], adviser.stored.content_hash]
        codes = adviser.record.product_codes.dropna(subset="specialty")
        filing = Filing(dict(zip(codes.product_code, codes.specialty, strict=True)))
        waiting, batch, author = iter(answers), None, sending.author
        while chunk := list(islice(waiting, BATCH)):
            with self.vault.writing() as entries:
                batch = batch or _batch(entries, sending, basis, chunk)
                results, ids = [], []
                last = value(entries.connection, "select max(id) from answers") or 0
                for each in chunk:
                    result = self._kept(entries, each, model, basis)
                    sent = now(), result["id"], batch, author.name, author.verified
                    arrival = Arrival(each.submission, each.result, *sent)
                    results.append(result)
                    ids.append(
                        casework.correct(entries, filing, arrival, sending.case, author)
                        if sending.case
                        else casework.admit(entries, filing, arrival, author)
                    )
                casework.enrol(entries, ids, last, adviser.release, self._random)
                found = cases.in_order(entries.connection, ids)
            for result, case in zip(results, found, strict=True):
                yield Filed(case.seen(result), case, batch)

    def decide(self, answer_id: int | str, decision: str, by: str, reason: str) -> None:
        answer = self.show(answer_id)
        review = casework.Review(decision, Author(by), reason, answer=answer["id"])
        casework.decide(self.vault, answer["case"], review)

    def listed(self, columns: str = LISTED) -> Iterator[Result]:
        """Oldest first."""
        for batch in self._batches(columns):
            with self.vault.reading() as connection:
                shown = _as_seen(connection, batch)
            yield from shown

    def show(self, answer_id: int | str) -> Result:
        number = self._one("id", answer_id)["id"]
        with self.vault.reading() as connection:
            case = cases.find(connection, f"C{answered(connection, number)}")
            return self.in_full(connection, {number: case})[number]

    def in_full(
        self, connection: Connection, wanted: dict[int, Case], sources: bool = True
    ) -> dict[int, Result]:
        """These answers of these cases; with `sources`, also what they were computed from."""
        parsed = ("submission", "inputs") if sources else ()
        sql = f"select {', '.join([LISTED, 'answer', *parsed])} from answers where id {AMONG}"
        return {
            row["id"]: _seen(
                wanted[row["id"]],
                self._parsed(row, "answer")
                | {name: cell for name, cell in row.items() if name != "answer"}
                | {name: self._parsed(row, name) for name in parsed},
            )
            for row in rows(connection, sql, to_json(list(wanted)))
        }

    def rows(self, sql: str, *parameters: Any) -> list[dict[str, Any]]:
        """As stored, with no advice hidden."""
        with self.vault.reading() as connection:
            return rows(connection, sql, *parameters)

    def replay(self, ids: Sequence[int | str] = ()) -> tuple[int, list[int]]:
        """How many answers were computed again from their stored inputs, and which differ."""
        if not ids:
            with self.vault.reading() as connection:
                self._database.require_structure(connection)
        columns = "id, model, risk, decision, inputs, answer"
        count, different, models = 0, [], self.models()
        for batch in (
            [[self._one(columns, each) for each in ids]] if ids else self._batches(columns)
        ):
            count += len(batch)
            for sha256 in {row["model"] for row in batch}:
                if sha256 not in models:
                    raise self._database.damaged("an answer's model is missing")
                rows = [row for row in batch if row["model"] == sha256]
                different += self._differing(rows, models[sha256][1])
        return count, sorted(different)

    def models(self) -> dict[str, tuple[str, FrozenModel]]:
        """Each model that has answered, with the date of the data that it learned from."""
        found = {}
        for row in self.rows("select * from models"):
            if hashlib.sha256(str(row["tables"]).encode()).hexdigest() != row["sha256"]:
                raise self._database.damaged("a model was altered")
            tables = tables_from_json(row["tables"])
            model = FrozenModel(tables, "A model in the ledger", "reinstall fda-assets")
            found[row["sha256"]] = row["data_date"], model
        return found

    def state(self) -> str:
        """Changes with every addition."""
        return self.vault.seal()

    def _kept(
        self, entries: Entries, answer: Answer, model: dict[str, str], basis: list[str]
    ) -> Result:
        result, connection = answer.result, entries.connection
        if result["error"]:
            return result | {"id": None}
        identity = hash_value([*basis, answer.submission])
        for row in rows(connection, "select id, answer from answers where identity = ?", identity):
            first = {k: v for k, v in self._parsed(row, "answer").items() if k not in PLACE}
            return (
                first | {name: result[name] for name in PLACE if name in result} | {"id": row["id"]}
            )
        if not value(connection, "select 1 from models where sha256 = ?", model["sha256"]):
            entries.add("models", **model)
        return result | {"id": entries.add("answers", **_row(answer, model["sha256"], identity))}

    def _differing(self, rows: list[dict[str, Any]], model: FrozenModel) -> list[int]:
        try:
            again = model.advise(DataFrame([self._parsed(row, "inputs") for row in rows]))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise self._database.damaged(f"stored inputs cannot be used: {error}") from None
        return [
            row["id"]
            for row, risk, decision in zip(rows, again.risk, again.decision, strict=True)
            if not all(
                isinstance(kept.get("risk"), float)
                and np.abs(kept["risk"] - risk) <= TOLERANCE
                and kept.get("decision") == decision
                for kept in (row, self._parsed(row, "answer"))
            )
        ]

    def _batches(self, columns: str) -> Iterator[list[dict[str, Any]]]:
        sql, last = f"select {columns} from answers where id > ? order by id limit {BATCH}", 0
        while batch := self.rows(sql, last):
            last = batch[-1]["id"]
            yield batch

    def _one(self, columns: str, answer_id: int | str) -> dict[str, Any]:
        number = str(answer_id) if str(answer_id).isascii() else ""
        for row in self.rows(f"select {columns} from answers where id = ?", number):
            return row
        raise InputError(
            f"The ledger has no answer {answer_id}. `fda-assets ledger list` shows them"
        )

    def _parsed(self, row: dict[str, Any], column: str) -> dict[str, Any]:
        try:
            return dict(json.loads(row[column]))
        except (TypeError, ValueError):
            raise self._database.damaged(f"answer {row['id']} has unreadable {column}") from None


def _as_seen(connection: Connection, answers: list[Result]) -> list[Result]:
    ids = [answered(connection, each["id"]) or 0 for each in answers]
    return list(map(_seen, cases.in_order(connection, ids), answers))


def _seen(case: Case, answer: Result) -> Result:
    reviews = [each for each in case.reviews if each["answer"] == answer["id"]]
    return case.seen(answer | {"simulated": bool(answer["simulated"]), "reviews": reviews})


def _batch(entries: Entries, sending: Sending, basis: list[str], first: list[Answer]) -> int | None:
    """The same files under the same release and record are the same batch, and complete it."""
    if not sending.name:
        return None
    connection, name = entries.connection, storable(sending.name)
    changes = value(connection, "select count(*) from release_changes")
    members = [[each.submission, each.result.get("file_sha256")] for each in first]
    contents = hash_value([name, basis, changes, members])
    return value(connection, "select id from batches where contents = ?", contents) or entries.add(
        "batches",
        recorded_at=now(),
        name=name,
        sent_by=sending.author.name,
        verified=sending.author.verified,
        contents=contents,
    )


def _row(answer: Answer, model: str, identity: str) -> dict[str, Any]:
    result = answer.result
    copied = ("release", "data_date", "simulated", "k_number", "product_code", "date_received")
    return {
        "recorded_at": now(),
        **{name: result[name] for name in (*copied, "risk", "decision")},
        "k_number": answer.submission["k_number"],
        "variant": answer.variant,
        "model": model,
        "identity": identity,
        "submission": to_json(answer.submission),
        "inputs": to_json(answer.inputs),
        "answer": to_json(result),
    }
