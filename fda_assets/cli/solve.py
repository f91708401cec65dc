"""`fda-assets solve`."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from fda_assets.cli.common import add_policy_flags, emit, settings_from
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.common.formatting import percent, threshold_rule
from fda_assets.common.vocabulary import ADVICE

if TYPE_CHECKING:
    from fda_assets.policy.solving import Solution

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("scores", type=Path, help="a table with the columns risk and recalled")
    parser.add_argument("--by", metavar="COLUMN", help="solve each group in this column alone")
    add_policy_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.ingest.readers.tables import Field, read_table, require_readable
    from fda_assets.policy.solving import solve

    settings = settings_from(args)
    fields = [Field("risk", "share", required=True), Field("recalled", "flag", required=True)]
    if args.by:
        fields.append(Field("group", required=True, header=args.by, may_be_empty=True))
    scores = read_table(args.scores, fields, settings.input)
    require_readable(scores, args.scores)
    if scores.empty:
        raise InputError(f"{args.scores} has no rows under its header")

    if not scores.risk.between(0, 1).all():
        log.warning("Some risks lie outside 0 to 1; the thresholds are on their scale")
    groups = scores.groupby(scores.group.fillna("")) if args.by else [("", scores)]
    solutions = {
        name: solve(rows.risk, rows.recalled.astype(bool), settings.policy) for name, rows in groups
    }
    if args.by:
        document = [{"group": name, **asdict(each)} for name, each in solutions.items()]
        parts = [f"{args.by} = {name}\n{_described(each)}" for name, each in solutions.items()]
    else:
        document, parts = asdict(solutions[""]), [_described(solutions[""])]  # type: ignore[assignment]
    if confidence := settings.policy.confidence:
        parts.append(
            f"With probability {confidence:g}, feasible targets also hold on new devices from the "
            "same population, if one fixed model gave these risks without training on these rows."
        )
    emit(args, document, "\n\n".join([*parts, ADVICE]))
    return 0 if any(s.feasible for s in solutions.values()) else InfeasibleError.exit_status


def _described(solution: "Solution") -> str:
    from fda_assets.policy.solving import CASES

    if not solution.feasible:
        return solution.refusal
    return "\n".join(
        [
            threshold_rule(solution.low, solution.high),
            f"  unsafe devices  {percent(solution.reject_unsafe)} rejected, "
            f"{percent(solution.accept_unsafe)} accepted",
            f"  safe devices    {percent(solution.accept_safe)} accepted, "
            f"{percent(solution.reject_safe)} rejected",
            f"  workload        {percent(solution.workload)} deferred",
            f"  objective       {solution.objective:.4f}",
            f"  case ({solution.case})        {CASES[solution.case]}",
        ]
    )
