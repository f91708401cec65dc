"""Read the predicates and the product code from summaries and eSTAR forms."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fda_assets.cli.common import emit, settings_from
from fda_assets.extraction.text.documents import Document, Limits

DETAILS = {
    "product_code": "Product code",
    "applicant": "Applicant",
    "device_name": "Device name",
    "country": "Country",
    "clearance_type": "Type of 510(k)",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a PDF, text or XML file, or a folder"
    )
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep texts here between runs")
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="read on this Dask cluster")


def main(args: argparse.Namespace) -> int:
    from fda_assets.common.parallel import Workers
    from fda_assets.extraction import corpus
    from fda_assets.warehouse.engine.sources import code_version

    settings = settings_from(args)
    paths = corpus.list_documents(args.paths)
    documents = corpus.extract_files(
        paths,
        Limits(**settings.extraction.model_dump()),
        Workers(settings.workers, settings.scheduler),
        args.cache,
        code_version("fda_assets.extraction.parser") if args.cache else "",
    )
    results = [_result(*pair) for pair in zip(paths, documents, strict=True)]
    emit(args, results, "\n".join(line for result in results for line in _lines(result)))
    return 0


def _result(path: Path, document: Document) -> dict[str, Any]:
    details = {}
    for key in DETAILS:
        found = getattr(document.subject, key)
        details[key] = found and found.value
        details[f"{key}_page"] = found and found.page
        details[f"{key}_evidence"] = found and found.evidence
    return {
        "k_number": document.k_number,
        "file": str(path),
        "pages": document.status.pages,
        "ocr_pages": document.status.ocr_pages,
        **details,
        "product_code_candidates": list(document.subject.product_code_candidates),
        "citations": [citation._asdict() for citation in document.citations],
        "warnings": _warnings(document),
        "error": document.status.error,
    }


def _warnings(document: Document) -> list[str]:
    """Of a document that cites anything. With no record here, no damaged number is repaired."""
    damaged = [
        f"{each.cited_as} on page {each.page} cannot be read as a submission number."
        for each in document.citations
        if each.form == "damaged number"
    ]
    found = [*filter(None, [document.status.error]), *damaged, *document.doubts()]
    return found if document.citations else []


def _lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"{result['k_number'] or 'Number unknown'}  ({result['file']})"
    for key, label in DETAILS.items():
        if result[key]:
            yield f"  {label}: {result[key]} (page {result[f'{key}_page']})"
    if candidates := result["product_code_candidates"]:
        label = "Other" if result["product_code"] else "Possible"
        yield f"  {label} product codes: {', '.join(candidates)}"
    if result["error"] and not result["citations"]:
        yield f"  Error: {result['error']}"
    elif not result["citations"]:
        yield "  Cites no device"
    for citation in result["citations"]:
        cited = citation["identifier"] or f'"{citation["cited_as"]}" ({citation["form"]})'
        role = "primary predicate" if citation["is_primary"] else citation["role"]
        yield f"  {cited:<9}  {role:<17}  page {citation['page']}"
        yield f"      {citation['evidence']}"
    yield from (f"  Check: {warning}" for warning in result["warnings"])
