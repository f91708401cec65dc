"""Which names on record are one firm, and which are near enough to be worth a look.

It follows today's rules whichever release is in force, since none of it enters the risk.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from rapidfuzz.distance import OSA

from fda_assets.record.firm_names import brand_of, is_distinctive, words_of

LONG_WORD = 6  # a shorter one too often begins another word, or is one letter away from it
LONG_NAME, SHORTEST_TIE = 16, 4


@dataclass(frozen=True)
class FirmName:
    """`letters` and `brand` have no spaces; `runs` holds each word, and each few in a row."""

    letters: str
    brand: str
    opening: str  # such as WLGORE, where the first word may be initials; else all its letters
    runs: frozenset[str]
    initials: frozenset[str]

    @classmethod
    def of(cls, name: str) -> "FirmName | None":
        """None where nothing but a legal form is left of it."""
        if not (words := words_of(name)):
            return None
        runs = {"".join(words[at : at + size]) for at in range(len(words)) for size in (1, 2, 3)}
        initials = {"".join(word[0] for word in words[:size]) for size in (2, 3)}
        opening = "".join(words[:2] if len(words[0]) <= 3 and is_distinctive(words[0]) else words)
        brand = brand_of(name, words)
        return cls("".join(words), brand, opening, frozenset(runs), frozenset(initials))

    def is_near(self, other: "FirmName") -> bool:
        """One holds the other's brand or has it as its initials, or they differ by a slip."""
        return (
            self.brand == other.brand
            or self.letters == other.letters
            or self._holds(other.brand)
            or other._holds(self.brand)
            or _within(1, self.brand, other.brand, LONG_WORD)
            or _within(2, self.letters, other.letters, LONG_NAME)
        )

    def _holds(self, brand: str) -> bool:
        begins_so = len(brand) >= LONG_WORD and self.letters.startswith(brand)
        return (brand in self.runs or brand in self.initials or begins_so) and is_distinctive(brand)


def _within(edits: int, one: str, other: str, shortest: int) -> bool:
    return min(len(one), len(other)) >= shortest and OSA.distance(one, other) <= edits


class FirmIndex:
    """The firms among some names. A firm is known by a name that a user can read and type."""

    def __init__(self, names: Iterable[str]) -> None:
        """With repeats, since a firm's commonest spelling speaks for it."""
        commonest_first = sorted(Counter(names).items(), key=lambda each: (-each[1], each[0]))
        self._names = {n: parsed for n, _ in commonest_first if (parsed := FirmName.of(n))}
        # Names with the same letters go together, wherever a space would have ended their brands.
        self._brands: dict[str, str] = {}
        by_opening: dict[str, str] = {}
        spellings = defaultdict(list)
        for name, parsed in self._names.items():
            brand = by_opening.setdefault(parsed.opening, parsed.brand)
            spellings[self._brands.setdefault(parsed.letters, brand)].append(name)
        self._firms = {brand: self._title(brand, some) for brand, some in spellings.items()}
        self.firm_of = {name: self._firms[b] for b, some in spellings.items() for name in some}
        # One name, such as "Davol, a subsidiary of Bard", ties all the names of two firms.
        self._tied = {
            frozenset((self.firm_of[name], self._firms[run]))
            for name, parsed in self._names.items()
            for run in parsed.runs
            if run in self._firms and is_distinctive(run) and len(run) >= SHORTEST_TIE
        }
        self.near_names = cache(self._near_names)

    def _title(self, brand: str, names: list[str]) -> str:
        """As much of the commonest name as all of them hold, such as Philips."""
        parts = names[0].split() if names[1:] else []
        for size in range(len(parts), 0, -1):
            start = FirmName.of(text := " ".join(parts[:size]).rstrip(",&- "))
            if (
                start
                and self._brands.get(start.letters, start.brand) == brand
                and all(start.letters in self._names[name].letters for name in names)
            ):
                return text
        return names[0]

    def find(self, text: str) -> str | None:
        """The firm that this is a name of, also one that is not on record in this spelling."""
        if not (parsed := FirmName.of(text)):
            return None
        if firm := self._firms.get(self._brands.get(parsed.letters, parsed.brand)):
            return firm
        begun = (name for name in self._names if words_of(name)[0] == parsed.letters)
        return self.firm_of.get(next(begun, "")) if is_distinctive(parsed.letters) else None

    def exactly(self, text: str) -> str | None:
        """As `find`, but only where no word of the text is left over."""
        parsed = FirmName.of(text)
        whole = parsed and (parsed.letters in self._brands or parsed.letters in self._firms)
        return self.find(text) if whole else None

    def matching(self, text: str) -> list[str]:
        """The firms that a text may mean, or that are near a firm; the commonest first."""
        typed = FirmName.of(text)
        if not typed:
            return []
        names = (
            n
            for n, each in self._names.items()
            if typed.letters in each.runs or typed.is_near(each)
        )
        return list(dict.fromkeys(self.firm_of[name] for name in names))

    def near_firms(self, firm: str) -> list[str]:
        """The other firms with a name that is near one of this firm's."""
        own = [name for name, each in self.firm_of.items() if each == firm]
        near = (self.firm_of[other] for name in own for other in self.near_names(name))
        return [each for each in dict.fromkeys(near) if each != firm]

    def are_near(self, one: str, other: str) -> bool:
        """For two names on record. Names of one firm are near too."""
        if one not in self._names or other not in self._names:
            return False
        firms = frozenset((self.firm_of[one], self.firm_of[other]))
        return (
            len(firms) == 1 or firms in self._tied or self._names[one].is_near(self._names[other])
        )

    def _near_names(self, name: str) -> list[str]:
        return [other for other in self._names if self.are_near(name, other)]
