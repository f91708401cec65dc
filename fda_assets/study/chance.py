"""What can be wrong with a model's risks."""

import math

from pandas import DataFrame

from fda_assets.metrics import auc

CHANCE_Z = 2.33  # one model in a hundred that knows nothing gets this far by luck


def no_better_than_chance(risks: DataFrame) -> str | None:
    """A rank-sum test on every device's held-out risk."""
    unsafe, total = int(risks.recalled.sum()), len(risks)
    reached = auc(risks.recalled, risks.held_out_risk)
    needed = 0.5 + CHANCE_Z * math.sqrt((total + 1) / 12 / (unsafe * (total - unsafe)))
    if reached > needed:
        return None
    return f"The held-out AUC is {reached:.3f}; on {total:,} devices, chance reaches {needed:.3f}"
