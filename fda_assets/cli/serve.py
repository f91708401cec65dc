"""`fda-assets serve`: the workbench in a browser."""

import os
import sys
from argparse import ArgumentParser, Namespace
from threading import Thread

from fda_assets.cli.common import add_warehouse_flags, existing_warehouse, settings_from


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8510, help="default: 8510; 0 takes a free one")
    parser.add_argument("--open", action="store_true", help="open it in your browser")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    import json
    import webbrowser

    from fda_assets.workbench.server import serve

    def announce(url: str) -> None:
        text = f"The workbench is at {url}. Ctrl-C stops it."
        print(json.dumps({"url": url}) if args.json else text, flush=True)
        # Without a desktop, `webbrowser` would start a text browser in this terminal.
        has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if args.open and has_desktop:
            Thread(target=webbrowser.open, args=[url], daemon=True).start()

    serve(existing_warehouse(args), settings_from(args), args.port, announce)
    return 0
