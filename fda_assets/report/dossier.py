"""One self-contained page per submission."""

from collections.abc import Sequence
from pathlib import Path

from fda_assets.advice.scoring import sentences
from fda_assets.advice.scoring.scorer import Result, Scorer
from fda_assets.errors import InputError
from fda_assets.report import drawing
from fda_assets.report.rendering import templates
from fda_assets.warehouse.store.files import write_text


def render_dossier(scorer: Scorer, results: Sequence[Result]) -> str:
    pages = [
        (result, drawing.draw(result, scorer.ancestry(result, drawing.GENERATIONS)))
        for result in results
        if not result["error"]
    ]
    return (
        templates()
        .get_template("dossier.html")
        .render(
            pages=pages,
            unscored=[result for result in results if result["error"]],
            words=sentences,
            box_width=drawing.BOX_WIDTH,
            box_height=drawing.BOX_HEIGHT,
        )
    )


def write_dossier(path: Path, scorer: Scorer, results: Sequence[Result]) -> None:
    try:
        write_text(path, render_dossier(scorer, results))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
