"""One self-contained page per submission, after an index if there are several."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fda_assets.advice.answer import wording
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.forward.frequencies import brief
from fda_assets.common.errors import InputError
from fda_assets.desk.cases.history import CaseFile
from fda_assets.predicates import adverse_events, lineage
from fda_assets.predicates.lookup import DeviceLookup
from fda_assets.record.graph import days
from fda_assets.report import drawing
from fda_assets.report.rendering import templates
from fda_assets.warehouse.store.files import write_text


def render_dossier(
    adviser: Adviser, answers: Sequence[Answer], file: CaseFile | None = None
) -> str:
    """The history in a case's `file` follows its answer, or stands alone."""
    environment = templates()
    environment.globals |= {"wording": wording, "adverse": adverse_events, "lineage": lineage}
    return environment.get_template("dossier.html").render(
        answers=answers,
        pages=[_page(adviser.lookup, each) for each in answers if not each.error],
        file=file,
        simulated=any(each.simulated for each in answers) if answers else adviser.simulated,
        box_width=drawing.BOX_WIDTH,
        box_height=drawing.BOX_HEIGHT,
    )


def _page(lookup: DeviceLookup, answer: Answer) -> dict[str, Any]:
    assert answer.date_received
    ancestors = lookup.ancestry(answer.predicates, answer.date_received)
    cited = lookup.record.find(answer.predicates)
    return {
        "answer": answer,
        "recalled_in_100": brief(asdict(answer.frequency) if answer.frequency else None),
        "ancestors": ancestors,
        "tree": drawing.draw(ancestors),
        "evidence": [
            lookup.evidence(each, int(days(answer.date_received))) for each in cited[cited >= 0]
        ],
    }


def write_dossier(path: Path, adviser: Adviser, answers: Sequence[Answer]) -> None:
    try:
        write_text(path, render_dossier(adviser, answers))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another file") from None
