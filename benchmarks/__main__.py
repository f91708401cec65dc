"""Runs the benchmarks that are named, or all of them. Give them the machine to themselves."""

import subprocess
import sys
from pathlib import Path

FILES = sorted(Path(__file__).parent.glob("[!_]*.py"))
NAMES = [file.stem for file in FILES if '__name__ == "__main__"' in file.read_text("utf-8")]

failed = []
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
