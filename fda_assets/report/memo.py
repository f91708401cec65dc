"""A pilot's findings on one printable page."""

from pathlib import Path
from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.desk.pilots import wording
from fda_assets.report.rendering import templates
from fda_assets.warehouse.store.files import write_text


def render_memo(found: dict[str, Any], standalone: bool = True) -> str:
    """A whole document, or else an article with its style, for another page to hold."""
    return (
        templates()
        .get_template("memo.html")
        .render(
            found=found,
            memo=wording.Memo(found),
            words=wording,
            standalone=standalone,
        )
    )


def write_memo(path: Path, found: dict[str, Any]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html {path}: give a name that ends in .html")
    try:
        write_text(path, render_memo(found))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
