"""A long-lived child process for work that may hang, crash or exhaust memory.

One child serves many calls and is replaced only when it dies. It is a plain subprocess, because
Dask's workers are daemons and may not have `multiprocessing` children.
"""

import atexit
import faulthandler
import os
import pickle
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
MEMORY_BYTES = 2 * 2**30
GRACE_SECONDS = 0.5  # lets a call stop the programs that it started

_idle: list["_Child"] = []


class CrashError(Exception):
    """The call ended its process, or raised."""


def call(function: Callable[..., Result], *arguments: Any, seconds: float) -> Result:
    """Run an importable function in a child. Raises TimeoutError or CrashError."""
    try:
        return _attempt(function, arguments, seconds)
    except CrashError:
        # The child may have been killed from outside, or worn out by earlier calls.
        return _attempt(function, arguments, seconds, fresh=True)


def _attempt(
    function: Callable[..., Result], arguments: tuple[Any, ...], seconds: float, fresh: bool = False
) -> Result:
    child = None
    with suppress(IndexError):
        child = None if fresh else _idle.pop()
    child = child or _Child()
    try:
        result = child.call(function, arguments, seconds)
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

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
        started = time.monotonic()
        try:
            pickle.dump((function, arguments, seconds), self.process.stdin)
            self.process.stdin.flush()
            failure, result = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            failure = TimeoutError if time.monotonic() - started >= seconds else CrashError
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


def _limit_memory() -> None:
    """Only Linux enforces the limit."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))


def serve() -> None:
    """Answer calls until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _limit_memory()
    with os.fdopen(os.dup(1), "wb") as answers, Path(os.devnull).open("w") as nowhere:
        for stream in (1, 2):
            os.dup2(nowhere.fileno(), stream)  # PDF libraries print warnings
        answers.write(b".")
        answers.flush()
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            function, arguments, seconds = pickle.load(sys.stdin.buffer)
            # This watchdog needs neither the interpreter's lock nor a living parent.
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=nowhere)
            answer: tuple[type[Exception] | None, Any]
            try:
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
    from fda_assets.extraction.reading import sandbox

    sandbox.serve()
