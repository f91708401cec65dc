"""`fda-assets ui`."""

import json
import os
import sys
from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, overrides_from, settings_from
from fda_assets.common.errors import InputError

HOST = "127.0.0.1"


def configure(parser: ArgumentParser) -> None:
    add_warehouse_flags(parser)
    parser.add_argument("--profile", choices=["quick", "full"], help="for runs started there")
    parser.add_argument("--port", type=int, default=3000, help="default: 3000")


def main(args: Namespace) -> int:
    import socket

    from fda_assets.config.loading import FILE_VARIABLE, OVERRIDES_VARIABLE
    from fda_assets.orchestration.instance import dagster_home
    from fda_assets.orchestration.schedules import require_cron
    from fda_assets.orchestration.serving import serve
    from fda_assets.warehouse.store.warehouse import Warehouse

    settings, overrides = settings_from(args), overrides_from(args)
    require_cron(settings)
    owner = Warehouse(settings.warehouse_dir).identity.get("source")
    if owner and "source" not in settings.model_fields_set:
        overrides["source"] = owner
    try:
        socket.create_server((HOST, args.port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {args.port} cannot be used ({error}): choose another with --port"
        ) from None
    home = dagster_home(settings)
    os.environ[OVERRIDES_VARIABLE] = json.dumps(overrides, default=str)
    if args.config:
        os.environ[FILE_VARIABLE] = str(args.config.resolve())
    url = f"http://{HOST}:{args.port}"
    emit(args, {"url": url}, f"Dagster's UI will answer at {url} in a moment. Ctrl-C stops it.")
    sys.stdout.flush()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    try:
        serve(home, HOST, args.port)
    except SystemExit as ending:
        return 1 if ending.code else 0
    return 0
