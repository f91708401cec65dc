"""The report of the last refresh."""

from datetime import datetime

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
BACK = '<p><a href="/">← The workbench</a></p>'
OUTDATED = (
    '<p class="caution">The release in force has changed since the refresh that wrote this report. '
    'The <a href="/release">Release page</a> shows the present one.</p>'
)


@page("GET /report", EVERY_ROLE)
def report(visit: Visit) -> Response:
    if not (file := visit.loaded.warehouse / REPORT).is_file():
        raise HTTPException(404, "This warehouse has no report. `fda-assets run` writes one")
    html = file.read_text("utf-8")
    if visit.desk.hiding():
        html = without_advice(html)
    note, changes = BACK, visit.desk.release_changes()
    if (
        changes
        and datetime.fromisoformat(changes[-1]["changed_at"]).timestamp() > file.stat().st_mtime
    ):
        note += OUTDATED
    return HTMLResponse(
        html.replace("<main>", f"<main>{note}", 1), headers={"Content-Security-Policy": POLICY}
    )
