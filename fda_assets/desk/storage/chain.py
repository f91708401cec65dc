"""The hash chain over every row of the ledger. docs/audit.md gives the same recipe in words."""

import hashlib
import re
import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Mapping
from sqlite3 import Connection
from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.desk.storage.database import to_json, value

START = "0" * 64
SEAL_DIGITS = 32
SEAL = re.compile(rf"([0-9]{{1,15}})-([0-9a-f]{{{SEAL_DIGITS}}})")


class Entries:
    """Adds sealed rows within one transaction. No ID at or below a table's floor is given out."""

    def __init__(self, connection: Connection, floors: Mapping[str, int] | None = None) -> None:
        self.connection, self._floors = connection, floors or {}

    def add(self, table: str, **row: Any) -> int:
        if table in self._floors:
            highest = value(self.connection, f"select max(id) from {table}") or 0
            row = {"id": max(highest, self._floors[table]) + 1} | row
        insert = f"insert into {table} ({', '.join(row)}) values ({', '.join('?' * len(row))})"
        rowid = self.connection.execute(insert, list(row.values())).lastrowid
        assert rowid
        self.seal(table, rowid)
        return rowid

    def add_deed(
        self,
        signed: Mapping[str, Any],
        kind: str,
        subject: str,
        details: Mapping[str, Any] | None = None,
        note: str | None = None,
    ) -> int:
        """An entry of any kind that concerns no case, such as the making of a token."""
        content = {"kind": kind, "subject": subject, "details": to_json(details or {})}
        return self.add("deeds", **content, note=note, **signed)

    def seal(self, table: str, rowid: int) -> None:
        """The row is read back, since SQLite may store a value as another type than it got."""
        count, previous = head(self.connection)
        link = _link(previous, table, rowid, _row(self.connection, table, rowid))
        self.connection.execute(
            "insert into chain values (?, ?, ?, ?)", [count + 1, table, rowid, link]
        )


def digest(row: Mapping[str, Any]) -> str:
    """Nulls are left out, so a column that is added later changes no earlier hash."""
    parts = []
    for name, cell in sorted(row.items()):
        if cell is None:
            continue
        if isinstance(cell, str):
            kind, content = "text", cell.encode()
        elif isinstance(cell, int):
            kind, content = "integer", b"%d" % cell
        elif isinstance(cell, float):
            kind, content = "real", struct.pack(">d", cell)
        else:
            kind, content = "blob", cell
        parts += [f"{name} {kind} {len(content)}\n".encode(), content, b"\n"]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def head(connection: Connection) -> tuple[int, str]:
    last = connection.execute("select entry, hash from chain order by entry desc limit 1")
    count, link = last.fetchone() or (0, START)
    return count, str(link)


def seal_of(count: int, link: str) -> str:
    return f"{count}-{link[:SEAL_DIGITS]}"


def parsed_seal(seal: str) -> tuple[int, str]:
    if not (match := SEAL.fullmatch(seal.strip().lower())):
        raise InputError(
            f"{seal[:60]} is no seal. One is a count of entries, a hyphen, and {SEAL_DIGITS} "
            "letters and digits"
        )
    return int(match[1]), match[2]


def against_seal(connection: Connection, seal: str) -> str | None:
    """Why the chain is not the one that this seal was taken from, if it is not."""
    count, start = parsed_seal(seal)
    link = value(connection, "select hash from chain where entry = ?", count) if count else START
    if link is None:
        return (
            f"it has {head(connection)[0]:,} entries, and had {count:,} at the seal {seal}, so it "
            "is an older copy or was cut"
        )
    if not str(link).startswith(start):
        return f"its first {count:,} entries are not those of the seal {seal}"
    return None


def first_fault(connection: Connection, tables: Collection[str]) -> str | None:
    previous, sealed = START, Counter[str]()
    links = connection.execute("select entry, kind, row, hash from chain order by entry")
    for expected, (entry, table, rowid, link) in enumerate(links, 1):
        if entry != expected:
            return f"entry {expected} is missing"
        try:
            row = _row(connection, table, rowid) if table in tables else {}
        except sqlite3.DatabaseError:
            return f"entry {entry}, row {rowid} of {table}, cannot be read"
        if (previous := _link(previous, table, rowid, row)) != link:
            return f"entry {entry}, row {rowid} of {table}, was {'altered' if row else 'deleted'}"
        sealed[table] += 1
    for table in sorted(set(tables) - {"chain"}):
        if value(connection, f'select count(*) from "{table}"') != sealed[table]:
            stray = f'select rowid from "{table}" except select row from chain where kind = ?'
            return f"row {value(connection, stray, table)} of {table} is in no entry"
    return None


def _row(connection: Connection, table: str, rowid: int) -> dict[str, Any]:
    found = connection.execute(f'select * from "{table}" where rowid = ?', [rowid]).fetchone()
    return dict(zip(found.keys(), found, strict=True)) if found else {}


def _link(previous: str, table: str, rowid: int, row: Mapping[str, Any]) -> str:
    return hashlib.sha256(f"{previous} {table} {rowid} {digest(row)}".encode()).hexdigest()
