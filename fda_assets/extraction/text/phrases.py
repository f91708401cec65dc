"""The phrases by which summaries say what a cited device is to them."""

import re
from typing import NamedTuple

from fda_assets.extraction.text.documents import PREDICATE, REFERENCE

_PREDICATE = r"(?:pr[eo]d[il1]?[ce]a[tl]e[ds]?|predict(?:ive)?\ device)"
_OPENS = r"(?:(?<=[(|\n])|(?<=[-|,:•]\ )|^)"  # a word that is a label by itself
_CLOSES = r"(?:\ ?\#?\d|\(s\))?(?=\ ?(?:[):|]|\n(?-i:[^a-z])|\n?$|-\ |K\d))"
_NO_CODE = r"(?!:\ (?-i:[A-Z]{3}(?:[,/]?\ ?[A-Z]{3})*)\n(?!\W*K\d))"  # "Secondary: LNI, MOS"
_NO_DEVICE = r"(?!\s(?:range|interval|method|standard|material|value|electrode|lab|info))"
_NO_FIELD = r"(?<!0\(k\)\ )(?<!0k\ )"  # "510(k) Reference" only asks for a number
# A label wrapped in the margin, with its list in between: "Reference Acme...\nDevices:".
_WRAPPED = r"(?=\ [^\n]{0,150}\n(?-i:Device|Predicate)s?(?:\(s\))?(?::|\n))"
_REFERENCE = rf"""
    (?<![a-z])ref(?:erenced?|\.)(?:\s?/)?\s?(?:devices?|products?|predicates?|510\ ?\(?k\)?s\b)
  | \bas\s(?:an?\s|the\s)?(?:additional\s)?references?\b{_NO_DEVICE}
  | {_OPENS}(?:additional\ )?references?{_NO_DEVICE}(?:{_CLOSES}|{_WRAPPED})
  | \breferenced(?::|\s(?:for|as|to\ssupport|in\ssupport)\b)
  | \b{_NO_FIELD}(?:(?-i:Reference){_NO_DEVICE}(?=\n|$) | reference(?=\ ?\(?K\d{{6}}))
"""
_CUE = re.compile(
    rf"""(?=[acelmprsu])(?=pr|ref|as\s|add|mar|mai|se|equ|leg|comp|unm|par)(?:
    (?P<both>\bpredicates?(?:\ devices?)?(?:\(s\))?\ ?(?:and|&|/|or|and/or)\s?(?:the\ )?
        reference\b(?:\s(?:device|predicate)s?)?)
  | (?P<reference>{_REFERENCE})
  | (?P<primary>\b(?:primary|main|principal)\s?(?:\)\s?)?{_PREDICATE}
      | \bpredicate(?:\ device)?(?:\ ?\#?\d|\ [A-C])?\ ?[-(,:]\ ?primary\b(?!\ predicate)
      | {_OPENS}primary{_NO_CODE}(?:\ device)?(?:{_CLOSES}|{_WRAPPED}))
  | (?P<predicate>(?:\b(?:additional|secondary)\s)?{_PREDICATE}
      | {_OPENS}(?:additional|secondary){_NO_CODE}(?:\ devices?)?{_CLOSES})
  | (?P<equivalent>equ[il1]va[l1I]en(?:t|ce|cy)\b | \bSE\ (?:to|devices?)\b
      | \blegally[\s-]marketed | \bcompar(?:ison|ative|able|ator)\ (?:device|product)s?\b
      | \b(?:unmodified|predecessor|parent)\ device | \bmarketed\ devices?(?=(?:\(s\))?:))
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_DENIED_BEFORE = re.compile(r"(?i)\b(?:no|not (?:\w+ ){0,2}(?:an?|the)|not)\s$")
_OF_A_CODE = re.compile(r"(?i)\bcode(?:s|\(s\))?[ ,(-]{1,3}(?:primary|secondary|additional)$")
_OF_AN_ANCESTOR = re.compile(r"(?:(?<=\bprior\s)|(?<=\bprevious\s)|(?<=\boriginal\s))predicate")
_DENIED_AFTER = re.compile(r"(?i)(?:\(s\))?[\s:|-]*(?:none|n/a|not applicable|no reference)\b")

# Wording that makes a number a component, a test instrument or a piece of history.
ASIDE = re.compile(
    r"""(?ix)\b(?:compatib\w+ | accessor(?:y|ies)\ (?:to|of|for) | in\ (?:conjunction|combination)
    | (?:used?|usable|works?|interfaces?|connects?|mates?|acquired)\s(?:together\s)?with
    | uses | using | utili[sz]\w+
    | requires? | incorporat\w+ | refer\ to | standardi[sz]ed | traceable | biocompatib\w+
    | (?:was|were)\s(?:tested|performed|conducted|validated|evaluated) | leverag\w+
    | submitted\s(?:in|under|with))\b"""
)
# Words that go with a device's name, and make no statement of their own.
CLEARED = re.compile(
    r"(?i)(?:(?:which|that)\s)?(?:(?:is|are|was|were|has\sbeen|have\sbeen)\s)?(?:\w+ly\s)?"
    r"\b(?:cleared|marketed|manufactured|made|approved|granted|distributed)"
    r"(?:\s(?:by|in|on|under|via|through|as|with|per))?|\bfor\suse\s(?:with|on|in)\b"
)
# A new clause, after which a number no longer belongs to the word "predicate".
NEW_CLAUSE = re.compile(
    r"\b(?:has|have|includes?|contains?|adds?|offers?|provides?|identical|same|similar|while"
    r"|whereas|but|except|however|itself|(?:is|are)\s(?:intended|designed|made|based|attached))\b"
)
# Wording that points to a predicate in a document that names none outright.
LIKENESS = re.compile(
    r"(?i)\b(?:similar|identical|same|compar\w+|modifi\w+|existing|original\w*|previous\w*|prior"
    r"|(?:currently|commercially) \w+|line extension)\b"
)
NUMBERING = (
    r"[#*•· |]*(?:(?:section )?(?:\d{1,3}(?:\.\d+)*|[IVX]{1,4}\b|\(?[A-Za-z\d](?=[.)]))[.):]* *)?"
)
# What heads a list of devices that are no predicates.
OTHER_DEVICES = re.compile(
    r"(?i)\b(?:(?:previous|prior|earlier|past|related|associated|preceding|original|other|former)"
    r"(?:ly)?(?: [\w()/-]+){0,3}? (?:submissions?|clearances?|filings?|applications?|versions?"
    r"|generations?|notifications?|510 ?\(?k)|history"
    r"|previously (?:cleared|marketed) (?:devices?|products?|models?|(?:under|in|as)(?=:))"
    r"|(?P<parts>accessor(?:y|ies)|compatib\w+|ancillary|components|used? (?:together )?with"
    r"|(?:required|supported|companion|related|associated)"
    r" (?:equipment|devices?|products?|instruments?|systems?|scanners?)))"
)
NEW_TOPIC = re.compile(
    rf"""(?im)^{NUMBERING}(?-i:(?=[A-Z]))"""
    r"""(?:(?:brief|general|device|product|system|subject|proposed|statement of"""
    r"|summary of|discussion of|the) )*(?:description|intended use|indications?\b|technolog"
    r"|performance|(?:non-?|pre-?)?clinical (?:test|data|stud|perf)|conclusions?\b|principles? of"
    r"|test principle|purpose|reason for|biocompat|bench test|testing|steriliz|compatible"
    r"|accessor(?:y|ies)(?: devices?)? ?(?::|$)|submitter information|dear\b|re:"
    r"|(?:\w+ ){0,2}history\b"
    r"|(?:other |related |prior |previous )+(?:submissions?|clearances?|510))"
    r"|^[# ]*(?-i:(?:I[IVX]|V|X)[IV]{0,3}\. (?=[A-Z]))(?![^\n]*(?:predicate|reference|equival|\d))"
)
DISCUSSION = re.compile(
    r"(?i)compar(?:ison|ed|ing)(?! device)|discussion|differen|similarit|technolog|conclusion"
)
# FDA's own letter, whose standard text speaks of predicates without naming one.
FDA_LETTER = re.compile(
    r"(?i)we have reviewed your|marketed in interstate commerce|general controls provisions"
    r"|finding of substantial equivalence|misbranding by reference|please be advised that FDA"
    r"|determination assumes|letter will allow you"
)
_ABBREVIATIONS = ("Inc", "Co", "Corp", "Ltd", "LLC", "Mfg", "No", "Nos", "St", "vs", "[a-z]")
_SENTENCE_END = re.compile(
    r"[.!?]"
    + "".join(rf"(?<!\b(?i:{word}).)" for word in _ABBREVIATIONS)
    + r"(?<!\n\d.)(?<!\n\d\d.)(?=\s+[A-Z#•(\d]|\n|$)"
    + r"|\n(?=[\n#|•]|(?:The|This|These|It|No) )|\n(?<=\|\n)"
)
SENTENCE_REACH = 500


class Cue(NamedTuple):
    start: int
    end: int
    kind: str  # "primary", "predicate", "equivalent", "reference" or "both"

    @property
    def role(self) -> str:
        return REFERENCE if self.kind == "reference" else PREDICATE


def find_cues(text: str, start: int = 0, end: int | None = None) -> list[Cue]:
    return [
        Cue(*match.span(), str(match.lastgroup))
        for match in _CUE.finditer(text, start, len(text) if end is None else end)
        if not _DENIED_BEFORE.search(text, max(0, match.start() - 30), match.start())
        and not _DENIED_AFTER.match(text, match.end())
        and not _OF_A_CODE.search(text, max(0, match.start() - 12), match.end())
        and not _OF_AN_ANCESTOR.match(text, match.start())
    ]


def sentence_around(text: str, start: int, end: int) -> tuple[int, int]:
    first = max(0, start - SENTENCE_REACH)
    for match in _SENTENCE_END.finditer(text, first, start + 1):
        if match.end() <= start:
            first = match.end()
    last = _SENTENCE_END.search(text, end, end + SENTENCE_REACH)
    return first, last.start() if last else min(len(text), end + SENTENCE_REACH)


def line_around(text: str, position: int) -> tuple[int, int]:
    end = text.find("\n", position)
    return text.rfind("\n", 0, position) + 1, len(text) if end < 0 else end


def is_prose(text: str) -> bool:
    return bool(re.search(r"\b(?:is|are|was|were|has|have|uses|can|will|may|be)\b", text))
