"""The desk's reading is done one piece at a time, in the order asked.

Python runs one thread at a time anyway. Thirty that take it from each other at every row of SQLite
all finish late, and a download would hold up each of those rows.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
_WORKER = ThreadPoolExecutor(1, "desk")


def in_turn(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """For short work only, which must itself call nothing that takes a turn."""

    @wraps(function)
    def waiting(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        return _WORKER.submit(function, *arguments, **named).result()

    return waiting
