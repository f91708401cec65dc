"""One request as a page sees it, and the one place where failures become pages."""

from asyncio import CancelledError
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

from jinja2 import ChoiceLoader, PackageLoader
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from fda_assets.advice.answer import wording
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.inbox import Inbox
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.formatting import counted, sentence
from fda_assets.config.settings import Settings
from fda_assets.desk.actors import DECIDERS, LEADS, Actor, Roles
from fda_assets.desk.errors import DeskError
from fda_assets.desk.service import Desk
from fda_assets.predicates import adverse_events, comparison, firms, guidance, lineage
from fda_assets.predicates.recalls import ROMAN
from fda_assets.report.rendering import FDA_PAGES, templates
from fda_assets.workbench import guard
from fda_assets.workbench.loaded import LoadedWarehouse

PAGE_SIZE = 25
COMPARED = "compared"  # a cookie
PUBLIC: Roles = frozenset()  # the public record, which needs no token where there is no sign-in
FAILURES = (PipelineError, OSError)
TITLES = {
    403: "Not for your role",
    404: "Not found",
    409: "Not now",
    413: "Too large",
    503: "The warehouse cannot be used",
}


def url(path: str, query: Mapping[str, Any] | None = None, **more: Any) -> str:
    given = {name: value for name, value in {**(query or {}), **more}.items() if value}
    return quote(path) + f"?{urlencode(given, doseq=True)}" * bool(given)


TEMPLATES = templates().overlay(
    loader=ChoiceLoader([PackageLoader(f"fda_assets.{part}") for part in ("workbench", "report")]),
    auto_reload=False,
)
TEMPLATES.filters |= {
    "sentence": sentence,
    "counted": counted,
    "grouped": "{:,}".format,
}
TEMPLATES.globals |= {
    "url": url,
    "wording": wording,
    "adverse": adverse_events,
    "comparing": comparison,
    "guidance": guidance,
    "lineage": lineage,
    "firms": firms,
    "limits": guard,
    "LEADS": LEADS,
    "DECIDERS": DECIDERS,
    "ROMAN": ROMAN,
    "FDA_PAGES": FDA_PAGES,
}


