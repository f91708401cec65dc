"""The watch list."""

import numpy as np
from starlette.responses import Response

from fda_assets.advice.answer import watch
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import EVERY_ROLE
from fda_assets.warehouse.store.schema import plain_rows
from fda_assets.workbench.visit import Visit, page


@page("GET /watch", EVERY_ROLE)
def watch_list(visit: Visit) -> Response:
    adviser, rows, specialty = (
        visit.adviser,
        visit.loaded.watched,
        visit.get("specialty").upper(),
    )
    if specialty not in ("", *visit.loaded.directory.specialties):
        raise InputError(f"There is no specialty {specialty[:20]} in the data")
    if hiding := visit.desk.hiding():
        rows = watch.without(rows, hiding.numbers, hiding.codes)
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
        hiding=bool(hiding),
        warnings=adviser.notes,
    )
