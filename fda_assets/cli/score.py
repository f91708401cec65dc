"""`fda-assets score`: the recall risk of new submissions."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from fda_assets.cli.common import (
    add_warehouse_flags,
    emit,
    emit_each,
    settings_from,
    warehouse_from,
)
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES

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

    from fda_assets.advice.answer import sentences, submissions
    from fda_assets.desk.releases.store import open_adviser

    adviser = open_adviser(warehouse_from(args), settings.input, release=args.release)
    if paths:
        from fda_assets.advice.answer.inbox import Inbox

        found = Inbox(adviser, settings).answers(paths, args.allow_unknown_predicates, stated)
    else:
        table = submissions.read(DataFrame([row]), settings.input)
        found = adviser.answers(table, args.allow_unknown_predicates)
    answers = (each.result for each in found)
    results: list[dict[str, Any]] = []
    if args.json and not args.html:
        emit_each(_noting(answers, results))
    else:
        results += answers
        scored = any(not each["error"] for each in results)
        if args.html and scored:
            from fda_assets.report.dossier import write_dossier

            write_dossier(args.html, adviser, results)
        if args.submissions or scored or args.json:
            emit(args, results, sentences.scores(results))
    require_advice(results, paths[0] if paths else None)
    return 0


def _noting(results: Iterable[dict[str, Any]], outcomes: list[dict[str, Any]]) -> Iterator[Any]:
    """Keep no more of each result than the exit status needs."""
    for each in results:
        outcomes.append({key: each.get(key) for key in ("row", "file", "error", "decision")})
        yield each


def require_advice(results: Sequence[dict[str, Any]], table: Path | None = None) -> None:
    from fda_assets.advice.answer.sentences import NO_POLICY

    scored = [result for result in results if not result["error"]]
    if not scored:
        first = results[0]
        file, row = first.get("file") or table, f", row {first['row']}" * bool(first["row"])
        place = f"{file}{row}: " if file else ""
        raise InputError(f"Nothing could be scored. {place}{first['error']}")
    if any(result["decision"] is None for result in scored):
        raise InfeasibleError(f"There is no recommendation, since {NO_POLICY}")
