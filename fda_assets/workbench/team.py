"""Who belongs to the team, and in which role."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fda_assets.config.settings import ServeSettings
from fda_assets.desk.actors import DECIDERS, Actor, Roles
from fda_assets.warehouse.store.files import read_json, write_json

FILE = "people.json"
STRANGER = Actor(None, roles=frozenset())


class Team:
    """An entry with an @ is an address and any other a group, so neither can pose as the other."""

    def __init__(self, warehouse: Path, settings: ServeSettings) -> None:
        self._file = warehouse / FILE
        listed = {
            "lead": settings.leads,
            "reviewer": settings.reviewers,
            "auditor": settings.auditors,
        }
        self._entries = {
            role: {_folded(each) if "@" in each else each for each in map(str.strip, entries)}
            for role, entries in listed.items()
        }

    def admit(self, claims: Sequence[Mapping[str, Any]]) -> Actor:
        """From the provider's statements about one subject. The person may have no role."""
        address = next(filter(None, map(_verified_address, claims)), None)
        groups = {group for each in claims for group in _groups(each)}
        name = address or f"id:{claims[0]['sub']}"
        # A provider does not list a group's members, so they are noted as they come.
        held, members = sorted(groups & set().union(*self._entries.values())), self._members()
        if members.get(name, []) != held:
            write_json(self._file, members | {name: held})
        return Actor(name, None, self._roles([*groups, *filter(None, [address])]), verified=True)

    def deciders(self) -> dict[str, str | None]:
        listed = {each: [each] for role in DECIDERS for each in self._entries[role] if "@" in each}
        known = self._members() | listed
        return {name: None for name in sorted(known) if self._roles(known[name]) & DECIDERS}

    def _roles(self, entries: Sequence[str]) -> Roles:
        return frozenset(role for role, own in self._entries.items() if own.intersection(entries))

    def _members(self) -> dict[str, list[str]]:
        return read_json(self._file) or {}


def _verified_address(claims: Mapping[str, Any]) -> str | None:
    address, verified = claims.get("email"), claims.get("email_verified")
    is_address = isinstance(address, str) and "@" in address
    return _folded(str(address)) if is_address and verified in (True, "true") else None


def _groups(claims: Mapping[str, Any]) -> Iterable[str]:
    given = claims.get("groups")
    groups = given if isinstance(given, list) else [given]
    return (each for each in groups if isinstance(each, str) and "@" not in each)


def _folded(address: str) -> str:
    """ASCII letters only: in Unicode, the Kelvin sign's lower case is another person's k."""
    return "".join(letter.lower() if letter.isascii() else letter for letter in address)
