"""Every address of the workbench, served on loopback."""

import signal
import socket
from collections.abc import Callable
from pathlib import Path
from threading import Thread

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import Settings
from fda_assets.workbench.desk import Desks
from fda_assets.workbench.guard import Guard
from fda_assets.workbench.pages import assess, devices, oversight, portfolio, queue, search
from fda_assets.workbench.visit import refused, route

HOST = "127.0.0.1"
GRACE_SECONDS = 3
PAGES = {
    "GET /": search.home,
    "GET /search": search.results,
    "GET /code/{code}": search.product_code,
    "GET /device/{number:path}": devices.device,
    "GET /compare": devices.compare,
    "GET /assess": assess.form,
    "POST /assess": assess.submit,
    "GET /assess/read": assess.form,
    "POST /assess/read": assess.read,
    "GET /assessment": assess.assessment,
    "POST /assessment": assess.add_to_queue,
    "GET /dossier": assess.dossier,
    "GET /queue": queue.listing,
    "POST /queue": queue.upload,
    "GET /queue/{batch}": queue.listing,
    "GET /queue.{kind}": queue.sheet,
    "GET /answer/{id}": queue.answer,
    "POST /answer/{id}": queue.decide,
    "GET /answer/{id}/dossier": queue.dossier,
    "GET /portfolio": portfolio.listing,
    "POST /portfolio": portfolio.edit,
    "GET /watch": oversight.watch_list,
    "GET /release": oversight.release,
}


def application(warehouse: Path, settings: Settings) -> Starlette:
    app = Starlette(
        routes=[
            *(route(address, page) for address, page in PAGES.items()),
            Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
        ],
        middleware=[Middleware(Guard)],
        exception_handlers={HTTPException: refused},
    )
    app.state.desks = Desks(warehouse, settings)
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
        thread = Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        thread.join()
        if not server.should_exit:
            raise PipelineError("The workbench stopped, for the reason above")
