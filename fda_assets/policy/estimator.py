"""The policy as a scikit-learn estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from fda_assets.common.errors import InfeasibleError
from fda_assets.config.loading import validated
from fda_assets.config.settings import PolicySettings
from fda_assets.policy.ranking import risk_vector
from fda_assets.policy.solving import solve
from fda_assets.policy.thresholds import decide


class TwoThresholdPolicy(BaseEstimator):
    """Accept low risks, reject high ones and defer the rest to a person.

    `fit` minimises `weight * (share of bad cases accepted) + (1 - weight) * (share of good cases
    rejected)`. It rejects at least `reject_unsafe` of the bad cases, accepts at least `accept_safe`
    of the good ones, and defers at most `workload` of all. A risk equal to `low_` is accepted, one
    equal to `high_` is rejected, and either is None where no case falls on its side.

    Fit it on risks that the model did not train on, or the targets will be missed on new cases.
    With `confidence`, all three hold together with that probability on new cases from the same
    population; the risks must then come from one fixed model.

    >>> policy = TwoThresholdPolicy(workload=0.5).fit([0.1, 0.2, 0.6, 0.9], [0, 0, 1, 1])
    >>> policy.predict([0.05, 0.5, 0.95]).tolist()
    ['accept', 'defer', 'reject']
    """

    def __init__(
        self,
        weight: float = 0.8,
        reject_unsafe: float = 0.3,
        accept_safe: float = 0.3,
        workload: float = 0.6,
        method: str = "exact",
        confidence: float | None = None,
    ) -> None:
        self.weight = weight
        self.reject_unsafe = reject_unsafe
        self.accept_safe = accept_safe
        self.workload = workload
        self.method = method
        self.confidence = confidence

    def fit(self, risk: ArrayLike, y: ArrayLike) -> Self:
        """Learn `low_`, `high_` and `solution_` from risks, shape (n,) or (n, 1), and 0/1 outcomes.

        Raises InfeasibleError, naming the nearest targets that can be met, if these cannot be.
        """
        solution = solve(risk, y, validated(PolicySettings, self.get_params(), type(self).__name__))
        if not solution.feasible:
            raise InfeasibleError(solution.refusal)
        self.solution_, self.low_, self.high_ = solution, solution.low, solution.high
        return self

    def predict(self, risk: ArrayLike) -> np.ndarray:
        """One of "accept", "defer" and "reject" for each risk."""
        check_is_fitted(self)
        return decide(risk_vector(risk), self.low_, self.high_)
