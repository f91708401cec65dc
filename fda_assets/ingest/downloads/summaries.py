"""Where FDA keeps a device's summary."""

import html
import re

import httpx

from fda_assets.ingest.downloads.visitor import Unavailable, Visitor

DEVICE_PAGE = "/scripts/cdrh/cfdocs/cfpmn/pmn.cfm?ID={number}"
SUMMARY_LINK = re.compile(
    r"""<a\s[^>]*?href\s*=\s*["']?([^"'\s>]+)[^>]*>\s*(?-i:Summary)\s*</a>""", re.IGNORECASE
)


def usual_path(number: str) -> str:
    year = int(number[1:3])
    return f"/cdrh_docs/pdf{year if 2 <= year < 76 else ''}/{number}.pdf"


def fetch_summary(visitor: Visitor, number: str) -> tuple[str, bytes] | None:
    """The summary's address and bytes, or None if FDA has published none."""
    usual = url = visitor.host.join(usual_path(number))
    body = visitor.get(usual)
    if body is None:
        # The usual path is only a convention; the device's page is the authority.
        linked = _linked_summary(visitor, number)
        if linked is None or linked.path == usual.path:
            return None
        url, body = linked, visitor.get(linked)
    if body is None:
        return None
    if not body.startswith(b"%PDF-"):
        raise Unavailable("it sent something other than a PDF")
    return str(url), body


def _linked_summary(visitor: Visitor, number: str) -> httpx.URL | None:
    url = visitor.host.join(DEVICE_PAGE.format(number=number))
    page = visitor.get(url)
    if page is None:
        return None
    text = page.decode("cp1252", errors="replace")
    if link := SUMMARY_LINK.search(text):
        try:
            return url.join(html.unescape(link[1]))
        except httpx.InvalidURL:
            raise Unavailable("the device's page has a broken link") from None
    if number not in text:
        raise Unavailable("it sent something other than the device's page")
    return None
