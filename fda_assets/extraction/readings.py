"""A source's summaries as one table."""

import logging
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from fda_assets.extraction.reading.ocr import INSTALL
from fda_assets.extraction.text.documents import Citation, Document, Problem

COLUMNS = ("file", "k_number", "pages", "ocr_pages", "problem", "error", *Citation._fields)
NO_CITATION = (None,) * len(Citation._fields)
log = logging.getLogger(__name__)


def tabulate(files: Sequence[str], documents: Sequence[Document]) -> pd.DataFrame:
    """One row per citation, and one for each document that has none."""
    rows = []
    for file, document in zip(files, documents, strict=True):
        status = document.status
        problem = status.problem and status.problem.value
        about = (file, document.k_number, status.pages, status.ocr_pages, problem, status.error)
        rows += [(*about, *citation) for citation in document.citations or [NO_CITATION]]
    problems = Counter(d.status.problem for d in documents if d.status.problem)
    for kind, count in sorted(problems.items()):
        cure = INSTALL if kind == Problem.NEEDS_OCR else "see review_queue"
        log.warning("Summaries not read in full (%s): %d; %s", kind, count, cure)
    return pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(["file", "cited_as"])
