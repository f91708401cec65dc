"""Runs the benchmarks that are named, or all of them. Give them the machine to themselves."""

import subprocess
import sys

NAMES = """policy costs savings extraction recalls pipeline forward gaming firms search
    ledger workbench tuning full months network scale installed"""

failed = []
for name in sys.argv[1:] or NAMES.split():
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
