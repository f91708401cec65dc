"""robots.txt, with FDA's lines on pace and hours, which the standard library's parser ignores."""

import re
from dataclasses import dataclass

from fda_assets.ingest.downloads.web import AGENT

MINUTES_PER_DAY = 24 * 60
UTC_OFFSETS = {"UTC": 0, "GMT": 0, "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "PDT": -7, "PST": -8}
# What FDA is known to ask. It stands in for whatever cannot be read.
KNOWN_PAUSE_SECONDS = 30.0
KNOWN_HOURS = (3 * 60, 9 * 60)


@dataclass(frozen=True)
class Rules:
    pause: float = KNOWN_PAUSE_SECONDS
    hours: tuple[int, int] | None = KNOWN_HOURS
    """Opening and closing, in minutes after midnight UTC."""
    paths: tuple[tuple[str, bool], ...] = ()
    """Patterns, each with whether it allows."""

    def allows(self, path: str) -> bool:
        """The longest matching pattern decides, and Allow wins a tie."""
        matches = [(len(each), allowed) for each, allowed in self.paths if _matches(each, path)]
        return max(matches, default=(0, True))[1]

    def open_at(self, moment: float) -> bool:
        if self.hours is None:
            return True
        opens, closes = self.hours
        length = (closes - opens) % MINUTES_PER_DAY or MINUTES_PER_DAY
        return (moment / 60 - opens) % MINUTES_PER_DAY < length

    @property
    def hours_text(self) -> str:
        opens, closes = (f"{m // 60:02}:{m % 60:02}" for m in self.hours or (0, MINUTES_PER_DAY))
        return f"{opens} to {closes} UTC"


def parse_robots(text: str) -> Rules:
    groups: dict[str, list[tuple[str, str]]] = {}
    whole_host: list[tuple[str, str]] = []
    agents: list[str] = []
    previous = ""
    for line in text.removeprefix("\ufeff").splitlines():
        name, colon, value = (part.strip() for part in line.partition("#")[0].partition(":"))
        if not colon:
            continue
        name = name.lower()
        if name == "user-agent":
            agent = value.lower().partition("/")[0]
            agents = [*agents, agent] if previous == name else [agent]
            groups.setdefault(agent, [])
        elif name in ("hit-rate", "visiting-hours"):
            whole_host.append((name, value))
        else:
            for agent in agents:
                groups[agent].append((name, value))
        previous = name
    lines = whole_host + groups.get(AGENT, groups.get("*", []))
    pauses = [_seconds(value) for name, value in lines if name in ("hit-rate", "crawl-delay")]
    return Rules(
        pause=max(pauses, default=KNOWN_PAUSE_SECONDS),
        hours=next((_hours(value) for name, value in lines if name == "visiting-hours"), None),
        paths=tuple(
            (value, name == "allow")
            for name, value in lines
            if name in ("allow", "disallow") and value
        ),
    )


def _seconds(value: str) -> float:
    number = re.match(r"[0-9]{1,6}(\.[0-9]+)?", value)
    return float(number[0]) if number else KNOWN_PAUSE_SECONDS


def _hours(value: str) -> tuple[int, int]:
    zone = f"({'|'.join(UTC_OFFSETS)})"
    clock = r"([0-9]{1,2}):([0-9]{2})\s*"
    found = re.fullmatch(rf"{clock}{zone}?\s*-\s*{clock}{zone}", value.upper())
    if not found:
        return KNOWN_HOURS

    def minutes(hour: str, minute: str, zone: str | None) -> int:
        return ((int(hour) - UTC_OFFSETS[zone or found[6]]) * 60 + int(minute)) % MINUTES_PER_DAY

    return minutes(*found.group(1, 2, 3)), minutes(*found.group(4, 5, 6))


def _matches(pattern: str, path: str) -> bool:
    # FDA's server ignores case, so a rule covers every spelling of its path.
    body = ".*".join(map(re.escape, re.split(r"\*+", pattern.removesuffix("$"))))
    return bool(re.match(body + ("$" if pattern.endswith("$") else ""), path, re.IGNORECASE))
