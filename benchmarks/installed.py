"""Installs a wheel and the git URL in new environments, and tries `run`, `score` and `ui` there.

Usage: python -m benchmarks.installed [PYTHON], where PYTHON is the interpreter for the git URL.
This needs the package index, and installs what is committed.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.driving import answers, background, free_port, rows, wait_for
from benchmarks.measuring import measure, print_table

CHECKOUT = Path(__file__).parents[1]
UV = shutil.which("uv") or CHECKOUT / ".tools" / "bin" / "uv"


def try_out(requirement: str, python: str, folder: Path) -> tuple[object, ...]:
    folder.mkdir()
    os.chdir(folder)
    measure(UV, "venv", "--python", python, "env")
    measure(UV, "pip", "install", "--python", "env", "--compile-bytecode", requirement)
    program = folder / "env" / "bin" / "fda-assets"
    demo = measure(program, "run")
    device = rows("warehouse/demo", "from watch_list order by rank").iloc[0]
    scored = measure(
        program, "score", "--product-code", device.product_code, "--predicate", device.k_number
    )
    port = free_port()
    with background(program, "ui", "--port", port, log=folder / "ui.log"):
        wait_for(lambda: answers(f"http://127.0.0.1:{port}"))
    return measure(program.with_name("python"), "--version").output.strip(), demo, scored, "loads"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(UV, "build", "--wheel", "--out-dir", scratch, CHECKOUT)
        ways = {
            "wheel": (str(next(Path(scratch).glob("*.whl"))), sys.executable),
            "git": (f"git+{CHECKOUT.as_uri()}", sys.argv[1] if sys.argv[1:] else sys.executable),
        }
        results = ((name, *try_out(*way, Path(scratch, name))) for name, way in ways.items())
        print_table(["From", "Python", "run", "score", "ui"], results)
