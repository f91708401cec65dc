"""Many documents: the cache, the limits, isolation and the command."""

import json
import os
import sqlite3
import sys
from contextlib import closing

import pytest

from fda_assets.cli.main import main
from fda_assets.common import sandbox
from fda_assets.common.errors import PipelineError
from fda_assets.extraction import corpus
from fda_assets.extraction.text.documents import Problem
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.summary_pdfs import ONE_PROCESS, SUMMARY, extract, needs_tesseract, write


def cited(documents):
    return [d.status.problem or [c.identifier for c in d.citations] for d in documents]


@pytest.fixture
def steps(monkeypatch):
    """The names of the steps that really ran."""
    names, call = [], sandbox.call

    def record(function, *arguments, **options):
        names.append(function.__name__.strip("_"))
        return call(function, *arguments, **options)

    monkeypatch.setattr(sandbox, "call", record)
    return names


def test_only_a_new_document_is_read_and_a_new_parser_reads_none(tmp_path, steps):
    files = write(tmp_path, {"K200001.pdf": pdfs.typeset(SUMMARY), "K200002.txt": b"Nothing"})
    first = extract(files, tmp_path / "cache")
    steps.clear()
    assert extract(files, tmp_path / "cache") == first
    assert steps == []
    assert extract(files, tmp_path / "cache", parser="2") == first
    assert steps == ["parse", "parse"]
    steps.clear()
    files += write(tmp_path, {"K200003.txt": b"Predicate: K120985"})
    assert cited(extract(files, tmp_path / "cache", parser="2")) == [["K151207"], [], ["K120985"]]
    assert steps == ["read", "parse"]


def test_the_same_content_under_two_names_has_two_own_numbers(tmp_path):
    content = b"Predicates: K120985, K151207"
    files = write(tmp_path, {"K151207.txt": content, "K200001.txt": content})
    assert cited(extract(files, tmp_path / "cache")) == [["K120985"], ["K120985", "K151207"]]


@pytest.mark.parametrize("damage", ["file", "entry"])
def test_a_damaged_cache_is_rebuilt(tmp_path, damage):
    files = write(tmp_path, {"K200001.txt": SUMMARY.encode()})
    first = extract(files, tmp_path / "cache")
    (path,) = (tmp_path / "cache").iterdir()
    if damage == "file":
        path.write_bytes(b"not a database" * 500)
    else:
        with closing(sqlite3.connect(path)) as database:
            database.executescript("update parses set document = x'00'; update texts set text = 1")
    assert extract(files, tmp_path / "cache") == first


def test_a_file_that_changes_meanwhile_is_not_cached_under_its_old_hash(tmp_path):
    files = write(tmp_path, {"K200001.txt": b"old"})
    (tmp_path / "K200001.txt").write_bytes(b"new")
    with pytest.raises(PipelineError, match="changed during the run"):
        extract(files, tmp_path / "cache")


def test_a_cached_result_follows_the_limits_both_ways(tmp_path):
    files = write(
        tmp_path,
        {
            "K200001.pdf": pdfs.typeset(SUMMARY, "Two", "Three"),
            "K200002.pdf": pdfs.with_attachment(pdfs.typeset(SUMMARY), os.urandom(1_100_000)),
        },
    )
    refused = extract(files, tmp_path / "cache", max_pages=2, max_megabytes=1)
    assert cited(refused) == [Problem.TOO_LONG, Problem.TOO_LARGE]
    assert cited(extract(files, tmp_path / "cache")) == [["K151207"], ["K151207"]]
    assert extract(files, tmp_path / "cache", max_pages=2, max_megabytes=1) == refused


def test_an_endless_pdf_costs_that_document_alone_and_once(tmp_path, steps):
    files = write(tmp_path, {"K200001.pdf": pdfs.endless(), "K200002.pdf": pdfs.typeset(SUMMARY)})
    extract(files[1:], tmp_path / "cache")
    assert cited(extract(files, tmp_path / "cache", max_seconds=0.2))[0] == Problem.TOO_SLOW
    steps.clear()
    extract(files, tmp_path / "cache", max_seconds=0.2)
    assert steps == []
    assert cited(extract(files, tmp_path / "cache", max_seconds=0.3))[1] == ["K151207"]
    assert steps == ["read"]


@needs_tesseract
def test_a_scan_waits_for_the_first_run_that_has_tesseract(tmp_path, monkeypatch):
    files = write(tmp_path, {"K200001.pdf": pdfs.typeset(pdfs.scanned(SUMMARY))})
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path))
        assert not corpus.has_ocr(ONE_PROCESS)
        assert cited(extract(files, tmp_path / "cache")) == [Problem.NEEDS_OCR]
    assert corpus.has_ocr(ONE_PROCESS)
    assert cited(extract(files, tmp_path / "cache")) == [["K151207"]]
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cited(extract(files, tmp_path / "cache", parser="2")) == [["K151207"]]


def test_one_process_serves_many_calls_until_it_crashes():
    first = sandbox.call(os.getpid, seconds=60)
    assert sandbox.call(os.getpid, seconds=60) == first != os.getpid()
    with pytest.raises(sandbox.CrashError):
        sandbox.call(os.abort, seconds=60)
    assert sandbox.call(os.getpid, seconds=60) != first


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
def test_a_memory_bomb_is_stopped():
    with pytest.raises(sandbox.CrashError, match="memory"):
        sandbox.call(bytes, 2 * sandbox.MEMORY_BYTES, seconds=60)


def test_the_command_reports_each_file(tmp_path, capsys):
    contents = {"K200001.pdf": pdfs.typeset("Cover", SUMMARY), "K200002.PDF": b"damaged"}
    write(tmp_path, contents | {"k200003.md": b"Predicate: Acme Flex", "notes.csv": b""})
    assert main(["extract", str(tmp_path), "--json"]) == 0
    good, bad, named = json.loads(capsys.readouterr().out)
    (citation,) = good["citations"]
    assert (good["k_number"], good["error"]) == ("K200001", None)
    assert [citation[key] for key in ("identifier", "role", "page")] == ["K151207", "predicate", 2]
    assert "Acme Screw System (K151207)" in citation["evidence"]
    assert (good["applicant"], good["applicant_page"]) == ("Nova Medical, Inc.", 2)
    assert "Submitter: Nova" in good["applicant_evidence"]
    assert (good["product_code"], good["device_name"], bad["applicant"]) == (None, None, None)
    assert (bad["citations"], "damaged" in bad["error"]) == ([], True)
    assert (named["k_number"], named["citations"][0]["identifier"]) == ("K200003", None)
    assert main(["extract", str(tmp_path / "K200001.pdf")]) == 0
    assert "K151207    predicate" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["missing.pdf", "."])
def test_the_command_refuses_a_path_without_summaries(tmp_path, capsys, name):
    assert main(["extract", str(tmp_path / name)]) == 2
    assert str(tmp_path) in capsys.readouterr().err
