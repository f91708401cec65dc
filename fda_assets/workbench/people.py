from dataclasses import dataclass

from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS, Roles  # noqa: F401


@dataclass(frozen=True)
class Person:
    name: str | None
    roles: Roles

    def among(self, roles: Roles) -> bool:
        return bool(self.roles & roles)
