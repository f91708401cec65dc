"""What the server keeps in memory for a while: sessions, sign-ins under way, and drafts."""

import secrets
import time
from threading import Lock
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Expiring(Generic[Value]):
    """Values under keys that nobody can guess. Past `most_each`, an owner's oldest one goes."""

    def __init__(self, seconds: float, most_each: int) -> None:
        self._seconds, self._most_each, self._lock = seconds, most_each, Lock()
        self._kept: dict[str, tuple[Value, str | None, float]] = {}

    def __len__(self) -> int:
        with self._lock:
            return sum(time.time() < until for *_, until in self._kept.values())

    def add(self, value: Value, owner: str | None = None) -> str:
        key, now = secrets.token_urlsafe(24), time.time()
        with self._lock:
            self._kept[key] = value, owner, now + self._seconds
            own = [each for each, (_, whose, _) in self._kept.items() if whose == owner]
            lapsed = [each for each, (*_, until) in self._kept.items() if until <= now]
            for each in {*own[: -self._most_each], *lapsed}:
                del self._kept[each]
        return key

    def get(self, key: str) -> Value | None:
        value, _, until = self._kept.get(key, (None, None, 0.0))
        return value if time.time() < until else None

    def remove(self, key: str) -> None:
        with self._lock:
            self._kept.pop(key, None)
