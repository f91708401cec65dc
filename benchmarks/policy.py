"""The solver's speed, and a simulation of what a stated confidence delivers and costs."""

import timeit
from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import print_table
from benchmarks.population import holds_in_population, objective_in_population, population
from fda_assets.config.settings import PolicySettings
from fda_assets.policy.solving import solve

SAMPLES, ROWS = 2000, 5000


def speeds() -> Iterator[tuple[object, ...]]:
    risk, recalled = population(0, 1_000_000)
    for method, target in (("exact", "under 1 s"), ("nested", "")):
        asked = PolicySettings(weight=0.5, workload=0.3, method=method)
        seconds = min(timeit.repeat(lambda a=asked: solve(risk, recalled, a), number=1, repeat=5))
        yield method, f"{seconds:.3f} s", f"{solve(risk, recalled, asked).objective:.6f}", target


def promises() -> Iterator[tuple[object, ...]]:
    samples = [population(seed, ROWS) for seed in range(SAMPLES)]
    for targets in ((0.3, 0.3, 0.6), (0.3, 0.3, 0.4), (0.5, 0.5, 0.25)):
        plain = None
        for confidence in (None, 0.9, 0.95):
            named = dict(zip(("reject_unsafe", "accept_safe", "workload"), targets, strict=True))
            asked = PolicySettings(**named, confidence=confidence)
            solutions = [solve(*sample, asked) for sample in samples]
            held = np.mean([s.feasible and holds_in_population(s, asked) for s in solutions])
            objective = np.mean([objective_in_population(s, asked) for s in solutions])
            plain = plain or objective
            cost = f"{objective - plain:+.3f}" if confidence else ""
            yield ", ".join(map(str, targets)), confidence or "none", f"{held:.1%}", cost


if __name__ == "__main__":
    print_table(["A million rows", "Time", "Objective", "Target"], speeds())
    print()
    print_table(["Targets", "Confidence", "All three held", "Cost (target: 0.03)"], promises())
