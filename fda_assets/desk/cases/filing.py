"""Which case a submission belongs to, and with which facts. Identical facts alone join nothing."""

from collections.abc import Sequence
from operator import eq

from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Arrival, Facts
from fda_assets.desk.cases.naming import same_firm
from fda_assets.desk.cases.register import Register


def case_of(cases: Register, new: Arrival) -> Case | None:
    """The one that has this very row, or else the closest that bears its number and fits it."""
    for mark in new.lookups():
        if found := [each for each in cases.known_by(mark) if _may_bear(each, new.k_number)]:
            return min(found, key=lambda each: (each.k_number != new.k_number, each.withdrawn))
    fitting = [each for each in cases.bearing(new.k_number) if fits(new, each.arrivals)]
    fitting = [each for each in fitting if not each.withdrawn] or fitting
    shared = [sum(map(eq, new.sent, each.facts)) for each in fitting]
    closest = [each for each, count in zip(fitting, shared, strict=True) if count == max(shared)]
    return closest[0] if len(closest) == 1 else None


def fits(new: Arrival, earlier: Sequence[Arrival]) -> bool:
    """It names no other product code and no other firm than these, as a lead has corrected them."""
    corrections = [place for place, each in enumerate(earlier) if each.is_correction]
    valid = earlier[max(corrections, default=0) :]
    firm, firms = new.sent.applicant, {e.facts.applicant for e in valid if e.facts.applicant}
    if firm and firms and not any(same_firm(firm, each) for each in firms):
        return False
    codes = {each.facts.product_code for each in valid} - {None}
    if not (new.sent.product_code and codes) or new.sent.product_code in codes:
        return True
    is_known = any(each.answer or each.specialty for each in valid)
    return not is_known and any(_mends(new.sent, each.facts) for each in valid)


def _mends(new: Facts, old: Facts) -> bool:
    """An unknown code may be a slip, or a new kind of device. Something else must agree."""
    if not (new.predicates and old.predicates) or {*new.predicates} & {*old.predicates}:
        return True
    return new.date_received == old.date_received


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
    """It adds to what a row or a person stated. Only an earlier document's facts give way."""
    if not (stated.product_code or stated.predicates):  # nothing could be read
        return stated
    usable = [each for each in earlier if each.answer] or earlier
    given = {name: fact for name, fact in stated._asdict().items() if fact}
    for typed in [each.facts for each in usable if not each.is_document][-1:]:
        given |= {name: fact for name, fact in typed._asdict().items() if fact}
        given["product_code"] = stated.product_code or typed.product_code
        predicates = stated.predicates or usable[-1].facts.predicates
        given["predicates"] = tuple(sorted({*typed.predicates, *predicates}))
    return usable[-1].facts._replace(**given)


def _may_bear(case: Case, number: str | None) -> bool:
    """The same bytes under another number are another submission."""
    known = {case.k_number, *(each.k_number for each in case.arrivals)}
    return not (number and case.k_number) or number in known
