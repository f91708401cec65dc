"""A model with its rule, as it was approved or as the last refresh fitted it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pandas import DataFrame

from fda_assets.advice.model.frozen import FrozenModel

CANDIDATE = "candidate"


@dataclass(frozen=True)
class Release:
    """A model with all that was known of it. The candidate is one that nobody approved."""

    facts: dict[str, Any]
    tables: Mapping[str, DataFrame]

    @property
    def name(self) -> str:
        return self.facts["name"]

    @cached_property
    def model(self) -> FrozenModel:
        if self.name == CANDIDATE:
            return FrozenModel(self.tables, "The candidate", "run fda-assets run to rebuild")
        cure = "reinstall fda-assets, or run `fda-assets restore` on a backup"
        return FrozenModel(self.tables, f"The release {self.name}", cure)
