"""Makes Ctrl-C dependable, although libraries swallow it, rename it or take its handler."""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# Python writes each signal's number to the other end, whichever handler is in place.
_listening: list[socket.socket] = []


@contextmanager
def noticed() -> Iterator[None]:
    """Whatever error a Ctrl-C has become, it leaves this block as KeyboardInterrupt."""
    with ExitStack() as stack:
        if _in_main_thread():
            reader, writer = map(stack.enter_context, socket.socketpair())
            reader.setblocking(False)
            writer.setblocking(False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
            _listening.append(reader)
            stack.callback(_listening.pop)
            # Raised inside a finalizer, it would only be printed. `checkpoint` takes it up.
            report = sys.unraisablehook
            sys.unraisablehook = lambda problem: _pressed() or report(problem)
            stack.callback(setattr, sys, "unraisablehook", report)
            # A pool's own thread may stumble over the tasks that are given up.
            report_thread = threading.excepthook
            threading.excepthook = lambda problem: _pressed() or report_thread(problem)
            stack.callback(setattr, threading, "excepthook", report_thread)
        try:
            yield
        except BaseException:
            checkpoint()
            raise


def checkpoint() -> None:
    """Stop here if Ctrl-C was pressed and the work went on regardless."""
    if _pressed():
        raise KeyboardInterrupt from None


@contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C waits for the end of this block, and never reaches a process that starts in it."""
    with ExitStack() as afterwards, ExitStack() as stack:
        if _in_main_thread():
            handler = signal.signal(
                signal.SIGINT, lambda number, _: afterwards.callback(signal.raise_signal, number)
            )
            stack.callback(signal.signal, signal.SIGINT, handler)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _pressed() -> bool:
    with suppress(IndexError, BlockingIOError):
        return signal.SIGINT in _listening[-1].recv(4096, socket.MSG_PEEK)
    return False


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
