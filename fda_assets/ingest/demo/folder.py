"""Write the simulated source folder."""

import csv
import logging
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.vocabulary import SIMULATED_MARKER
from fda_assets.ingest.demo.claim_files import write_claim_files
from fda_assets.ingest.demo.device_files import write_flat_files, write_openfda_files
from fda_assets.ingest.demo.recall_files import write_recall_files
from fda_assets.ingest.demo.report_files import write_report_files
from fda_assets.ingest.demo.simulation import LAST_DAY, MAX_DEVICES, Device, World, simulate
from fda_assets.warehouse.store.files import hash_file, hash_value, read_json, write_json

log = logging.getLogger(__name__)

DEVICES = 3000
LISTED_BEFORE = 2015  # reading the summaries of all years would be a sixth of the demo's run
TRUTH = "truth.csv"
STAMP = ".generated.json"
NOTICE = f"""\
Everything in this folder is simulated (seed {{seed}}). No firm, device, recall or price is real.
While this file is here, every result made from the folder is labelled as simulated.

{TRUTH} holds what the simulation knows and the pipeline does not: each device's true
probability of a recall by {LAST_DAY}, and its true predicates.
"""


def generate(
    folder: Path,
    *,
    seed: int = 0,
    devices: int = DEVICES,
    layout: Literal["flat", "openfda"] = "flat",
    summaries: bool = True,
    listed_before: int = 0,
) -> None:
    """Write a source folder. The same arguments give the same bytes.

    Links are in `summaries/*.pdf`, but for those of devices received before the year
    `listed_before`, or with `summaries=False` all, which are in `predicates.csv`.
    """
    writers = {"flat": write_flat_files, "openfda": write_openfda_files}
    if layout not in writers:
        raise InputError(f"There is no layout {layout!r}: choose flat or openfda")
    if not 1 <= devices <= MAX_DEVICES:
        raise InputError(f"Cannot simulate {devices:,} devices: choose 1 to {MAX_DEVICES:,}")
    world = simulate(seed, devices)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SIMULATED_MARKER).write_text(NOTICE.format(seed=seed), encoding="utf-8", newline="\n")
    writers[layout](folder, world)
    write_recall_files(folder, world, seed)
    write_report_files(folder, world, seed)
    write_claim_files(folder, seed)
    _write_truth(folder, world)
    documented = [each for each in world.devices if each.has_summary]
    listed = [each for each in documented if not summaries or each.received.year < listed_before]
    if listed:
        _write_links(folder, listed)
    if summaries:
        from fda_assets.ingest.demo.summary_files import write_summary_files

        write_summary_files(folder / "summaries", documented[len(listed) :], seed)


def is_current(folder: Path, seed: int) -> bool:
    """Whether `ensure` would leave the folder as it is."""
    return bool(read_json(folder / STAMP) == _stamp(seed)) and (folder / SIMULATED_MARKER).exists()


def ensure(folder: Path, seed: int) -> None:
    """Generate the demo, with an inbox beside it, unless this seed and this code already have."""
    if is_current(folder, seed):
        return
    from filelock import FileLock

    from fda_assets.ingest.demo.inbox import write_inbox

    fresh, stale, lock = (
        folder.with_name(f".{folder.name}.{suffix}") for suffix in ("new", "old", "lock")
    )
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            if is_current(folder, seed):
                return
            _refuse_real_data(folder)
            log.info("Generating the simulated source")
            for leftover in (fresh, stale):
                shutil.rmtree(leftover, ignore_errors=True)
            generate(fresh, seed=seed, listed_before=LISTED_BEFORE)
            write_inbox(folder.with_name("inbox"), simulate(seed, DEVICES), seed)
            write_json(fresh / STAMP, _stamp(seed))
            if folder.exists():
                folder.rename(stale)
            fresh.rename(folder)
            shutil.rmtree(stale, ignore_errors=True)
    except OSError as error:
        raise PipelineError(
            f"Cannot write the demo to {folder} ({error.strerror}): free some space or choose "
            "another --warehouse"
        ) from error


def _refuse_real_data(folder: Path) -> None:
    ours = (folder / SIMULATED_MARKER).exists() or (folder / STAMP).exists()
    if folder.exists() and not ours and any(folder.iterdir()):
        raise InputError(
            f"{folder} holds data that the demo did not write: choose another --warehouse"
        )


def _stamp(seed: int) -> dict[str, object]:
    code = [hash_file(path) for path in sorted(Path(__file__).parent.glob("*.py"))]
    return {"seed": seed, "code": hash_value(code)}


def _write_truth(folder: Path, world: World) -> None:
    rows = (
        (device.number, f"{device.true_risk:.6f}", " ".join(p.number for p in device.predicates))
        for device in world.devices
    )
    _write_csv(folder / TRUTH, ("k_number", "true_risk", "predicates"), rows)


def _write_links(folder: Path, documented: Sequence[Device]) -> None:
    links = [(device.number, p.number) for device in documented for p in device.predicates]
    # As in the public list, a few links name the device itself, a later one or an unknown one.
    for device in documented[::1000]:
        faults = (device.number, documented[-1].number, "K000000")
        links += [(device.number, fault) for fault in faults]
    _write_csv(folder / "predicates.csv", ("device", "predicate"), links)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
