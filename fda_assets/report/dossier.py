"""One self-contained page per submission, after an index if there are several."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fda_assets.advice.answer import sentences
from fda_assets.advice.answer.adviser import Adviser, Result
from fda_assets.common.errors import InputError
from fda_assets.predicates import adverse_events
from fda_assets.predicates.evidence import evidence_of
from fda_assets.predicates.lineage import count_unknown_recalls, recalled_among
from fda_assets.report import drawing
from fda_assets.report.rendering import templates
from fda_assets.warehouse.store.files import write_text


def render_dossier(adviser: Adviser, results: Sequence[Result], story: Any = None) -> str:
    """A case's `story` follows its answer, or stands alone."""
    pages = [_page(adviser, result) for result in results if not result["error"]]
    return (
        templates()
        .get_template("dossier.html")
        .render(
            pages=pages,
            unscored=[result for result in results if result["error"]],
            story=story,
            words=sentences,
            adverse=adverse_events,
            count_unknown_recalls=count_unknown_recalls,
            simulated=any(each["simulated"] for each in results or [adviser.stored.provenance]),
            box_width=drawing.BOX_WIDTH,
            box_height=drawing.BOX_HEIGHT,
        )
    )


def _page(adviser: Adviser, result: Result) -> dict[str, Any]:
    ancestors = adviser.ancestry(result)
    tree = drawing.draw(result, ancestors)
    return {
        "result": result,
        "frequency": adviser.frequencies.of(result["risk"]),
        "recalled_in_100": adviser.frequencies.brief(result["risk"]),
        "tree": tree,
        "ancestors": len(ancestors),
        "generations": max((each["depth"] for each in ancestors), default=0),
        "recalled": [each for each in ancestors if each["recalls"]],
        "family": recalled_among(ancestors),
        "evidence": evidence_of(adviser).of_predicates(result),
        "predicates_unknown": sum(not each["predicates_known"] for each in ancestors),
    }


def write_dossier(path: Path, adviser: Adviser, results: Sequence[Result]) -> None:
    try:
        write_text(path, render_dossier(adviser, results))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
