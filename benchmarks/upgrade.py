"""The demo, and a run with nothing to do, under this code and under that of a given commit."""

import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.measuring import PROGRAM, SNAPSHOT, measure, print_table, require_real_data

ROOT, BEFORE = Path(__file__).parents[1], "1beba63"
RUNS = {"Demo, from nothing": "at most 75%", "Snapshot, with nothing to do": "at most 67%"}


def seconds(checkout: Path) -> list[float]:
    compileall.compile_dir(checkout / "fda_assets", quiet=1)  # as installing it would
    with tempfile.TemporaryDirectory() as scratch:

        def run(source: object, name: str) -> float:
            flags = "--source", source, "--warehouse", Path(scratch, name)
            return measure("env", f"PYTHONPATH={checkout}", PROGRAM, "run", *flags).seconds

        demo = run("demo", "demo")
        _first, *again = [run(SNAPSHOT, "snapshot") for _ in range(6)]
        return [demo, median(again)]


if __name__ == "__main__":
    require_real_data()
    commit = sys.argv[1] if sys.argv[1:] else BEFORE
    with tempfile.TemporaryDirectory() as folder:
        packed = Path(folder, "code.tar")
        subprocess.run(["git", "archive", "-o", packed, commit, "fda_assets"], cwd=ROOT, check=True)
        shutil.unpack_archive(packed, folder)
        pairs = zip(RUNS.items(), seconds(Path(folder)), seconds(ROOT), strict=True)
    rows = [(run, f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.0%}", aim) for (run, aim), a, b in pairs]
    print_table(["Run", "Before", "Now", "Share", "Target"], rows)
