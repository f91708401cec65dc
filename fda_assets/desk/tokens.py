"""Programs' access to the API. Each token's creation and revocation is sealed, with its hash."""

import hashlib
import secrets
from dataclasses import dataclass, replace
from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.desk.actors import EVERY_ROLE, LEADS, Actor
from fda_assets.desk.errors import ConflictError, NotFoundError
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import required_text
from fda_assets.warehouse.store.files import read_json, write_json

CREATED, REVOKED = "token created", "token revoked"
PREFIX, MAX_NAME = "fda_", 60
# No backup holds this file, so restoring an older ledger brings no revoked token back.
REVOCATIONS = ".revoked-tokens.json"


@dataclass(frozen=True)
class Token:
    name: str
    role: str
    created_at: str
    created_by: str
    revoked_at: str | None = None
    revoked_by: str | None = None


def create(desk: Desk, actor: Actor, name: str, role: str) -> tuple[Token, str]:
    """With its secret, which is stored nowhere."""
    name = required_text(name, "the token's name", MAX_NAME)
    if not name.isprintable():
        raise InputError("Give the token a name of one line, in printable characters")
    if role not in EVERY_ROLE:
        raise InputError(f"A token's role is one of {', '.join(sorted(EVERY_ROLE))}")
    secret = PREFIX + secrets.token_urlsafe(32)
    with desk.writing(actor, LEADS) as entries:
        if _in_use(desk, name):
            raise ConflictError(f"The token {name} is in use: revoke it, or give another name")
        details = {"role": role, "sha256": _hash(secret)}
        entries.add_deed(actor.signed(), CREATED, subject=name, details=details)
    return _by_hash(desk)[_hash(secret)], secret


def revoke(desk: Desk, actor: Actor, name: str) -> Token:
    with desk.writing(actor, LEADS) as entries:
        if not (hashed := _in_use(desk, name)):
            raise NotFoundError(
                f"No token {name[:MAX_NAME]} is in use. `fda-assets token list` shows them"
            )
        signed, token = actor.signed(), _by_hash(desk)[hashed]
        entries.add_deed(signed, REVOKED, subject=token.name, details={"sha256": hashed})
        revoked = {hashed: [signed["acted_at"], signed["acted_by"]]}
        write_json(_revocations(desk), (read_json(_revocations(desk)) or {}) | revoked)
    return _by_hash(desk)[hashed]


def listed(desk: Desk) -> list[Token]:
    """Oldest first, the revoked ones too."""
    return list(_by_hash(desk).values())


def holder(desk: Desk, secret: str) -> Actor | None:
    token = _by_hash(desk).get(_hash(secret))
    if not token or token.revoked_at:
        return None
    return Actor(f"token:{token.name}", roles=frozenset({token.role}), verified=True)


def _by_hash(desk: Desk) -> dict[str, Token]:
    tokens, revoked = {}, read_json(_revocations(desk)) or {}
    for deed in desk.deeds(CREATED, REVOKED):
        hashed = deed.details["sha256"]
        if deed.kind == CREATED:
            tokens[hashed] = Token(deed.subject, deed.details["role"], deed.acted_at, deed.acted_by)
        else:
            revoked[hashed] = deed.acted_at, deed.acted_by
    for hashed in tokens.keys() & revoked:
        at, by = revoked[hashed]
        tokens[hashed] = replace(tokens[hashed], revoked_at=at, revoked_by=by)
    return tokens


def _in_use(desk: Desk, name: str) -> str | None:
    """The hash of the token that has this name now."""
    for hashed, token in _by_hash(desk).items():
        if token.name.lower() == name.strip().lower() and not token.revoked_at:
            return hashed
    return None


def _hash(secret: str) -> str:
    """A secret of 256 random bits needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


def _revocations(desk: Desk) -> Path:
    return desk.warehouse / REVOCATIONS
