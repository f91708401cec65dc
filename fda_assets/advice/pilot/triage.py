"""A batch of submissions: answered, recorded and ranked."""

from collections.abc import Iterable, Sequence

from pandas import DataFrame

from fda_assets.advice.pilot.ledger import Ledger
from fda_assets.advice.scoring.scorer import Answer, Result, Scorer
from fda_assets.common.errors import InputError

SHEET = (
    *("rank", "review_first", "id", "k_number", "date_received", "product_code", "product_name"),
    *("risk", "decision", "predicates", "reasons", "flags", "warnings", "error", "release"),
    *("data_date", "file", "advice"),
)


def triage(scorer: Scorer, answers: Iterable[Answer], capacity: int | None = None) -> list[Result]:
    if capacity is not None and capacity < 0:
        raise InputError(f"A capacity of {capacity}: give the number that can be reviewed first")
    return ranked(Ledger(scorer.warehouse).record(scorer, answers), capacity)


def ranked(results: Iterable[Result], capacity: int | None) -> list[Result]:
    """The highest risk first, and those that were not scored last."""
    order = sorted(results, key=lambda each: 1 if each["error"] else -each["risk"])
    for rank, each in enumerate(order, 1):
        each["rank"] = None if each["error"] else rank
        each["review_first"] = None if capacity is None or each["error"] else rank <= capacity
    return order


def as_sheet(results: Sequence[Result]) -> DataFrame:
    """The columns keep the names that `--json` gives them."""
    table = DataFrame(results, columns=list(SHEET)).astype({"rank": "Int64", "id": "Int64"})
    lists = {"predicates": " ", "reasons": "\n", "flags": "\n", "warnings": "\n"}
    return table.assign(**{name: table[name].map(gap.join) for name, gap in lists.items()})
