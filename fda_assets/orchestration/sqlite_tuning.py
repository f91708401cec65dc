"""Makes Dagster's SQLite history cheap to write.

Dagster opens a new connection for each event. Closing a database's last connection checkpoints it
and waits for the disk, which for a hundred assets takes longer than computing them. One idle
connection per database prevents that, and `synchronous = normal` is safe in WAL mode.

The hook is process-wide, so only the command line sets it, never a code location.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import event
from sqlalchemy.pool import Pool


@contextmanager
def fewer_disk_waits() -> Iterator[None]:
    idle: dict[str, sqlite3.Connection] = {}

    def on_connect(connection: object, _: object) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        if connection.execute("pragma journal_mode").fetchone() != ("wal",):
            return
        connection.execute("pragma synchronous = normal")
        path = connection.execute("pragma database_list").fetchone()[2]
        if path not in idle:
            idle[path] = sqlite3.connect(path, check_same_thread=False)
            idle[path].execute("select count(*) from sqlite_master").fetchall()

    event.listen(Pool, "connect", on_connect)
    try:
        yield
    finally:
        event.remove(Pool, "connect", on_connect)
        for connection in idle.values():
            connection.close()
