"""Each release, with how it has done."""

from functools import lru_cache

from pandas import DataFrame
from starlette.responses import Response

from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import Releases, release_of
from fda_assets.desk.service import Desk
from fda_assets.record.coverage import lacking
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.loaded import LoadedWarehouse
from fda_assets.workbench.visit import Visit, page


@page("GET /release", EVERY_ROLE)
def release(visit: Visit) -> Response:
    """The one that `name` gives, or else the one in force."""
    loaded, name = visit.loaded, visit.get("name")
    in_force, published = visit.adviser.release, visit.adviser.published
    shown = release_of(published, name) if name else in_force
    performance, months, hidden = _live(loaded, visit.desk, visit.desk.seal())
    alarms = live.warnings(performance) if shown.name == in_force.name else []
    return visit.show(
        "release",
        release=approval.summary(shown),
        performance=sorted(plain_rows(performance), key=lambda row: row["release"] != shown.name),
        months=[row for row in plain_rows(months)[::-1] if row["release"] == shown.name],
        hidden=hidden,
        audit=plain_rows(shown.tables["advice_audit"]),
        coverage=plain_rows(published.tables["record_coverage"])[0],
        changes=Releases(loaded.warehouse).changes()[::-1],
        warnings=[*alarms, *published.doubts(shown), *lacking(published.tables["record_coverage"])],
    )


@lru_cache(1)
def _live(loaded: LoadedWarehouse, desk: Desk, _seal: str) -> tuple[DataFrame, DataFrame, int]:
    """By release and by month; and how many cases are left out as hidden."""
    published, warehouse = loaded.adviser.published, loaded.warehouse
    found = live.LivePerformance(desk, FollowUp.of(published), with_hidden=False)
    performance = found.performance(Releases(warehouse), published.candidate.facts["targets"])
    return performance, found.months(), found.hidden
