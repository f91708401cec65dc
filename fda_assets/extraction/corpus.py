"""Many documents at once: from the cache where possible, else on the workers."""

import hashlib
import logging
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fda_assets.common import sandbox
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.parallel import Workers, progress
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.extraction.cache import Cache, Key
from fda_assets.extraction.reading import ocr
from fda_assets.extraction.text import documents
from fda_assets.extraction.text.documents import Citation, Document, Limits, Problem, Status, Text
from fda_assets.extraction.text.identifiers import number_in_name
from fda_assets.warehouse.store.files import hash_file

if TYPE_CHECKING:
    import pandas as pd

# Small files travel together; a scan, which takes seconds, tends to travel alone.
BATCH_BYTES = 150_000
BATCH_DOCUMENTS = 50
COLUMNS = ("file", "k_number", "pages", "ocr_pages", "problem", "error", *Citation._fields)
log = logging.getLogger(__name__)


class Job(NamedTuple):
    """Carries the content itself, since a cluster's workers may not see the file."""

    key: Key
    content: bytes | Text
    suffix: str
    limits: Limits


def list_documents(paths: Iterable[Path]) -> list[Path]:
    """Each file as given, and the documents at any depth under each folder; none twice."""
    from fda_assets.ingest.readers import recognition

    files = []
    for path in map(Path, paths):
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: no such file or folder; give a document or a folder")
        if not (found := [path] if path.is_file() else recognition.documents(path)["summary"]):
            kinds = ", ".join(SUMMARY_SUFFIXES)
            raise InputError(f"{path} holds no summary; give a folder of {kinds} files")
        files += found
    return list(dict.fromkeys(files))


def has_ocr(workers: Workers) -> bool:
    """Whether Tesseract works where the documents would be read."""
    return bool(workers.map(ocr.find_tesseract, [None], "Tesseract")[0])


def extract(
    files: Sequence[tuple[Path, str]],
    limits: Limits,
    workers: Workers,
    cache_folder: Path | None = None,
    parser_version: str = "",
) -> list[Document]:
    """One document for each pair of a path and its content's SHA-256."""
    if not files:
        return []
    keys = [(sha256, number_in_name(path)) for path, sha256 in files]
    refusals = [_refusal(path, limits) for path, _ in files]
    wanted = {k: path for k, (path, _), no in zip(keys, files, refusals, strict=True) if not no}
    with closing(Cache(cache_folder, parser_version)) as cache:
        done = cache.documents()
        can_ocr = bool(cache_folder) and has_ocr(workers)
        due = {
            key: path
            for key, path in wanted.items()
            if key not in done or done[key].status.worth_retrying(limits, can_ocr=can_ocr)
        }
        batches = _batches(due, cache, limits, can_ocr)
        with progress(None, "summaries", total=len(due)) as bar:
            for results in workers.stream(_run_batch, batches):
                cache.store(results)
                done.update((key, document) for key, _, document in results)
                bar.update(len(results))
    return [
        Document(key[1], refusal) if refusal else done[key].within(limits)
        for key, refusal in zip(keys, refusals, strict=True)
    ]


def extract_files(
    paths: Sequence[Path],
    limits: Limits,
    workers: Workers,
    cache_folder: Path | None = None,
    parser_version: str = "",
) -> list[Document]:
    """Like `extract`, for files that have not been hashed and may not open."""
    hashes, found = {}, {}
    for path in paths:
        try:
            hashes[path] = hash_file(path)
        except OSError as error:
            found[path] = Document(number_in_name(path), _unopened(error))
    read = extract(list(hashes.items()), limits, workers, cache_folder, parser_version)
    found.update(zip(hashes, read, strict=True))
    return [found[path] for path in paths]


def tabulate(files: Sequence[str], read: Sequence[Document]) -> "pd.DataFrame":
    """One row per citation, and one for each document that has none."""
    import pandas as pd

    rows = []
    for file, document in zip(files, read, strict=True):
        status = document.status
        problem = status.problem and status.problem.value
        about = (file, document.k_number, status.pages, status.ocr_pages, problem, status.error)
        rows += [(*about, *c) for c in document.citations or [(None,) * len(Citation._fields)]]
    for kind, count in sorted(Counter(d.status.problem for d in read if d.status.problem).items()):
        cure = ocr.INSTALL if kind == Problem.NEEDS_OCR else "see review_queue"
        log.warning("Summaries not read in full (%s): %d; %s", kind, count, cure)
    return pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(["file", "cited_as"])


def _unopened(error: OSError) -> Status:
    return documents.failure(Problem.UNREADABLE, f"It cannot be opened: {error.strerror}")


def _refusal(path: Path, limits: Limits) -> Status | None:
    """What depends on the name is settled here, since the cache knows a file by its content."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        return _unopened(error)
    if size > limits.max_megabytes * 1e6:
        return documents.too_large(size)
    if path.suffix.lower() == ".pdf" and head.strip() and b"%PDF" not in head:
        return documents.failure(Problem.UNREADABLE, documents.NO_PDF)
    return None


def _batches(
    due: dict[Key, Path], cache: Cache, limits: Limits, can_ocr: bool
) -> Iterator[list[Job]]:
    batch: list[Job] = []
    size = 0
    for key, path in due.items():
        suffix = path.suffix.lower()
        text = cache.text(key[0])
        if text and not text.status.worth_retrying(limits, can_ocr=can_ocr):
            batch.append(Job(key, text, suffix, limits))
        else:
            batch.append(Job(key, content := _content(path, key[0]), suffix, limits))
            size += len(content)
        if size >= BATCH_BYTES or len(batch) == BATCH_DOCUMENTS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _content(path: Path, sha256: str) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise PipelineError(f"Cannot read {path}: {error.strerror}") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise PipelineError(f"{path} changed during the run; run again")
    return content


def _run_batch(jobs: list[Job]) -> list[tuple[Key, Text | None, Document]]:
    tesseract = shutil.which("tesseract")
    return [(job.key, *_run(job, tesseract)) for job in jobs]


def _run(job: Job, tesseract: str | None) -> tuple[Text | None, Document]:
    """The text if it is new, and the parse. A failure to parse leaves the text in the cache."""
    named, seconds = job.key[1], job.limits.max_seconds
    new = None
    try:
        if isinstance(text := job.content, bytes):
            text = new = sandbox.call(_read, job, tesseract, seconds=seconds)
        return new, sandbox.call(_parse, text, named, seconds=seconds)
    except TimeoutError:
        status = documents.too_slow(seconds)
    except sandbox.CrashError as error:
        status = documents.failure(Problem.UNREADABLE, f"The reader failed: {error}")
    return (Text(status) if isinstance(text, bytes) else new), Document(named, status)


def _read(job: Job, tesseract: str | None) -> Text:
    from fda_assets.extraction.reading.reader import read

    assert isinstance(job.content, bytes)
    return read(job.content, job.suffix, job.limits, tesseract)


def _parse(text: Text, named: str | None) -> Document:
    from fda_assets.extraction.parser import parse_document

    return parse_document(text, named)
