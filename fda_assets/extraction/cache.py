"""Texts and parses by content hash, in one SQLite file, whose transactions make writes atomic."""

import json
import logging
import sqlite3
import threading
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fda_assets.common.errors import PipelineError
from fda_assets.extraction.text.documents import (
    Citation,
    Document,
    Finding,
    Problem,
    Status,
    Subject,
    Text,
)

READER_VERSION = 1  # raising it discards every text, and reading every scan again takes days

Key = tuple[str, str | None]  # the content's hash, and the number in the file's name
log = logging.getLogger(__name__)


class Cache:
    def __init__(self, folder: Path | None, parser_version: str) -> None:
        """With no folder, nothing outlives the object."""
        self.parser_version = parser_version
        self.lock = threading.Lock()  # joblib draws its next tasks on another thread
        self.path = folder / f"summaries-{READER_VERSION}.sqlite" if folder else None
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._connect()

    def _connect(self) -> None:
        self.database = sqlite3.connect(self.path or "", timeout=120, check_same_thread=False)
        self._run("create table if not exists texts (sha256 text primary key, text blob)")
        self._run(
            "create table if not exists parses (sha256 text, named text, version text,"
            " document blob, primary key (sha256, named))"
        )
        if self._run("pragma user_version") == [(0,)]:
            self._migrate()

    def _migrate(self) -> None:
        """Entries once had two marks for what they lacked. One that lacks anything is dropped."""
        for (sha256,) in self._run("select sha256 from texts"):
            match self._entry(sha256):
                case [status, pages, False, form, True] | [status, pages, (dict() | None) as form]:
                    packed = _pack(status, pages, form)
                    self._run("update texts set text = ? where sha256 = ?", packed, sha256)
                case _:
                    self._run("delete from texts where sha256 = ?", sha256)
        self._run("pragma user_version = 1")

    def _entry(self, sha256: str) -> Any:
        rows = self._run("select text from texts where sha256 = ?", sha256)
        return _unpack(rows[0][0]) if rows else None

    def _run(self, sql: str, *parameters: Any, rows: list[Any] | None = None) -> list[Any]:
        try:
            with self.lock, self.database:
                if rows is not None:
                    return self.database.executemany(sql, rows).fetchall()
                return self.database.execute(sql, parameters).fetchall()
        except sqlite3.DatabaseError as error:
            is_damage = error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
            if not is_damage or not self.path:
                raise PipelineError(f"Cannot use the cache {self.path}: {error}") from None
        log.warning("%s is damaged, so its documents will be read again", self.path)
        self.close()
        self.path.unlink()
        self._connect()
        return []

    def close(self) -> None:
        self.database.close()

    def documents(self) -> dict[Key, Document]:
        sql = "select sha256, named, document from parses where version = ?"
        return {
            (sha256, named or None): _document(*value)
            for sha256, named, packed in self._run(sql, self.parser_version)
            if (value := _unpack(packed))
        }

    def text(self, sha256: str) -> Text | None:
        if not (entry := self._entry(sha256)):
            return None
        status, pages, form = entry
        return Text(_status(*status), tuple(pages), form)

    def store(self, results: Iterable[tuple[Key, Text | None, Document]]) -> None:
        texts, parses = [], []
        for (sha256, named), text, document in results:
            if text:
                texts.append((sha256, _pack(*_fields(text))))
            packed = _pack(*_fields(document))
            parses.append((sha256, named or "", self.parser_version, packed))
        self._run("insert or replace into texts values (?, ?)", rows=texts)
        self._run("insert or replace into parses values (?, ?, ?, ?)", rows=parses)


def _fields(instance: Any) -> list[Any]:
    return list(vars(instance).values())


def _pack(*values: Any) -> bytes:
    return zlib.compress(json.dumps(values, default=_fields).encode())


def _unpack(packed: bytes) -> Any:
    """None for a damaged entry, which zlib's checksum gives away."""
    try:
        return json.loads(zlib.decompress(packed))
    except (zlib.error, TypeError):
        return None


def _document(k_number: str | None, status: Any, citations: Any, subject: Any) -> Document:
    code, applicant, name, candidates, country, kind, *form = subject
    found = [each and Finding(*each) for each in (code, applicant, name, country, kind)]
    own = Subject(found[0], found[1], found[2], tuple(candidates), found[3], found[4], *form)
    return Document(k_number, _status(*status), tuple(Citation(*c) for c in citations), own)


def _status(pages: int, ocr_pages: int, problem: str | None, *rest: Any) -> Status:
    return Status(pages, ocr_pages, Problem(problem) if problem else None, *rest)
