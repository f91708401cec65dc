"""Every address of the workbench, served on loopback."""

import pkgutil
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import Settings
from fda_assets.desk.service import Desk
from fda_assets.workbench import pages, signin
from fda_assets.workbench.guard import Guard
from fda_assets.workbench.loaded import WarehouseLoader
from fda_assets.workbench.team import Team
from fda_assets.workbench.visit import FAILURES, PAGES, refused, route

HOST = "127.0.0.1"
GRACE_SECONDS = 3


def application(warehouse: Path, settings: Settings) -> Starlette:
    for module in pkgutil.iter_modules(pages.__path__, f"{pages.__name__}."):
        import_module(module.name)
    team = Team(warehouse, settings.serve)
    sign_in = signin.SignIn(settings.serve, team) if signin.is_wanted(settings.serve) else None
    app = Starlette(
        routes=[
            *(route(address, *declared) for address, declared in PAGES.items()),
            *(sign_in.routes if sign_in else ()),
            Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
        ],
        middleware=[
            Middleware(Guard, settings.serve.url),
            *([Middleware(sign_in.gate)] if sign_in else ()),
        ],
        exception_handlers={HTTPException: refused},
    )
    app.router.redirect_slashes = not sign_in  # behind a proxy it would name the wrong origin
    app.state.team, app.state.sign_in = team, sign_in
    app.state.desk = Desk(warehouse)
    app.state.loader = WarehouseLoader(app.state.desk, settings)
    with suppress(*FAILURES):  # a fault shows on the pages
        app.state.desk.hiding()  # reads the cases, so that the first visitor need not wait
    return app


def serve(warehouse: Path, settings: Settings, port: int, announce: Callable[[str], None]) -> None:
    """Until SIGINT or SIGTERM. `announce` gets the URL once it answers."""
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} cannot be used ({error}): choose another with --port"
        ) from None

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            announce(f"http://{HOST}:{listener.getsockname()[1]}")

    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else 40 ms a page
        config = uvicorn.Config(
            application(warehouse, settings),
            log_level="warning",
            access_log=False,  # addresses hold the facts of confidential submissions
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=GRACE_SECONDS,
        )
        server = Server(config)
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, server.handle_exit)
        # The pages' threads inherit `daemon`, so a long scan does not hold up the exit.
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        thread.join()
        if not server.should_exit:
            raise PipelineError("The workbench stopped, for the reason above")
