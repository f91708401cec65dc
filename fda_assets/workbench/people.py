"""Who is asking, and what their role allows."""

from dataclasses import dataclass

Roles = frozenset[str]
LEADS: Roles = frozenset({"lead"})
DECIDERS = LEADS | {"reviewer"}
EVERY_ROLE = DECIDERS | {"auditor"}


@dataclass(frozen=True)
class Person:
    """Without sign-in there is no verified `name`, and whoever is at the computer may do all."""

    name: str | None = None
    roles: Roles = EVERY_ROLE

    def among(self, roles: Roles) -> bool:
        return bool(self.roles & roles)
