"""The Python API behind `score`, `lineage` and `find`."""

from pathlib import Path

from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.published import PublishedRecord
from fda_assets.config.settings import InputSettings
from fda_assets.desk.releases.store import release_of


class Scorer(Adviser):
    """Reads a warehouse once, and answers from memory: by the release in force, or a named one."""

    def __init__(
        self,
        warehouse: Path | str,
        options: InputSettings | None = None,
        *,
        release: str | None = None,
    ) -> None:
        published = PublishedRecord(warehouse)
        super().__init__(published, release_of(published, release), options)
