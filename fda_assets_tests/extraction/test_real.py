"""The labelled summaries. The benchmark adds the scans, which are slow."""

from benchmarks.extraction import SUMMARIES, extract, paper_regex, predicates_of, scores
from fda_assets_tests.real_data import needs_real_data

pytestmark = needs_real_data


def test_the_texts_meet_the_targets_that_the_regex_misses():
    texts = sorted((SUMMARIES / "text").iterdir())
    targets = 0.99, 0.99, 119
    ours, theirs = scores(predicates_of(extract(texts, workers=1))), scores(paper_regex(texts))
    assert all(a >= target > b for a, target, b in zip(ours, targets, theirs, strict=True))


def test_pdfs_with_text_need_no_ocr_and_are_read_exactly(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    documents = extract(sorted((SUMMARIES / "pdf").iterdir()), workers=1)
    read = [document for document in documents if not document.status.problem]
    assert scores(predicates_of(read))[2] == len(read) == 12
