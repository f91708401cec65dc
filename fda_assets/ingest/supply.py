"""The source folder of a run: generated, downloaded or brought, and then listed."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.vocabulary import SIMULATED_MARKER
from fda_assets.config.datasets import DOWNLOADED_KINDS, NEWER_LINKS
from fda_assets.config.settings import Settings
from fda_assets.ingest.readers.recognition import documents, kind_of, survey
from fda_assets.ingest.readers.status import missing
from fda_assets.warehouse.store.digests import Digests

if TYPE_CHECKING:
    from fda_assets.ingest.downloads.downloads import Downloader


class Supply(ExitStack):
    """Each kind of file is obtained when it is first asked for; in a dry run, never."""

    def __init__(self, settings: Settings, digests: Digests, dry_run: bool = False) -> None:
        super().__init__()
        self.settings, self.digests, self.dry_run = settings, digests, dry_run
        self.path = settings.source_dir
        self._listings: dict[str, list[dict[str, Any]]] = {}
        self._problems: dict[str, str] = {}
        if settings.source_kind == "folder" and not self.path.is_dir():
            raise InputError(f"{self.path} is no folder. --source takes demo, fda or a folder")

    @property
    def name(self) -> str:
        is_folder = self.settings.source_kind == "folder"
        return self.path.resolve().name if is_folder else self.settings.source

    @cached_property
    def simulated(self) -> bool:
        return self.settings.source == "demo" or (self.path / SIMULATED_MARKER).exists()

    def listing(self, kind: str) -> list[dict[str, Any]]:
        """Each file of this kind, with its hash and, for a download, where it came from."""
        if kind not in self._listings:
            self._obtain(kind)
            self._listings[kind] = [self._described(path) for path in self._paths(kind)]
        return self._listings[kind]

    def paths(self, kind: str) -> list[Path]:
        self.listing(kind)
        return self._paths(kind)

    def require(self, what: str, *kinds: str) -> None:
        if not any(self.listing(kind) for kind in kinds):
            raise missing(self.path, what, self.unrecognised())

    def pending(self, kind: str) -> str | None:
        """What a real run would download."""
        if self.settings.source != "fda" or kind not in DOWNLOADED_KINDS:
            return None
        try:
            return self._downloader.pending(kind)
        except PipelineError as error:
            if kind != "price":
                raise
            return f"another try, after this: {error}"

    def problem(self, kind: str) -> str | None:
        """Why some optional files of this kind could not be downloaded."""
        self.listing(kind)
        return self._problems.get(kind)

    def unrecognised(self) -> list[str]:
        found = self._survey()
        strays = [path for each in found.get("summaries", []) for path in documents(each)[None]]
        return [path.relative_to(self.path).as_posix() for path in found.get(None, []) + strays]

    def _obtain(self, kind: str) -> None:
        if self.dry_run:
            return
        if self.settings.source == "demo" and not self._listings:
            from fda_assets.ingest.demo.folder import ensure

            ensure(self.path, self.settings.seed)
        elif self.settings.source == "fda" and kind in DOWNLOADED_KINDS:
            from fda_assets.ingest.downloads.downloads import SkippedError

            try:
                self._downloader.fetch(kind)
            except PipelineError as error:
                if kind != "price" and not isinstance(error, SkippedError):
                    raise
                self._problems[kind] = str(error)

    @cached_property
    def _downloader(self) -> "Downloader":
        from fda_assets.ingest.downloads.cms import Claims
        from fda_assets.ingest.downloads.downloads import Downloader

        costs = self.settings.costs
        years = range(costs.first_year, costs.last_year + 1)
        claims = Claims(years, self.settings.input.max_rejected_share)
        return self.enter_context(Downloader(self.path, self.settings.live, claims))

    def _survey(self) -> dict[str | None, list[Path]]:
        return survey(self.path) if self.path.is_dir() else {}

    def _paths(self, kind: str) -> list[Path]:
        found = self._survey()
        if kind == "summary":
            return [path for each in found.get("summaries", []) for path in documents(each)[kind]]
        if (
            kind == "link"
            and self.settings.source == "fda"
            and not self.settings.live.newer_links_url
        ):
            return [path for path in found.get(kind, []) if path.name != NEWER_LINKS]
        if kind != "correction":
            return found.get(kind, [])
        if named := self.settings.links.corrections:
            if not named.is_file():
                raise InputError(f"There is no {named}: check the setting links.corrections")
            return [named]
        beside = sorted(self.settings.warehouse_dir.glob("[Cc]orrections.*"))
        return found.get(kind, []) + [p for p in beside if p.is_file() and kind_of(p) == kind]

    def _described(self, path: Path) -> dict[str, Any]:
        in_subfolder = path.parent != self.path and path.is_relative_to(self.path)
        name = path.relative_to(self.path).as_posix() if in_subfolder else path.name
        origin = None
        if self.settings.source == "fda" and not in_subfolder:
            from fda_assets.ingest.downloads.origins import origin_of

            origin = origin_of(path)
        return (origin or {}) | {"file": name, "sha256": self.digests.of(path)}
