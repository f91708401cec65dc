"""Repairs, the review queue and coverage, through the assets and their schemas."""

from datetime import date

import pandas as pd
import pytest
from rapidfuzz.distance import OSA

from fda_assets.assets import columns
from fda_assets.assets.record import extraction, review
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ExtractionSettings
from fda_assets.extraction.text.similarity import one_slip_from
from fda_assets.warehouse.engine.asset import Places
from fda_assets.warehouse.store.schema import conform, to_frame
from fda_assets_tests.estar_forms import exported
from fda_assets_tests.ingest.test_already_read import source_folder
from fda_assets_tests.summary_pdfs import write

OWN = "K203344"
RECORD = [
    (OWN, "HWC", "Nova Screw", "Nova Medical, Inc."),
    ("K151207", "HWC", "Acme Flex Screw System", "Acme Orthopedics, Inc."),
    ("K161208", "HWC", "Acme Flex II Screw System", "Acme Orthopedics, Inc."),
    ("K151270", "DQY", "Tide Catheter", "Bolt Vascular LLC"),
    ("K120985", "HWC", "Corex Pin", "Corex GmbH"),
    ("K130441", "HWC", "Corex Pin", "Corex GmbH"),
    ("K110552", "LZA", "Comfort Glove", "Dura Ltd."),
    ("K100901", "HWC", "Bone Anchor", "Elm Surgical"),
    ("K100902", "HWC", "Bone Anchor", "Fir Surgical"),
    ("K140333", "HWC", "Pine Nail", "Pine Corp."),
    ("K140334", "HWC", "Nova Screw", "Nova Medical, Inc."),
    ("K080111", "HWC", "Latex Drape", "Latex Products, Inc."),
    ("K080555", "HWC", "Latex Drape", "Dura Ltd."),
    ("K210777", "HWC", "Later Screw", "Acme Orthopedics, Inc."),
]


def stored(frame, declared):
    return to_frame(conform(frame, declared))


def device_table(rows, **fields):
    frame = pd.DataFrame(rows, columns=["k_number", "product_code", "device_name", "applicant"])
    received = pd.to_datetime("20" + frame.k_number.str[1:3] + "-06-01")
    empty = dict.fromkeys(("decision_date", "country", "clearance_type", "has_summary"))
    return stored(frame.assign(date_received=received, **empty | fields), columns.DEVICE_COLUMNS)


def run(asset, *tables, **settings):
    return stored(asset.compute(*tables, **settings), asset.columns)


def readings_of(folder, texts):
    files = write(folder, {name: text.encode() for name, text in texts.items()})
    return run(
        extraction.summary_readings,
        pd.DataFrame([(path.name, sha256) for path, sha256 in files], columns=["file", "sha256"]),
        extraction=ExtractionSettings(),
        workers=Workers(1),
        places=Places(folder, folder / "warehouse"),
        folder=source_folder(folder),
    )


@pytest.mark.parametrize(
    ("written", "identifier", "resolution"),
    [
        ("Acme Flex Screw System (K151207)", "K151207", "as written"),
        ("Acme Flex Screw System (K15127)", "K151207", "repaired number"),
        ("Acme Flex Screw System (K1512077)", "K151207", "repaired number"),
        ("Acme Flex Screw System (K152107)", "K151207", "repaired number"),
        ("Acme Flex Screw System (K151270)", "K151207", "repaired number"),
        ("Bolt's catheter (K151270)", "K151270", "as written"),
        ("K140333, as was the Nova Screw", "K140333", "as written"),
        ("K151270", "K151270", "as written"),
        ("K151206", "K151206", "as written"),
        ("Acme Flex Screw System (K15?207)", "K151207", "repaired number"),
        ("Acme Flex Screw System (X151207)", "K151207", "repaired number"),
        ("K1?1?07", None, "unresolved"),
        ("K15127", None, "unresolved"),
        ("Bone Anchor (K10090)", None, "ambiguous"),
        ("Fir Bone Anchor (K10090)", "K100902", "repaired number"),
        ("Acme Later Screw (K21077)", None, "unresolved"),
        ("Acme Flex Screw System", "K151207", "matched name"),
        ("ACME FLEX II® screw, manufactured by Acme Orthopedics", "K161208", "matched name"),
        ("Acme Flex III Screw System", None, "ambiguous"),
        ("Latex Drape", None, "ambiguous"),
        ("Corex Pin", None, "ambiguous"),
        ("Bone Anchor", None, "ambiguous"),
        ("Elm Surgical Bone Anchor", "K100901", "matched name"),
        ("Comfort Glove", None, "unresolved"),
        ("Dura Comfort Glove", "K110552", "matched name"),
        ("Later Screw", None, "unresolved"),
    ],
)
def test_only_clear_repairs_are_made(tmp_path, written, identifier, resolution):
    readings = readings_of(tmp_path, {f"{OWN}.txt": f"Predicate Device: {written}"})
    (row,) = run(extraction.citations, readings, device_table(RECORD)).itertuples()
    assert (row.identifier if pd.notna(row.identifier) else None) == identifier
    assert row.resolution == resolution
    assert (row.confidence > 0) == (identifier is not None)


def test_a_record_without_names_repairs_nothing(tmp_path):
    readings = readings_of(tmp_path, {f"{OWN}.txt": "Predicates: Acme (K15127), Corex (K120986)"})
    devices = device_table(RECORD, device_name=None, applicant=None)
    cited = run(extraction.citations, readings, devices)
    assert cited.identifier.dropna().tolist() == ["K120986"]


