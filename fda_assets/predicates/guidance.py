"""What FDA's 2023 draft guidance on choosing a predicate warns of, as far as the record shows it.

Its four practices: a predicate cleared by well-established methods, that meets expected safety and
performance, without unmitigated use- or design-related safety issues, and without a design-related
recall.
"""

from collections.abc import Collection, Iterator

from fda_assets.common.formatting import span
from fda_assets.common.notices import Notice, notice
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.predicates.recalls import NEVER, Recall, Recalls
from fda_assets.record.graph import Record

OLD_YEARS = 10  # our own prompt to check the first practice, which names no age
DESIGN = "a design-related recall"
USE = "a recall that may be use-related"
UNSETTLED = "a recall of unsettled cause, which may be design-related"
NO_CAUSE = "a recall whose cause is not on record, and so may be design-related"
GRAVE = "a recall of the most serious class"
WHOSE = (
    "The flags follow FDA's 2023 guidance on choosing a predicate, which is a draft and binds "
    "nobody. The ten-year flag is ours: FDA names no age."
)
UNRELATED = "No predicate is of a related kind: check that they are the right ones"
NO_PREDICATE = "No predicate is known, so none could be checked"
# FDA's root causes. Any that names design is design-related, and any other is unsettled.
CAUSES = {
    **dict.fromkeys(
        (
            *("use error", "software in the use environment", "labeling false and misleading"),
            *("error in labeling", "labeling mix-ups", "labeling change control"),
            "incorrect or no expiration date",
        ),
        USE,
    ),
    **dict.fromkeys(
        ("under investigation by firm", "unknown/undetermined by firm", "pending", "other"),
        UNSETTLED,
    ),
    **dict.fromkeys(  # faults of making, handling or paperwork
        (
            *("nonconforming material/component", "material/component contamination"),
            *("mixed-up of materials/components", "manufacturing material removal"),
            "release of material/component prior to receiving test results",
            *("process control", "employee error", "equipment maintenance", "storage"),
            *("environmental control", "reprocessing controls", "packaging"),
            *("packaging process control", "software manufacturing/software deployment"),
            *(
                f"{what} change control"
                for what in (
                    "process",
                    "component",
                    "vendor",
                    "packaging",
                    "software",
                    "finished device",
                )
            ),
            *("radiation control for health and safety act", "no marketing application", "pma"),
            "counterfeit",
        )
    ),
}


def flags(
    record: Record, recalls: Recalls, cited: Collection[int], day: int, related: bool = True
) -> list[str]:
    """Unrelated predicates first, then design-related recalls, and old predicates last."""
    design: list[str] = []
    other: list[str] = []
    old = []
    for device in cited:
        number, events = record.numbers[device], recalls.of(device, initiated_by=day)
        for recall in events:
            if concern := _concern(recall):
                late = "; not public by then, so not in the risk" if recall.public > day else ""
                when = f"{recall.date_initiated}: {recall.facts}{late}"
                (design if concern == DESIGN else other).append(f"{number} had {concern} ({when})")
        if len(events) > 1:
            other.append(
                f"{number} was recalled {len(events)} times: check that it performs safely"
            )
        age = day - record.cleared[device]
        if age > OLD_YEARS * DAYS_PER_YEAR:
            old.append(f"{number} ({span(age)})")
    found = [*design, *other]
    if old:
        found.append(
            f"Over {OLD_YEARS} years old (our own flag, not FDA's), so check that its methods are "
            f"still well established: {', '.join(old)}"
        )
    return found if related else [UNRELATED if len(cited) else NO_PREDICATE, *found]


def unjudged(
    record: Record, recalls: Recalls, cited: Collection[int], day: int = NEVER
) -> Iterator[Notice]:
    """As warnings: no flag for a Class I recall must not pass for no such recall."""
    for device in cited:
        if unknown := sum(not each.recall_class for each in recalls.of(device, initiated_by=day)):
            yield notice("recall_class_unknown", number=record.numbers[device], count=unknown)


def kind_of(root_cause: str | None) -> str | None:
    """None for a fault of making, handling or paperwork."""
    if not root_cause:
        return NO_CAUSE
    return DESIGN if "design" in root_cause.lower() else CAUSES.get(root_cause.lower(), UNSETTLED)


def _concern(recall: Recall) -> str | None:
    kind = kind_of(recall.root_cause)
    return GRAVE if recall.recall_class == 1 and kind not in (DESIGN, USE) else kind
