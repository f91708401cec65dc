"""Every address of the workbench and the API, and the server that answers them."""

import gc
import pkgutil
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import Settings
from fda_assets.desk.service import Desk
from fda_assets.workbench import api, guard, pages, signin, visit
from fda_assets.workbench.loaded import WarehouseLoader
from fda_assets.workbench.team import Team
from fda_assets.workbench.token_gate import TokenGate

GRACE_SECONDS = 8  # a container is killed ten seconds after its SIGTERM
BUSIEST = ("base", "parts", "casework", "queue", "case", "advice", "answer")
EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # each with one at which it answers


def application(warehouse: Path, settings: Settings) -> FastAPI:
    for module in pkgutil.iter_modules(pages.__path__, f"{pages.__name__}."):
        import_module(module.name)
    team = Team(warehouse, settings.serve)
    sign_in = signin.SignIn(settings.serve, team) if signin.is_wanted(settings.serve) else None
    app = FastAPI(
        title="fda-assets",
        version=version("fda-assets"),
        openapi_url=f"{guard.API}/openapi.json",
        docs_url=None,  # both would load scripts from another host
        redoc_url=None,
        redirect_slashes=not sign_in,  # behind a proxy it would name the wrong origin
        middleware=[Middleware(guard.Guard, settings.serve.url)],
    )
    app.add_exception_handler(HTTPException, _refused)
    app.router.routes += [
        *(visit.route(address, *declared) for address, declared in visit.PAGES.items()),
        *(sign_in.routes if sign_in else ()),
        Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
    ]
    app.state.team, app.state.gate = team, sign_in or TokenGate()
    app.state.desk = desk = Desk(warehouse)
    app.state.loader = WarehouseLoader(desk, settings)
    with suppress(*visit.FAILURES):  # a fault shows on the pages
        desk.hiding()  # reads the cases, so that the first visitor need not wait
    api.add_to(app)
    return app


def serve(
    warehouse: Path,
    settings: Settings,
    host: str,
    port: int,
    announce: Callable[[str, TokenGate | None], None],
) -> None:
    """Until SIGINT or SIGTERM. Once it answers, `announce` gets the URL, and any token's gate."""
    if not (settings.serve.url or guard.LOOPBACK.fullmatch(_in_url(host))):
        raise InputError(
            f"--host {host} is not loopback, and other computers are served only with sign-in: "
            "set it up under [serve], or leave out --host"
        )
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # while the warehouse is still loading
    with _listener(host, port) as listener:
        app = application(warehouse, settings)
        for name in BUSIEST:  # else each of the first visitors compiles them
            visit.TEMPLATES.get_template(f"{name}.html")
        gc.freeze()  # a full collection over all the cases would stall every page
        url = f"http://{_in_url(EVERY_ADDRESS.get(host, host))}:{listener.getsockname()[1]}"
        gate = app.state.gate if isinstance(app.state.gate, TokenGate) else None
        _run(app, listener, lambda: announce(url, gate))


def _listener(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} of {host} cannot be used ({error}): choose another with --port or --host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else 40 ms a page
    return listener


def _run(app: FastAPI, listener: socket.socket, on_start: Callable[[], None]) -> None:
    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            on_start()

    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,  # an address may hold the token, or a submission's number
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


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return (api.refused if guard.is_api(request) else visit.refused)(request, error)
