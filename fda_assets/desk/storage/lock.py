"""The lock that writers of the ledger and the releases take in turn."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import RLock


class Lock:
    """Between processes and threads alike. The thread that holds it may take it again."""

    def __init__(self, path: Path) -> None:
        self._path, self._threads, self._is_held = path, RLock(), False

    @contextmanager
    def held(self, wait: bool = True) -> Iterator[None]:
        """Without `wait`, it raises `BlockingIOError` if another has it."""
        if not self._threads.acquire(wait):
            raise BlockingIOError
        with ExitStack() as stack:
            stack.callback(self._threads.release)
            if not self._is_held:
                self._take(stack, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._is_held = True
                stack.callback(setattr, self, "_is_held", False)
            yield

    def _take(self, stack: ExitStack, how: int) -> None:
        if os.access(self._path if self._path.exists() else self._path.parent, os.W_OK):
            fcntl.flock(stack.enter_context(self._path.open("ab")), how)
        else:
            with suppress(OSError):  # a copy that nobody writes to may have no such file
                fcntl.flock(stack.enter_context(self._path.open("rb")), how)


@cache
def lock_of(folder: Path) -> Lock:
    """One for each folder, or a process could wait for itself."""
    return Lock(folder / ".pilot.lock")
