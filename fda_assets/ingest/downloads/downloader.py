"""Keep a source folder level with what FDA and CMS publish."""

import logging
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from filelock import FileLock

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.vocabulary import SIMULATED_MARKER
from fda_assets.config.settings import LiveSettings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.downloads.cms import Claims
from fda_assets.ingest.downloads.crawler import fetch_reports_now
from fda_assets.ingest.downloads.link_lists import link_editions
from fda_assets.ingest.downloads.openfda import export_edition
from fda_assets.ingest.downloads.transfer import KEPT, AskedToWaitError, Edition, Part, Transfer
from fda_assets.ingest.downloads.web import new_client, writing_to
from fda_assets.warehouse.store.files import read_json, write_json

log = logging.getLogger(__name__)

STAGING = ".downloads"


class Downloader:
    """Fetches each kind of file into `folder`. It asks each manifest once, so use one per run."""

    def __init__(
        self,
        folder: Path,
        settings: LiveSettings,
        claims: Claims | None = None,
        *,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._folder = folder
        self._settings = settings
        self._claims = claims or Claims()
        self._transfer = Transfer(new_client(settings.contact), settings, sleep)
        self._manifests: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transfer.client.close()

    def pending(self, kind: str) -> str | None:
        """What `fetch` would get, or None if the folder is up to date. Writes nothing."""
        if kind == "adverse_event":
            return "a look for new adverse event reports" if self._settings.adverse_events else None
        return ", ".join(edition.title for edition in self._due(kind)) or None

    def fetch(self, kind: str) -> bool:
        """Download what is new, and say whether anything was."""
        if kind == "adverse_event":
            wanted = self._settings.adverse_events
            return wanted and fetch_reports_now(self._folder, self._settings, self._transfer.sleep)
        if not self._due(kind):
            return False
        skipped: list[str] = []
        with writing_to(self._folder):
            (self._folder / STAGING).mkdir(parents=True, exist_ok=True)
            with FileLock(self._folder / STAGING / f"{kind}.lock"):
                for edition in self._due(kind):
                    log.info("Downloading %s", edition.title)
                    # After two failures the host is likely down, and patience would cost hours.
                    transfer = self._transfer.hurried() if len(skipped) > 1 else self._transfer
                    try:
                        self._update_either_way(edition, transfer)
                    except PipelineError as error:
                        if not edition.optional:
                            raise
                        skipped.append(f"Skipped {edition.title}. {error}")
                        if isinstance(error, AskedToWaitError):
                            break
        if skipped:
            raise PipelineError(". ".join(skipped))
        return True

    def _due(self, kind: str) -> list[Edition]:
        if (self._folder / SIMULATED_MARKER).exists():
            raise InputError(f"{self._folder} holds simulated data: choose another --warehouse")
        editions = self._editions(kind)
        return [each for each in editions if self._lacking(each) or self._superseded(each)]

    def _editions(self, kind: str) -> list[Edition]:
        if kind == "link":
            return link_editions(self._settings, self._folder)
        if kind == "price":
            url = self._settings.cms_catalogue_url
            return self._claims.editions(self._manifest(url), url, self._folder)
        url = self._settings.manifest_url
        return [export_edition(self._manifest(url), url, kind)]

    def _manifest(self, url: str) -> Any:
        if url not in self._manifests:
            try:
                self._manifests[url] = self._transfer.json(url)
            except PipelineError as error:
                self._manifests[url] = error
        if isinstance(manifest := self._manifests[url], PipelineError):
            raise manifest
        return manifest

    def _lacking(self, edition: Edition) -> list[Part]:
        return [
            part
            for part in edition.parts
            if origins.version_of(self._folder / part.name) != edition.version
        ]

    def _superseded(self, edition: Edition) -> list[Path]:
        names = {part.name for part in edition.parts}
        return [
            path
            for path in sorted(self._folder.glob(edition.supersedes))
            if path.name not in names or origins.version_of(path) != edition.version
        ]

    def _update_either_way(self, edition: Edition, transfer: Transfer) -> None:
        try:
            self._update(edition, transfer)
        except PipelineError as error:
            if not edition.fallback or isinstance(error, AskedToWaitError):
                raise
            log.warning("%s. Trying %s instead", error, edition.fallback.parts[0].url)
            try:
                self._update(edition.fallback, transfer)
            except PipelineError as second:
                raise type(second)(f"{error}. Its API failed too. {second}") from None

    def _update(self, edition: Edition, transfer: Transfer) -> None:
        staging = self._staging(edition)
        lacking = self._lacking(edition)
        for part in lacking:
            if not (staging / part.name).exists():
                part.download(transfer, staging / part.name)
        paths = [
            (staging if part in lacking else self._folder) / part.name for part in edition.parts
        ]
        if conflict := edition.conflict(paths):
            shutil.rmtree(staging)
            raise PipelineError(f"Cannot use {edition.title}: {conflict}. {KEPT}; run again later")
        # Every old part goes before a new one arrives, so that a crash can leave parts missing but
        # never mixed. A lone file needs no such gap: it is replaced in one step.
        for path in self._superseded(edition):
            if [path.name] != [part.name for part in edition.parts]:
                origins.remove(path)
        for part in lacking:
            origins.install(
                staging / part.name,
                self._folder / part.name,
                url=part.url,
                credit=edition.credit,
                export_date=edition.export_date,
                version=edition.version,
            )
        shutil.rmtree(staging)

    def _staging(self, edition: Edition) -> Path:
        """Where the edition's parts gather, with whatever an interrupted run got of them."""
        staging = self._folder / STAGING / edition.key
        if read_json(staging / "version.json") != edition.version:
            if staging.exists():
                shutil.rmtree(staging)
            write_json(staging / "version.json", edition.version)
        return staging
