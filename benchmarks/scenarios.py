"""What scenarios add to a quick run of the snapshot, and what archiving and reproducing it take."""

import tempfile
from pathlib import Path

from benchmarks.measuring import PROGRAM, SNAPSHOT, measure, print_table, require_real_data, run

SCENARIOS = (
    "design.recall_cause=design",
    "two_years.horizon_years=2",
    "radiology.specialties=['RA']",
    "class_2.recall_classes=[2]",
)
MOST_PER_SCENARIO, MOST_FOR_ARCHIVING, MOST_FOR_REPRODUCING = 1 / 6, 15, 1.2


def main(folder: Path) -> bool:
    flags = [word for each in SCENARIOS for word in ("--set", f"scenarios.{each}")]
    plain, with_scenarios = run(SNAPSHOT, folder / "plain"), run(SNAPSHOT, folder / "more", *flags)
    archiving = measure(PROGRAM, "archive", folder / "a.zip", "--warehouse", folder / "plain")
    reproducing = measure(PROGRAM, "reproduce", folder / "a.zip", "--warehouse", folder / "new")
    added = (with_scenarios.seconds / plain.seconds - 1) / len(SCENARIOS)
    slower = reproducing.seconds / plain.seconds
    print_table(
        ["On the snapshot", "Cost", "Against a run"],
        [
            ("A quick run", plain, ""),
            (f"With {len(SCENARIOS)} scenarios", with_scenarios, f"{added:+.0%} for each"),
            ("`archive`", archiving, ""),
            ("`reproduce`", reproducing, f"{slower - 1:+.0%}"),
        ],
    )
    in_time = archiving.seconds < MOST_FOR_ARCHIVING and slower <= MOST_FOR_REPRODUCING
    return in_time and added <= MOST_PER_SCENARIO


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        if not main(Path(scratch)):
            raise SystemExit("A target was missed")
