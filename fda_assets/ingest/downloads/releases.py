"""What a publisher offers: the files that must be replaced together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fda_assets.ingest.downloads.transfer import Transfer


@dataclass(frozen=True)
class Part:
    name: str
    url: str
    download: Callable[[Transfer, Path], None]
    """Writes the file at the given path, whole and checked, or raises."""


@dataclass(frozen=True)
class Release:
    key: str
    """Names the series, such as `recall`; its next release has the same key."""
    title: str
    version: str
    export_date: str | None
    credit: str
    parts: Sequence[Part]
    supersedes: str
    """A pattern for the files of any release in the series."""
    optional: bool = False
    """Whether a run can go on without it."""
    fallback: "Release | None" = None
    """The same data from the same publisher, by another way."""
    conflict: Callable[[Sequence[Path]], str | None] = lambda paths: None
    """Why these downloaded parts do not belong together."""
