"""Tables for pdfLaTeX. They need no package, so that any journal's class takes them."""

import textwrap
import unicodedata
from collections.abc import Iterable

from fda_assets.report.tables import Cell, Table

ROWS_PER_PAGE, WIDEST_TEXT, WIDEST_HEADING = 32, 30, 12
SYMBOLS = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"$\backslash$",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    '"': "''",
    "“": "``",
    "”": "''",
    "‘": "{`}",
    "’": "'",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "†": r"$\dagger$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "±": r"$\pm$",
    "μ": r"$\mu$",
    "°": r"$^\circ$",
    "®": r"\textregistered{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def escaped(text: str) -> str:
    """In ASCII. A character that plain LaTeX cannot set is named by its code point."""
    parts: list[str] = []
    for mark in unicodedata.normalize("NFKD", " ".join(text.split())):
        if mark in ACCENTS and parts and parts[-1].isalpha():
            parts[-1] = f"\\{ACCENTS[mark]}{{{parts[-1]}}}"
        elif mark == "-" and parts and parts[-1].endswith("-"):
            parts.append("{}-")
        else:
            plain = mark if " " <= mark <= "~" else f"(U+{ord(mark):04X})"
            parts.append(SYMBOLS.get(mark, plain))
    return "".join(parts)


def to_latex(name: str, table: Table, caption: str, origin: str) -> str:
    """One float for each page of rows."""
    header = [
        _stacked(each.label, WIDEST_HEADING, "r" if each.numeric else "l", "b")
        for each in table.headings
    ]
    alignment = "".join("r" if each.numeric else "l" for each in table.headings)
    widest = WIDEST_TEXT * (2 if len(header) <= 3 else 1)
    size = r"\scriptsize" if len(header) > 9 else r"\footnotesize"
    notes = [*table.notes]
    if table.total_rows > len(table.rows):
        notes.append(f"The first {len(table.rows):,} of {table.total_rows:,} rows.")
    lines = [f"% {escaped(origin)}"]
    for number, rows in enumerate(_pages(table.rows, widest)):
        title = escaped(caption) if number == 0 else f"Continued. {escaped(caption)}"
        lines += [
            *[r"\addtocounter{table}{-1}"] * bool(number),
            r"\begin{table}[htbp]\centering" + size + r"\renewcommand{\arraystretch}{1.15}",
            f"\\caption{{{title}}}" + f"\\label{{tab:{name.replace('_', '-')}}}" * (number == 0),
            rf"\smallskip\begin{{tabular}}{{{alignment}}}\hline",
            " & ".join(header) + r" \\ \hline",
            *(" & ".join(_stacked(str(cell), widest) for cell in row) + r" \\" for row in rows),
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


def _pages(rows: list[list[Cell]], widest: int) -> list[list[list[Cell]]]:
    pages: list[list[list[Cell]]] = []
    used = ROWS_PER_PAGE
    for row in rows:
        height = max(1, *(len(textwrap.wrap(str(cell), widest)) for cell in row))
        if used + height > ROWS_PER_PAGE:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += height
    return pages


def _stacked(text: str, width: int, side: str = "l", anchor: str = "t") -> str:
    lines = [
        escaped(line)
        for line in textwrap.wrap(text, width, break_long_words=width > WIDEST_HEADING)
    ]
    if len(lines) < 2:
        return "".join(lines)
    body = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"
