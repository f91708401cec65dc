"""Recall risk of FDA 510(k) devices, a review policy and its savings.

The names in `__all__` are the public Python API. They load on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fda_assets.common.errors import InfeasibleError, InputError, PipelineError

if TYPE_CHECKING:
    from fda_assets.orchestration.building import build_definitions
    from fda_assets.policy.estimator import TwoThresholdPolicy
    from fda_assets.record.added import predictor
    from fda_assets.scorer import Scorer
    from fda_assets.study.models.declaring import classifier

__all__ = [
    "InfeasibleError",
    "InputError",
    "PipelineError",
    "Scorer",
    "TwoThresholdPolicy",
    "build_definitions",
    "classifier",
    "predictor",
]
_HOMES = {
    "Scorer": "scorer",
    "TwoThresholdPolicy": "policy.estimator",
    "build_definitions": "orchestration.building",
    "classifier": "study.models.declaring",
    "predictor": "record.added",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
