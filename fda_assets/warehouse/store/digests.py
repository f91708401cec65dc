"""File hashes that are taken again only when a file has been touched."""

import time
from pathlib import Path

from fda_assets.warehouse.store.files import hash_file, read_json, write_json

# A file this young could change again within one tick of a coarse file-system clock.
SETTLED_NS = 2_000_000_000


class Digests:
    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._stored = read_json(memory) or {}
        self._known = dict(self._stored)

    def of(self, path: Path) -> str | None:
        """The file's SHA-256, or None if there is no such file."""
        try:
            stat = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        key = str(path.absolute())
        stamp = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino}"
        known_stamp, digest = self._known.get(key, (None, None))
        if known_stamp != stamp:
            digest = hash_file(path)
            if time.time_ns() - stat.st_ctime_ns > SETTLED_NS:
                self._known[key] = [stamp, digest]
        return digest

    def save(self) -> None:
        if self._known != self._stored:
            write_json(self._memory, self._known)
