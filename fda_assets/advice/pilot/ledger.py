"""`ledger.sqlite`: each answer of `triage` with what it came from, and reviewers' decisions."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from fda_assets.advice.network.frozen import FrozenModel
from fda_assets.advice.scoring.scorer import Answer, Result, Scorer
from fda_assets.advice.storage.database import (
    KEEP,
    Database,
    now,
    required_text,
    tables_from_json,
    tables_to_json,
    to_json,
)
from fda_assets.common.errors import InputError
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.warehouse.store.files import hash_value

BATCH = 2000
PLACE = ("k_number", "row", "file")  # where and how a submission stood this time
TOLERANCE = 1e-12
TABLES = {
    "models": "sha256 text primary key, data_date text not null, tables text not null",
    "answers": """id integer primary key, recorded_at text not null, release text not null,
        data_date text not null, simulated integer not null, k_number text, product_code text,
        date_received text, risk real not null, decision text, variant text not null,
        model text not null references models, identity text not null unique,
        submission text not null, inputs text not null, answer text not null""",
    "reviews": """id integer primary key, answer integer not null references answers,
        decided_at text not null, decided_by text not null, decision text not null,
        reason text not null""",
}
# Made with the first batch, so a ledger that only `triage` wrote lacks it.
BATCHES = """create table batches (id integer primary key, recorded_at text not null,
    name text not null, answered integer not null, unread integer not null,
    members text not null)"""
INDEXES = ("create index reviews_by_answer on reviews (answer)",)
HAS_BATCHES = "select 1 from sqlite_master where name = 'batches'"
AMONG = "in (select value from json_each(?))"
LISTED = (
    "id, recorded_at, release, data_date, simulated, k_number, product_code, date_received, "
    "risk, decision"
)


class Ledger:
    def __init__(self, warehouse: Path | str) -> None:
        self._database = Database(Path(warehouse) / "ledger.sqlite", TABLES, INDEXES)

    def record(self, scorer: Scorer, answers: Iterable[Answer]) -> Iterator[Result]:
        """Each answer with its `id`. One already recorded comes back as it was given then."""
        tables = tables_to_json(scorer.release.model.tables)
        model = [
            hashlib.sha256(tables.encode()).hexdigest(),
            scorer.release.facts["data_date"],
            tables,
        ]
        basis, waiting = [scorer.release.name, model[0], scorer.stored.content_hash], iter(answers)
        while batch := list(islice(waiting, BATCH)):
            rows = [_row(each, model[0], basis) for each in batch if not each.result["error"]]
            kept = iter(self._add(model, rows) if rows else ())
            for each in batch:
                if each.result["error"]:
                    yield each.result | {"id": None}
                    continue
                first = {name: value for name, value in next(kept).items() if name not in PLACE}
                yield first | {name: each.result[name] for name in PLACE if name in each.result}

    def decide(self, answer_id: int | str, decision: str, by: str, reason: str) -> None:
        if decision not in DECISIONS:
            raise InputError(f"A decision is one of {', '.join(DECISIONS)}")
        review = [self.show(answer_id)["id"], now(), required_text(by, "who decides"), decision]
        review.append(required_text(reason, "a reason"))
        with self._database.writing() as connection:
            connection.execute("insert into reviews values (null, ?, ?, ?, ?, ?)", review)

    def listed(self, columns: str = LISTED) -> Iterator[Result]:
        """Oldest first."""
        for batch in self._batches(columns):
            yield from self._with_reviews(batch)

    def show(self, answer_id: int | str) -> Result:
        return self.shown([self._one("id", answer_id)["id"]])[0]

    def shown(self, ids: Sequence[int]) -> list[Result]:
        """Answers in full, oldest first."""
        sql = (
            f"select {LISTED}, submission, inputs, answer from answers where id {AMONG} order by id"
        )
        return [
            self._parsed(row, "answer")
            | {name: value for name, value in row.items() if name != "answer"}
            | {name: self._parsed(row, name) for name in ("submission", "inputs")}
            for row in self._with_reviews(self._database.rows(sql, to_json(list(ids))))
        ]

    def standings(self, ids: Sequence[int] | None = None) -> list[Result]:
        """Enough of each answer to rank it, and whether it was `reviewed`. By default, of all."""
        sql = """select id, risk, decision, null as error,
            id in (select answer from reviews) as reviewed from answers"""
        if ids is None:
            return self._database.rows(f"{sql} order by id")
        return self._database.rows(f"{sql} where id {AMONG} order by id", to_json(list(ids)))

    def keep_batch(self, name: str, answered: Sequence[Result], unread: Sequence[Result]) -> int:
        """What came in together: recorded answers by their `id`, and what could not be scored."""
        members = to_json({"answered": answered, "unread": unread})
        with self._database.writing() as connection:
            if not connection.execute(HAS_BATCHES).fetchone():
                connection.execute(BATCHES)
                for event in ("update", "delete"):
                    connection.execute(KEEP.format(table="batches", event=event))
            same = connection.execute("select id from batches where members = ?", [members])
            row = (
                same.fetchone()
                or connection.execute(
                    "insert into batches values (null, ?, ?, ?, ?, ?) returning id",
                    [now(), name, len(answered), len(unread), members],
                ).fetchall()[0]
            )
        return row["id"]

    def batches(self) -> list[Result]:
        """Newest first."""
        sql = "select id, recorded_at, name, answered, unread from batches order by id desc"
        return self._database.rows(sql) if self._database.rows(HAS_BATCHES) else []

    def batch(self, batch_id: str) -> Result:
        if batch_id not in [str(each["id"]) for each in self.batches()]:
            raise InputError(f"The ledger has no batch {batch_id[:20]}")
        (row,) = self._database.rows("select * from batches where id = ?", batch_id)
        return row | self._parsed(row, "members")

    def replay(self, ids: Sequence[int | str] = ()) -> tuple[int, list[int]]:
        """How many answers were computed again from their stored inputs, and which differ."""
        if not ids:
            for (problem,) in (
                row.values() for row in self._database.rows("pragma quick_check(1)")
            ):
                if problem != "ok":
                    raise self._database.damaged(problem)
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
        for row in self._database.rows("select * from models"):
            if hashlib.sha256(str(row["tables"]).encode()).hexdigest() != row["sha256"]:
                raise self._database.damaged("a model was altered")
            tables = tables_from_json(row["tables"])
            model = FrozenModel(tables, "A model in the ledger", "reinstall fda-assets")
            found[row["sha256"]] = row["data_date"], model
        return found

    def state(self) -> list[dict[str, Any]]:
        """Changes with every addition."""
        return self._database.rows("""select
            (select id || identity from answers order by id desc limit 1) as answer,
            (select id || decided_at from reviews order by id desc limit 1) as review""")

    def _add(self, model: list[str], rows: list[dict[str, Any]]) -> list[Result]:
        marks = ", ".join(f":{name}" for name in rows[0])
        insert = (
            f"insert into answers ({', '.join(rows[0])}) values ({marks}) on conflict do nothing"
        )
        find = "select id, answer from answers where identity = ?"
        with self._database.writing() as connection:
            connection.execute("insert into models values (?, ?, ?) on conflict do nothing", model)
            connection.executemany(insert, rows)
            kept = [dict(connection.execute(find, [row["identity"]]).fetchone()) for row in rows]
        return [self._parsed(row, "answer") | {"id": row["id"]} for row in kept]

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
        while batch := self._database.rows(sql, last):
            last = batch[-1]["id"]
            yield batch

    def _one(self, columns: str, answer_id: int | str) -> dict[str, Any]:
        number = str(answer_id) if str(answer_id).isascii() else ""
        for row in self._database.rows(f"select {columns} from answers where id = ?", number):
            return row
        raise InputError(
            f"The ledger has no answer {answer_id}. `fda-assets ledger list` shows them"
        )

    def _with_reviews(self, rows: list[dict[str, Any]]) -> list[Result]:
        sql = f"select * from reviews where answer {AMONG} order by id"
        reviews = defaultdict(list)
        for review in self._database.rows(sql, to_json([row["id"] for row in rows])):
            reviews[review["answer"]].append(
                {"decision": review["decision"], "by": review["decided_by"]}
                | {"reason": review["reason"], "decided_at": review["decided_at"]}
            )
        return [
            row | {"simulated": bool(row["simulated"]), "reviews": reviews[row["id"]]}
            for row in rows
        ]

    def _parsed(self, row: dict[str, Any], column: str) -> dict[str, Any]:
        try:
            return dict(json.loads(row[column]))
        except (TypeError, ValueError):
            raise self._database.damaged(f"answer {row['id']} has unreadable {column}") from None


def _row(answer: Answer, model: str, basis: list[str]) -> dict[str, Any]:
    result = answer.result
    copied = ("release", "data_date", "simulated", "k_number", "product_code", "date_received")
    return {
        "recorded_at": now(),
        **{name: result[name] for name in (*copied, "risk", "decision")},
        "k_number": answer.submission["k_number"],
        "variant": answer.variant,
        "model": model,
        "identity": hash_value([*basis, answer.submission]),
        "submission": to_json(answer.submission),
        "inputs": to_json(answer.inputs),
        "answer": to_json(result),
    }
