"""Answers in words: for the terminal, and the sentences that the pages share with it."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.forward import frequencies
from fda_assets.common.formatting import WIDTH, counted, printable, provenance, risk
from fda_assets.common.notices import Notice

NO_POLICY = "no thresholds meet the targets: loosen [policy] or [advice], and run fda-assets run"
WHOSE_FLAGS = "after FDA's 2023 draft guidance, which binds nobody; the ten-year flag is ours"
NOT_CAUSE = "Risk is association, not cause: citing another predicate does not make a device safer."
KIND_DECIDES = (
    "The kind of device decides it, with the applicant's record where one is named: no choice of "
    "predicate would change this advice."
)
CHECKS, NOTES = "Check about this submission", "Notes on the data"
SPARED = "The risk is high, but that alone does not reject it: send it to a full review, as today."
MEANINGS = {
    "accept": "The risk is low enough to clear it without a full review.",
    "defer": "The model does not settle it either way: send it to a full review, as today.",
    "reject": "The risk is high enough to advise against clearing it. That is no evidence of a "
    "fault.",
}


def title(answer: Answer) -> str:
    return answer.k_number or "New submission"


def place(answer: Answer) -> str:
    parts = [Path(answer.file or "").name, answer.row and f"row {answer.row}"]
    return ", ".join(part for part in parts if part)


def short_title(answer: Answer) -> str:
    return answer.k_number or place(answer)


def standing(answer: Answer) -> str:
    code, peers = answer.product_code, answer.peers
    if answer.percentile is None:
        return f"too few {code} submissions in the last ten years ({peers}) for a percentile"
    rank = f"higher than {int(answer.percentile)}%" if answer.percentile else "the lowest"
    return f"{rank} of {peers:,} {code} submissions in ten years"


def frequency(answer: Answer) -> str:
    """As it was when the answer was given."""
    if not answer.frequency_recorded:
        return ""
    return frequencies.sentence(asdict(answer.frequency) if answer.frequency else None)


def rule(low: float | None, high: float | None) -> str:
    accept = "accept none" if low is None else f"accept at or below {risk(low)}"
    reject = "reject none" if high is None else f"reject at or above {risk(high)}"
    return f"{accept}, {reject}"


def thresholds(answer: Answer) -> str:
    if answer.decision is None:
        return NO_POLICY
    own = " (its specialty's own threshold)" if answer.own_high else ""
    is_relative = answer.usual_risk is not None and answer.high is not None
    return (
        rule(answer.low, answer.high) + own + (" if also above its code's usual risk" * is_relative)
    )


def about_decision(answer: Answer) -> list[str]:
    """What the thresholds alone do not tell."""
    found = [KIND_DECIDES] if answer.kind_decides else []
    if answer.usual_risk is not None and (answer.spared or answer.decision == "reject"):
        found.append(usual(answer))
    for threshold, side in ((answer.low, "above the first"), (answer.high, "below the second")):
        if (
            answer.decision == "defer"
            and not answer.spared
            and risk(answer.risk) == risk(threshold)
        ):
            found.append(f"Before rounding, the risk is just {side} threshold.")
    return found


def usual(answer: Answer) -> str:
    basis = "what its kind of device alone gives, since it has too few recent submissions"
    if answer.usual_peers:
        basis = f"the median of its latest {answer.usual_peers:,} public submissions"
    level = risk(answer.usual_risk)
    said = f"The usual risk in product code {answer.product_code} is {level}: {basis}."
    if answer.decision == "reject" and risk(answer.risk) == level:
        return f"{said} Before rounding, this risk is just above it."
    return said


def meaning(answer: Answer) -> str:
    return SPARED if answer.spared else MEANINGS.get(answer.decision or "", "")


def cited(answer: Answer) -> list[tuple[str, str]]:
    """Each predicate with its recalls."""
    found = []
    for each in answer.cited:
        none = "no recall" if each.recalls_known else "recalls unknown"
        found.append((each.predicate, counted(each.recalls, "recall") if each.recalls else none))
    return found


def no_flags(answer: Answer) -> str:
    if not answer.predicates:
        return "Not checked, since no predicate is known."
    if recalled := [each.predicate for each in answer.cited if each.recalls]:
        found = f"None, though {', '.join(recalled)} had a recall, of another kind of cause."
    elif all(each.recalls_known for each in answer.cited):
        found = "None in the recall record."
    else:
        found = "None, but the recalls of some predicates are unknown."
    return f"{found} Adverse event reports raise no flag; safety communications are not checked."


def source(answer: Answer) -> str:
    made_by = f"Model: {answer.model}. Release: {answer.release}"
    return provenance(answer.data_date, answer.simulated, made_by)


def scores(answers: Sequence[Answer]) -> str:
    """One answer in full, or a line for each of several."""
    body = _in_full(answers[0]) if len(answers) == 1 else _in_brief(answers)
    return printable([*body, "", source(answers[0]), *textwrap.wrap(answers[0].advice, WIDTH)])


def _in_full(answer: Answer) -> Iterator[str]:
    if answer.error:
        yield f"{title(answer)}: not scored: {answer.error}"
        return
    kind = f" ({answer.product_name})" if answer.product_name else ""
    day = answer.date_received if answer.date_given else f"as of {answer.date_received}"
    yield f"{title(answer)}, {day}, product code {answer.product_code}{kind}"
    yield ""
    yield f"Risk of recall in three years: {risk(answer.risk)} ({standing(answer)})"
    yield from textwrap.wrap(frequency(answer), WIDTH)
    advice = f"Recommendation: {answer.decision or 'none'} ({thresholds(answer)})"
    yield from textwrap.wrap(advice, WIDTH)
    yield from textwrap.wrap(" ".join(about_decision(answer)), WIDTH)
    sections: dict[str, Sequence[object]] = {
        CHECKS: answer.checks,
        "Reasons (against the average submission)": answer.reasons,
        f"Flags ({WHOSE_FLAGS})": answer.flags,
        "Predicates": [": ".join(each) for each in cited(answer)],
        NOTES: answer.notes,
    }
    for heading, items in sections.items():
        if items:
            yield from ("", heading)
        for item in map(str, items):
            yield from textwrap.wrap(item, WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _in_brief(answers: Sequence[Answer]) -> Iterator[str]:
    shared = shared_warnings(answers)
    yield f"{'Submission':<12} Code    Risk  Advice  Flags  Main reason"
    for answer in answers:
        start = f"{short_title(answer):<12} {answer.product_code or '':<4} "
        if answer.error:
            yield f"{start}not scored ({place(answer)}): {answer.error}"
            continue
        yield (
            f"{start}{risk(answer.risk):>7}  {answer.decision or 'none':<6}  "
            f"{len(answer.flags):>5}  {answer.reasons[0]}"
        )
        yield from (f"{'':<13}check: {each}" for each in answer.checks if each not in shared)
    yield from ("", *tally(answers))
    yield from (f"{'Note' if each.is_standing else 'Check'} for all: {each}" for each in shared)
    yield "--json and --html give every reason, flag and note on the data."


def shared_warnings(answers: Sequence[Answer]) -> list[Notice]:
    scored = [answer.warnings for answer in answers if not answer.error]
    if len(scored) < 2:
        return []
    return [warning for warning in scored[0] if all(warning in each for each in scored)]


def tally(answers: Sequence[Answer]) -> Iterator[str]:
    scored = [answer for answer in answers if not answer.error]
    decisions = Counter(answer.decision or "no advice" for answer in scored)
    counts = [f"{count:,} {decision}" for decision, count in sorted(decisions.items())]
    yield ", ".join([*counts, f"{len(answers) - len(scored):,} not scored"]) + "."
    rules = sorted({thresholds(answer) for answer in scored})
    yield from (f"Thresholds: {each}." for each in rules)
    if rules[1:]:
        yield "A pair depends on whether the applicant is named and, under a cap, on the specialty."
