"""Other predicates that a submission could cite."""

from collections.abc import Sequence
from itertools import islice

from fda_assets.advice.network.record import Record
from fda_assets.advice.scoring.recalls import Recalls
from fda_assets.advice.scoring.submissions import Submission

CANDIDATES = 3
CAVEAT = (
    "Risk is association, not cause: citing another predicate does not make a device safer, and a "
    "candidate may not be substantially equivalent."
)


def candidates(
    record: Record, recalls: Recalls, submissions: Sequence[Submission]
) -> list[list[int]]:
    """For each submission, the newest devices of its product code with no recall by its date.

    The newest and not the lowest in risk, which would be a recipe for gaming the score.
    """
    by_code = record.members["product_code"]

    def newest(submission: Submission) -> list[int]:
        day = submission.day
        eligible = (
            int(device)
            for device in by_code.get(submission.given["product_code"], ())[::-1]
            if record.public[device] < day
            and record.received[device] < day
            and recalls.covered[device]
            and device not in submission.cited
            and not recalls.of(device, initiated_by=day)
        )
        return list(islice(eligible, CANDIDATES))

    return [newest(submission) for submission in submissions]
