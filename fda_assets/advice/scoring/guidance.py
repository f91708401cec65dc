"""What FDA's 2023 draft guidance on choosing a predicate warns of, as far as the record shows it.

Its four practices: a predicate cleared by well-established methods, that meets expected safety and
performance, without unmitigated use- or design-related safety issues, and without a design-related
recall.
"""

import numpy as np

from fda_assets.advice.network.record import Record
from fda_assets.advice.scoring.recalls import Recall, Recalls, iso, span
from fda_assets.vocabulary import DAYS_PER_YEAR

OLD_YEARS = 10  # our own prompt to check the first practice, which names no age
DESIGN = "a design-related recall"
USE_RELATED = ("use error", "use environment", "labeling false", "error in labeling")
UNSETTLED = ("under investigation", "unknown", "pending")


def flags(record: Record, recalls: Recalls, cited: np.ndarray, day: int) -> list[str]:
    """Design-related recalls first, and old predicates last."""
    found, old = [], []
    for device in cited:
        number, events = record.numbers[device], recalls.of(device, initiated_by=day)
        for recall in events:
            if concern := _concern(recall):
                late = "; not public by then, so not in the risk" if recall.public > day else ""
                when = f"{iso(recall.initiated)}: {recall.details}{late}"
                found.append(f"{number} had {concern} ({when})")
        if len(events) > 1:
            found.append(
                f"{number} was recalled {len(events)} times: check that it performs safely"
            )
        age = day - record.cleared[device]
        if age > OLD_YEARS * DAYS_PER_YEAR:
            old.append(f"{number} ({span(age)})")
    found.sort(key=lambda flag: DESIGN not in flag)
    if old:
        found.append(
            f"Over {OLD_YEARS} years old, so check that its methods are still well established: "
            + ", ".join(old)
        )
    return found


def _concern(recall: Recall) -> str | None:
    cause = (recall.root_cause or "unknown").lower()
    if recall.design:
        return DESIGN
    if any(words in cause for words in USE_RELATED):
        return "a recall that may be use-related"
    if recall.recall_class == 1:
        return "a recall of the most serious class"
    if any(words in cause for words in UNSETTLED):
        return "a recall of unsettled cause, which may be design-related"
    return None
