"""What a check answers."""

import math
from collections.abc import Mapping
from typing import Any


class Measured:
    """What is wrong, or None, and the numbers that the check judged by."""

    def __init__(self, problem: str | None = None, /, **values: Any) -> None:
        self.problem, self.values = problem, numbers(values)

    def failed(self, problem: str) -> "Measured":
        return Measured(problem, **self.values)


def numbers(values: Mapping[str, Any]) -> dict[str, float]:
    """As Python's own types. One that is unknown is left out."""
    plain = {name: v.item() if hasattr(v, "item") else v for name, v in values.items()}
    return {n: v for n, v in plain.items() if type(v) in (int, float) and math.isfinite(v)}
