"""A source that holds what was read from summaries and adverse events, in place of the files."""

import pandas as pd
import pyarrow.parquet as pq
import pytest

from fda_assets.assets.ingest import files, rows
from fda_assets.assets.record.extraction import summary_readings
from fda_assets.common.errors import InputError
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ExtractionSettings, Settings
from fda_assets.ingest.source import SourceFolder
from fda_assets.warehouse.engine.asset import Places
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.schema import conform

REPORTS = "MDR_REPORT_KEY|PMA_PMN_NUM|DATE_RECEIVED|EVENT_TYPE\n1|K151207|01/15/2020|D\n"


def source_folder(path):
    settings = Settings(source=str(path), warehouse=path.parent / f"{path.name}-warehouse")
    return SourceFolder(settings, Digests(settings.warehouse / "digests.json"))


def tables(path):
    folder = source_folder(path)
    given = {"folder": folder, "places": Places(path, folder.settings.warehouse)}
    listed = pd.DataFrame(folder.held("summary"), columns=["file", "sha256"])
    options = {"extraction": ExtractionSettings(), "workers": Workers(1)}
    computed = [
        (summary_readings, summary_readings.compute(listed, **given, **options)),
        (rows.adverse_event_survey, rows.adverse_event_survey.compute(**given)),
        (rows.adverse_event_tally, rows.adverse_event_tally.compute(**given)),
    ]
    return {asset.name: conform(frame, asset.columns) for asset, frame in computed}


def test_what_was_read_stands_in_for_the_files_but_never_beside_them(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    (first / "summaries").mkdir(parents=True)
    (first / "summaries" / "K200001.txt").write_text("Predicate: Acme (K151207)")
    (first / "mdrfoi.txt").write_text(REPORTS)
    (second / "read").mkdir(parents=True)
    original = tables(first)
    for name, table in original.items():
        assert len(table) == 1
        pq.write_table(table, second / "read" / f"{name}.parquet")
    assert tables(second) == original
    source_folder(second).require("links", "link", "summary")
    (second / "read" / "other.parquet").touch()
    assert source_folder(second).unrecognised() == ["read/other.parquet"]
    (second / "mdrfoi.txt").write_text(REPORTS)
    with pytest.raises(InputError, match="Keep one or the other"):
        tables(second)
    pq.write_table(original["adverse_event_tally"], second / "read" / "summary_readings.parquet")
    with pytest.raises(InputError, match="is no table summary_readings"):
        tables(second)


@pytest.mark.parametrize(
    ("stated", "kept"), [(None, True), ("2026-01-05", True), ("2026-06-01", False)]
)
def test_the_extent_that_was_read_holds_until_a_later_export_comes(tmp_path, stated, kept):
    (tmp_path / "read").mkdir()
    read = {"recall_export": [pd.Timestamp("2026-01-05")], "downloaded": True, "lacking": "PMAs"}
    pd.DataFrame(read).to_parquet(tmp_path / "read" / "source_extent.parquet")
    status = pd.DataFrame(
        {"recall_export": [pd.Timestamp(stated)], "oldest_export": None, "lacking": None}
    )
    extent = files.source_extent.compute(status, folder=source_folder(tmp_path))
    assert (extent.downloaded[0], extent.lacking[0] == "PMAs") == (kept, kept)
