"""The HTTP API. Each route calls what a command calls, as the holder of a token."""

import logging
import math
import re
import time
from asyncio import CancelledError
from codecs import BOM_UTF8
from collections import defaultdict, deque
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from pandas import DataFrame
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator, with_config
from pydantic_core import from_json, to_json
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer, Decision
from fda_assets.common.errors import InputError
from fda_assets.desk import tokens
from fda_assets.desk.actors import DECIDERS, EVERY_ROLE, LEADS, Actor, Roles
from fda_assets.desk.cases import queue, triage
from fda_assets.desk.cases.answers import TELLS_NOTHING, CaseAnswer
from fda_assets.desk.cases.history import CaseDetail
from fda_assets.desk.errors import NotFoundError
from fda_assets.desk.storage.database import MAX_NAME, MAX_REASON
from fda_assets.predicates.devices import Candidate, Hits
from fda_assets.warehouse.store.files import hash_value
from fda_assets.workbench.guard import API, HEALTH, MAX_API_MB
from fda_assets.workbench.uploads import MAX_SUBMISSIONS
from fda_assets.workbench.visit import FAILURES, status_of

REQUESTS_A_MINUTE, MAX_PAGE, MAX_HITS, FAULTS_NAMED = 3000, 1000, 100, 5
DAY_OR_MONTH_FIRST = re.compile(r"\s*\d{1,2}\W+\d{1,2}\W")
REFUSALS = {
    401: "No valid token",
    403: "Not for the token's role",
    404: "No such device or case",
    409: "The case has moved on, no release is approved, or a pilot hides the advice",
    413: f"A body of over {MAX_API_MB} MB",
    422: "Bad input",
    429: f"Over {REQUESTS_A_MINUTE:,} requests in a minute",
    503: "The warehouse or the ledger cannot be used",
}

log = logging.getLogger(__name__)

Text = Annotated[str, StringConstraints(max_length=MAX_NAME)]
Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME)]
Id = Annotated[int, Field(ge=1, lt=2**53)]


class Given(BaseModel):
    """A misspelt name is refused, since leaving it out would change the answer in silence."""

    model_config = ConfigDict(
        extra="forbid", use_attribute_docstrings=True, coerce_numbers_to_str=True
    )


class SubmissionFacts(Given):
    """One submission, under the names of `score`'s columns."""

    k_number: Text | None = None
    date_received: Text | None = Field(None, examples=["2022-01-15"])
    product_code: Text | None = None
    predicates: list[Text] | None = Field(None, max_length=submissions.MAX_PREDICATES)
    applicant: Text | None = None
    country: Text | None = None
    clearance_type: Text | None = None

    @field_validator("date_received")
    @classmethod
    def _year_first(cls, text: str | None) -> str | None:
        """A table's reader would guess the order of day and month from the other rows."""
        if text and DAY_OR_MONTH_FIRST.match(text):
            raise ValueError("write the year first, as in 2022-01-15")
        return text


class LabelledSubmission(SubmissionFacts):
    k_number: Label
    """FDA's number, or any label of your own. A label finds its case only with the same facts."""


class DecisionGiven(Given):
    decision: Decision
    reason: str = Field(min_length=1, max_length=MAX_REASON)
    answer: Id | None = None
    """The ID of the answer that was read. If the case has a later one, the status is 409."""
    acts_for: Label | None = Field(None, alias="for")
    """The person for whom the program acts."""


class SearchQuery(Given):
    q: str = Field(pattern=r"\S")
    limit: int = Field(10, ge=1, le=MAX_HITS)


class ScoreOptions(Given):
    allow_unknown_predicates: bool = False
    """Rank one with no known predicate on its own facts."""


class CaseFilters(Given):
    status: Literal[queue.TABS] | None = None  # type: ignore[valid-type]
    specialty: Text | None = None
    advice: Literal[queue.ADVICE] | None = None  # type: ignore[valid-type]
    assignee: Text | None = None
    batch: Id | None = None
    since: date | None = None
    until: date | None = None
    after: Text | None = None
    """The last page's `next`."""
    limit: int = Field(100, ge=1, le=MAX_PAGE)
    changed_since: Text | None = None
    """The `seal` of the first page of your last look. It goes with no filter."""