def test_two_files_of_one_device_cite_a_predicate_once(tmp_path):
    texts = {f"{OWN}.txt": "Predicate: K151207", f"{OWN}-2.txt": "Predicate: Acme Flex Screw"}
    cited = run(extraction.citations, readings_of(tmp_path, texts), device_table(RECORD))
    assert cited[["identifier", "resolution"]].to_numpy().tolist() == [["K151207", "as written"]]


@pytest.mark.parametrize("written", ["K15127", "K151207", "K1512077"])
def test_slips_are_the_numbers_at_distance_one(written):
    numbers = (f"K{number:06}" for number in range(10**6))
    assert one_slip_from(written) == {n for n in numbers if OSA.distance(n, written) == 1}


def queue_of(folder, texts, corrected=(), as_of=None):
    extra = [(f"K19{n:04}", "HWC", "", "") for n in range(12)]
    extra += [(f"K0500{n}", "HWC", "", "") for n in range(10, 22)]
    devices = device_table([*RECORD, *extra])
    readings = readings_of(folder, texts)
    cited = run(extraction.citations, readings, devices)
    is_usable = cited.identifier.isin(devices.k_number) & (cited.identifier < cited.k_number)
    links = cited[is_usable].rename(columns={"identifier": "predicate"})
    corrections = stored(pd.DataFrame({"k_number": corrected}), [columns.K_NUMBER])
    return run(review.review_queue, readings, cited, devices, links, corrections, as_of=as_of)


TEXTS = {
    "K190001.txt": "Predicate: K151207",
    "K190002.txt": "A screw.",
    "K190003.txt": "Predicates: " + ", ".join(f"K0500{n}" for n in range(10, 21)),
    "K190004.txt": "Predicate: Corex Pin",
    "K190005.pdf": "damaged",
    "K190006.txt": "Predicates: K151207, K999999",
    "K190007.txt": "Predicates: " + ", ".join(f"K0500{n}" for n in range(10, 20)),
    "K230001.txt": "A device after the last day.",
    "scan.txt": "Predicate: K151207",
}


def test_the_queue_lists_what_needs_a_person(tmp_path):
    queue = queue_of(tmp_path, TEXTS).set_index("file")
    assert queue.reason.to_dict() == {
        "K190002.txt": "nothing found",
        "K190003.txt": "many predicates",
        "K190004.txt": "ambiguous name",
        "K190005.pdf": "unreadable",
        "K190006.txt": "unusable predicate",
        "K230001.txt": "unknown device",
        "scan.txt": "unknown device",
    }
    assert queue.detail["K190004.txt"] == "Corex Pin; perhaps K120985 K130441"
    assert queue.usable_links.tolist() == [0, 0, 0, 0, 0, 11, 1]


def test_an_outranked_predicate_and_an_unusable_form_are_queued(tmp_path):
    texts = {
        "K190001.txt": "Predicate: K151207\nDescription\nIt fits as the predicate (K120985).",
        "K190002.xml": exported("K151207").decode(),
        "K190003.xml": exported("K151207", pathway="2").decode(),
        "K190004.txt": "Nova is a modification of the Acme Screw (K151207).",
    }
    queue = queue_of(tmp_path, texts).set_index("k_number")
    assert queue.reason.to_dict() == {
        "K190001": "possible predicate",
        "K190003": "unusable form",
        "K190004": "inferred predicate",
    }
    assert queue.detail["K190001"].startswith("K120985")


def test_corrected_devices_and_those_after_as_of_leave_the_queue(tmp_path):
    queue = queue_of(tmp_path, TEXTS, ["K190002", "K190005"], date(2021, 12, 31))
    assert set(queue.file) == {"K190003.txt", "K190004.txt", "K190006.txt", "scan.txt"}


def test_a_source_without_summaries_has_an_empty_queue(tmp_path):
    assert queue_of(tmp_path, {}).empty


def coverage_of(linked):
    rows = [(f"K{year}{n:04}", "HWC", "", "") for year in (10, 15, 16) for n in range(60)]
    rows.append(("P150001", "HWC", "", ""))
    devices = device_table(rows, has_summary=[n % 60 < 50 for n in range(181)], country="US")
    links = pd.DataFrame({"k_number": linked * 2, "origin": "extracted"})
    codes = pd.DataFrame({"product_code": ["HWC"], "specialty": ["OR"]})
    window = pd.DataFrame(
        {"window_start": [pd.Timestamp("2015-01-01")], "window_end": [pd.Timestamp("2016-12-31")]}
    )
    return run(review.link_coverage, devices, codes, links, window)


def test_coverage_counts_devices_that_could_have_a_link():
    coverage = coverage_of([f"K{year}{n:04}" for year, k in ((15, 40), (16, 30)) for n in range(k)])
    assert dict(zip(coverage.value, coverage.coverage, strict=True)) == pytest.approx(
        {"2010": 0, "2015": 0.8, "2016": 0.6, "OR": 0.7, "US": 0.7}
    )
    assert review.most_devices_have_links(coverage).problem is None
    assert review.coverage_by_year(coverage).axes[0].lines[0].get_ydata()[1] == 0.8


def test_a_thin_year_in_the_window_raises_the_warning():
    coverage = coverage_of([f"K{year}{n:04}" for year, k in ((15, 50), (16, 10)) for n in range(k)])
    assert "in year 2016 (20%)." in review.most_devices_have_links(coverage).problem
