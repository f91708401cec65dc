"""Counting simulated adverse event reports in FDA's 86 columns. Usage: adverse_events [REPORTS]."""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from benchmarks.measuring import measure, print_table

PLACES = {
    "MDR_REPORT_KEY": 0,
    "DATE_RECEIVED": 7,
    "STREET": 25,
    "EVENT_TYPE": 56,
    "PMA_PMN_NUM": 80,
}
FILLERS = {2: "1234567-2019-00123", 10: "07/24/2019", 23: "Jane", 24: "Example", 27: "Nowhere"}
FILLERS |= {40: "Simulated Medical, Inc.", 41: "1 Example Street", 49: "07/02/2019", 74: "I,F"}
FILLERS |= {11: "06/01/2019", 66: "2 Example Street", 76: "2019/08/01", 77: "2019/09/01"}
BATCH = 200_000
COUNT = """
import pathlib, sys
from fda_assets.ingest.readers.adverse_events import tally
from fda_assets.record.adverse_events import counts
from fda_assets.warehouse.store.digests import Digests
folder = pathlib.Path(sys.argv[1])
digests = Digests(folder / "digests.json")
reports = tally({path: digests.of(path) for path in folder.glob("mdrfoi*")}, folder / "cache")
digests.save()
print(f"{reports.reports.sum():,} | {len(counts(reports, None)):,}")
"""


def write(path, keys, seed):
    """One row in 500 has a broken line. A few devices draw most reports."""
    random, cells = np.random.default_rng(seed), [FILLERS.get(at, "") for at in range(86)]
    header = [f"COLUMN_{at}" for at in range(86)]
    for name, at in PLACES.items():
        header[at], cells[at] = name, "{}"
    row = ("|".join(cells) + "\r\n").format
    days = np.array([f"{date(1996, 1, 1) + timedelta(n):%m/%d/%Y}" for n in range(11_000)])
    numbers = np.array(["", "EXEMPT", *(f"{'P' * (n % 50 == 0)}K{n:06}" for n in range(60_000))])
    with (
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(f"{path.stem}.txt", "w", force_zip64=True) as file,
    ):
        file.write(("|".join(header) + "\r\n").encode())
        for start in range(0, len(keys), BATCH):
            size = len(batch := keys[start : start + BATCH])
            columns = (
                days[(len(days) * random.random(size) ** 0.3).astype(int)],
                np.where(random.random(size) < 0.002, "Unit B\r\n3 Rue d'Exemple", "Straße 3"),
                random.choice(["M", "IN", "D", "*"], size, p=[0.62, 0.34, 0.02, 0.02]),
                numbers[(len(numbers) ** random.random(size) ** 1.5).astype(int) - 1],
            )
            text = "".join(map(row, batch, *(each.tolist() for each in columns)))
            file.write(text.encode("latin-1"))


if __name__ == "__main__":
    reports = int(sys.argv[1]) if sys.argv[1:] else 24_000_000
    keys, earlier = range(100, reports + 100), int(reports * 0.92)
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        write(folder / "mdrfoithru2025.zip", keys[:earlier], 0)
        write(folder / "mdrfoi.zip", keys[earlier:], 1)
        for seed, label in enumerate(("All files (target: 600 s, 2 GB)", "A new change file"), 2):
            write(folder / "mdrfoichange.zip", keys[seed::100], seed)
            cost = measure(sys.executable, "-c", COUNT, folder)
            rows.append((label, cost.output.strip(), cost))
        print_table(["Read", "Reports", "Rows of counts", "Cost"], rows)
