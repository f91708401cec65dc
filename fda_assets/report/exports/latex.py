"""Tables for pdfLaTeX. They need no package, so that any journal's class takes them."""

import re
import textwrap
from collections.abc import Iterable

from pylatexenc.latexencode import (
    RULE_DICT,
    UnicodeToLatexConversionRule,
    UnicodeToLatexEncoder,
    get_builtin_uni2latex_dict,
)

from fda_assets.report.tables import Cell, Table

ROWS_PER_PAGE, WIDEST_TEXT, WIDEST_HEADING, MANY_COLUMNS = 32, 30, 12, 6
# What plain LaTeX sets without a package: Latin, Greek, punctuation and a few signs.
PLAIN = re.compile(r"(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų‑‚„])[ -ſΑ-ω‐-‰−≤≥™€→]")
SPELLINGS = {
    code: text for code, text in get_builtin_uni2latex_dict().items() if PLAIN.match(chr(code))
}
# After the end of a row, LaTeX would read a bare [ or * as part of that command.
SPELLINGS |= {ord("["): "{[}", ord("*"): "{*}", ord("|"): r"\textbar"}
ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_DICT, SPELLINGS)],
    unknown_char_policy=lambda mark: f"(U+{ord(mark):04X})",
    unknown_char_warning=False,
)


def escaped(text: str) -> str:
    """In ASCII. A character that plain LaTeX cannot set is named by its code point."""
    return ENCODER.unicode_to_latex(" ".join(text.split()))


def to_latex(name: str, table: Table, caption: str, origin: str) -> str:
    """One float for each page of rows."""
    alignment = "".join("r" if each.numeric else "l" for each in table.headings)
    header = [
        _stacked(textwrap.wrap(each.label, WIDEST_HEADING, break_long_words=False), side, "b")
        for each, side in zip(table.headings, alignment, strict=True)
    ]
    size = r"\scriptsize" if len(header) > 9 else r"\footnotesize"
    notes = [*table.notes]
    if table.total_rows > len(table.rows):
        notes.append(f"The first {len(table.rows):,} of {table.total_rows:,} rows.")
    lines = [f"% {escaped(origin)}"]
    for number, rows in enumerate(_pages(table.rows)):
        title = escaped(caption) if number == 0 else f"Continued. {escaped(caption)}"
        lines += [
            *[r"\addtocounter{table}{-1}"] * bool(number),
            r"\begin{table}[htbp]\centering" + size + r"\renewcommand{\arraystretch}{1.15}",
            f"\\caption{{{title}}}" + f"\\label{{tab:{name.replace('_', '-')}}}" * (number == 0),
            rf"\smallskip\begin{{tabular}}{{{alignment}}}\hline",
            " & ".join(header) + r" \\ \hline",
            *(_row(row, alignment) + r" \\" for row in rows),
            r"\hline\end{tabular}",
            *(rf"\par\smallskip {escaped(note)}" for note in notes),
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def document(names: Iterable[str], origin: str) -> str:
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[landscape,margin=12mm,includefoot]{geometry}",
            r"\begin{document}",
            rf"\noindent {escaped(origin)}",
            *(rf"\input{{{name}}}\clearpage" for name in names),
            r"\end{document}",
            "",
        ]
    )


def _lines(cell: Cell, columns: int) -> list[str]:
    """In a wide table, an interval stands under its value."""
    parts = [cell.text, f"({cell.aside})"] if cell.aside and columns > MANY_COLUMNS else [str(cell)]
    widest = WIDEST_TEXT * (2 if columns <= 3 else 1)
    return [line for part in parts for line in textwrap.wrap(part, widest)]


def _pages(rows: list[list[Cell]]) -> list[list[list[Cell]]]:
    pages: list[list[list[Cell]]] = []
    used = ROWS_PER_PAGE
    for row in rows:
        height = max(1, *(len(_lines(cell, len(row))) for cell in row))
        if used + height > ROWS_PER_PAGE:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += height
    return pages


def _row(cells: list[Cell], sides: str) -> str:
    pairs = zip(cells, sides, strict=True)
    return " & ".join(_stacked(_lines(cell, len(cells)), side, "t") for cell, side in pairs)


def _stacked(lines: list[str], side: str, anchor: str) -> str:
    body = r"\\".join(map(escaped, lines))
    if len(lines) < 2:
        return body
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"
