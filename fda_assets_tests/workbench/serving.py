"""The workbench as a process, and its pages as text."""

import html
import json
import re
import shutil
import subprocess
from contextlib import contextmanager

from fda_assets_tests.running import COMMAND, kill


def published_copy(warehouse, folder):
    """What `serve` reads, without what other tests may have added."""
    folder.mkdir(exist_ok=True)
    for name in ("fda.duckdb", "warehouse.json"):
        shutil.copy(warehouse / name, folder)
    shutil.copytree(warehouse / "history", folder / "history")
    return folder


@contextmanager
def serving(warehouse):
    """The process and its URL."""
    command = [COMMAND, "serve", "--warehouse", warehouse, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            kill(process)


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def devices_in(response):
    return re.findall(r'class="main"><a class="number" href="/device/(\w+)"', response.text)
