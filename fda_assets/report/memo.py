"""A pilot's report on one printable page."""

from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.desk.pilots import memo
from fda_assets.desk.pilots.report import PilotReport
from fda_assets.report.rendering import templates
from fda_assets.warehouse.store.files import write_text


def render_memo(report: PilotReport, standalone: bool = True) -> str:
    """A whole document, or else an article with its style, for another page to hold."""
    template = templates().get_template("memo.html")
    return template.render(report=report, memo=memo.Memo(report), words=memo, standalone=standalone)


def write_memo(path: Path, report: PilotReport) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--html {path}: give a name that ends in .html")
    try:
        write_text(path, render_memo(report))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
