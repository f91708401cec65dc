"""`fda-assets score`: the recall risk of new submissions."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fda_assets.cli.common import (
    add_warehouse_flags,
    emit_each,
    settings_from,
    warehouse_from,
)
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES

if TYPE_CHECKING:
    from fda_assets.advice.answer.answer import Answer

# Flag: the column that it fills, its placeholder and its meaning.
ONE_SUBMISSION = {
    "--product-code": ("product_code", "CODE", "FDA's three-letter code"),
    "--date": ("date_received", "DATE", "the day of receipt (default: today)"),
    "--number": ("k_number", "NUMBER", "its own number, if it has one"),
    "--applicant": ("applicant", "NAME", "the firm, as FDA spells it"),
    "--country": ("country", "CODE", "the firm's country, such as US"),
    "--clearance-type": ("clearance_type", "TYPE", "Traditional, Special or Abbreviated"),
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "submissions",
        nargs="*",
        type=Path,
        metavar="PATH",
        help="a table with product_code and predicates, a summary, an eSTAR or a folder",
    )
    parser.add_argument("--html", type=Path, metavar="FILE", help="write a page per submission")
    parser.add_argument("--release", metavar="NAME", help="default: the one in force")
    parser.add_argument(
        "--allow-unknown-predicates",
        action="store_true",
        help="score one with no known predicate on its own facts",
    )
    add_warehouse_flags(parser)
    one = parser.add_argument_group("one submission, or corrections to one summary")
    one.add_argument(
        "--predicate",
        dest="predicates",
        nargs="+",
        action="extend",
        metavar="NUMBER",
        help="the devices that it cites (at most 500)",
    )
    for flag, (column, placeholder, meaning) in ONE_SUBMISSION.items():
        one.add_argument(flag, dest=column, metavar=placeholder, help=meaning)


def main(args: Namespace) -> int:
    row = {column: getattr(args, column) for column, _, _ in ONE_SUBMISSION.values()}
    row["predicates"] = args.predicates
    paths, stated = args.submissions, {name: value for name, value in row.items() if value}
    if stated and paths and (paths[1:] or paths[0].suffix.lower() not in SUMMARY_SUFFIXES):
        raise InputError("Give either a table of submissions or the flags for one, not both")
    cites = args.predicates or args.allow_unknown_predicates
    if not args.submissions and not (args.product_code and cites):
        raise InputError("Give a table of submissions, or both --product-code and --predicate")
    if args.html and args.html.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html {args.html}: name the page to write, such as dossier.html")

    settings = settings_from(args)  # pydantic looks through every loaded module, so before pandas

    from pandas import DataFrame

    from fda_assets.advice.answer import submissions, wording
    from fda_assets.desk.releases.store import open_adviser

    adviser = open_adviser(warehouse_from(args), settings.input, release=args.release)
    if paths:
        from fda_assets.advice.answer.inbox import Inbox

        found = Inbox(adviser, settings).advise(
            paths, args.allow_unknown_predicates, stated, strict=False
        )
    else:
        table = submissions.read(DataFrame([row]), settings.input)
        found = adviser.advise(table, args.allow_unknown_predicates, strict=False)
    answers: list[Answer] = []
    if args.json and not args.html:
        emit_each(_streamed(found, answers))
    else:
        answers += found
        scored = any(not each.error for each in answers)
        if args.html and scored:
            from fda_assets.report.dossier import write_dossier

            write_dossier(args.html, adviser, answers)
        if args.json:
            emit_each(each.as_json() for each in answers)
        elif paths or scored:
            print(wording.scores(answers))
    require_advice(answers, paths[0] if paths else None)
    return 0


def _streamed(answers: Iterable["Answer"], kept: list["Answer"]) -> Iterator[dict[str, Any]]:
    """Keep only the first answer of each outcome, which is all that the exit status needs."""
    seen = set()
    for each in answers:
        if (outcome := (bool(each.error), each.decision)) not in seen:
            seen.add(outcome)
            kept.append(each)
        yield each.as_json()


def require_advice(answers: Sequence["Answer"], table: Path | None = None) -> None:
    from fda_assets.advice.answer.wording import NO_POLICY

    scored = [each for each in answers if not each.error]
    if not scored:
        first = answers[0]
        file, row = first.file or table, f", row {first.row}" if first.row else ""
        place = f"{file}{row}: " if file else ""
        raise InputError(f"Nothing could be scored. {place}{first.error}")
    if any(each.decision is None for each in scored):
        raise InfeasibleError(f"There is no recommendation, since {NO_POLICY}")
