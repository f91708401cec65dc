"""Who acts at the desk, and what their role allows."""

from dataclasses import dataclass
from typing import Any

from fda_assets.desk.errors import ForbiddenError
from fda_assets.desk.storage.database import MAX_NAME, now, optional_text, required_text

Roles = frozenset[str]
LEADS: Roles = frozenset({"lead"})
DECIDERS = LEADS | {"reviewer"}
EVERY_ROLE = DECIDERS | {"auditor"}


@dataclass(frozen=True)
class Actor:
    """`id` lasts, and `name` is what to call them. It is `verified` unless it was typed."""

    id: str | None
    name: str | None = None
    roles: Roles = EVERY_ROLE
    verified: bool = False
    acts_for: str | None = None  # the person in whose name a program acts

    @classmethod
    def owner(cls, typed_name: str | None = None) -> "Actor":
        """Whoever can write the files may do all, under any name."""
        return cls(typed_name)

    def __str__(self) -> str:
        return named(self.id, self.name)

    @property
    def role(self) -> str:
        """The one that allows most."""
        return next(each for each in ("lead", "reviewer", "auditor") if each in self.roles)

    def may(self, roles: Roles) -> bool:
        return bool(self.roles & roles)

    def require(self, roles: Roles) -> None:
        if not self.may(roles):
            allowed = " and ".join(f"{role}s" for role in sorted(roles))
            own = f"your role is {self.role}" if self.roles else "you have no role"
            raise ForbiddenError(f"That is for {allowed}, and {own}")

    def signed(self, required: bool = True) -> dict[str, Any]:
        """The columns that say who made an entry, and when. An upload needs no name."""
        return {
            "acted_at": now(),
            "acted_by": (required_text if required else optional_text)(self.id, "your name"),
            "by_name": shortened(self.name),
            "verified": self.verified,
        }


def shortened(name: str | None) -> str | None:
    """A provider may give any display name, and its owner must still be able to work."""
    return optional_text(name and name[:MAX_NAME], "the name")


def named(lasting_id: str | None, name: str | None) -> str:
    """People choose their own display name, so the ID stands beside it."""
    return f"{name} ({lasting_id})" if name and name != lasting_id else lasting_id or ""
