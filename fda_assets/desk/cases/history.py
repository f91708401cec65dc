"""A case's whole story, in the words that its page, its dossier and the terminal share."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from sqlite3 import Connection
from typing import Any

from fda_assets.common.formatting import risk
from fda_assets.desk.cases import standing as cases
from fda_assets.desk.cases.ledger import Ledger
from fda_assets.desk.cases.standing import Case
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.database import AMONG, rows, to_json

Row = dict[str, Any]
DEEDS = {
    "assign": "Assigned to {value}",
    "withdraw": "Withdrawn",
    "reopen": "Reopened",
    "number": "Given the number {value}",
    "join": "C{case_id} was joined to C{value}",
}


@dataclass(frozen=True)
class Event:
    """`kind` is answer, arrival, decision or action. The last three fields lead to other pages."""

    at: str
    entry: int
    kind: str
    text: str
    answer: int | None = None
    release: str | None = None
    batch: int | None = None


@dataclass(frozen=True)
class Story:
    """`unscored` is what is known of a case that has no answer."""

    case: Case
    answers: dict[int, Row]
    unscored: Row | None
    events: list[Event]
    seal: str

    @property
    def answer(self) -> Row | None:
        return self.answers.get(self.case.answer or 0)

    @property
    def submission(self) -> Row:
        return (self.answer or self.unscored or {})["submission"]


def story(ledger: Ledger, name: str) -> Story:
    with ledger.vault.reading() as connection:
        case = cases.find(connection, name)
        answers = ledger.in_full(connection, dict.fromkeys(case.answers, case))
        arrivals = _sealed(connection, "arrivals", case)
        approvals = rows(connection, "select * from release_changes where approved is not null")
        pilots = dict(connection.execute("select id, name from pilots").fetchall())
        events = [
            *_arrivals(arrivals, answers, {each["name"]: each for each in approvals}),
            *(_draw(each, pilots, case) for each in _sealed(connection, "arms", case)),
            *map(_decision, _sealed(connection, "reviews", case)),
            *map(_action, _sealed(connection, "actions", case)),
        ]
        unscored = None if case.answer else json.loads(arrivals[-1]["unscored"])
        seal = chain.seal_of(*chain.head(connection))
    return Story(case, answers, unscored, sorted(events, key=lambda e: (e.at, e.entry)), seal)


def _sealed(connection: Connection, table: str, case: Case) -> list[Row]:
    sql = f"""select t.*, entry from {table} t cross join chain c on c.kind = ? and c.row = t.id
        where case_id {AMONG} order by t.id"""
    return rows(connection, sql, table, to_json(case.members))


def _arrivals(arrivals: list[Row], answers: dict[int, Row], approvals: Row) -> Iterator[Event]:
    told = set()
    for each in arrivals:
        place = [
            each["batch"] and f"batch {each['batch']}",
            each["file"] and PurePath(each["file"]).name,
            each["row"] and each["batch"] and f"row {each['row']}",
        ]
        where = ", ".join(filter(None, place)) or "outside a batch"
        sent = f"({where}{_by(each['sent_by'], each['verified'], ', sent by')})"
        at, number, release = (each["arrived_at"], each["entry"]), each["answer"], None
        if not number:
            kind, text = "arrival", f"Not scored: {json.loads(each['unscored'])['error']} {sent}"
        elif number in told:
            kind, text = "arrival", f"Came in again, with the facts of answer {number} {sent}"
        else:
            told.add(number)
            kind, release = "answer", answers[number]["release"]
            text = f"{_advice(answers[number], approvals.get(release))} {sent}"
        yield Event(*at, kind, text, number, release, each["batch"])


def _advice(answer: Row, approval: Row | None) -> str:
    advice = (
        "the advice is hidden"
        if answer["risk"] is None
        else f"the advice is {answer['decision'] or 'none'}, at a risk of {risk(answer['risk'])}"
    )
    release = f"release {answer['release']}, with no approval on record"
    if approval:
        release = "release {name}, approved by {changed_by} on {changed_at:.10}".format_map(
            approval
        )
    return f"Answer {answer['id']}: {advice}. From {release}; data of {answer['data_date']}"


def _draw(row: Row, pilots: dict[int, str], case: Case) -> Event:
    text = f"C{row['case_id']} entered the pilot {pilots[row['pilot']]}, with advice {row['arm']}"
    text += ". The earlier arm of the joined cases holds" * (row["id"] != case.draw)
    return Event(row["assigned_at"], row["entry"], "action", text)


def _decision(row: Row) -> Event:
    grounds = f"on answer {row['answer']}" if row["answer"] else "with no answer"
    by = _by(row["decided_by"], row["verified"])
    text = f"Decision to {row['decision']}{by}, {grounds}: {row['reason']}"
    return Event(row["decided_at"], row["entry"], "decision", text)


def _action(row: Row) -> Event:
    deed = DEEDS[row["action"]].format_map(row | {"value": row["value"] or "nobody"})
    text = deed + _by(row["acted_by"], row["verified"]) + f": {row['reason']}" * bool(row["reason"])
    return Event(row["acted_at"], row["entry"], "action", text)


def _by(name: str | None, verified: bool | None, word: str = " by") -> str:
    return f"{word} {name} [{'signed in' if verified else 'name typed'}]" if name else ""
