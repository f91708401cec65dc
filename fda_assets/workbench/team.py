"""Who belongs to the team, and in which role, by what the sign-in provider says of them."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from fda_assets.config.settings import ServeSettings
from fda_assets.desk.actors import DECIDERS, Actor, Roles
from fda_assets.warehouse.store.files import read_json, write_json

Claims = Mapping[str, Any]
FILE = "people.json"
MEMBERSHIPS = ("groups", "roles")  # the second holds Entra's app roles
LONGEST_NAME = 100
STRANGER = Actor(None, roles=frozenset())

log = logging.getLogger(__name__)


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
        self._groups = {each for own in self._entries.values() for each in own if "@" not in each}

    def suffices(self, token: Claims) -> bool:
        """Whether an ID token says all that the provider's UserInfo could add."""
        has_groups = not self._groups or "groups" in token
        return bool(_entra_id(token) or (_verified_address(token) and has_groups))

    def roles(self, claims: Sequence[Claims]) -> Roles:
        return self._roles({*_groups(claims), *filter(None, map(_verified_address, claims))})

    def admit(self, claims: Sequence[Claims]) -> Actor:
        """From the ID token, and perhaps UserInfo. The person may have no role."""
        members, token = self._members(), claims[0]
        address = next(filter(None, map(_verified_address, claims)), None)
        lasting_id = address or f"id:{token['sub']}"
        if not address and lasting_id not in members:  # else cases may be assigned to that ID
            lasting_id = f"id:{_entra_id(token) or token['sub']}"
        name = None if address else next(filter(None, map(_display_name, claims)), None)
        actor = Actor(lasting_id, name, self.roles(claims), verified=True)
        # A provider does not list a group's members, so they are noted as they come.
        noted = {"name": name, "groups": sorted(_groups(claims) & self._groups)}
        if (noted["groups"] or lasting_id in members) and members.get(lasting_id) != noted:
            write_json(self._file, members | {lasting_id: noted})
        if not actor.roles:
            log.warning("Turned away %r, who has no role: %s", str(actor), _grounds(claims))
        return actor

    def deciders(self) -> dict[str, str | None]:
        """Each one's lasting ID and name, in the order of a menu."""
        found: dict[str, str | None] = {
            each: None for role in DECIDERS for each in self._entries[role] if "@" in each
        }
        for lasting_id, member in self._members().items():
            if self._roles(member["groups"]) & DECIDERS:
                found[lasting_id] = member["name"]
        return dict(sorted(found.items(), key=lambda pair: (pair[1] or pair[0]).lower()))

    def _roles(self, entries: Collection[str]) -> Roles:
        return frozenset(role for role, own in self._entries.items() if own.intersection(entries))

    def _members(self) -> dict[str, dict[str, Any]]:
        """The file's first format has only each member's groups."""
        return {
            lasting_id: {"name": None, "groups": member} if isinstance(member, list) else member
            for lasting_id, member in (read_json(self._file) or {}).items()
        }


def _verified_address(claims: Claims) -> str | None:
    address, verified = claims.get("email"), claims.get("email_verified")
    is_address = isinstance(address, str) and "@" in address
    return _folded(str(address)) if is_address and verified in (True, "true") else None


def _entra_id(claims: Claims) -> str | None:
    """Entra's `sub` differs for each application. With no tenant, `oid` may mean anything."""
    return claims.get("oid") if "tid" in claims else None


def _display_name(claims: Claims) -> str:
    name = claims.get("name") or claims.get("preferred_username") or ""
    return "".join(filter(str.isprintable, str(name))).strip()[:LONGEST_NAME]


def _groups(claims: Sequence[Claims]) -> set[str]:
    given = [each.get(name) for each in claims for name in MEMBERSHIPS]
    groups = [one for each in given for one in (each if isinstance(each, list) else [each])]
    return {each for each in groups if isinstance(each, str) and "@" not in each}


def _grounds(claims: Sequence[Claims]) -> str:
    """What the provider sent, for the operator to hold against the settings."""
    address = next(filter(None, map(_verified_address, claims)), None)
    said = [
        f"the address {address!r} is not listed" if address else "no e-mail address is verified",
        f"the groups and app roles are {sorted(_groups(claims)) or 'none'}",
    ]
    if "groups" in claims[0].get("_claim_names", ()) or claims[0].get("hasgroups"):
        said.append("the provider left out the groups since they are too many, so use app roles")
    return "; ".join(said)


def _folded(address: str) -> str:
    """ASCII letters only: in Unicode, the Kelvin sign's lower case is another person's k."""
    return "".join(letter.lower() if letter.isascii() else letter for letter in address)
