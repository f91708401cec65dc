"""The report of the last refresh."""

from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, Response

from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.report.page import without_advice
from fda_assets.warehouse.store.warehouse import REPORT
from fda_assets.workbench.guard import NOTHING
from fda_assets.workbench.visit import Visit, page

# Its script is inline, so the sandbox keeps it from acting in the visitor's name.
POLICY = (
    f"{NOTHING}; form-action 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; "
    "sandbox allow-scripts allow-downloads allow-popups allow-popups-to-escape-sandbox"
)


@page("GET /report", EVERY_ROLE)
def report(visit: Visit) -> Response:
    if not (file := visit.loaded.warehouse / REPORT).is_file():
        raise HTTPException(404, "This warehouse has no report. `fda-assets run` writes one")
    html = file.read_text("utf-8")
    if visit.desk.hiding():
        html = without_advice(html)
    return HTMLResponse(html, headers={"Content-Security-Policy": POLICY})
