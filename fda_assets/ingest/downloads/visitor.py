"""Requests to FDA's document host: one at a time, within its rules, and none after a block."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import FileLock, Timeout

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import LiveSettings
from fda_assets.ingest.downloads.crawl_state import CrawlState
from fda_assets.ingest.downloads.robots import Rules, parse_robots
from fda_assets.ingest.downloads.web import is_apology, new_client, retry_after, writing_to

STATE_FOLDER = ".crawl"
MAX_REDIRECTS = 3
MAX_BYTES = 200_000_000
MAX_SECONDS = 900
MAX_FILE_BYTES = 8_000_000_000
MAX_FILE_SECONDS = 4 * 3600
APOLOGY_TITLE = re.compile(rb"<title>\s*FDA Apology", re.IGNORECASE)

Reader = Callable[[httpx.Response], bytes]


class Stop(Exception):
    """No more requests may go out in this crawl."""


class Closed(Stop):
    """It is outside the hours in which the host admits crawlers."""


class Unavailable(Exception):
    """This address gave no answer, which says nothing on whether its document exists."""


class Disallowed(Unavailable):
    """robots.txt forbids this address."""


@dataclass
class Visitor:
    client: httpx.Client
    host: httpx.URL
    budget: int
    state: CrawlState
    state_path: Path
    clock: Callable[[], float]
    sleep: Callable[[float], None]
    rules: Rules | None = None
    requests: int = 0

    def read_rules(self) -> None:
        try:
            body = self.get(self.host.join("/robots.txt"))
            if body is not None and body.lstrip().startswith(b"<"):
                raise Unavailable("it sent a web page")
        except Unavailable as cause:
            raise PipelineError(
                f"Cannot read robots.txt at {self.host}: {cause}. Nothing is fetched without it; "
                "check the network and crawl again later"
            ) from None
        self.rules = Rules() if body is None else parse_robots(body.decode(errors="replace"))
        self.state.pause = self.rules.pause

    def get(self, url: httpx.URL, read: Reader | None = None) -> bytes | None:
        """The body, or what `read` makes of it. None where the host has no such document."""
        for _ in range(MAX_REDIRECTS + 1):
            response, body = self._request(self._on_host(url), read)
            if response.status_code in (404, 410):
                return None
            if response.status_code == httpx.codes.OK:
                return body
            if response.next_request is None:
                raise Unavailable(f"it answered {response.status_code} {response.reason_phrase}")
            url = response.next_request.url
        raise Unavailable("it redirects without end")

    def save(self, response: httpx.Response, path: Path) -> bytes:
        """Write a large body to a file, and give its start."""
        with path.open("wb+") as file:
            file.writelines(self._chunks(response, MAX_FILE_BYTES, MAX_FILE_SECONDS))
            file.seek(0)
            return file.read(4096)

    def _on_host(self, url: httpx.URL) -> httpx.URL:
        if url.host != self.host.host:
            raise Unavailable(f"it points to another host ({url})")
        return self.host.copy_with(raw_path=url.raw_path)  # old pages link to plain http

    def _request(self, url: httpx.URL, read: Reader | None) -> tuple[httpx.Response, bytes]:
        self._wait_for_turn(url)
        self.requests += 1
        self._note_request()  # before it too, so that the pace outlives a crash
        try:
            with self.client.stream("GET", url) as response:
                self._stop_if_refused(response)
                if read and response.status_code == httpx.codes.OK:
                    body = read(response)
                else:
                    body = b"".join(self._chunks(response, MAX_BYTES, MAX_SECONDS))
                if not body.startswith(b"%PDF-") and APOLOGY_TITLE.search(body):
                    raise self._blocked("its apology page", response)
                return response, body
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
            raise Unavailable(f"the connection failed ({cause})") from None
        finally:
            self._note_request()

    def _wait_for_turn(self, url: httpx.URL) -> None:
        if self.rules and not self.rules.allows(url.raw_path.decode()):
            raise Disallowed(f"robots.txt disallows {url.path}")
        if self.requests >= self.budget:
            raise Stop(f"the budget of {self.budget:,} requests is spent")
        now = self.clock()
        wait = min(max(self.state.last_request + self.state.pause - now, 0), self.state.pause)
        self._stop_if_closed(now + wait)
        if wait:
            self.sleep(wait)
            self._stop_if_closed(self.clock())  # a suspended machine oversleeps

    def _stop_if_closed(self, moment: float) -> None:
        if self.rules and not self.rules.open_at(moment):
            raise Closed(f"FDA admits crawlers only from {self.rules.hours_text}")

    def _note_request(self) -> None:
        self.state.last_request = self.clock()
        self.state.save(self.state_path)

    def _stop_if_refused(self, response: httpx.Response) -> None:
        if is_apology(response):
            raise self._blocked("a redirect to its apology page", response)
        if response.status_code in (403, 429):
            raise self._blocked(f"{response.status_code} {response.reason_phrase}", response)
        if response.is_server_error and (wait := retry_after(response, self.clock())):
            self.state.quiet_until = self.clock() + wait
            raise Stop("FDA asked for a pause")

    def _blocked(self, cause: str, response: httpx.Response) -> Stop:
        now = self.clock()
        self.state.note_block(cause, now, retry_after(response, now))
        return Stop("FDA blocked the crawler")

    def _chunks(self, response: httpx.Response, most: int, seconds: float) -> Iterator[bytes]:
        size, deadline = 0, self.clock() + seconds
        for chunk in response.iter_bytes():
            if (size := size + len(chunk)) > most or self.clock() > deadline:
                raise Unavailable("the reply is too large or too slow")
            yield chunk


@contextmanager
def visiting(
    folder: Path,
    settings: LiveSettings,
    clock: Callable[[], float],
    sleep: Callable[[float], None],
    clear_block: bool = False,
) -> Iterator[Visitor]:
    """The folder's only visitor, who remembers the pace and any block of those before."""
    if not settings.contact:
        raise InputError(
            "The crawler must tell FDA whom to write to: set live.contact to your e-mail address"
        )
    host, path = _host(settings.summaries_url), folder / STATE_FOLDER / "state.json"
    with new_client(settings.contact) as client, writing_to(folder):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(path.with_name("lock")).acquire(blocking=False)
        except Timeout:
            raise PipelineError(f"Another crawl is at work in {folder}: let it finish") from None
        with held:
            for leftover in path.parent.glob(".*"):
                leftover.unlink()
            state = CrawlState.load(path)
            if clear_block or state.quiet_until <= clock():
                state.block, state.quiet_until = None, 0
            try:
                yield Visitor(client, host, settings.crawl_budget, state, path, clock, sleep)
            finally:
                state.save(path)


def _host(address: str) -> httpx.URL:
    try:
        if (url := httpx.URL(address)).scheme in ("http", "https") and url.host:
            return url
    except httpx.InvalidURL:
        pass
    raise InputError(
        f"live.summaries_url is {address!r}: give an address that starts with https://"
    )
