"""Recall risk of FDA 510(k) devices, a review policy and its savings.

The names in `__all__` are the public Python API. They load on first use, so that the command line
starts quickly.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fda_assets.common.errors import InfeasibleError, InputError, PipelineError

if TYPE_CHECKING:
    from fda_assets.advice.scoring.scorer import Scorer
    from fda_assets.policy.estimator import TwoThresholdPolicy
    from fda_assets.record.added import predictor
    from fda_assets.study.models.declaring import classifier

__all__ = [
    "InfeasibleError",
    "InputError",
    "PipelineError",
    "Scorer",
    "TwoThresholdPolicy",
    "classifier",
    "predictor",
]
_HOMES = {
    "Scorer": "advice.scoring.scorer",
    "TwoThresholdPolicy": "policy.estimator",
    "classifier": "study.models.declaring",
    "predictor": "record.added",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


class _Moved:
    """Finds modules under the names that earlier releases wrote into pickles."""

    HOMES = {  # noqa: RUF012
        "errors": "common.errors",
        "measured": "common.measured",
        "settings": "config.settings",
        "configuration": "config.loading",
        "advice.pilot.database": "advice.storage.database",
        "advice.pilot.releases": "advice.storage.releases",
    }

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        home = name.startswith(f"{__name__}.") and self.HOMES.get(name.partition(".")[2])
        return ModuleSpec(name, self, loader_state=home) if home else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = import_module(f"{__name__}.{module.__spec__.loader_state}")


sys.meta_path.append(_Moved())
