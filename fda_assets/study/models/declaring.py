"""How a model of the study is declared."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from fda_assets.common.errors import InputError
from fda_assets.config.settings import ModelSettings, Profile
from fda_assets.study.models.encoding import DeviceArrays, Encoder

Parameters = dict[str, Any]
Grid = Mapping[str, Iterable[Any]]
# Learns from the first sample, and gives the second's risks: one row of them per candidate.
Learner = Callable[[DeviceArrays, DeviceArrays, Sequence[Parameters], int], np.ndarray]


@dataclass(frozen=True)
class StudyModel:
    declared_by: Callable[..., Any]
    title: str
    grids: Mapping[Profile, Grid]
    learner: Callable[[ModelSettings], Learner]

    @property
    def name(self) -> str:
        return self.declared_by.__name__

    def candidates(self, profile: Profile) -> list[Parameters]:
        grid = self.grids[profile]
        return [dict(zip(grid, choice, strict=True)) for choice in product(*grid.values())]


def learner(title: str, quick: Grid, full: Grid) -> Callable[[Callable[..., Learner]], StudyModel]:
    """Declare a model that fits a whole grid at once."""
    return lambda make: StudyModel(make, title, {"quick": quick, "full": full}, make)


def classifier(title: str, grid: Grid | None = None) -> Callable[[Callable[[], Any]], StudyModel]:
    """Declare a model of the study, named after a function that returns a scikit-learn classifier.

    `grid` gives the values of its parameters to tune over.
    """
    if not isinstance(title, str) or not all(
        isinstance(each, list | tuple | range | np.ndarray) and len(each)
        for each in (grid or {}).values()
    ):
        raise InputError('Write @classifier("A title", grid={"parameter": [values]})')
    grids: dict[Profile, Grid] = {"quick": grid or {}, "full": grid or {}}
    return lambda make: StudyModel(make, title, grids, lambda _: Classifier(make))


def as_json(parameters: Parameters) -> str:
    def plain(value: Any) -> Any:
        return (
            value.item()
            if isinstance(value, np.generic)
            else getattr(value, "__name__", repr(value))
        )

    return json.dumps(parameters, default=plain)


@dataclass(frozen=True)
class Classifier:
    """Any estimator as a learner, on scaled numbers and a column per level."""

    make: Callable[[], Any]

    def __call__(
        self, train: DeviceArrays, rows: DeviceArrays, grid: Sequence[Parameters], seed: int
    ) -> np.ndarray:
        encoder = Encoder(train)
        seen, unseen = (encoder.one_hot(each).toarray() for each in (train, rows))
        try:
            fits = (
                self._unfitted(each, seed).fit(seen, train.recalled.astype(int)) for each in grid
            )
            risks = np.array([model.predict_proba(unseen)[:, 1] for model in fits])
            if not np.isfinite(risks).all():
                raise ValueError("a probability is not a number")
        except Exception as error:
            place = f"{self.make.__name__} in {self.make.__code__.co_filename}"
            raise InputError(f"The model {place} failed: {error!r}") from error
        return risks

    def _unfitted(self, parameters: Parameters, seed: int) -> Any:
        from sklearn.base import clone
        from sklearn.calibration import CalibratedClassifierCV

        model = clone(clone(self.make()).set_params(**parameters))
        unseeded = (
            n for n, v in model.get_params().items() if n.endswith("random_state") and v is None
        )
        model.set_params(**dict.fromkeys(unseeded, seed))
        return model if hasattr(model, "predict_proba") else CalibratedClassifierCV(model, cv=3)
