"""A pilot's memo, and what stands in for an assessment while a pilot runs."""

from functools import lru_cache
from typing import Any

from starlette.responses import HTMLResponse, Response

from fda_assets.advice.published import PublishedRecord
from fda_assets.desk.actors import LEADS
from fda_assets.desk.pilots.report import pilot_report
from fda_assets.desk.service import Desk
from fda_assets.report.memo import render_memo
from fda_assets.workbench.guard import HEADERS
from fda_assets.workbench.visit import Visit, page

# Reviewers get no memo: a count that moves when one case arrives gives its advice away.
OVERSEERS = LEADS | {"auditor"}
POLICY = "Content-Security-Policy"


@page("GET /pilot", OVERSEERS)
def memo(visit: Visit) -> Response:
    pilots = visit.desk.pilots()
    if not (name := visit.get("name") or next((each.name for each in reversed(pilots)), None)):
        return visit.show("pilot", pilots=pilots)
    found = _report(visit.desk, visit.adviser.published, name, visit.desk.seal())
    if visit.get("download"):
        headers = {"Content-Disposition": 'attachment; filename="pilot-memo.html"'}
        return HTMLResponse(render_memo(found), headers=headers)
    article = render_memo(found, standalone=False)
    response = visit.show("pilot", pilots=pilots, name=found["pilot"]["name"], article=article)
    response.headers[POLICY] = HEADERS[POLICY].replace("style-src", "style-src 'unsafe-inline'")
    return response


@lru_cache(1)
def _report(desk: Desk, published: PublishedRecord, name: str, _seal: str) -> dict[str, Any]:
    return pilot_report(desk, published, name)
