"""Remembers which events were reported, and which alerts still wait for a channel."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from fda_assets.alerts.delivery import channels, why_undelivered
from fda_assets.common import interrupts
from fda_assets.common.vocabulary import SIMULATED, SIMULATED_MARKER
from fda_assets.config.settings import Settings
from fda_assets.warehouse.store.files import read_json, write_json

log = logging.getLogger(__name__)
FILE, MOST_LINES = "alerts.json", 50


class Outbox:
    def __init__(self, settings: Settings) -> None:
        self._root, self._channels = settings.warehouse_dir, channels(settings.alerts)
        self.seal: str | None = None
        self._simulated = (
            settings.source == "demo" or (settings.source_dir / SIMULATED_MARKER).exists()
        )
        match read_json(self._root / FILE):
            case {"seen": dict(seen), "waiting": list(waiting)}:
                self._state: dict[str, Any] = {"seen": seen, "waiting": waiting}
            case _:
                self._state = {"seen": {}, "waiting": []}

    def report(self, kind: str, title: str, events: Mapping[str, str], once: bool = False) -> None:
        """One alert for those of the present events, given as key and sentence, that are new.

        An event that has ended is new when it returns, unless it can happen only `once`.
        """
        seen = set(self._state["seen"].get(kind, []))
        self._state["seen"][kind] = sorted(seen | set(events) if once else events)
        if not (lines := [line for key, line in events.items() if key not in seen]):
            return
        if len(lines) > MOST_LINES:
            lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES:,} more"]
        title += f" ({SIMULATED})" * self._simulated
        detail, warehouse = "\n".join(lines), str(self._root.resolve())
        alert = {"id": uuid4().hex, "kind": kind, "title": title, "detail": detail}
        alert |= {"warehouse": warehouse, "raised_at": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"}
        alert["text"] = f"{title}\n{detail}\nWarehouse: {warehouse}"
        if self.seal:
            alert |= {"seal": self.seal, "text": f"{alert['text']}\nSeal: {self.seal}"}
        self._state["waiting"].append({"alert": alert, "sent_to": []})

    def deliver(self) -> None:
        """Oldest first. A channel that fails keeps its alerts for the next run."""
        self._save()
        for name, send in self._channels.items():
            for each in self._state["waiting"]:
                if name in each["sent_to"]:
                    continue
                try:
                    send(each["alert"])
                except Exception as error:
                    interrupts.checkpoint()
                    why = why_undelivered(error)
                    log.warning("An alert did not reach %s (%s); the next run retries", name, why)
                    if isinstance(error, TimeoutError) or "Timeout" in why:
                        break  # the others would each wait as long
                else:
                    each["sent_to"].append(name)
                    self._save()

    def _save(self) -> None:
        waiting = [w for w in self._state["waiting"] if self._channels.keys() - set(w["sent_to"])]
        try:
            if (state := self._state | {"waiting": waiting}) != read_json(self._root / FILE):
                write_json(self._root / FILE, state)
        except OSError as error:  # a full disk is what an alert is for
            log.warning("Cannot note which alerts were sent: %s", error)


@contextmanager
def outbox(settings: Settings) -> Iterator[Outbox]:
    """Delivers at the end. It has a lock of its own, since a crawl may run beside a refresh."""
    from filelock import FileLock

    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(FileLock(settings.warehouse_dir / ".alerts.lock"))
        box = Outbox(settings)
        try:
            yield box
        except Exception:
            box.deliver()
            raise
        box.deliver()
