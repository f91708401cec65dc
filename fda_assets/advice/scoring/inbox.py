"""Submissions from files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fda_assets.advice.scoring import submissions
from fda_assets.advice.scoring.scorer import Answer, Scorer
from fda_assets.settings import Settings


class Inbox:
    def __init__(self, scorer: Scorer, settings: Settings) -> None:
        self._scorer, self._settings = scorer, settings

    def answers(self, paths: Sequence[Path], allow_unknown: bool) -> Iterator[Answer]:
        tables = [submissions.read(path, self._settings.input) for path in paths]
        for table in tables:
            yield from self._scorer.answers(table, allow_unknown)
