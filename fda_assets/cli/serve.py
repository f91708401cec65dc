"""`fda-assets serve`: the workbench in a browser, and the HTTP API."""

import json
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from threading import Thread

from fda_assets.cli.common import add_warehouse_flags, existing_warehouse, settings_from

HOST, PORT = "127.0.0.1", 8510


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help=f"default: {PORT}; 0 takes a free one")
    parser.add_argument(
        "--host",
        default=HOST,
        metavar="ADDRESS",
        help=f"default: {HOST}; any that is not loopback needs sign-in",
    )
    parser.add_argument("--open", action="store_true", help="open it in your browser")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    from fda_assets.workbench.server import serve
    from fda_assets.workbench.token_gate import TokenGate

    settings = settings_from(args)
    team = settings.serve.url

    def announce(url: str, gate: TokenGate | None) -> None:
        if gate:
            found, place = {"url": url, "token": gate.token}, f"{url}/?token={gate.token}"
        else:
            found, place = {"url": url}, url if team == url else f"{team} through {url}"
        text = f"The workbench is at {place}\nCtrl-C stops it."
        print(json.dumps(found) if args.json else text, flush=True)
        if args.open:
            _open(f"{url}/?token={gate.single_use_token()}" if gate else team or url)

    # A plain HTTP address is on loopback, with no proxy before it.
    direct = re.fullmatch(r"http://.+:([0-9]+)/?", team or "")
    usual = int(direct[1]) if direct else PORT
    port = usual if args.port is None else args.port
    serve(existing_warehouse(args), settings, args.host, port, announce)
    return 0


def _open(address: str) -> None:
    import webbrowser

    # With no desktop and no browser named, `webbrowser` would start one in this terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        Thread(target=webbrowser.open, args=[address], daemon=True).start()
