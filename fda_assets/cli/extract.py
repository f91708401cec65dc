"""Read the predicates from summary documents."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fda_assets.cli.common import emit, settings_from
from fda_assets.errors import InputError
from fda_assets.extraction.documents import Document, Limits, Problem, failure
from fda_assets.vocabulary import SUMMARY_SUFFIXES


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a PDF, a text file or a folder of them"
    )
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep texts here between runs")
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="read on this Dask cluster")


def main(args: argparse.Namespace) -> int:
    from fda_assets.extraction import corpus
    from fda_assets.extraction.identifiers import number_in_name
    from fda_assets.parallel import Workers
    from fda_assets.warehouse.engine.code import code_version
    from fda_assets.warehouse.store.files import hash_file

    settings = settings_from(args)
    paths = list(dict.fromkeys(file for path in args.paths for file in _files(path)))
    hashes, documents = {}, {}
    for path in paths:
        try:
            hashes[path] = hash_file(path)
        except OSError as error:
            status = failure(Problem.UNREADABLE, f"It cannot be opened: {error.strerror}")
            documents[path] = Document(number_in_name(path), status)
    read = corpus.extract(
        list(hashes.items()),
        Limits(**settings.extraction.model_dump()),
        Workers(settings.workers, settings.scheduler),
        args.cache,
        code_version("fda_assets.extraction.parser") if args.cache else "",
    )
    documents.update(zip(hashes, read, strict=True))
    results = [_result(path, documents[path]) for path in paths]
    emit(args, results, "\n".join(line for result in results for line in _lines(result)))
    return 0


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: no such file or folder; give a PDF, a text file or a folder")
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() in SUMMARY_SUFFIXES
        and not file.name.startswith(".")
        and file.is_file()
    ]
    if not files:
        kinds = ", ".join(SUMMARY_SUFFIXES)
        raise InputError(f"{path} holds no summary; give a folder of {kinds} files")
    return files


def _result(path: Path, document: Document) -> dict[str, Any]:
    return {
        "k_number": document.k_number,
        "file": str(path),
        "pages": document.status.pages,
        "ocr_pages": document.status.ocr_pages,
        "citations": [citation._asdict() for citation in document.citations],
        "error": document.status.error,
    }


def _lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"{result['k_number'] or 'Number unknown'}  ({result['file']})"
    if result["error"]:
        yield f"  Error: {result['error']}"
    elif not result["citations"]:
        yield "  Cites no device"
    for citation in result["citations"]:
        cited = citation["identifier"] or f'"{citation["cited_as"]}" ({citation["form"]})'
        role = "primary predicate" if citation["is_primary"] else citation["role"]
        yield f"  {cited:<9}  {role:<17}  page {citation['page']}"
        yield f"      {citation['evidence']}"
