"""Starting, finding and stopping a pilot."""

from collections.abc import Mapping
from sqlite3 import Connection
from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.desk.actors import LEADS, Actor
from fda_assets.desk.cases.arms import Pilot, pilots, running
from fda_assets.desk.errors import ConflictError, NotFoundError
from fda_assets.desk.releases.store import MAX_NAME
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import MAX_REASON, optional_text, storable, to_json


def named(connection: Connection, name: str) -> Pilot:
    known = {each.name.lower(): each for each in pilots(connection)}
    if pilot := known.get(name.strip().lower()):
        return pilot
    names = ", ".join(each.name for each in known.values())
    cure = f"Choose from {names}" if names else "`fda-assets pilot start` begins one"
    raise NotFoundError(f"There is no pilot {storable(name[:MAX_NAME])}. {cure}")


def start(desk: Desk, actor: Actor, name: str, terms: Mapping[str, Any], note: str | None) -> Pilot:
    """`terms` holds the `design`, `among`, `release` and `protocol`."""
    name, note = name.strip(), optional_text(note, "the note", MAX_REASON)
    if not (0 < len(name) <= MAX_NAME and name.isprintable()):
        raise InputError(f"Give the pilot a name of up to {MAX_NAME} characters")
    with desk.writing(actor, LEADS) as entries:
        if other := running(entries.connection):
            raise ConflictError(
                f"The pilot {other.name} is running, and one runs at a time: stop it first"
            )
        if any(each.name.lower() == name.lower() for each in pilots(entries.connection)):
            raise ConflictError(f"There already was a pilot {name}: give a new name")
        sealed = {**terms, "protocol": to_json(terms["protocol"])}
        entries.add("pilots", name=name, note=note, **sealed, **actor.signed())
        return named(entries.connection, name)


def stop(desk: Desk, actor: Actor, name: str, note: str | None) -> Pilot:
    """Ends the enrolment. Follow-up goes on."""
    note = optional_text(note, "the note", MAX_REASON)
    with desk.writing(actor, LEADS) as entries:
        if (pilot := named(entries.connection, name)).stopped_at:
            raise ConflictError(f"The pilot {pilot.name} was stopped on {pilot.stopped_at[:10]}")
        entries.add("pilot_stops", pilot=pilot.id, note=note, **actor.signed())
        return named(entries.connection, name)
