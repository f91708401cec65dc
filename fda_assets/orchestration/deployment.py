"""Which settings a set of definitions reads, and what Dagster calls its parts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from fda_assets.config.loading import load_settings
from fda_assets.config.settings import Settings
from fda_assets.orchestration.launchpad import ACCEPT_LOSS, changes


@dataclass(frozen=True)
class Deployment:
    """By default the project's own, with bare names. A guest's names keep clear of its host's."""

    config: Path | None = None
    key_prefix: tuple[str, ...] = ()
    is_guest: bool = False

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.key_prefix, asset])

    def name(self, bare: str) -> str:
        """That of a job, step, group, schedule, sensor or resource."""
        return f"{self._stem}_{bare}" if self.is_guest else bare

    @property
    def resource(self) -> str:
        return self.name("pipeline")

    @property
    def io_manager(self) -> str:
        return f"{self._stem}_tables"

    @property
    def step_tags(self) -> dict[str, str]:
        """They tell its steps from others' in any job and any code location."""
        return {"fda-assets/deployment": self.resource}

    def settings(self, run: dg.DagsterRun | None = None) -> Settings:
        """The file as it is now, with a run's changes."""
        return load_settings(self.config, changes(self._given(run)) if run else {})

    def accepts_loss(self, run: dg.DagsterRun) -> bool:
        return bool(self._given(run).get(ACCEPT_LOSS))

    def _given(self, run: dg.DagsterRun) -> Mapping[str, Any]:
        """The run's own config, before Dagster fills it up with defaults."""
        found: Any = run.run_config
        for name in ("resources", self.resource, "config"):
            found = found.get(name) or {}
        return found

    @property
    def _stem(self) -> str:
        return re.sub(r"[^A-Za-z0-9_]", "_", "_".join(self.key_prefix)) or "fda_assets"
