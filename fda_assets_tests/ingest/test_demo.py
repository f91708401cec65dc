import csv
import json
import re
import subprocess
import sys
from collections import Counter, defaultdict
from functools import partial
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pypdfium2 as pdfium
import pytest

from fda_assets import Scorer
from fda_assets.advice.forward.decisions import ForwardTest
from fda_assets.advice.model.rules import Aims
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.demo import folder as demo
from fda_assets.ingest.demo.inbox import write_inbox
from fda_assets.ingest.demo.simulation import log_hazard, simulate
from fda_assets.ingest.readers import readers
from fda_assets.ingest.readers.recognition import survey
from fda_assets.record.firm_names import firms_and_brands
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets.warehouse.store.warehouse import Warehouse
from fda_assets_tests.real_data import DATA, needs_real_data


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def unzipped(path):
    with ZipFile(path) as archive:
        return archive.read(archive.namelist()[0])


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flat")
    demo.generate(folder, summaries=False)
    return folder


@pytest.fixture(scope="module")
def world():
    return simulate(0, 20_000)


@pytest.fixture
def small_demo(monkeypatch):
    monkeypatch.setattr(demo, "generate", partial(demo.generate, devices=100, summaries=False))


def test_another_process_writes_the_same_bytes(tmp_path):
    demo.generate(tmp_path / "here", devices=100)
    script = (
        "import sys, pathlib, fda_assets.ingest.demo.folder as f;"
        "f.generate(pathlib.Path(sys.argv[1]), devices=100)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "there"], check=True)
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_base_rates_are_the_papers_and_the_true_risk_is_true(world):
    cohort = [
        device
        for device in world.devices
        if device.predicates and 2008 <= device.received.year <= 2020
    ]
    rows = pd.DataFrame(
        {"risk": [d.true_risk for d in cohort], "y": [bool(d.recalls) for d in cohort]}
    )
    assert 0.09 < rows.y.mean() < 0.12
    assert 2.3 < np.mean([len(device.predicates) for device in cohort]) < 2.55
    auc = (rows.risk.rank()[rows.y].mean() - (rows.y.sum() + 1) / 2) / (~rows.y).sum()
    assert 0.75 < auc < 0.83
    for _, fifth in rows.groupby(pd.qcut(rows.risk, 5)):
        spread = np.sqrt((fifth.risk * (1 - fifth.risk)).sum())
        assert abs(fifth.y.sum() - fifth.risk.sum()) < 3.5 * spread


@needs_real_data
def test_no_number_is_one_that_fda_has_issued(world, tmp_path):
    texts = [path.read_text("latin-1") for path in DATA.rglob("*.csv")]
    issued = set(re.findall(r"\b(?:K|DEN|P)\d{6}\b", " ".join(texts)))
    write_inbox(tmp_path, world, 0)
    new = set(pd.read_csv(tmp_path / "simulated-batch.csv").k_number)
    assert len(issued) > 50_000 and not issued & {*new, *(each.number for each in world.devices)}


def test_a_number_lies_above_its_years_last_and_firms_stay_apart():
    devices = simulate(0, demo.DEVICES).devices
    assert all(re.fullmatch(rf"\D+{d.received:%y}[5-9]\d{{3}}", d.number) for d in devices)
    names = pd.Series([each.firm.name for each in devices])
    assert [each.nunique() for each in firms_and_brands(names, MODEL_FORMAT)] == [75, 75]


def test_the_demo_shows_a_possible_recall_adverse_events_and_a_tested_cap(demo_warehouse):
    (device,) = Scorer(demo_warehouse).adviser.lookup.compare(["K206071"])
    assert device.possible_recalls and not device.recalls
    assert None not in device.adverse_events.values()
    tested = ForwardTest(Warehouse(demo_warehouse).read("backtest_samples"))
    assert not tested.remedies(Aims().changed(max_specialty_rejects=0.2))
    assert tested.remedies(Aims().changed(max_specialty_rejects=0.01))


def test_time_runs_forward(world):
    assert len({device.number for device in world.devices}) == 20_000
    for device in world.devices:
        assert all(predicate.decided < device.received for predicate in device.predicates)
        assert all(day > device.decided for day in device.recalls)
        assert len(set(device.recalls)) == len(device.recalls)


def test_the_hazard_sees_earlier_recalls_and_no_later_ones():
    device = next(d for d in simulate(0, 300).devices[::-1] if len(d.predicates) == 1)
    hazards = []
    for recalls in ([], [device.decided], [device.received]):
        device.predicates[0].recalls = recalls
        hazards.append(log_hazard(device))
    assert hazards[0] == hazards[1] < hazards[2]


def test_both_layouts_read_as_the_same_record(flat, tmp_path):
    demo.generate(tmp_path, layout="openfda", summaries=False)
    tables = []
    for files in (survey(flat), survey(tmp_path)):
        assert None not in files
        devices = readers.read_devices(files["clearance"], files["approval"], InputSettings())
        codes = readers.read_product_codes(files["classification"], InputSettings())
        devices = devices[devices.problem.isna()].reset_index(drop=True)
        tables.append(
            (devices[["k_number", "date_received", "product_code", "device_name"]], codes)
        )
    pd.testing.assert_frame_equal(tables[0][0], tables[1][0])
    assert list(tables[0][1].specialty) == list(tables[1][1].specialty)
    assert set(tables[0][0].k_number) == set(pd.read_csv(flat / "truth.csv").k_number)


def test_flat_files_have_fdas_quirks(flat):
    clearances = unzipped(flat / "pmn96cur.zip")
    for quirk in (b"\r\n", b"\x99", b"\0", b'|"', b"|NAN|", b"\nDEN", b"|Statement|"):
        assert quirk in clearances
    assert {line.count(b"|") for line in clearances.splitlines()} == {21}
    assert b"|S001|" in unzipped(flat / "pma.zip")


def test_recalls_have_openfdas_quirks_and_are_the_simulated_ones(flat):
    recalls, reports = (
        json.loads(unzipped(next(flat.glob(f"device-{name}-*"))))["results"]
        for name in ("recall", "enforcement")
    )
    assert all(("event_date_posted" in r) != ("event_date_created" in r) for r in recalls)
    assert any(r["event_date_initiated"].startswith("00") for r in recalls)
    unnumbered = [r for r in recalls if not {"k_numbers", "pma_numbers"} & r.keys()]
    assert {r["product_code"] == "N/A" for r in unnumbered} == {True, False}
    assert any(len(r.get("k_numbers", ())) > 1 for r in recalls)
    assert min(r["report_date"] for r in reports) >= "20120620"
    assert {r["recall_number"] for r in reports} < {r["product_res_number"] for r in recalls}
    events = defaultdict(set)
    for record in recalls:
        for number in record.get("k_numbers", ()):
            events[number].add(record["res_event_number"])
    truth = {d.number: len(d.recalls) for d in simulate(0, 3000).clearances if d.recalls}
    assert {number: len(found) for number, found in events.items()} == truth
    assert max(truth.values()) > 1


def test_claims_mix_states_and_rentals(flat):
    text = (flat / "mup_dme_ry22_p05_v10_dy20_geor.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert len({(row["Rfrg_Prvdr_Geo_Lvl"], row["Suplr_Rentl_Ind"]) for row in rows}) == 4
    assert any(row["Tot_Suplr_Benes"] == "" for row in rows)


def test_summaries_hold_the_links_in_several_forms(tmp_path):
    demo.generate(tmp_path, devices=300)
    assert not (tmp_path / "predicates.csv").exists()
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="k_number").predicates.fillna("")
    forms = Counter()
    for path in tmp_path.glob("summaries/*.pdf"):
        try:
            document = pdfium.PdfDocument(path)
        except pdfium.PdfiumError:
            forms["corrupt"] += 1
            continue
        with document:
            text = document[0].get_textpage().get_text_range()
            plain = all(number in text for number in truth[path.stem].split())
            attached = document.count_attachments()
        forms["attached" if attached else "scan" if not text else "plain" if plain else "odd"] += 1
    assert (forms["corrupt"], forms["attached"], forms["scan"]) == (1, 1, 4)
    assert 5 < forms["odd"] < forms["plain"] / 5


def test_ensure_generates_only_for_a_new_seed_or_new_code(tmp_path, small_demo):
    folder = tmp_path / "source"
    demo.ensure(folder, 0)
    first = contents(folder)
    (folder / "sign").touch()
    demo.ensure(folder, 0)
    assert (folder / "sign").exists()
    (folder / demo.STAMP).write_text('{"seed": 0, "code": "older"}')
    demo.ensure(folder, 0)
    assert contents(folder) == first
    demo.ensure(folder, 1)
    assert (folder / "truth.csv").read_bytes() not in first.values()


def test_a_failed_generation_leaves_the_old_folder(tmp_path, small_demo, monkeypatch):
    folder = tmp_path / "source"
    demo.ensure(folder, 0)
    before = contents(folder)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(demo, "write_claim_files", full_disk)
        with pytest.raises(PipelineError, match="No space"):
            demo.ensure(folder, 1)
    assert contents(folder) == before
    demo.ensure(folder, 1)
    assert demo.is_current(folder, 1)


def test_ensure_never_replaces_real_data(tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source/devices.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        demo.ensure(tmp_path / "source", 0)
    assert (tmp_path / "source/devices.csv").read_text() == "mine"


@pytest.mark.parametrize("options", [{"devices": 0}, {"devices": 10**6}, {"layout": "xml"}])
def test_bad_arguments_are_refused(tmp_path, options):
    with pytest.raises(InputError):
        demo.generate(tmp_path, **options)
