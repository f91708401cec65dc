"""A long-lived child process for work that may hang, crash or exhaust memory.

One child serves many calls and is replaced only when it dies. It is a plain subprocess, because
Dask's workers are daemons and may not have `multiprocessing` children.
"""

import atexit
import faulthandler
import os
import pickle
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError

Result = TypeVar("Result")
Task = tuple[Callable[..., Result], tuple[Any, ...], float, int]
MEMORY_BYTES = 2 * 2**30
GRACE_SECONDS = 0.5  # lets a call stop the programs that it started

_idle: list["_Child"] = []


class CrashError(Exception):
    """The call ended its process, or raised."""


def call(
    function: Callable[..., Result], *arguments: Any, seconds: float, memory: int = MEMORY_BYTES
) -> Result:
    """Run an importable function in a child. Raises TimeoutError or CrashError."""
    try:
        return _attempt((function, arguments, seconds, memory))
    except CrashError:
        # The child may have been killed from outside, or worn out by earlier calls.
        return _attempt((function, arguments, seconds, memory), fresh=True)


def _attempt(task: Task[Result], fresh: bool = False) -> Result:
    child = None
    with suppress(IndexError):
        child = None if fresh else _idle.pop()
    child = child or _Child()
    try:
        result = child.call(task)
    except BaseException:
        child.close()
        raise
    _idle.append(child)
    return result


class _Child:
    def __init__(self) -> None:
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(sys.path),
            **dict.fromkeys(("OMP_THREAD_LIMIT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
        }
        self.process: Any
        with interrupts.postponed():
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
            )
        if not self.process.stdout.read(1):
            self.close()
            raise PipelineError("The process that reads documents did not start")

    def call(self, task: Task[Any]) -> Any:
        deadline = time.monotonic() + task[2]
        try:
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()
            failure, result = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            failure = TimeoutError if time.monotonic() >= deadline else CrashError
            result = "it crashed or ran out of memory"
        if failure:
            raise failure(result)
        return result

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.stdin.close()
        self.process.stdout.close()
        self.process.wait()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


def _allow_memory(more: int) -> None:
    """Only Linux enforces the limit."""
    with suppress(ValueError, OSError):
        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        soft = held + more if hard == resource.RLIM_INFINITY else min(held + more, hard)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


def serve() -> None:
    """Answer calls until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with os.fdopen(os.dup(1), "wb") as answers, Path(os.devnull).open("w") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)  # PDF libraries print warnings
        answers.write(b".")
        answers.flush()
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            _allow_memory(MEMORY_BYTES)
            function, arguments, seconds, memory = pickle.load(sys.stdin.buffer)
            # This watchdog needs neither the interpreter's lock nor a living parent.
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=nowhere)
            answer: tuple[type[Exception] | None, Any]
            try:
                _allow_memory(memory)
                answer = None, function(*arguments)
            except TimeoutError:
                answer = TimeoutError, None
            except ImportError as error:
                answer = PipelineError, f"Cannot read documents: {error}"
            except MemoryError:
                answer = CrashError, "it ran out of memory"
            except Exception as error:
                answer = CrashError, f"{type(error).__name__}: {error}"
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    # Under its real name, so that the parent recognises the exception classes.
    from fda_assets.common import sandbox

    sandbox.serve()
