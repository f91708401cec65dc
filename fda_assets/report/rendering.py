"""The one set-up of templates, in which text from the data stays text."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from fda_assets.common import formatting, vocabulary

FDA_PAGES = "https://www.accessdata.fda.gov/scripts/cdrh/cfdocs/"


def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("fda_assets.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image_url"] = image_url
    environment.globals |= {
        "w": formatting,
        "v": vocabulary,
        "fda_page": fda_page,
        "fda_recall_page": fda_recall_page,
    }
    return environment


def image_url(svg: str) -> str:
    """As an image, a chart can neither run a script nor clash with another chart's ids."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def fda_page(number: str) -> str:
    if number.startswith("DEN"):
        return f"{FDA_PAGES}cfpmn/denovo.cfm?id={number}"
    if number.startswith(("P", "N")):
        return f"{FDA_PAGES}cfpma/pma.cfm?id={number}"
    return f"{FDA_PAGES}cfpmn/pmn.cfm?ID={number}"


def fda_recall_page(event_id: str) -> str | None:
    """None for an event that has no number of FDA's."""
    return (
        f"{FDA_PAGES}cfRES/res.cfm?start_search=1&event_id={event_id}"
        if event_id.isdigit()
        else None
    )