def _null_where_hidden(schema: dict[str, Any]) -> None:
    for name in schema["properties"].keys() - TELLS_NOTHING:
        if "anyOf" not in (field := schema["properties"][name]):
            schema["properties"][name] = {"anyOf": [field, {"type": "null"}]}


@with_config(ConfigDict(json_schema_extra=_null_where_hidden))
@dataclass(frozen=True, kw_only=True)
class TriageResult(CaseAnswer):
    """An answer with its case. A hidden case has null for all that would tell its advice."""


class Refusal(BaseModel):
    detail: str


class RateLimit:
    """Used on the event loop alone, so it needs no lock."""

    def __init__(self) -> None:
        self._times: dict[str | None, deque[float]] = defaultdict(deque)

    def count(self, actor: Actor) -> None:
        times, now = self._times[actor.id], time.monotonic()
        while times and times[0] <= now - 60:
            times.popleft()
        if len(times) >= REQUESTS_A_MINUTE:
            seconds = math.ceil(times[0] + 60 - now)
            cause = f"A token may send {REQUESTS_A_MINUTE:,} requests a minute. Wait {seconds} s"
            raise HTTPException(429, cause, {"Retry-After": str(seconds)})
        times.append(now)


class TokenRoute(APIRoute):
    """Checks the token and its role before the body is read, and gives each failure its status."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()
        roles = frozenset((self.openapi_extra or {}).get("x-roles", EVERY_ROLE))

        async def checked(request: Request) -> Response:
            try:
                request.state.actor = await _holder(request)
                request.app.state.rate_limit.count(request.state.actor)
                request.state.actor.require(roles)
                if request.method == "POST":
                    await _require_json(request)
                return await handler(request)
            except RequestValidationError as error:
                raise HTTPException(422, _faults(error)) from None
            except (ClientDisconnect, CancelledError):
                raise HTTPException(503, "Stopped before it was done. Send it again") from None
            except FAILURES as error:
                status = status_of(error)
                raise HTTPException(422 if status == 400 else status, str(error)) from None

        return checked


BEARER = HTTPBearer(auto_error=False, description="From `fda-assets token create`")
router = APIRouter(
    prefix=API,
    route_class=TokenRoute,
    dependencies=[Depends(BEARER)],
    responses={status: {"model": Refusal, "description": why} for status, why in REFUSALS.items()},
    generate_unique_id_function=lambda route: route.name,
)


def _only(roles: Roles) -> dict[str, Any]:
    return {"x-roles": sorted(roles)}


async def _caller(request: Request) -> Actor:
    return request.state.actor


def _adviser(request: Request) -> Adviser:
    return request.app.state.loader.current().adviser


Caller = Annotated[Actor, Depends(_caller)]
InForce = Annotated[Adviser, Depends(_adviser)]


@router.get("/search")
def search(adviser: InForce, given: Annotated[SearchQuery, Query()]) -> Hits:
    """Product codes and devices for some words or a number, as `find` gives them."""
    return adviser.lookup.find(given.q, given.limit)


@router.get("/devices/{number}")
def device(adviser: InForce, number: str) -> Candidate:
    """One cleared device with its recalls and adverse events, as `compare` gives it."""
    try:
        adviser.lookup.position(number)
    except InputError as error:
        raise NotFoundError(str(error)) from None
    return adviser.lookup.compare([number])[0]


@router.post("/score")
def score(
    request: Request,
    adviser: InForce,
    facts: SubmissionFacts,
    options: Annotated[ScoreOptions, Query()],
) -> Answer:
    """The risk and the advice for one submission, as `score` gives them. Nothing is recorded."""
    request.app.state.desk.hiding().require_open()
    return adviser.advise_one(facts.model_dump(), options.allow_unknown_predicates, strict=False)


@router.post("/cases", response_model=list[TriageResult], openapi_extra=_only(LEADS))
def send_submissions(
    request: Request,
    actor: Caller,
    adviser: InForce,
    sent: Annotated[list[LabelledSubmission], Body(min_length=1, max_length=MAX_SUBMISSIONS)],
) -> Response:
    """Scores, records and ranks them, as `triage` does. For leads. A retry changes nothing."""
    rows = [each.model_dump() for each in sent]
    answers = adviser.advise(submissions.read(DataFrame(rows), adviser.options), allow_unknown=True)
    # By the body's hash, a retry finds its case even under a label such as "n/a".
    filed = request.app.state.desk.record(actor, adviser, answers, source=hash_value(rows))
    return _json([each.answer.as_json() for each in triage.ranked(filed, None)])


@router.get("/cases")
def list_cases(
    request: Request,
    actor: Caller,
    given: Annotated[CaseFilters, Query()],
) -> queue.CasePage:
    """A page of cases, oldest first, each as `case list` gives it."""
    filters = given.model_dump(exclude={"after", "limit", "changed_since"})
    if given.changed_since and any(filters.values()):
        raise InputError(
            "changed_since goes with no filter, or a case that left it would be missed"
        )
    view = queue.View(**filters)
    return request.app.state.desk.page(actor, view, given.after, given.limit, given.changed_since)


@router.get("/cases/{case}")
def show_case(request: Request, actor: Caller, case: str) -> CaseDetail:
    """One case with its history, by its ID or its submission's number."""
    return request.app.state.desk.case(actor, case).detail()


