"""The workbench as a process, and its pages as text."""

import asyncio
import html
import re
import shutil

import httpx

from fda_assets.config.settings import Settings
from fda_assets.workbench.server import application


def published_copy(warehouse, folder):
    """What `serve` reads, without what other tests may have added."""
    folder.mkdir(exist_ok=True)
    for name in ("fda.duckdb", "warehouse.json"):
        shutil.copy(warehouse / name, folder)
    shutil.copytree(warehouse / "history", folder / "history")
    return folder


def opened(warehouse):
    """A client of the application in this process."""
    transport = httpx.ASGITransport(application(warehouse, Settings(workers=1)))

    async def answer(request):
        response = await transport.handle_async_request(request)
        body = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=body)

    return httpx.Client(
        transport=httpx.MockTransport(lambda request: asyncio.run(answer(request))),
        base_url="http://127.0.0.1:8510",
        follow_redirects=True,
    )


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def devices_in(response):
    return re.findall(r'class="main"><a class="number" href="/device/(\w+)"', response.text)
