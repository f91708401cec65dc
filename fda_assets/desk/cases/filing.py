"""Which case a submission belongs to, and with which facts. Identical facts alone join nothing."""

from collections.abc import Sequence
from difflib import get_close_matches

from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Arrival, Facts
from fda_assets.desk.cases.register import Register
from fda_assets.record.firm_names import TRADE, words_of

LONG_WORD, ALIKE = 6, 0.85  # in a word so long, one wrong letter is a slip


def case_of(cases: Register, new: Arrival) -> Case | None:
    """The one that has this very row, or else the only one that bears its number and fits it."""
    for mark in new.lookups():
        if found := [each for each in cases.known_by(mark) if _may_bear(each, new.k_number)]:
            return min(found, key=lambda each: (each.k_number != new.k_number, each.withdrawn))
    fitting = [each for each in cases.bearing(new.k_number) if fits(new, each.arrivals)]
    fitting = [each for each in fitting if not each.withdrawn] or fitting
    return fitting[0] if len(fitting) == 1 else None


def fits(new: Arrival, earlier: Sequence[Arrival]) -> bool:
    """It names no other product code and no other firm. A code that is unknown may be mended."""
    code, firm = new.sent.product_code, new.sent.applicant
    codes = {each.facts.product_code for each in earlier if each.answer or each.specialty}
    firms = {each.facts.applicant for each in earlier if each.facts.applicant}
    if code and codes and code not in codes | {each.sent.product_code for each in earlier}:
        return False
    return not (firm and firms) or firm in firms or any(same_firm(firm, each) for each in firms)


def same_firm(first: str, second: str) -> bool:
    """Spelt otherwise, or with fewer words. A doubt is a conflict, which a lead settles."""
    names = words_of(first), words_of(second)
    if "".join(names[0]) == "".join(names[1]):
        return True
    fewer, more = sorted(([w for w in own if w not in TRADE] or own for own in names), key=len)
    return all(word in more or _is_slip(word, more) for word in fewer)


def facts_to_score(new: Arrival, earlier: Sequence[Arrival]) -> tuple[str | None, Facts]:
    """With the number or label to score them under. What a lead has corrected stays corrected."""
    facts = _with_document(new.sent, earlier) if new.is_document else new.sent
    for place in reversed(range(len(earlier))):
        if (correction := earlier[place]).is_correction:
            if any({each.sent, each.facts} & {new.sent, facts} for each in earlier[:place]):
                return correction.k_number or correction.label, correction.facts
            break
    label = next((each.label for each in earlier if each.source == new.source), new.label)
    return new.k_number or (label if new.is_document else new.label), facts  # it may be renamed


def _with_document(stated: Facts, earlier: Sequence[Arrival]) -> Facts:
    """It adds to what rows and people stated. Only an earlier document's predicates give way."""
    if not (stated.product_code or stated.predicates):  # nothing could be read
        return stated
    usable = [each for each in earlier if each.answer] or earlier
    typed = [each.facts.predicates for each in usable if not each.is_document]
    given = {name: fact for name, fact in stated._asdict().items() if fact}
    if stated.predicates and typed:
        given["predicates"] = tuple(sorted({*typed[-1], *stated.predicates}))
    return usable[-1].facts._replace(**given)


def _may_bear(case: Case, number: str | None) -> bool:
    """The same bytes under another number are another submission."""
    known = {case.k_number, *(each.k_number for each in case.arrivals)}
    return not (number and case.k_number) or number in known


def _is_slip(word: str, others: list[str]) -> bool:
    return (
        word.isalpha()
        and len(word) >= LONG_WORD
        and bool(get_close_matches(word, others, 1, ALIKE))
    )
