"""The desk's one door. Commands, pages and the API all come through it, with an actor."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random, SystemRandom
from sqlite3 import Connection
from typing import Any

from fda_assets.desk.actors import LEADS, Actor, Roles
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import MAX_REASON, optional_text
from fda_assets.desk.storage.vault import Vault, Verdict


class Desk:
    """Threads may share one. It keeps the cases in memory, so a server makes only one."""

    def __init__(self, warehouse: Path | str, random: Random | None = None) -> None:
        """Only a simulation gives `random`: a real pilot's draws have no seed to be known."""
        self.vault, self._random = Vault(warehouse), random or SystemRandom()
        self.warehouse = self.vault.root

    @contextmanager
    def writing(self, actor: Actor, roles: Roles) -> Iterator[Entries]:
        """One transaction, for an actor who has a name and one of these roles."""
        actor.require(roles)
        actor.signed()
        with self.vault.writing() as entries:
            yield entries

    @contextmanager
    def changing_release(self, actor: Actor, name: str, note: str | None) -> Iterator[Connection]:
        """Puts this release in force. An approval first adds it to `releases`, in the block."""
        actor.require(LEADS)
        signed, note = actor.signed(), optional_text(note, "the note", MAX_REASON)
        with self.vault.changing_releases() as connection:
            yield connection
            connection.execute(
                "insert into changes values (null, ?, ?, ?, ?)",
                [signed["acted_at"], name, signed["acted_by"], note],
            )

    def release_changes(self) -> list[dict[str, Any]]:
        return self.vault.release_changes()

    def seal(self) -> str:
        return self.vault.seal()

    def verify(self, seal: str | None = None) -> Verdict:
        return self.vault.verify(seal)
