"""The devices that a user follows, with their alerts."""

from collections import Counter
from threading import Lock

from starlette.responses import Response

from fda_assets.advice.scoring import gaps, lineage, portfolio
from fda_assets.workbench.pages.devices import in_record, not_in_record, numbers_in
from fda_assets.workbench.people import EVERY_ROLE
from fda_assets.workbench.visit import FAILURES, Visit, page, see, url

_editing = Lock()


@page("GET /portfolio", EVERY_ROLE)
def listing(visit: Visit, error: object = None) -> Response:
    desk = visit.desk
    record, recalls = desk.scorer.record, desk.scorer.recalls
    rows = portfolio.read_portfolio(desk.warehouse, desk.settings.input)
    known, unknown = in_record(visit, sorted(set(rows.k_number.dropna())))
    alerts = desk.alerts(frozenset(known))
    shown = [each for each in alerts if visit.get("device") in ("", each["k_number"])]
    paging = visit.paging(len(shown))
    blind = None if rows.empty else portfolio.blind_spots(rows, record, recalls)
    return visit.show(
        "portfolio",
        error,
        devices=lineage.describe(record, recalls, record.find(known).tolist()),
        unknown=unknown,
        counts=Counter(each["k_number"] for each in alerts),
        alerts=shown[paging.rows],
        paging=paging,
        warnings=[*filter(None, [blind]), *gaps.about_source(recalls)],
    )


@page("POST /portfolio", EVERY_ROLE)
def edit(visit: Visit) -> Response:
    add, remove = numbers_in(visit.all("add")), visit.all("remove")
    nothing = None if add or remove else "Give the number of a device to follow"
    if fault := not_in_record(in_record(visit, add)[1]) or nothing:
        return listing(visit, fault)
    try:
        with _editing:
            portfolio.edit_portfolio(visit.desk.warehouse, visit.desk.settings.input, add, remove)
    except FAILURES as error:
        return listing(visit, error)
    return see(url("/portfolio", added=len(add), removed=remove[:1]))
