"""Each release, with how it has done."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.common.errors import InputError
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import release_of
from fda_assets.record.coverage import lacking
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.people import EVERY_ROLE
from fda_assets.workbench.visit import Visit, page


@page("GET /release", EVERY_ROLE)
def release(visit: Visit) -> Response:
    """The one that `name` gives, or else the one in force."""
    desk, name = visit.desk, visit.get("name")
    in_force, stored = desk.adviser.release, desk.adviser.stored
    try:
        shown = release_of(stored, name) if name else in_force
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    performance, months, hidden = desk.live()
    alarms = live.warnings(performance) if shown.name == in_force.name else []
    return visit.show(
        "release",
        release=approval.summary(shown),
        performance=sorted(plain_rows(performance), key=lambda row: row["release"] != shown.name),
        months=[row for row in plain_rows(months)[::-1] if row["release"] == shown.name],
        hidden=hidden,
        audit=plain_rows(shown.tables["advice_audit"]),
        coverage=plain_rows(stored.tables["record_coverage"])[0],
        changes=desk.releases.changes()[::-1],
        warnings=[*alarms, *stored.doubts(shown), *lacking(stored.tables["record_coverage"])],
    )
