"""Find the numbers in a recall's quantity that count goods, and blank out all the others."""

import html
import re
from dataclasses import dataclass

_WORDS = "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen"
_TEENS = "sixteen seventeen eighteen nineteen"
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
NUMBER_WORDS = {word: n for n, word in enumerate(f"{_WORDS} {_TEENS}".split(), 1)}
NUMBER_WORDS |= {word: 10 * n for n, word in enumerate(_TENS.split(), 2)}
SCALES = {"hundred": 100, "thousand": 1_000, "million": 1_000_000}

NUMBER = r"(?<![\d.])(?<!\d,)(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?"
PACKAGE = (
    r"(?:cases?|cs|box(?:es)?|bxs?|cartons?|ctns?|packs?|pks?|packages?|pkgs?|kits?|bags?|trays?"
    r"|vials?|pouch(?:es)?|shippers?|pallets?|sleeves?|bottles?|btls?)"
)
ITEM = r"(?:units?|devices?|pieces?|pcs?|eaches|ea|systems?|sets?|total)"
HOME = r"(?:usa?|united states|domestic\w*|nationwide|nationally)"
ABROAD = r"(?:ous|row|foreign|int'?l|international\w*|outside|canada|eu|(?:ex|non)[- ]us|world)"
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_YEAR = r"(?:19|20)\d\d"
_LABEL = (
    r"(?:\b(?:lot|batch|model|catalog(?:ue)?|cat|ref|code|part|item|list|serial|sku|version|ver"
    r"|rev|size|style|type|[a-z]/n|pn|sn|smn|upn|udi|no|v)\b\.?(?: ?(?:numbers?|nos?\b\.?|#))?"
    r"(?: \(qty\))?|#)"
)
_LABELS = r"\b(?:lots|batches|models|codes|versions)"
_MEASURE = (
    r"(?:%|\"|(?:ml|l|cc|oz|mm|cm|mg|g|kg|lbs?|v|fr|french|gauge|inch(?:es)?|ft|liters?|gallons?"
    r"|years?|months?|days?)\b)"
)
_NOT_GOODS = r"(?:lots?|batch(?:es)?|consignees?|customers?|hospitals?|countries|distributors?)"
_LINKING = r"(?:and|plus|or|to|total|totaling|worldwide|which|including|includes|is|are|were|-)"
_NOUN = r"(?:[a-z]++\.? ?){0,3}?"
_COUNT_FOLLOWS = rf"(?! ?(?:{ITEM}|{PACKAGE})\b)"

# In order: each pattern sees what the earlier ones left.
NOT_COUNTS = {
    "date": rf"\b\d\d?[/-]\d\d?[/-](?:{_YEAR}|\d\d)\b{_COUNT_FOLLOWS}|\b\d\d?/{_YEAR}\b"
    rf"{_COUNT_FOLLOWS}|\b\d\d? {_MONTH}\.?,? {_YEAR}\b"
    rf"|\b{_MONTH}\b\.? ?(?:\d\d?(?:st|nd|rd|th)?\b,? ?)?(?:of )?(?:{_YEAR}\b)?"
    rf"|\b(?:since|in|from|to|through|until|during|between|year|includes) {_YEAR}"
    rf"(?: ?(?:-|and) ?{_YEAR})?\b{_COUNT_FOLLOWS}",
    "list marker": r"(?:^|(?<=[;,*] ))\(?\d\d?[).](?= )",
    "measure": rf"{NUMBER}[ -]?{_MEASURE}|\b\d/\d\d?\"",
    "packing note": r"\beach [a-z]+ (?:contains|has|holds)\b[^;)]*",
    "pack size": rf"{NUMBER} ?{_NOUN}(?:\bper |\bin each |/ ?)(?:{PACKAGE}|unit|lot|set|sheet)\b"
    rf"(?<![a-z][a-rt-z]s)(?<!ses)(?<!xes)|(?<=\d) ?(?:/ ?\d+[a-z-]*)+(?=[ -]*[a-z~])"
    rf"|(?!^)\b{NUMBER}[ -]?(?:count|ct)\b|\b\d+-(?:{PACKAGE}|unit|test)\b(?<!s)"
    r"|\b\d+ test\b(?! strips?\b)(?=.*\d)|(?!^)\b\d+ test\b(?! strips?\b)"
    rf"|\b(?:x|contain(?:s|ing)?|with) {NUMBER}|(?<=\(){NUMBER} ?(?:pack|pk)\b",
    "lots or customers": rf"{NUMBER} {_NOT_GOODS}\b(?! ?(?:#|no\b|numbers?|\w*\d))",
    "code": r"(?<![\w,])(?:\w+(?:[-.]\w+)*-\d\w*(?<!\d,)|[a-z]+\d\w*(?:\.\d+)*|[\d.]*\d[a-z]\w*"
    r"|0\d+|\d+(?:\.\d+){2,}|\d+-[a-z]\w*)",
}
_NOT_COUNTS = [re.compile(pattern) for pattern in NOT_COUNTS.values()]
_LABELLED = re.compile(
    rf"(?<!all )(?<!per )(?<!both ){_LABEL}[ :#]*(\d+(?:[-.]\w+)*)(?![\w]|,\d{{3}}){_COUNT_FOLLOWS}"
)
_CODE = rf"[a-z-]*\d[\w-]*(?![\w-]|,\d{{3}}){_COUNT_FOLLOWS}"
_LABELLED_LIST = re.compile(
    rf"(?<!all )(?<!both )(?<!\d )(?:{_LABELS}[ :#]*{_CODE}"
    rf"(?:(?:, | and | & ){_CODE})*|{_LABEL}[ :#]*{_CODE} (?:to|thru|through) {_CODE})"
)
_PACK_OF = re.compile(rf"(\b{PACKAGE} (?:of|@) ){NUMBER}")
_NAMES_A_COUNT = re.compile(r"(?<![\d,.])\d{3,}(?= ?(?::|-|=) ?\(?\d)")
_BREAKDOWN = r"\b(?:of (?:which|these|those)|including|includes|distributed to:|as follows)"
_NAME_WITH_NUMBER = re.compile(
    rf"(?<=\d )((?:[a-z-]+ )*(?!(?:{HOME}|{ABROAD}|{_LINKING})\b)[a-z-]+ )\d+\b(?![,.]\d)"
    rf"(?! ?\(?(?:in |to |the )*(?:{ITEM}|{PACKAGE}|{HOME}|{ABROAD}|worldwide)\b)"
)
_MENTION = re.compile(rf"{NUMBER}|[(\[{{)\]}}]|{_BREAKDOWN}")


