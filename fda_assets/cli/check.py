"""`fda-assets check`."""

from argparse import ArgumentParser, Namespace
from difflib import get_close_matches
from typing import Any

from fda_assets.cli.common import add_warehouse_flags, emit, settings_from
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SIMULATED


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="ASSET[.CHECK]", help="default: every check")
    parser.add_argument("--strict", action="store_true", help="exit 1 on a warning too")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.orchestration.opening import open_stored
    from fda_assets.warehouse.engine.checking import check_stored, never_run

    with open_stored(settings_from(args)) as pipeline:
        known = [f"{name}.{c.name}" for name, each in pipeline.assets.items() for c in each.checks]
        wanted = {each for name in args.names for each in _meant(name, known)}
        new = set() if wanted else never_run(pipeline)
        wanted = wanted or set(known) - new
        rows = [
            {"asset": name, "check_name": outcome.pop("name"), "passed": not outcome["problem"]}
            | outcome
            for name, asset in pipeline.assets.items()
            for outcome in check_stored(
                pipeline, name, [c for c in asset.checks if f"{name}.{c.name}" in wanted]
            )
        ]
    problems = [row for row in rows if not row["passed"]]
    failed = sum(row["blocking"] for row in problems)
    passed = not (problems if args.strict else failed)
    count = f"{len(rows) - len(problems)} passed, {len(problems) - failed} warned, {failed} failed."
    count += f" {len(new)} have not run here yet, and wait for `fda-assets run`." * bool(new)
    lines = [*map(_line, sorted(rows, key=lambda row: not row["passed"])), "", count]
    document = {"passed": passed, "simulated": pipeline.simulated, "checks": rows}
    document["not_run"] = sorted(new)
    emit(args, document, "\n".join(lines) + f" {SIMULATED}." * pipeline.simulated)
    return 0 if passed else 1


def _meant(name: str, known: list[str]) -> list[str]:
    if found := [each for each in known if name in (each, *each.split("."))]:
        return found
    close = get_close_matches(name, [*known, *{part for k in known for part in k.split(".")}], 1)
    hint = f"Did you mean {close[0]}?" if close else "Leave out the name to see them all"
    raise InputError(f"{name} is neither a check nor an asset that has one. {hint}")


def _line(row: dict[str, Any]) -> str:
    state = "passed" if row["passed"] else "FAILED" if row["blocking"] else "warned"
    values = ", ".join(
        f"{name} = {value:{',' if isinstance(value, int) else '.4g'}}"
        for name, value in row["measured"].items()
    )
    line = f"{state}  {row['asset']}.{row['check_name']}  {values}".rstrip()
    return line if row["passed"] else f"{line}\n        {row['problem']}"
