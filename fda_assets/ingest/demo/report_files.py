"""Adverse event reports in FDA's master files, with the faults that those have."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from random import Random

from fda_assets.ingest.demo.archives import Record, write_flat
from fda_assets.ingest.demo.simulation import LAST_DAY, YEAR_WEIGHTS, World

COLUMNS = {
    "MDR_REPORT_KEY": "key",
    "DATE_RECEIVED": "date",
    "MANUFACTURER_CONTACT_STREET_1": "street",
    "EVENT_TYPE": "type",
    "PMA_PMN_NUM": "number",
    "SUMMARY_REPORT": "summary",
}
TYPES = {"M": 62, "IN": 33, "D": 2, "O": 2, "*": 1}
CHANGED_EVERY = 200
EXEMPT_A_MONTH = 30


def write_report_files(folder: Path, world: World, seed: int) -> None:
    reports = sorted(_reports(Random(f"reports {seed}"), world), key=lambda each: each["date"])
    for key, report in enumerate(reports, 100_000):
        report |= {"key": str(key), "street": "1 Example Street" + "\r\nUnit B" * (key % 101 == 0)}
    this_year = str(LAST_DAY.year)
    for name, rows in {
        f"mdrfoithru{LAST_DAY.year - 1}": [each for each in reports if each["date"] < this_year],
        "mdrfoi": [each for each in reports if each["date"] > this_year],
        "mdrfoichange": [each | {"type": "IN"} for each in reports[::CHANGED_EVERY]],
    }.items():
        write_flat(folder / f"{name}.zip", COLUMNS, rows)


def _reports(random: Random, world: World) -> Iterator[Record]:
    """Riskier devices draw more reports, but how widely one is used matters far more."""
    for year, month, serial in product(YEAR_WEIGHTS, range(1, 13), range(EXEMPT_A_MONTH)):
        received = date(year, month, 1 + serial % 28).isoformat()
        yield {"date": received, "type": "M", "number": "EXEMPT", "summary": "N"}
    for device in world.devices:
        if random.random() < 0.45:
            continue
        span = (LAST_DAY - device.decided).days
        usual = (0.3 + 4 * device.true_risk) * span / 500
        for _ in range(min(round(usual * math.exp(random.gauss(0, 1.2))), 300)):
            day = device.decided + timedelta(random.randint(0, span))
            named = random.random() < (0.8 if day.year >= 2007 else 0.02)
            prefix = "P" * (device.number[0] == "K" and random.random() < 0.03)
            yield {
                "date": day.isoformat(),
                "type": random.choices(list(TYPES), list(TYPES.values()))[0],
                "number": prefix + device.number if named else random.choice(("", "EXEMPT")),
                "summary": "N",
            }
