"""`fda-assets mcp`: the record and the advice for an assistant, on standard input and output."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from fda_assets.cli.common import add_warehouse_flags, existing_warehouse, settings_from
from fda_assets.common.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    if not find_spec("mcp"):
        raise InputError("This needs the extra `mcp`: install it with `uv sync --extra mcp`")

    from fda_assets.workbench.assistant import assistant

    assistant(existing_warehouse(args), settings_from(args)).run()
    return 0
