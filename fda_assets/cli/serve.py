"""`fda-assets serve`: the workbench in a browser."""

import os
import re
import sys
from argparse import ArgumentParser, Namespace
from threading import Thread

from fda_assets.cli.common import add_warehouse_flags, existing_warehouse, settings_from

PORT = 8510


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help=f"default: {PORT}; 0 takes a free one")
    parser.add_argument("--open", action="store_true", help="open it in your browser")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    import json
    import webbrowser

    from fda_assets.workbench.server import serve

    settings = settings_from(args)
    team = settings.serve.url

    def announce(url: str) -> None:
        place = f"{team}, through {url}" if team and team != url else url
        text = f"The workbench is at {place}. Ctrl-C stops it."
        print(json.dumps({"url": url}) if args.json else text, flush=True)
        # Without a desktop, `webbrowser` would start a text browser in this terminal.
        has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if args.open and has_desktop:
            Thread(target=webbrowser.open, args=[team or url], daemon=True).start()

    # A plain HTTP address is on loopback, with no proxy before it.
    direct = re.fullmatch(r"http://[\w.]+:([0-9]+)/?", team or "")
    usual = int(direct[1]) if direct else PORT
    port = usual if args.port is None else args.port
    serve(existing_warehouse(args), settings, port, announce)
    return 0
