"""What a publisher offers, and fetching each of its URLs with retries and resumption."""

import json
import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import httpx

from fda_assets.common.errors import PipelineError
from fda_assets.common.parallel import progress
from fda_assets.config.settings import LiveSettings
from fda_assets.ingest.downloads.web import CONTACT_FDA, TIMEOUT_SECONDS, is_apology, retry_after
from fda_assets.warehouse.store.files import read_json, write_json

log = logging.getLogger(__name__)

Result = TypeVar("Result")
LONGEST_PAUSE_SECONDS = 900
HURRIED_SECONDS = 10
PARTIAL = "partial-"
KEPT = "The files already here are unchanged"


class BadReply(Exception):
    """A reply that is of no use, although the next one may be."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


class AskedToWaitError(PipelineError):
    """The host wants no more requests for longer than a run waits."""


@dataclass(frozen=True)
class Transfer:
    client: httpx.Client
    settings: LiveSettings
    sleep: Callable[[float], None]
    timeout: float = TIMEOUT_SECONDS

    def hurried(self) -> "Transfer":
        """One try and little patience, for what a run can do without."""
        once = self.settings.model_copy(update={"attempts": 1})
        return replace(self, settings=once, timeout=HURRIED_SECONDS)

    def json(self, url: str) -> Any:
        def attempt() -> Any:
            with self._reply(url, {}) as response:
                try:
                    return json.loads(response.read())
                except ValueError:
                    raise BadReply(f"it sent {describe(response.content)}, not JSON") from None

        return self._retrying(url, attempt)

    def file(self, url: str, path: Path, finish: Callable[[Path], None]) -> None:
        """Download to `path`, which appears only once `finish` has accepted the whole file."""
        partial, note = path.with_name(f"{PARTIAL}{path.name}"), path.with_suffix(".validator")

        def attempt() -> None:
            self._continue(url, partial, note)
            note.unlink(missing_ok=True)  # `finish` may rewrite the file, so never add to it again
            try:
                finish(partial)
            except BadReply:
                partial.unlink()
                raise
            partial.replace(path)

        self._retrying(url, attempt)

    def _retrying(self, url: str, attempt: Callable[[], Result]) -> Result:
        tries = count(1)
        while True:
            tried = next(tries)
            try:
                return attempt()
            except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
                raise PipelineError(f"{url} is no web address ({error}): check [live]") from None
            except httpx.HTTPError as error:
                cause, asked = f"the connection failed ({str(error) or type(error).__name__})", 0.0
            except BadReply as error:
                cause, asked = str(error), error.wait
            if asked > LONGEST_PAUSE_SECONDS:
                raise AskedToWaitError(
                    f"Cannot download {url}: {cause} and asks for a pause of {asked / 60:,.0f} "
                    f"minutes. {KEPT}; run again after that"
                )
            if tried == self.settings.attempts:
                raise PipelineError(
                    f"Cannot download {url} (tries: {tried}): {cause}. {KEPT}; check the network "
                    "and any proxy, and run again to resume"
                )
            backoff = self.settings.backoff_seconds * 2 ** min(tried - 1, 20)
            pause = max(asked, min(backoff, LONGEST_PAUSE_SECONDS))
            log.warning("%s: %s; trying again in %.0f s", url, cause, pause)
            self.sleep(pause)

    def _continue(self, url: str, partial: Path, note: Path) -> None:
        # Agencies overwrite files in place, so bytes are added only under the same validator.
        validator = read_json(note)
        held = partial.stat().st_size if validator and partial.exists() else 0
        headers = {"Accept-Encoding": "identity"}
        if held:
            held -= 1  # asking again for the last byte keeps the range of a whole file valid
            headers |= {"Range": f"bytes={held}-", "If-Range": validator}
        with self._reply(url, headers) as response:
            if response.status_code == httpx.codes.OK:
                held = 0
                partial.write_bytes(b"")
                write_json(note, _validator(response))
            elif not _continues(response, held, validator):
                partial.unlink(missing_ok=True)
                raise BadReply("it could not resume the file")
            length = int(response.headers.get("Content-Length", 0))
            label, total = partial.name.removeprefix(PARTIAL), held + length if length else None
            with (
                partial.open("ab") as file,
                progress(None, label, total=total, initial=held, unit="B", unit_scale=True) as bar,
            ):
                file.truncate(held)
                for chunk in response.iter_bytes():
                    file.write(chunk)
                    bar.update(len(chunk))
                file.flush()
                os.fsync(file.fileno())

    @contextmanager
    def _reply(self, url: str, headers: dict[str, str]) -> Iterator[httpx.Response]:
        with self.client.stream(
            "GET", url, headers=headers, follow_redirects=True, timeout=self.timeout
        ) as response:
            status = response.status_code
            answer = f"it answered {status} {response.reason_phrase}"
            if is_apology(response) or status == httpx.codes.FORBIDDEN:
                raise PipelineError(
                    f"Cannot download {url}: the host has blocked this client. {KEPT}; wait a day, "
                    f"then ask the host for access (FDA: {CONTACT_FDA})"
                )
            if status in (408, 429) or response.is_server_error:
                raise BadReply(answer, retry_after(response, time.time()))
            if status not in ((200, 206, 416) if "Range" in headers else (200,)):
                raise PipelineError(
                    f"Cannot download {url}: {answer}. {KEPT}; run again later, and if it lasts, "
                    "check the addresses under [live]"
                )
            yield response


@dataclass(frozen=True)
class Part:
    name: str
    url: str
    download: Callable[[Transfer, Path], None]
    """Writes the file at the given path, whole and checked, or raises."""


@dataclass(frozen=True)
class Edition:
    key: str
    """Names the series, such as `recall`; its next edition has the same key."""
    title: str
    version: str
    export_date: str | None
    credit: str
    parts: Sequence[Part]
    supersedes: str
    """A pattern for the files of any edition in the series."""
    optional: bool = False
    """Whether a run can go on without it."""
    fallback: "Edition | None" = None
    """The same data from the same publisher, by another way."""
    conflict: Callable[[Sequence[Path]], str | None] = lambda paths: None
    """Why these downloaded parts do not belong together."""


def describe(start: bytes) -> str:
    """Name what came in place of the expected content."""
    if not start:
        return "an empty reply"
    return "a web page" if start.lstrip().startswith(b"<") else "damaged content"


def describe_file(path: Path) -> str:
    with path.open("rb") as file:
        return describe(file.read(200))


def _validator(response: httpx.Response) -> str | None:
    if response.headers.get("Content-Encoding", "identity") != "identity":
        return None  # ranges count encoded bytes, and the file holds decoded ones
    tag = response.headers.get("ETag", "")
    return tag if tag.startswith('"') else response.headers.get("Last-Modified")


def _continues(response: httpx.Response, held: int, validator: str) -> bool:
    in_place = response.headers.get("Content-Range", "").startswith(f"bytes {held}-")
    return in_place and _validator(response) in (validator, None)
