"""`fda-assets`: the parser, and the one place where failures become exit statuses."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from argparse import Action, ArgumentParser
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from fda_assets.cli.common import POLICY_FLAGS, add_common_flags, warn_of_unused
from fda_assets.common import interrupts
from fda_assets.common.errors import PipelineError

COMMANDS = {
    "run": "bring a warehouse up to date",
    "check": "run the checks against a warehouse's stored tables",
    "serve": "open the workbench in a browser",
    "score": "the recall risk of new submissions, with reasons",
    "triage": "score, record and rank a batch of submissions",
    "release": "approve a model, compare two, or put one in force",
    "case": "the submissions under review, and decisions on them",
    "ledger": "the recorded answers: list, replay or verify them",
    "pilot": "plan, run and report a trial of the advice",
    "token": "give a program access to the API, or take it away",
    "mcp": "answer an assistant over MCP, on standard input and output",
    "backup": "copy all that cannot be rebuilt to a folder",
    "restore": "verify a backup and put it back",
    "find": "product codes and devices, from a few words or a number",
    "compare": "candidate predicates side by side",
    "lineage": "a device's ancestors and descendants, with their recalls",
    "solve": "thresholds for any table of risks and outcomes",
    "extract": "read the predicates from summary documents",
    "sql": "query a warehouse",
    "export": "write the results as XLSX, CSV, LaTeX and SVG",
    "archive": "write one zip from which someone else gets the same results",
    "reproduce": "run an archive afresh and compare its tables",
    "ui": "open Dagster's web UI",
    "crawl": "fetch missing summary documents from FDA, politely",
}
# The settings that a command honours, where those are not the source and the warehouse alone.
READING = ("source", "warehouse", "input", "extraction", "workers", "scheduler")
SETTINGS_USED = {
    "score": READING,
    "triage": READING,
    "serve": (*READING, "serve"),
    "mcp": ("source", "warehouse", "input"),
    "reproduce": ("warehouse", "workers", "scheduler"),
    "release": ("source", "warehouse", "policy", "advice"),
    **dict.fromkeys(("backup", "restore"), ("source", "warehouse", "links.corrections")),
    "pilot": ("source", "warehouse", "costs.submissions_per_year"),
    "solve": ("input", *(f"policy.{name}" for name in POLICY_FLAGS), "policy.method"),
    "extract": ("extraction", "workers", "scheduler"),
    **dict.fromkeys(("run", "ui", "check"), None),  # all
    "crawl": ("source", "warehouse", "live", "alerts"),
}


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version  # too slow to load for every command

        print(f"fda-assets {version('fda-assets')}")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    ended: list[int] = []
    if argv is None:  # the default would search pandas' modules for garbage hundreds of times
        gc.set_threshold(100_000)
        if sys.argv[1:2] == ["score"]:
            atexit.register(_leave, ended)  # before the libraries' handlers, so it runs after them
    ended.append(_status(argv))
    return ended[0]


def _leave(ended: list[int]) -> None:
    """Python would go on to take every module apart, which is a tenth of a `score`."""
    with suppress(OSError):
        for status in ended:
            sys.stdout.flush()
            os._exit(status)


def _status(argv: Sequence[str] | None) -> int:
    try:
        try:
            with interrupts.noticed():
                return _command(list(sys.argv[1:] if argv is None else argv))
        finally:
            if argv is None:  # the process is ending, and its clean-up must not be cut short
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                gc.freeze()  # nor is there any point in a last collection
    except PipelineError as error:
        return _fail(str(error), error.exit_status)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _fail(f"{error}. Stored results are unharmed; mend that and run again", 1)
    except MemoryError:
        cure = "Stored results are unharmed; split the input or allow more"
        return _fail(f"There is not enough memory for that. {cure}", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted. The next run carries on from here", 130)


def _command(arguments: list[str]) -> int:
    parser = ArgumentParser(
        prog="fda-assets",
        description="Recall risk of FDA 510(k) devices, a review policy and its savings.",
        epilog="Exit status: 0 done, 1 a step or check failed, 2 bad input, 3 targets not met.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if arguments[:1] == [name]:
            for leaf in import_module(f"fda_assets.cli.{name}").configure(command) or [command]:
                add_common_flags(leaf)
    _print_anything()
    args = parser.parse_args(arguments)
    _log_to_stderr()
    warn_of_unused(args, SETTINGS_USED.get(args.command, ("source", "warehouse")))
    return import_module(f"fda_assets.cli.{args.command}").main(args)


def _fail(message: str, status: int) -> int:
    print(f"fda-assets: {message}", file=sys.stderr)
    return status


def _print_anything() -> None:
    """Under an ASCII locale, a letter that cannot be shown is escaped."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _log_to_stderr() -> None:
    logger = logging.getLogger("fda_assets")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.setLevel(logging.INFO)
