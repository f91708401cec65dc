"""Who is asking, and what their role allows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fda_assets.config.settings import ServeSettings
from fda_assets.warehouse.store.files import read_json, write_json

Roles = frozenset[str]
LEADS: Roles = frozenset({"lead"})
DECIDERS = LEADS | {"reviewer"}
EVERY_ROLE = DECIDERS | {"auditor"}
FILE = "people.json"


@dataclass(frozen=True)
class Person:
    """Without sign-in there is no verified `name`, and whoever is at the computer may do all."""

    name: str | None = None
    roles: Roles = EVERY_ROLE

    def among(self, roles: Roles) -> bool:
        return bool(self.roles & roles)

    @property
    def role(self) -> str:
        """The one that allows most."""
        return next(each for each in ("lead", "reviewer", "auditor") if each in self.roles)


STRANGER = Person(roles=frozenset())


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

    def admit(self, claims: Sequence[Mapping[str, Any]]) -> Person:
        """From the provider's statements about one subject. The person may have no role."""
        address = next(filter(None, map(_verified_address, claims)), None)
        groups = {group for each in claims for group in _groups(each)}
        name = address or f"id:{claims[0]['sub']}"
        # A provider does not list a group's members, so they are noted as they come.
        held, members = sorted(groups & set().union(*self._entries.values())), self._members()
        if members.get(name, []) != held:
            write_json(self._file, members | {name: held})
        return Person(name, self._roles([*groups, *filter(None, [address])]))

    def deciders(self) -> list[str]:
        listed = {each: [each] for role in DECIDERS for each in self._entries[role] if "@" in each}
        known = self._members() | listed
        return sorted(name for name, entries in known.items() if self._roles(entries) & DECIDERS)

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
