"""What downloads and the crawler share: a truthful client, and how refusals look."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path

import httpx

from fda_assets.common.errors import InputError, PipelineError

AGENT = "fda-assets"
TIMEOUT_SECONDS = 60
APOLOGY_PATH = "/apology_objects/"
CONTACT_FDA = "https://www.fda.gov/about-fda/contact-fda"


def new_client(contact: str | None) -> httpx.Client:
    """A client that names itself and follows no redirect unasked."""
    if contact and not re.fullmatch(r"[!-~]+@[!-~]+", contact):
        raise InputError(f"live.contact is {contact!r}: give a plain e-mail address")
    agent = f"{AGENT}/{version(AGENT)}" + (f" (mailto:{contact})" if contact else "")
    return httpx.Client(headers={"User-Agent": agent}, timeout=TIMEOUT_SECONDS)


def is_apology(response: httpx.Response) -> bool:
    """FDA blocks a client by redirecting it to a page that answers 404."""
    return APOLOGY_PATH in response.url.path or APOLOGY_PATH in response.headers.get("Location", "")


def retry_after(response: httpx.Response, now: float) -> float:
    """The seconds that the server asks a client to wait; 0 if it does not say."""
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value[:9])
    try:
        moment = parsedate_to_datetime(value)
    except (ValueError, OverflowError):
        return 0
    return max(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - now, 0)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a full or read-only disk into a message."""
    try:
        yield
    except OSError as error:
        raise PipelineError(
            f"Cannot write to {folder}: {error.strerror or error}. Free some space or mend the "
            "folder's permissions, then run again; finished downloads are kept"
        ) from error