@router.post("/cases/{case}/decisions", openapi_extra=_only(DECIDERS))
def decide(request: Request, actor: Caller, case: str, given: DecisionGiven) -> CaseDetail:
    """Records a decision. For reviewers and leads. A retry changes nothing."""
    actor, desk = replace(actor, acts_for=given.acts_for), request.app.state.desk
    return desk.decide(actor, case, given.decision, given.reason, given.answer).detail()


async def health() -> dict[Literal["status"], Literal["ok"]]:
    """Whether the server answers. It needs no token."""
    return {"status": "ok"}


def add_to(app: FastAPI) -> None:
    app.state.rate_limit = RateLimit()
    app.add_api_route(HEALTH, health, operation_id="health")
    app.include_router(router)


def refused(_request: Request, error: HTTPException) -> Response:
    response = _json({"detail": error.detail.encode(errors="replace").decode()}, error.status_code)
    response.headers.update(error.headers or {})
    return response


def _json(document: Any, status: int = 200) -> Response:
    return Response(to_json(document, inf_nan_mode="null"), status, media_type="application/json")


async def _holder(request: Request) -> Actor:
    given, desk = await BEARER(request), request.app.state.desk
    try:
        if given and (actor := await run_in_threadpool(tokens.holder, desk, given.credentials)):
            return actor
    except FAILURES as error:  # the caller is still a stranger
        log.warning("A token could not be checked: %s", error)
        raise HTTPException(503, "The ledger cannot be used. The server's log says why") from None
    cause = "That token is unknown or revoked" if given else "Send `Authorization: Bearer TOKEN`"
    cure = "`fda-assets token create` makes one"
    raise HTTPException(401, f"{cause}. {cure}", {"WWW-Authenticate": "Bearer"})


async def _require_json(request: Request) -> None:
    """Pydantic's parser refuses deep nesting, NaN and broken Unicode, where Python's does not."""
    if "json" not in request.headers.get("content-type", "").lower():
        raise InputError("Send JSON, with the header `Content-Type: application/json`")
    try:
        from_json((await request.body()).removeprefix(BOM_UTF8), allow_inf_nan=False)
    except ValueError as error:
        raise InputError(f"The body is no JSON in UTF-8, or is nested too deep: {error}") from None


def _faults(error: RequestValidationError) -> str:
    """Each with its place, such as body.3.product_code, and without the value that was sent."""
    faults = [f"{'.'.join(map(str, e['loc']))[:MAX_NAME]}: {e['msg']}" for e in error.errors()]
    more = len(faults) - FAULTS_NAMED
    return "; ".join(faults[:FAULTS_NAMED]) + f"; and {more:,} more" * (more > 0)