@dataclass(frozen=True)
class Mention:
    value: float
    before: str  # the words of its clause on either side
    after: str
    aside: bool  # in brackets, or after "of which"

    def says(self, pattern: str) -> bool:
        return bool(re.search(rf"\b{pattern}\b", f"{self.before} {self.after}"))

    @property
    def package(self) -> str:
        """The start of the name of the package that it counts; empty for anything else."""
        found = re.match(rf" ?(?:[a-z]+ )?({PACKAGE})\b", self.after)
        return found[1][:3] if found else ""


def tidy(text: str) -> str:
    """Lower case, with each number written as digits and set apart from its unit."""
    text = " ".join(html.unescape(text).lower().replace("~", " ").split())
    text = re.sub(r"\bu\. ?s\b\.?(?:a\b\.?)?", "us ", text)
    text = re.sub(
        rf"\b({'|'.join(NUMBER_WORDS)})(?:[- ]({'|'.join(_WORDS.split()[:9])}))?\b",
        lambda found: str(sum(NUMBER_WORDS[word] for word in found.groups() if word)),
        text,
    )
    text = re.sub(r"\b(\d+) \(\1\)", r"\1", text)
    # "37, 970 units" is one number; "100, 200, 300" and "lot 12, 300 units" are not.
    text = re.sub(r"^(\D{0,20}?)(\d{1,3}(?:,\d{3})?)(?:, | ,)(\d{3})\b(?!, ?\d)", _join, text)
    text = re.sub(
        rf"({NUMBER}) ?({'|'.join(SCALES)})\b",
        lambda found: f"{float(found[1].replace(',', '')) * SCALES[found[2]]:,.0f}",
        text,
    )
    text = re.sub(rf"^([\d,]+)-?(?!{PACKAGE}\b)(?=[a-z]{{4,}}\b)", r"\1 ", text)
    text = re.sub(rf"(?<=\d)(?=(?:{ITEM}|{PACKAGE}|{HOME}|ous)\b)", " ", text)
    return re.sub(rf"\b({HOME}|{ABROAD}|total|qty|{ITEM})-(?=\d)", r"\1 - ", text)


def _join(found: re.Match[str]) -> str:
    labelled = re.search(f"{_LABEL}|{_LABELS}", found[1])
    return found[0] if labelled else f"{found[1]}{found[2]},{found[3]}"


def blank_others(text: str) -> str:
    """Replace dates, codes, measures, pack sizes and counts of lots with `~`."""
    lengths = {len(code) for code in _LABELLED.findall(text) if code.isdigit() and len(code) > 3}
    text = _LABELLED.sub(" ~ ", _LABELLED_LIST.sub(" ~ ", text))
    text = _PACK_OF.sub(r"\1~", text)
    for pattern in _NOT_COUNTS:
        text = pattern.sub(" ~ ", text)
    for length in lengths:  # "lots 1000044 and 1000162" labels only the first
        text = re.sub(rf"(\band|[,;&]) \d{{{length}}}\b{_COUNT_FOLLOWS}", r"\1 ~", text)
    text = re.sub(" +", " ", _NAMES_A_COUNT.sub("~", text))
    # In "12 Acme 500 pumps", the second number belongs to the name.
    return _NAME_WITH_NUMBER.sub(r"\1~", text)


def mentions(text: str) -> list[Mention]:
    """The numbers left in a text that `tidy` and `blank_others` have prepared."""
    places, depth = [], 0
    for found in _MENTION.finditer(text):
        if found[0][0].isdigit():
            places.append((found.start(), found.end(), depth > 0))
        else:
            depth = max(depth - 1, 0) if found[0] in ")]}" else depth + 1
    ends = [0, *(end for _, end, _ in places)]
    starts = [*(start for start, _, _ in places), len(text)]
    gaps = [text[end:start] for end, start in zip(ends, starts, strict=True)]
    clauses = [("", gaps[0]), *map(_split_gap, gaps[1:-1]), (gaps[-1], "")]
    return [
        Mention(float(text[start:end].replace(",", "")), clauses[i][1], clauses[i + 1][0], aside)
        for i, (start, end, aside) in enumerate(places)
    ]


def _split_gap(gap: str) -> tuple[str, str]:
    """The words between two numbers: those that follow the first, and those that lead the next."""
    found = re.search(
        r"[;,&+/]|\. |\b(?:and|plus)\b|[(\[](?![^(\[]*[)\]])| (?=[a-z]+ ?[:=] ?$)", gap
    )
    return (gap[: found.start()], gap[found.end() :]) if found else (gap, "")
