"""What a publisher offers: the files that must be replaced together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fda_assets.ingest.downloads.transfer import BadReply, Transfer, describe_file
from fda_assets.settings import LiveSettings
from fda_assets.warehouse.store.files import hash_file

LINKS_CREDIT = "William Edmisten, 510k.fyi (CC BY 4.0)"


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
    conflict: Callable[[Sequence[Path]], str | None] = lambda paths: None
    """Why these downloaded parts do not belong together."""


def link_release(settings: LiveSettings) -> Release:
    pinned = settings.links_sha256.lower()

    def check(path: Path) -> None:
        if (found := hash_file(path)) != pinned:
            raise BadReply(
                f"it sent {describe_file(path)} with SHA-256 {found}, not live.links_sha256"
            )

    def download(transfer: Transfer, path: Path) -> None:
        transfer.file(settings.links_url, path, check)

    part = Part("predicates.csv", settings.links_url, download)
    title = "the public list of predicate links"
    return Release("link", title, pinned, None, LINKS_CREDIT, [part], part.name)
