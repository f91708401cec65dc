"""The watch list, and each release with how it has done."""

import numpy as np
from pandas import DataFrame
from starlette.exceptions import HTTPException
from starlette.responses import Response

from fda_assets.advice.answer import gaps, watch
from fda_assets.common.errors import InputError
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import release_of
from fda_assets.record.coverage import lacking
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.people import EVERY_ROLE
from fda_assets.workbench.visit import Visit, page


@page("GET /watch", EVERY_ROLE)
def watch_list(visit: Visit) -> Response:
    adviser, rows, specialty = (
        visit.desk.adviser,
        visit.desk.watched,
        visit.get("specialty").upper(),
    )
    if specialty not in ("", *visit.desk.directory.specialties):
        raise InputError(f"There is no specialty {specialty[:20]} in the data")
    record, models = adviser.record, adviser.release.model.models
    specialties = record.devices.specialty.iloc[rows.device]
    places = np.flatnonzero(specialties == specialty) if specialty else np.arange(len(rows))
    paging = visit.paging(len(places))
    shown = rows.iloc[places[paging.rows]]
    return visit.show(
        "watch",
        devices=[]
        if shown.empty
        else plain_rows(watch.explained(shown, record, adviser.recalls, models)),
        paging=paging,
        specialty=specialty,
        counts=specialties.value_counts().to_dict(),
        total=len(rows),
        warnings=[*adviser.stored.doubts(adviser.release), *gaps.about_source(adviser.recalls)],
    )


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
        audit=plain_rows(shown.tables.get("advice_audit", DataFrame())),
        coverage=plain_rows(stored.tables["record_coverage"])[0],
        changes=desk.releases.changes()[::-1],
        warnings=[*alarms, *stored.doubts(shown), *lacking(stored.tables["record_coverage"])],
    )
