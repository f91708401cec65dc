"""The pilots' verdicts, as a refresh sends them."""

from pathlib import Path

from fda_assets.advice.published import PublishedRecord
from fda_assets.desk.pilots.memo import VERDICTS
from fda_assets.desk.pilots.report import pilot_report
from fda_assets.desk.service import Desk


def verdicts(warehouse: Path) -> dict[str, str]:
    """A sentence for each pilot, under a key that is new when the sentence is to be sent.

    That is with each new date of data while the pilot runs, and later when its verdict changes.
    """
    desk, found = Desk(warehouse), {}
    if pilots := desk.pilots():
        published = PublishedRecord(warehouse)
    for pilot in pilots:
        report = pilot_report(desk, published, pilot.name)
        stage = "stopped" if pilot.stopped_at else report.data_date
        found[f"pilot {pilot.id} {stage} {report.verdict}"] = (
            f"Pilot {pilot.name}, with {report.enrolled:,} cases and the data of "
            f"{report.data_date}: {VERDICTS[report.verdict]}."
        )
    return found
