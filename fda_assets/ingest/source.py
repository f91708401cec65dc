"""The source folder of a run: generated, downloaded or brought, and then listed."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.parquet as pq
from pandas import DataFrame
from pyarrow import ArrowException

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.vocabulary import SIMULATED_MARKER
from fda_assets.config.datasets import (
    BY_KIND,
    DOWNLOADED_KINDS,
    ENDPOINTS,
    NEWER_LINKS,
    OLDER_LINKS,
)
from fda_assets.config.settings import Settings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.openfda import missing_parts
from fda_assets.ingest.readers.recognition import documents, kind_of, survey
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.files import read_json, write_json
from fda_assets.warehouse.store.schema import Column, conform, to_frame

if TYPE_CHECKING:
    from fda_assets.ingest.downloads.downloader import Downloader

MOST_NAMED = 20
LICENCES = {  # by the `credit` of a download
    origins.OPENFDA: "CC0-1.0",
    origins.FDA: "US government work",
    origins.CMS: "US government work",
    origins.OLDER_LIST: "CC-BY-4.0",
    origins.NEWER_LIST: "CC-BY-4.0",
}
READ_FOLDER = "read"
# Tables that `read/<table>.parquet` may hold, each in place of the files of some kind.
ALREADY_READ = {
    "summary_readings": "summary",
    "adverse_event_survey": "adverse_event",
    "adverse_event_tally": "adverse_event",
    "source_extent": None,
}


class SourceFolder(ExitStack):
    """Only `listing` downloads, and in a dry run never. All else looks at what is there."""

    def __init__(self, settings: Settings, digests: Digests, dry_run: bool = False) -> None:
        super().__init__()
        self.settings, self.digests, self.dry_run = settings, digests, dry_run
        self.path = settings.source_dir
        self._listings: dict[str, list[dict[str, Any]]] = {}
        self._problems: dict[str, str | None] = {}
        self._to_generate = settings.source == "demo" and not dry_run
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
        """The files of this kind, once they have been brought up to date as far as possible."""
        if kind not in self._listings:
            if self._is_fetched(kind) and not self.dry_run:
                self._fetch(kind)
            self._listings[kind] = self.held(kind)
        return self._listings[kind]

    def held(self, kind: str) -> list[dict[str, Any]]:
        """Each file of this kind, with its hash and, for a download, where it came from."""
        return [self._described(path) for path in self.paths(kind)]

    def paths(self, kind: str) -> list[Path]:
        found = self._survey()
        if kind == "summary":
            return [path for each in found.get("summaries", []) for path in documents(each)[kind]]
        if kind == "correction":
            return self._corrections(found.get(kind, []))
        live, paths = self.settings.live, found.get(kind, [])
        if kind == "link" and self._is_fetched(kind):
            urls = {OLDER_LINKS: live.links_url, NEWER_LINKS: live.newer_links_url}
            paths = [path for path in paths if urls.get(path.name, True)]
        if self.problem(kind):  # what a download was to mend is not read
            paths = [path for path in paths if not origins.was_altered(path)]
            return [] if missing_parts(paths) else paths
        return paths

    def read_path(self, table: str) -> Path:
        return self.path / READ_FOLDER / f"{table}.parquet"

    def already_read(self, table: str, columns: Sequence[Column]) -> DataFrame | None:
        """The table as an earlier run read it, if the folder holds that and it has rows."""
        if not (path := self.read_path(table)).is_file():
            return None
        try:
            file = pq.ParquetFile(path)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
            limits.require_size(path, size, limits.TABLE_BYTES)
            limits.require_rows(path, file.metadata.num_rows)
            rows = to_frame(conform(to_frame(file.read()), columns))
        except (ArrowException, OSError, PipelineError) as error:
            raise InputError(f"{path} is no table {table} ({error}): get it again") from None
        if len(rows) and (kind := ALREADY_READ[table]) and self.paths(kind):
            raise InputError(
                f"{path} stands in for {BY_KIND[kind].contents}, and {self.path} has those too. "
                "Keep one or the other"
            )
        return rows if len(rows) else None

    def require(self, what: str, *kinds: str) -> None:
        was_read = (
            kind in kinds and self.read_path(table).is_file()
            for table, kind in ALREADY_READ.items()
        )
        if not any(self.paths(kind) for kind in kinds) and not any(was_read):
            strays = self.unrecognised_text()
            raise InputError(
                f"{self.path} has no file of {what}. Add {BY_KIND[kinds[0]].bring}"
                + (f". Not recognised there: {strays}" if strays else "")
            )

    def pending(self, kind: str) -> str | None:
        """What a real run would download."""
        if not self._is_fetched(kind):
            return None
        try:
            due, problem = self._downloader.pending(kind), self.problem(kind)
        except InputError:
            raise
        except PipelineError as error:
            due, problem = None, str(error)
        return due or (problem and f"another try, after this: {problem}")

    @contextmanager
    def only_looking(self) -> Iterator[None]:
        """Nothing is downloaded meanwhile, and what was listed is then forgotten."""
        before, self.dry_run = self.dry_run, True
        try:
            yield
        finally:
            self.dry_run = before
            self._listings.clear()

    def problem(self, kind: str) -> str | None:
        """Why the last download of this kind failed, in whichever process it was tried."""
        if kind not in self._problems and self._is_fetched(kind):
            return read_json(self._problem_path(kind)) or None
        return self._problems.get(kind)

    def unrecognised(self) -> list[str]:
        found = self._survey()
        strays = [path for each in found.get("summaries", []) for path in documents(each)[None]]
        for entry in found.get(None, []):
            is_read = entry == self.path / READ_FOLDER and entry.is_dir()
            strays += (
                sorted(set(entry.glob("[!.]*")) - set(map(self.read_path, ALREADY_READ)))
                if is_read
                else [entry]
            )
        return sorted(path.relative_to(self.path).as_posix() for path in strays)

    def unrecognised_text(self) -> str | None:
        files = self.unrecognised()
        rest = f" and {len(files) - MOST_NAMED:,} more" if files[MOST_NAMED:] else ""
        return ", ".join(files[:MOST_NAMED]) + rest or None

    def _is_fetched(self, kind: str) -> bool:
        return self.settings.source == "fda" and kind in DOWNLOADED_KINDS

    def _fetch(self, kind: str) -> None:
        self._problems[kind] = None
        try:
            self._downloader.fetch(kind)
        except PipelineError as error:
            self._problems[kind] = str(error)
            if self._stops_run(kind, error):
                raise
        with suppress(OSError):  # a full disk has just been named as the problem
            if self._problems[kind]:
                write_json(self._problem_path(kind), self._problems[kind])
            else:
                self._problem_path(kind).unlink(missing_ok=True)

    def _stops_run(self, kind: str, error: PipelineError) -> bool:
        """A wrong setting does, and so does the lack of any copy of what a run needs."""
        at_hand = self.paths(kind) or (kind not in ENDPOINTS and self.paths("summary"))
        return isinstance(error, InputError) or bool(BY_KIND[kind].bring and not at_hand)

    def _problem_path(self, kind: str) -> Path:
        return self.path / ".downloads" / f"{kind}.problem.json"

    @cached_property
    def _downloader(self) -> "Downloader":
        from fda_assets.ingest.downloads.cms import Claims
        from fda_assets.ingest.downloads.downloader import Downloader

        costs = self.settings.costs
        years = range(costs.first_year, costs.last_year + 1)
        claims = Claims(years, self.settings.input.max_rejected_share)
        return self.enter_context(Downloader(self.path, self.settings.live, claims))

    def _survey(self) -> dict[str | None, list[Path]]:
        if self._to_generate:
            from fda_assets.ingest.demo.folder import ensure

            ensure(self.path, self.settings.seed)
            self._to_generate = False
        return survey(self.path) if self.path.is_dir() else {}

    def _corrections(self, in_source: list[Path]) -> list[Path]:
        if named := self.settings.links.corrections:
            if not named.is_file():
                raise InputError(f"There is no {named}: check the setting links.corrections")
            return [named]
        beside = sorted(self.settings.warehouse_dir.glob("[Cc]orrections.*"))
        return in_source + [p for p in beside if p.is_file() and kind_of(p) == "correction"]

    def _described(self, path: Path) -> dict[str, Any]:
        in_subfolder = path.parent != self.path and path.is_relative_to(self.path)
        name = path.relative_to(self.path).as_posix() if in_subfolder else path.name
        is_download = self.settings.source == "fda" and not in_subfolder
        origin = origins.origin_of(path) if is_download else None
        return (origin or {}) | {"file": name, "sha256": self.digests.of(path)}
