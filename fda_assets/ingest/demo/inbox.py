"""A few new submissions, to try `triage` and the workbench on."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from random import Random

from fda_assets.ingest.demo.simulation import LAST_DAY, UNISSUED, World
from fda_assets.ingest.demo.summary_files import document
from fda_assets.ingest.demo.summary_text import summary_lines

WORDINGS = ("list", "sentence", "table", "name only", "list", "inner space", "none named")
IN_TABLE = 20


def write_inbox(folder: Path, world: World, seed: int) -> None:
    """Each is the successor of a recent device. The last document is damaged."""
    random = Random(f"inbox {seed}")
    recent = [each for each in world.devices if each.number.startswith("K")][-600:]
    new = [
        replace(
            each,
            number=f"K{(LAST_DAY.year + 1) % 100}{UNISSUED + place}",
            name=f"{each.name} II",
            received=LAST_DAY + timedelta(days=3 * place),
            predicates=[each],
        )
        for place, each in enumerate(random.sample(recent, len(WORDINGS) + 1 + IN_TABLE), 1)
    ]
    folder.mkdir(exist_ok=True)
    for earlier in folder.glob("simulated-*.pdf"):
        earlier.unlink()
    for each, wording in zip(new, (*WORDINGS, None), strict=False):
        lines = summary_lines(random, each, wording or "list", None)
        pdf = document(lines, "text" if wording else "corrupt")
        (folder / f"simulated-{each.number}.pdf").write_bytes(pdf)
    rows = [
        f'{d.number},{d.received},{d.code.code},{d.predicates[0].number},"{d.firm.name}"\n'
        for d in new[-IN_TABLE:]
    ]
    header = "k_number,date_received,product_code,predicates,applicant\n"
    (folder / "simulated-batch.csv").write_text(header + "".join(rows), encoding="utf-8")
