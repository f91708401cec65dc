"""How well and how fast summaries are read: predicates, and the device's own details."""

import csv
import re
import tempfile
import textwrap
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import pdfplumber
from rapidfuzz import fuzz, utils

from benchmarks.measuring import DATA
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ExtractionSettings
from fda_assets.extraction import corpus
from fda_assets.extraction.parser import parse_document
from fda_assets.extraction.text.documents import PREDICATE, Document, Limits, Status, Text
from fda_assets.extraction.text.similarity import firm_word, words

SUMMARIES = DATA / "summaries"
TIMED_RUNS = 3
Predicates = dict[str, set[str]]

_LETTER = re.compile(r"(?is)\bRe ?: ?\W{0,9}K|Trade\W{0,3}Device Name")
_SUMMARY = re.compile(r"(?im)^.{0,60}(?:510\W{0,3}k\W{0,3}summary|summary of (?:510|safety))")
_LETTER_NAME = re.compile(r"(?is)Name:(.*?)Regulation")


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
    return corpus.extract_files(
        paths, Limits(**ExtractionSettings().model_dump()), Workers(workers)
    )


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


def split_letter(text: str) -> tuple[str, str]:
    """The sponsor's summary, and FDA's part: the address, the letter and the indications form."""
    if not (letter := _LETTER.search(text)):
        return text, ""
    start = max(0, text.rfind("\n\n", 0, max(0, letter.start() - 200)))
    summary = _SUMMARY.search(text, letter.end())
    form_end = text.find("OMB number", letter.end())
    end = summary.start() if summary else form_end if form_end > 0 else len(text)
    return text[:start] + "\n" + text[end:], text[start:end]


def flattened(text: str) -> str:
    """As a PDF's text layer would have it: short lines, and no marks of tables or headings."""
    text = text.replace("</td>", " ").replace("</tr>", "\n")
    lines = re.sub(r"(?m)</?(?:table|tr|td)[^>]*>|^#+ ", "", text).split("\n")
    return "\n".join(part for line in lines for part in textwrap.wrap(line, 95))


def without_letters(paths: Sequence[Path], workers: int | None = None) -> list[Document]:
    """As a submission arrives: no letter, and no number in the file's name."""
    with tempfile.TemporaryDirectory() as folder:
        cut = [Path(folder, f"{index}.txt") for index in range(len(paths))]
        for path, copy in zip(paths, cut, strict=True):
            copy.write_text(split_letter(_text(path))[0], encoding="utf-8")
        return extract(cut, workers)


def recorded_codes() -> dict[str, str]:
    with (DATA / "snapshot" / "devices.csv").open(encoding="utf-8") as file:
        return {row["k_number"]: row["product_code"] for row in csv.DictReader(file)}


def is_held_out(path: Path) -> bool:
    """The third of the texts that the rules for the device's own details were not written on."""
    return zlib.crc32(path.stem.encode()) % 3 == 0


def code_counts(pairs: Sequence[tuple[str, Document]]) -> tuple[int, int, int, int]:
    """Right, wrong and not found, and the wrong ones whose candidates hold the right code."""
    found = [(true, d.subject) for true, d in pairs if d.subject.product_code]
    wrong = [(true, s) for true, s in found if s.product_code.value != true]
    offered = sum(true in subject.product_code_candidates for true, subject in wrong)
    return len(found) - len(wrong), len(wrong), len(pairs) - len(found), offered


def _print_codes(texts: Sequence[Path], whole: list[Document], cut: list[Document]) -> None:
    truth = recorded_codes()
    print("\n| Product code | Texts | Code is in the text | Right | Wrong | Not found |", end="")
    print(" Wrong, with the right one a candidate |\n" + "|---" * 7 + "|")
    for label, documents in (("With the letter", whole), ("Without it", cut)):
        for part, held_out in (("all", (True, False)), ("held out", (True,))):
            rows = [
                (path, document)
                for path, document in zip(texts, documents, strict=True)
                if path.stem in truth and is_held_out(path) in held_out
            ]
            shown = (_text(p) if documents is whole else split_letter(_text(p))[0] for p, _ in rows)
            present = sum(truth[p.stem] in text for (p, _), text in zip(rows, shown, strict=True))
            *counts, offered = code_counts([(truth[path.stem], d) for path, d in rows])
            shares = " | ".join(f"{n} ({n / len(rows):.1%})" for n in (present, *counts))
            print(f"| {label}, {part} | {len(rows)} | {shares} | {offered} |")
    print("\nTarget, with the letter: 92% right and at most 4% wrong.")


def _print_names(texts: Sequence[Path], cut: list[Document]) -> None:
    """The letter, which the rules were not shown, stands in for labels."""
    print("\n| Without the letter | Texts | Found | Agrees with the letter |\n|---|---|---|---|")
    for part, held_out in (("all", (True, False)), ("held out", (True,))):
        rows = [
            (letter, document.subject)
            for path, document in zip(texts, cut, strict=True)
            if is_held_out(path) in held_out and (letter := split_letter(_text(path))[1])
        ]
        firms = [
            firm_word(subject.applicant.value) in words(letter[: _LETTER.search(letter).start()])
            for letter, subject in rows
            if subject.applicant
        ]
        names = [
            fuzz.token_set_ratio(s.device_name.value, named[1], processor=utils.default_process)
            >= 80
            for letter, s in rows
            if s.device_name
            and (named := _LETTER_NAME.search(letter, _LETTER.search(letter).start()))
        ]
        for label, agrees in (("Applicant", firms), ("Device name", names)):
            print(f"| {label}, {part} | {len(rows)} | {len(agrees)} | {sum(agrees)} |")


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
    whole, cut = extract(texts), without_letters(texts)
    ours, theirs = scores(predicates_of(whole)), scores(paper_regex(texts))
    exact_pdfs = scores(predicates_of(documents))[2], scores(paper_regex(pdfs))[2]
    flat = [parse_document(Text(Status(1), (flattened(_text(p)),)), p.stem) for p in texts]
    rows = [
        (f"Precision, {len(texts)} texts", f"{ours[0]:.3f}", f"{theirs[0]:.3f}", "0.96"),
        ("Recall", f"{ours[1]:.3f}", f"{theirs[1]:.3f}", "0.97"),
        ("Texts exactly right", *(f"{s[2] / len(texts):.1%}" for s in (ours, theirs)), "93%"),
        ("The same, flattened", f"{scores(predicates_of(flat))[2] / len(texts):.1%}", "", "93%"),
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
    _print_codes(texts, whole, cut)
    _print_names(texts, cut)
    if not corpus.has_ocr(Workers(1)):
        print("\nTesseract is not installed, so the scans were not read.")


if __name__ == "__main__":
    main()
