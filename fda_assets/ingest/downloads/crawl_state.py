"""What one crawl must tell the next: the pace, any block, and which documents to leave for now."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from fda_assets.ingest.downloads.robots import KNOWN_PAUSE_SECONDS
from fda_assets.warehouse.store.files import read_json, write_json

DAY_SECONDS = 86_400
Outcome = Literal["missing", "hopeless", "failed"]
TURNS = ("failed", "missing", "hopeless")
# The first wait; it then doubles, or quadruples for a missing one.
# Half a day brings the next night's crawl.
FIRST_WAIT_DAYS = {"missing": 14, "failed": 0.5, "hopeless": 1095, "blocked": 1}
LONGEST_WAIT_DAYS = {"missing": 1095, "failed": 90, "hopeless": 3650, "blocked": 32}


@dataclass
class CrawlState:
    last_request: float = 0
    pause: float = KNOWN_PAUSE_SECONDS
    quiet_until: float = 0
    """No request goes out before this moment."""
    block: str | None = None
    blocks_in_a_row: int = 0
    postponed: dict[str, tuple[Outcome, int, float]] = field(default_factory=dict)
    """For each number: what happened last, how often in a row, and when to try again."""
    reports_checked: float = 0
    """When the files of adverse events were last found, or made, current."""

    @classmethod
    def load(cls, path: Path) -> "CrawlState":
        try:
            return cls(**read_json(path))
        except TypeError:
            return cls()

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    def in_turn(self, numbers: list[str], now: float) -> list[str]:
        """Those that are due: untried ones first, then those asked for least often."""
        tried = {number: self.postponed.get(number, ("failed", 0, 0)) for number in numbers}
        due = [number for number in numbers if tried[number][2] <= now]
        return sorted(due, key=lambda number: (TURNS.index(tried[number][0]), tried[number][1]))

    def postpone(self, number: str, outcome: Outcome, now: float) -> None:
        last, times, _ = self.postponed.get(number, (outcome, 0, 0))
        times = times + 1 if last == outcome else 1
        self.postponed[number] = (outcome, times, now + _wait(outcome, times))

    def note_block(self, cause: str, now: float, asked_wait: float) -> None:
        self.block = cause
        self.blocks_in_a_row += 1
        self.quiet_until = now + max(asked_wait, _wait("blocked", self.blocks_in_a_row))


def _wait(reason: str, times: int) -> float:
    days = FIRST_WAIT_DAYS[reason] * (4.0 if reason == "missing" else 2.0) ** min(times - 1, 10)
    return min(days, LONGEST_WAIT_DAYS[reason]) * DAY_SECONDS