@dataclass(frozen=True)
class Paging:
    number: int
    total: int

    @property
    def last(self) -> int:
        return max(-(-self.total // PAGE_SIZE), 1)

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * PAGE_SIZE, min(self.number * PAGE_SIZE, self.total))


@dataclass(frozen=True)
class Visit:
    request: Request
    loaded: LoadedWarehouse
    form: FormData = field(default_factory=FormData)

    @property
    def desk(self) -> Desk:
        return self.request.app.state.desk

    @property
    def inbox(self) -> Inbox:
        return self.loaded.inbox

    @property
    def actor(self) -> Actor:
        """A typed name counts only where there is no sign-in."""
        actor = self.request.state.actor
        return actor if actor.verified else replace(actor, id=self.get("by") or None)

    @property
    def adviser(self) -> Adviser:
        return self.loaded.adviser

    @property
    def settings(self) -> Settings:
        return self.loaded.settings

    @property
    def colleagues(self) -> dict[str, str | None]:
        """The IDs and names of those who can be given a case. Without sign-in nobody is known."""
        return self.request.app.state.team.deciders()

    def may_open(self, path: str) -> bool:
        return _admits(self.request, PAGES[f"GET {path}"][1])

    def all(self, name: str) -> list[str]:
        """The form's values, or else those in the address."""
        values = self.form.getlist(name) or self.request.query_params.getlist(name)
        return [each.strip() for each in values if isinstance(each, str) and each.strip()]

    def get(self, name: str) -> str:
        return self.request.path_params.get(name) or next(iter(self.all(name)), "")

    def count(self, name: str) -> int | None:
        if not (text := self.get(name)):
            return None
        if not text.isdecimal() or len(text) > 9:
            raise InputError(f"The {name} must be a whole number, and {text[:20]} is not")
        return int(text)

    def paging(self, total: int) -> Paging:
        return Paging(min(self.count("page") or 1, Paging(1, total).last), total)

    def files(self) -> list[UploadFile]:
        return [f for _, f in self.form.multi_items() if isinstance(f, UploadFile) and f.filename]

    def changed(self, **query: Any) -> str:
        """This address, with other values."""
        given = self.request.query_params
        kept = {name: given.getlist(name) for name in given if name != "token"}
        return url(self.request.url.path, kept, **query)

    def show(
        self, template: str, error: object = None, status: int | None = None, **values: Any
    ) -> Response:
        adviser = self.adviser
        page = TEMPLATES.get_template(f"{template}.html").render(
            visit=self,
            error=error,
            directory=self.loaded.directory,
            in_force=adviser.release.name,
            data_date=adviser.lookup.data_date,
            simulated=adviser.simulated,
            **values,
        )
        status = status or (status_of(error) if error else 200)
        return HTMLResponse(page.encode(errors="replace"), status)

    def problem(self, error: object, status: int, **values: Any) -> Response:
        title = TITLES.get(status, "That did not work")
        return self.show(
            "problem",
            error,
            status,
            title=title,
            passing=status == 503,
            typed=_typed(self.form),
            **values,
        )


Page = TypeVar("Page", bound=Callable[..., Response])
PAGES: dict[str, tuple[Callable[[Visit], Response], Roles]] = {}


def page(address: str, roles: Roles) -> Callable[[Page], Page]:
    """Serve a function of a module in `pages/` at an address such as `GET /queue`."""

    def declare(function: Page) -> Page:
        PAGES[address] = function, roles
        return function

    return declare


def see(address: str) -> Response:
    return RedirectResponse(address, 303)


def door(request: Request, message: str, status: int, start: str | None = None) -> Response:
    """All that a stranger gets to see. `start` is the address at which to sign in."""
    typed = _typed(getattr(request.state, "form", FormData()))
    page = TEMPLATES.get_template("door.html").render(message=message, start=start, typed=typed)
    return HTMLResponse(page.encode(errors="replace"), status)


def status_of(error: object) -> int:
    if isinstance(error, DeskError):
        return error.http_status
    return 503 if isinstance(error, FAILURES) and not isinstance(error, InputError) else 400


def route(address: str, page: Callable[[Visit], Response], roles: Roles) -> Route:
    async def endpoint(request: Request) -> Response:
        gate = request.app.state.gate
        request.state.actor, request.state.form = gate.actor(request), FormData()
        try:
            # A refusal gives the typed text back, but no stranger's files are taken in.
            if _admits(request, roles) or not guard.is_upload(request):
                files = guard.MAX_FILES if request.state.actor.roles else 0
                request.state.form = await request.form(max_files=files)
            response = await run_in_threadpool(_answer, request, page, roles)
        except (ClientDisconnect, CancelledError):
            return PlainTextResponse("Stopped before it was done. Send it again.", 503)
        finally:
            await request.close()
        gate.remember(request, response)
        return response

    method, path = address.split()
    return Route(path, endpoint, methods=[method])


def refused(request: Request, error: HTTPException) -> Response:
    """For an address that no page has, and a form that cannot be read."""
    request.state.actor = request.app.state.gate.actor(request)
    if not _admits(request, PUBLIC):
        return door(request, _cause(error), error.status_code, "/")
    return Visit(request, request.app.state.loader.last).problem(_cause(error), error.status_code)


def _answer(request: Request, page: Callable[[Visit], Response], roles: Roles) -> Response:
    state, actor, form = request.app.state, request.state.actor, request.state.form
    if not actor.roles and not _admits(request, roles):
        return state.gate.turn_away(request)
    try:
        visit = Visit(request, state.loader.current(), form)
    except FAILURES as error:
        cause = error if actor.roles else "Open the address with the token to see why"
        return Visit(request, state.loader.last, form).problem(cause, 503)
    try:
        if roles != PUBLIC:
            actor.require(roles)
        return page(visit)
    except FAILURES as error:
        return visit.problem(error, status_of(error))
    except HTTPException as error:
        return visit.problem(_cause(error), error.status_code)
    except MemoryError:
        return visit.problem("There is not enough memory for that. Send it in parts", 413)


def _admits(request: Request, roles: Roles) -> bool:
    if roles == PUBLIC:
        return bool(request.state.actor.roles) or request.app.state.gate.record_is_public
    return request.state.actor.may(roles)


def _cause(error: HTTPException) -> str:
    is_bare = error.status_code == 404 and error.detail == HTTPStatus.NOT_FOUND.phrase
    return "There is no page at this address" if is_bare else error.detail


def _typed(form: FormData) -> dict[str, list[str]]:
    texts = {name: [each for each in form.getlist(name) if isinstance(each, str)] for name in form}
    return {name: values for name, values in texts.items() if values}
