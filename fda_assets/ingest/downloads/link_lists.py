"""The two public lists of predicate links, each at a pinned commit."""

from collections.abc import Callable
from pathlib import Path

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.datasets import NEWER_LINKS
from fda_assets.config.settings import InputSettings, LiveSettings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.releases import Part, Release
from fda_assets.ingest.downloads.transfer import BadReply, Transfer, describe_file
from fda_assets.ingest.readers.tables import Field, read_table, require_readable
from fda_assets.warehouse.store.files import hash_file

OLDER_CREDIT = "William Edmisten, 510k.fyi (CC BY 4.0)"
NEWER_CREDIT = "choiben314/510k-lineage (CC BY 4.0)"
NEWER_COLUMNS = ("citing", "predicate", "matched_by", "name_score", "page", "quote")
NEWER_ROWS = 141_040


def link_releases(settings: LiveSettings, folder: Path) -> list[Release]:
    return [_older(settings), *([_newer(settings, folder)] if settings.newer_links_url else [])]


def _older(settings: LiveSettings) -> Release:
    url, pinned = settings.links_url, settings.links_sha256.lower()
    check = _hash_check(pinned, "live.links_sha256")
    part = Part("predicates.csv", url, lambda transfer, path: transfer.file(url, path, check))
    title = "the public list of predicate links"
    return Release("link", title, pinned, None, OLDER_CREDIT, [part], part.name)


def _newer(settings: LiveSettings, folder: Path) -> Release:
    """Its hash is not published, so the first download that has the right shape sets it."""
    url, stated = settings.newer_links_url, (settings.newer_links_sha256 or "").lower()
    first = origins.recorded_hash(folder / NEWER_LINKS)

    def check(path: Path) -> None:
        if stated:
            _hash_check(stated, "live.newer_links_sha256")(path)
        elif first:
            _hash_check(first, "the first download's (live.newer_links_sha256 admits another)")(
                path
            )
        rows = _count_rows(path)
        if not (stated or first) and rows != NEWER_ROWS:
            raise BadReply(f"the list has {rows:,} rows, not {NEWER_ROWS:,}")

    def download(transfer: Transfer, path: Path) -> None:
        try:
            transfer.hurried().file(url, path, check)
        except PipelineError as error:
            raise PipelineError(
                f'{error}. Set live.newer_links_url to a mirror, or to "" to do without this list'
            ) from None

    # Stating the hash of the file at hand asks for nothing new.
    held = origins.version_of(folder / NEWER_LINKS)
    version = held if held and stated in ("", first) else stated or "first download"
    title, part = "the newer list of predicate links", Part(NEWER_LINKS, url, download)
    return Release("link-newer", title, version, None, NEWER_CREDIT, [part], part.name, True)


def _hash_check(pinned: str, source: str) -> Callable[[Path], None]:
    def check(path: Path) -> None:
        if (found := hash_file(path)) != pinned:
            raise BadReply(f"it sent {describe_file(path)} with SHA-256 {found}, not {source}")

    return check


def _count_rows(path: Path) -> int:
    fields = [
        Field(name, "number" if index < 2 else "text", required=True, may_be_empty=index >= 2)
        for index, name in enumerate(NEWER_COLUMNS)
    ]
    options = InputSettings()
    try:
        rows = read_table(path, fields, options)
        require_readable(rows, path, options.max_rejected_share)
    except InputError:
        header = ",".join(NEWER_COLUMNS)
        raise BadReply(f"it sent {describe_file(path)}, not links under {header}") from None
    return len(rows)
