"""The two public lists of predicate links, each at a pinned commit."""

from collections.abc import Callable
from pathlib import Path

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.datasets import NEWER_LINKS, OLDER_LINKS
from fda_assets.config.settings import InputSettings, LiveSettings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.transfer import BadReply, Edition, Part, Transfer, describe_file
from fda_assets.ingest.readers.tables import Field, read_table, require_readable
from fda_assets.warehouse.store.files import hash_file

NEWER_COLUMNS = ("citing", "predicate", "matched_by", "name_score", "page", "quote")
NEWER_ROWS = 141_040


def link_editions(settings: LiveSettings, folder: Path) -> list[Edition]:
    """Each is optional, since a run can do with either."""
    lists = ((settings.links_url, _older), (settings.newer_links_url, _newer))
    return [edition(settings, folder) for url, edition in lists if url]


def _older(settings: LiveSettings, folder: Path) -> Edition:
    url, pinned = settings.links_url, settings.links_sha256.lower()
    check = _hash_check(pinned, "live.links_sha256")
    other = folder / NEWER_LINKS if settings.newer_links_url else None
    part = _part(OLDER_LINKS, url, "links_url", check, other)
    title = "the older list of predicate links"
    return Edition("link", title, pinned, None, origins.OLDER_LIST, [part], part.name, True)


def _newer(settings: LiveSettings, folder: Path) -> Edition:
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

    # Stating the hash of the file at hand asks for nothing new.
    held = origins.version_of(folder / NEWER_LINKS)
    version = held if held and stated in ("", first) else stated or "first download"
    other = folder / OLDER_LINKS if settings.links_url else None
    part = _part(NEWER_LINKS, url, "newer_links_url", check, other)
    title = "the newer list of predicate links"
    return Edition("link-newer", title, version, None, origins.NEWER_LIST, [part], part.name, True)


def _part(
    name: str, url: str, setting: str, check: Callable[[Path], None], other: Path | None
) -> Part:
    """With the other list at hand, this one gets a single try in each run."""

    def download(transfer: Transfer, path: Path) -> None:
        try:
            (transfer.hurried() if other and other.exists() else transfer).file(url, path, check)
        except PipelineError as error:
            # Not `AskedToWaitError`, since the other list is still worth a try.
            raise PipelineError(
                f'{error}. Set live.{setting} to a mirror, or to "" to do without this list'
            ) from None

    return Part(name, url, download)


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
