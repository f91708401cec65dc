"""Plain text from Markdown, HTML and LaTeX. A table's row becomes `| cell | cell |`."""

import html
import re
import unicodedata

from fda_assets.extraction.reading.layout import rows_from_spacing, table_row
from fda_assets.extraction.text import phrases

MAX_SPAN = 20

_TABLE = re.compile(r"<table\b(?:(?!<table\b).)*?</table>", re.DOTALL | re.IGNORECASE)
_ROW = re.compile(r"<tr\b[^<>]*>", re.IGNORECASE)
_CELL = re.compile(r"<t[dh]\b([^<>]*)>", re.IGNORECASE)
_TAG = re.compile(r"</?(?:t[adhrb]\w*|html|body|p|br|div|span|b|i|u|su[bp])\b[^<>]*>", re.I)
_FORMULA = re.compile(r"\$([^$\n]{1,300})\$")
_COMMAND = re.compile(r"\\[A-Za-z]+|[\\{}^_ ]")
_NOISE = re.compile(r"!\[[^\]\n]{0,200}\]\([^)\n]{0,300}\)|\*\*|[®™©\u00ad\u200b\ufffe\x00-\x08]")
_RULE = re.compile(r"^\|[-:| ]*-[-:| ]*\|$\n?", re.MULTILINE)
_TITLE = (
    r"(?=[A-Z])(?i:(?:device|product) description|description of (?:the )?(?:subject )?device"
    r"|intended use|indications? for use|(?:summary of )?technological char|principles? of op"
    r"|performance (?:data|test)|non-?clinical (?:test|perf|data)|comparison (?:of|to|with)"
    r"|substantial equivalence (?:disc|comp)|conclusions?\b)"
)
_HEADING = re.compile(
    r"(?<![Kk]\d{4})(?<![Kk]\d{5})(?!(?<=\d)\d+\))"  # not the end of a number
    r"(?<![:,] [A-Z])(?<![:,] [A-Z]{2})"  # nor of a product code
    rf"(?:#+ )?(?:(?P<numbering>(?:[IVX]{{1,4}}|\d\d?(?:\.\d)?|[A-Z])[.)] ?)"
    rf"(?:{_TITLE}|(?<=[IVX\d]\. )[A-Z]{{4,}} [A-Z]{{2}})|{_TITLE}(?P<end>\w*(?::|$))?)"
)
_DASHES = str.maketrans("‐‑‒–—−", "------")


def plain(page: str) -> str:
    page = _NOISE.sub("", page.replace("\r\n", "\n").replace("\r", "\n"))
    if "<" in page:
        page = _TAG.sub(" ", _TABLE.sub(_table, page))
    page = _FORMULA.sub(_formula, html.unescape(page))
    page = unicodedata.normalize("NFKC", page).translate(_DASHES).replace("\\#", "#")
    lines = (" ".join(line.split()) for line in rows_from_spacing(page.split("\n")))
    lines = (line if line.startswith("|") else _unglued(line) for line in lines)
    return _RULE.sub("", re.sub(r"\n{3,}", "\n\n", "\n".join(lines))).strip()


def _unglued(line: str) -> str:
    """Puts back the break before a heading, where a converter has lost it."""
    if not (heading := _HEADING.search(line)):
        return line
    before = line[: heading.start()]
    if re.fullmatch(rf"(?i){phrases.NUMBERING}", before):
        return line
    stands_out = (
        heading["numbering"]
        or (":" in before and heading["end"])
        or (heading[0].isupper() and not before.isupper())
    )
    is_glued = re.search(r"[\w.)]$|(?:\d{6}\)?|: [A-Z]{3}|[a-z]\.) $", before)
    return f"{before.rstrip()}\n{line[heading.start() :]}" if stands_out or is_glued else line


def _formula(match: re.Match[str]) -> str:
    """Converters space out a formula's characters; dollar amounts are left alone."""
    is_formula = re.search(r"[\\{^]|\w \w \w", match[1])
    return _COMMAND.sub("", match[1]).replace("~", " ") if is_formula else match[0]


def _table(match: re.Match[str]) -> str:
    """A merged cell is repeated in each row and column that it covers."""
    rows: list[dict[int, str]] = [{} for _ in _ROW.findall(match[0])]
    for index, markup in enumerate(_ROW.split(match[0])[1:]):
        parts = _CELL.split(markup)[1:]
        column = 0
        for attributes, content in zip(parts[::2], parts[1::2], strict=True):
            while column in rows[index]:
                column += 1
            covered = range(column, column + _span("colspan", attributes))
            for row in rows[index : index + _span("rowspan", attributes)]:
                row.update(dict.fromkeys(covered, _TAG.sub(" ", content)))
    lines = (table_row([row.get(i, "") for i in range(max(row) + 1)]) for row in rows if row)
    return "\n" + "\n".join(lines) + "\n"


def _span(name: str, attributes: str) -> int:
    match = re.search(name + r"""=["']?([1-9]\d?)""", attributes)
    return min(int(match[1]), MAX_SPAN) if match else 1
