import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fda_assets.advice.answer import submissions
from fda_assets.common.errors import InputError
from fda_assets.config.settings import InputSettings, Settings
from fda_assets.ingest.readers import layouts
from fda_assets.ingest.readers.tables import read_table
from fda_assets.ingest.source import SourceFolder
from fda_assets.warehouse.store.digests import Digests

OPTIONS = InputSettings()


def read(tmp_path, fields, text):
    (tmp_path / "table.csv").write_text(text)
    return read_table(tmp_path / "table.csv", fields, OPTIONS)


@pytest.mark.parametrize(
    "header",
    [
        "Column1.k_number,Column1.date_received,Column1.product_code,Column1.predicates",
        "results__k_number,Value.results.date_received,results/product_code,Predicate",
        "Submission Number,Date,Primary Product Code,Predicate Device(s)",
        "510(k) Number,Received Date,Classification Product Code,Predicate K-Number",
    ],
)
def test_a_header_means_the_same_to_every_reader(tmp_path, header):
    text = f"{header}\nK200001,2020-01-25,MUJ,K190387\n"
    expected = ["K200001", pd.Timestamp("2020-01-25"), "MUJ"]
    devices = read(tmp_path, layouts.CLEARANCE, text)
    from_path = submissions.read(tmp_path / "table.csv", OPTIONS)
    from_frame = submissions.read(pd.read_csv(tmp_path / "table.csv"), OPTIONS)
    for table in (devices, from_path, from_frame):
        assert table[["k_number", "date_received", "product_code"]].values.tolist() == [expected]
    links = read(tmp_path, layouts.LINK, text)
    assert [links.device[0], links.predicate[0]] == ["K200001", from_frame.predicates[0]]


def test_a_frames_own_types_are_read():
    frame = pd.DataFrame(
        {
            "Product Code": pd.Categorical(["MUJ", "MUJ", None]),
            "predicates": [("K190387", None), np.array(["K190387", "K190388"]), pd.NA],
            "date": [20200125.0, pd.Timestamp("2020-01-25 23:00", tz="UTC"), pd.NaT],
        }
    ).set_axis([7, 7, 3])
    table = submissions.read(frame, OPTIONS)
    assert table.predicates.fillna("").tolist() == ["K190387", "K190387 K190388", ""]
    assert table.date_received.eq("2020-01-25").tolist() == [True, True, False]
    assert table.problem.notna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("layout", "text", "advice"),
    [
        ("RECALL", "recall_number,recall_initiation_date\nZ-0012-2022,20210812", "enforcement"),
        ("RECALL", "lot_numbers,event_date_initiated\n123456,2021-08-12", "Add it"),
        ("RECALL", "Column1.openfda.k_number,event_date_initiated\nK190387,2021-08-12", "Add it"),
        ("RECALL", "lot_numbers,cleared as,date_initiated\n1,K190387,2021-08-12", "'cleared as'"),
        ("RECALL", "k_numbers,event_date_posted\nK190387,2021-08-12", "Add it"),
        ("CLEARANCE", "k_number,date,product_name\nK190387,2019-01-01,Pump", "Add it"),
        ("CLEARANCE", "k_number,date,prod_code\nK190387,2019-01-01,MUJ", "Rename 'prod_code'"),
        ("CLEARANCE", "k_number,not_received,product_code\nK190387,no,MUJ", "Add it"),
    ],
)
def test_a_rename_is_advised_only_where_the_values_fit(tmp_path, layout, text, advice):
    with pytest.raises(InputError, match=advice):
        read(tmp_path, getattr(layouts, layout), text)


def test_summaries_are_found_at_any_depth_and_corrections_in_any_format(tmp_path):
    summaries = ["summaries/2019/a.pdf/K190123.TXT", "summaries/K200001.pdf"]
    names = [*summaries, "summaries/2019/notes.docx", "summaries/.origins/K200001.pdf.json"]
    for name in [*(f"source/{name}" for name in names), "results/corrections.xlsx"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    settings = Settings(source=str(tmp_path / "source"), warehouse=tmp_path / "results")
    supply = SourceFolder(settings, Digests(tmp_path / "digests.json"))
    assert [each["file"] for each in supply.listing("summary")] == summaries
    assert supply.unrecognised() == ["summaries/2019/notes.docx"]
    assert [each["file"] for each in supply.listing("correction")] == ["corrections.xlsx"]


def test_a_new_kind_of_file_is_one_entry(tmp_path):
    """In a process of its own, since the entries are read at import."""
    script = """
import sys
from fda_assets.config import datasets as d
new = d.DataSet("listing", "listings", own="listings", columns=(("listed", "day", "When"),))
source = d.__loader__.get_source(d.__name__).replace("DATA_SETS = (", f"DATA_SETS = ({new!r},")
exec(source, vars(d))
from fda_assets.config.settings import Settings
from fda_assets.orchestration.opening import open_pipeline
settings = Settings(source=sys.argv[1], warehouse=sys.argv[2], input={"max_rejected_share": 0.5})
with open_pipeline(settings) as pipeline:
    assert "listing_rows" in pipeline.assets["rejected_rows"].inputs
    assert "listing_files" in pipeline.assets["catalogue"].inputs
    rows = pipeline.call(pipeline.assets["listing_rows"].compute)
    print(rows.listed[0].date(), rows.problem[1])
"""
    (source := tmp_path / "source").mkdir()
    (source / "listings.csv").write_text("listed\n31 Jan 2024\nsoon\n")
    command = [sys.executable, "-c", script, source, tmp_path / "warehouse"]
    printed = subprocess.check_output(command, text=True)
    assert printed.startswith("2024-01-31 listed 'soon' is not a date")
