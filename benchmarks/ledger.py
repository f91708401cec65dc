"""A desk of 30,000 cases on the snapshot: the commands, 30 people at once, and four downloads.

Arguments: the number of cases, and a finished warehouse of real data to start from.
"""

import http.client
import json
import random
import re
import shutil
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import pandas as pd
import psutil

from benchmarks.driving import serving
from benchmarks.measuring import (
    DATA,
    PROGRAM,
    SNAPSHOT,
    measure,
    print_table,
    require_real_data,
    run,
)
from fda_assets.desk.storage.vault import Vault

PEOPLE, SECONDS = 30, 20
VIEWS = (
    "status=waiting&capacity=20",
    "status=all&page=40",
    "status=waiting&specialty=RA&advice=reject",
    "status=waiting&sort=newest",
    "status=all&batch=1&sort=specialty",
    "status=all&since=2022-03-01&until=2022-06-30&sort=assignee",
)
Line = tuple[object, ...]


class Person:
    """Opens the queue and a case, and decides with a double click."""

    def __init__(self, url: str, token: str, number: int) -> None:
        self.name, self._random = f"Person {number}", random.Random(number)
        self.link = http.client.HTTPConnection(urlsplit(url).netloc, timeout=900)
        self.headers = {"Authorization": f"token {token}"}
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.recorded: list[str] = []

    def work(self, pause: float) -> None:
        end = time.monotonic() + SECONDS
        with closing(self.link):
            while time.monotonic() < end:
                _, queue = self._ask("the queue", f"/queue?{self._random.choice(VIEWS)}", pause)
                case = self._random.choice(re.findall(r"/case/C\d+", queue))
                _, page = self._ask("a case", case, pause)
                seen = re.findall(r'name="seen" value="([^"]*)"', page)[0]
                reason = f"{self.name} at {time.monotonic_ns()}"
                form = {"decision": "defer", "by": self.name, "reason": reason, "seen": seen}
                clicks = [self._ask("a decision", case, gap, form)[0] for gap in (pause, 0)]
                if 303 in clicks:
                    self.recorded.append(reason)

    def _ask(
        self, what: str, address: str, pause: float, form: dict[str, str] | None = None
    ) -> tuple[int, str]:
        time.sleep(self._random.uniform(0, 2 * pause))
        started, kind = time.perf_counter(), {"Content-Type": "application/x-www-form-urlencoded"}
        self.link.request(
            "POST" if form else "GET", address, form and urlencode(form), kind | self.headers
        )
        response = self.link.getresponse()
        page = response.read().decode()
        self.seconds[what].append(time.perf_counter() - started)
        assert response.status in (200, 303, 409), (address, response.status)
        return response.status, page


def download(person: Person, kind: str) -> None:
    with closing(person.link) as link:
        link.request("GET", f"/queue.{kind}", headers=person.headers)
        response = link.getresponse()
        assert response.status == 200
        while response.read(2**20):
            pass


def load(warehouse: Path) -> Iterator[Line]:
    earlier = len(Vault(warehouse).ledger.rows("select id from reviews"))
    with serving(warehouse) as (process, url), ThreadPoolExecutor(PEOPLE) as pool:
        server, peak, recorded = psutil.Process(process.pid), 0, Counter[str]()

        def finish(jobs: list) -> None:
            nonlocal peak
            while wait(jobs, 0.1).not_done:
                peak = max(peak, server.memory_info().rss)
            for job in jobs:
                job.result()

        for pause, pace in ((1, "a click a second each"), (0, "with no pause")):
            people, before = (
                [Person(url, process.token, n) for n in range(PEOPLE)],
                sum(server.cpu_times()[:2]),
            )
            finish([pool.submit(each.work, pause) for each in people])
            recorded.update(reason for each in people for reason in each.recorded)
            requests = 0
            for what in ("the queue", "a case", "a decision"):
                seconds = [one for each in people for one in each.seconds[what]]
                requests += len(seconds)
                figure = f"{1000 * np.percentile(seconds, 95):.0f} ms at the 95th percentile"
                yield f"{PEOPLE} people, {pace}: {what}", figure, "200 ms" if pause else ""
            used = (sum(server.cpu_times()[:2]) - before) / requests
            yield f"Processor time for each of those {requests:,}", f"{1000 * used:.1f} ms", ""
        sql = "select reason from reviews order by id limit -1 offset ?"
        kept = Counter(row["reason"] for row in Vault(warehouse).ledger.rows(sql, earlier))
        faults = f"{(recorded - kept).total()} lost, {(kept - recorded).total()} doubled"
        yield f"{recorded.total():,} decisions, each sent twice", faults, "none"
        started = time.perf_counter()
        finish(
            [
                pool.submit(download, *each)
                for each in zip(people, ("csv", "xlsx") * 2, strict=False)
            ]
        )
        yield "Two CSV and two XLSX downloads at once", f"{time.perf_counter() - started:.0f} s", ""
        yield "The server's memory, at most", f"{peak / 1e9:.2f} GB", "1 GB"


def costs(folder: Path, size: int = 30_000, built: Path | None = None) -> Iterator[Line]:
    warehouse, table = folder / "warehouse", folder / "submissions.csv"
    if built:
        shutil.copytree(built, warehouse)
    else:
        run(SNAPSHOT, warehouse, "--set", "study.enabled=false")
    real = pd.read_csv(DATA / "samples" / "submissions_2022.csv", dtype=str, keep_default_na=False)
    many = real.sample(size, replace=True, random_state=0)
    years = [str(2022 + place // 9000) for place in range(size)]  # a number tells its year
    many["k_number"] = [f"K{year[2:]}{1000 + place % 9000}" for place, year in enumerate(years)]
    many["date_received"] = years + many.date_received.str[4:]
    many.to_csv(table, index=False)

    def cost(*arguments: object) -> object:
        return measure(PROGRAM, *arguments, "--warehouse", warehouse, "--json")

    cost("release", "approve", "benchmark", "--by", "Benchmark")
    yield f"`score`, {size:,} rows", cost("score", table), "1 GB"
    yield "`triage` of them", cost("triage", table), ""
    yield from load(warehouse)
    yield "`ledger verify`", cost("ledger", "verify"), "60 s"
    yield "`case show`", cost("case", "show", "C1"), ""
    yield "`ledger list`", cost("ledger", "list"), "1 GB"
    yield "`case list`", cost("case", "list"), "1 GB"
    replay = cost("ledger", "replay")
    counts = "{replayed:,}, {different} different".format_map(json.loads(replay.output))
    yield f"`ledger replay`: {counts}", replay, "1 GB"
    yield "`backup`", cost("backup", folder / "backup"), ""
    yield "The ledger's file", f"{(warehouse / 'ledger.sqlite').stat().st_size / 1e9:.2f} GB", ""


if __name__ == "__main__":
    require_real_data()
    given = [kind(text) for kind, text in zip((int, Path), sys.argv[1:], strict=False)]
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["What", "Cost", "Target"], costs(Path(scratch), *given))
