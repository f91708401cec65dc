"""How well and how fast predicates are read, beside the paper's regex, on model-labelled data."""

import csv
import re
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import pdfplumber

from fda_assets.extraction import corpus
from fda_assets.extraction.documents import PREDICATE, Document, Limits
from fda_assets.parallel import Workers
from fda_assets.settings import ExtractionSettings
from fda_assets.warehouse.store.files import hash_file
from fda_assets_tests.real_data import DATA

SUMMARIES = DATA / "summaries"
TIMED_RUNS = 3
Predicates = dict[str, set[str]]


def labelled() -> Predicates:
    predicates: Predicates = defaultdict(set)
    with (SUMMARIES / "labels.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["role"] == PREDICATE and row["identifier"]:
                predicates[row["k_number"]].add(row["identifier"])
    return predicates


def paper_regex(paths: Sequence[Path]) -> Predicates:
    return {path.stem: set(re.findall(r"[KP]\d{6}", _text(path))) - {path.stem} for path in paths}


def _text(path: Path) -> str:
    if path.suffix != ".pdf":
        return path.read_text(encoding="utf-8")
    with pdfplumber.open(path) as pdf:
        return "\n".join(page.extract_text() for page in pdf.pages)


def extract(paths: Sequence[Path], workers: int | None = None) -> list[Document]:
    files = [(path, hash_file(path)) for path in paths]
    return corpus.extract(files, Limits(**ExtractionSettings().model_dump()), Workers(workers))


def predicates_of(documents: Sequence[Document]) -> Predicates:
    return {
        str(d.k_number): {c.identifier for c in d.citations if c.identifier and c.role == PREDICATE}
        for d in documents
    }


def scores(found: Predicates) -> tuple[float, float, int]:
    """Precision and recall over links, and the number of documents that are exactly right."""
    truth = labelled()
    right = sum(len(found[k] & truth[k]) for k in found)
    proposed, wanted = (sum(len(side[k]) for k in found) for side in (found, truth))
    return right / proposed, right / wanted, sum(found[k] == truth[k] for k in found)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def main() -> None:
    if not SUMMARIES.is_dir():
        print("The real summaries are absent; set FDA_ASSETS_DATA to the data's folder.")
        return
    texts, pdfs = (sorted((SUMMARIES / folder).iterdir()) for folder in ("text", "pdf"))
    documents = extract(pdfs)
    with_text = {
        path: document.status.pages
        for path, document in zip(pdfs, documents, strict=True)
        if not document.status.ocr_pages and not document.status.problem
    }
    pages, timed = sum(with_text.values()), list(with_text)
    our_speed, their_speed = (
        pages / sorted(_seconds(work) for _ in range(TIMED_RUNS))[TIMED_RUNS // 2]
        for work in (lambda: extract(timed, workers=1), lambda: paper_regex(timed))
    )
    ours, theirs = scores(predicates_of(extract(texts))), scores(paper_regex(texts))
    exact_pdfs = scores(predicates_of(documents))[2], scores(paper_regex(pdfs))[2]
    rows = [
        (f"Precision, {len(texts)} texts", f"{ours[0]:.3f}", f"{theirs[0]:.3f}", "0.96"),
        ("Recall", f"{ours[1]:.3f}", f"{theirs[1]:.3f}", "0.97"),
        ("Texts exactly right", *(f"{s[2] / len(texts):.1%}" for s in (ours, theirs)), "93%"),
        (f"PDFs exactly right, of {len(pdfs)}", *exact_pdfs, "14"),
        (
            f"Pages a second, one core, no cache ({len(timed)} PDFs with text, {pages} pages)",
            f"{our_speed:.0f} ({our_speed / their_speed:.0f} times)",
            f"{their_speed:.1f}",
            "15 times",
        ),
    ]
    print("| Measure | Ours | The paper's regex | Target |\n|---|---|---|---|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |")
    if not corpus.has_ocr(Workers(1)):
        print("\nTesseract is not installed, so the scans were not read.")


if __name__ == "__main__":
    main()
