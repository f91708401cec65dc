"""Reading a simulated recall export of the real size: 60,000 records, 2 GB unzipped."""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

from benchmarks.measuring import measure, print_table

RECORDS, RECORD_BYTES = 60_000, 33_500
STREAMED = """
import pathlib, sys
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.readers import read_recalls
print(len(read_recalls([pathlib.Path(sys.argv[1])], InputSettings())))
"""
LOADED_WHOLE = """
import json, sys, zipfile
print(len(json.load(zipfile.ZipFile(sys.argv[1]).open("recall.json"))["results"]))
"""


def write_export(path: Path) -> int:
    """As in the real file, nearly all the bytes are the lists under `openfda`."""
    numbers = [f"K{n:06}" for n in range(RECORD_BYTES // 17)]
    bulk = json.dumps({"openfda": {"k_number": numbers}}, indent=2)[1:]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("recall.json", "w", force_zip64=True) as file:
            file.write(b'{"meta": {"results": {}}, "results": [')
            for n in range(RECORDS):
                record = {
                    "product_res_number": f"Z-{n}",
                    "res_event_number": str(n // 3),
                    "event_date_initiated": f"{2003 + n % 20}-01-{1 + n % 28:02}",
                    "k_numbers": [f"K{n:06}"],
                    "product_quantity": f"{n} units",
                }
                file.write(f"{',' * bool(n)}{json.dumps(record)[:-1]},{bulk}".encode())
            file.write(b"]}")
        return archive.getinfo("recall.json").file_size


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        export = Path(folder, "device-recall-0001-of-0001.json.zip")
        size = write_export(export)
        rows = []
        for label, script, target in (
            ("Streamed", STREAMED, "under 1 GB"),
            ("json.load", LOADED_WHOLE, ""),
        ):
            cost = measure(sys.executable, "-c", script, export)
            rows.append((label, cost.output.strip(), cost, target))
        print_table([f"{size / 1e9:.1f} GB of JSON", "Records", "Cost", "Target"], rows)
