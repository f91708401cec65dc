"""The one set-up of templates, in which text from the data stays text."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from fda_assets import formatting, vocabulary


def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("fda_assets.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image_url"] = image_url
    environment.globals |= {"w": formatting, "v": vocabulary}
    return environment


def image_url(svg: str) -> str:
    """As an image, a chart can neither run a script nor clash with another chart's ids."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
