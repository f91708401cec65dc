"""MOVING: use wording.py."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

from fda_assets.advice.answer.submissions import is_dated
from fda_assets.advice.forward.frequencies import sentence as frequency
from fda_assets.common.formatting import counted, printable, risk
from fda_assets.common.vocabulary import SIMULATED

Result = dict[str, Any]
WIDTH = 100
NO_POLICY = "no thresholds meet the targets: loosen [policy] or [advice], and run fda-assets run"
WHOSE_FLAGS = "after FDA's 2023 draft guidance, which binds nobody; the ten-year flag is ours"
NOT_CAUSE = "Risk is association, not cause: citing another predicate does not make a device safer."
KIND_DECIDES = (
    "The kind of device decides it, with the applicant's record where one is named: no choice of "
    "predicate would change this advice."
)


def title(result: Result) -> str:
    return result["k_number"] or "New submission"


def standing(result: Result) -> str:
    code, peers = result["product_code"], result["peers"]
    if result["percentile"] is None:
        return f"too few {code} submissions in the last ten years ({peers}) for a percentile"
    place = f"higher than {int(result['percentile'])}%" if result["percentile"] else "the lowest"
    return f"{place} of {peers:,} {code} submissions in ten years"


def thresholds(result: Result) -> str:
    if result["decision"] is None:
        return NO_POLICY
    low, high = result["low"], result["high"]
    accept = "accept none" if low is None else f"accept at or below {risk(low)}"
    reject = "reject none" if high is None else f"reject at or above {risk(high)}"
    return f"{accept}, {reject}" + " (its specialty's own threshold)" * bool(result.get("own_high"))


def about_decision(result: Result) -> list[str]:
    """What the thresholds alone do not tell. An answer of an earlier release lacks some keys."""
    found = [KIND_DECIDES] * bool(result.get("kind_decides"))
    for name, side in (("low", "above the first"), ("high", "below the second")):
        if result["decision"] == "defer" and risk(result["risk"]) == risk(result[name]):
            found.append(f"Before rounding, the risk is just {side} threshold.")
    return found


def rounded(reason: str) -> str:
    """The JSON's reasons give a risk with more digits than a reader should trust."""
    return re.sub(r"(?<=would give )([0-9.]+)%", lambda hit: risk(float(hit[1]) / 100), reason)


def cited(result: Result) -> list[tuple[str, str]]:
    """Each predicate with its recalls, and with no risk: those would be a menu for gaming."""
    found = []
    for each in filter(itemgetter("cited"), result["alternatives"]):
        none = "no recall" if each["recalls_known"] else "recalls unknown"
        recalls = counted(each["recalls"], "recall") if each["recalls"] else none
        found.append((each["predicate"], recalls))
    return found


def no_flags(result: Result) -> str:
    cited = [each for each in result["alternatives"] if each["cited"]]
    if recalled := [each["predicate"] for each in cited if each["recalls"]]:
        found = f"None, though {', '.join(recalled)} had a recall, of another kind of cause."
    elif all(each["recalls_known"] for each in cited):
        found = "None in the recall record."
    else:
        found = "None, but the recalls of some predicates are unknown."
    return f"{found} Adverse event reports raise no flag; safety communications are not checked."


def source(result: Result) -> str:
    parts = [SIMULATED] if result["simulated"] else []
    if "model" in result:
        parts.append(f"Model: {result['model']}. Release: {result['release']}")
    return ". ".join([*parts, f"Data as of {result['data_date']}."])


def scores(results: Sequence[Result]) -> str:
    """One result in full, or a line for each of several."""
    body = _in_full(results[0]) if len(results) == 1 else _in_brief(results)
    footer = [source(results[0]), *textwrap.wrap(results[0]["advice"], WIDTH)]
    return printable([*body, "", *footer])


def _in_full(result: Result) -> Iterator[str]:
    if result["error"]:
        yield f"{title(result)}: not scored: {result['error']}"
        return
    kind = f" ({result['product_name']})" if result["product_name"] else ""
    day = "as of " * (not is_dated(result)) + result["date_received"]
    yield f"{title(result)}, {day}, product code {result['product_code']}{kind}"
    yield ""
    yield f"Risk of recall in three years: {risk(result['risk'])} ({standing(result)})"
    if "frequency" in result:
        yield from textwrap.wrap(frequency(result["frequency"]), WIDTH)
    yield f"Recommendation: {result['decision'] or 'none'} ({thresholds(result)})"
    yield from textwrap.wrap(" ".join(about_decision(result)), WIDTH)
    sections = {
        "Reasons (against the average submission)": [*map(rounded, result["reasons"])],
        f"Flags ({WHOSE_FLAGS})": result["flags"],
        "Predicates": [": ".join(each) for each in cited(result)],
        "Warnings": result["warnings"],
    }
    for heading, items in sections.items():
        if items:
            yield from ("", heading)
        for item in items:
            yield from textwrap.wrap(item, WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _in_brief(results: Sequence[Result]) -> Iterator[str]:
    shared = shared_warnings(results)
    yield f"{'Submission':<12} Code    Risk  Advice  Flags  Main reason"
    for result in results:
        start = f"{short_title(result):<12} {result['product_code'] or '':<4} "
        if result["error"]:
            yield f"{start}not scored ({place(result)}): {result['error']}"
            continue
        yield (
            f"{start}{risk(result['risk']):>7}  {result['decision'] or 'none':<6}  "
            f"{len(result['flags']):>5}  {rounded(result['reasons'][0])}"
        )
        yield from (f"{'':<13}warning: {text}" for text in result["warnings"] if text not in shared)
    yield from ("", *tally(results), *(f"Warning for all: {text}" for text in shared))
    yield "--json and --html give every reason and flag."


def place(result: Result) -> str:
    parts = [Path(result.get("file") or "").name, result["row"] and f"row {result['row']}"]
    return ", ".join(filter(None, parts))


def short_title(result: Result) -> str:
    return result["k_number"] or place(result)


def shared_warnings(results: Sequence[Result]) -> list[str]:
    scored = [result["warnings"] for result in results if not result["error"]]
    return (
        [text for text in scored[0] if all(text in each for each in scored)] if scored[1:] else []
    )


def tally(results: Sequence[Result]) -> Iterator[str]:
    scored = [result for result in results if not result["error"]]
    decisions = Counter(result["decision"] or "no advice" for result in scored)
    counts = [f"{count:,} {decision}" for decision, count in sorted(decisions.items())]
    yield ", ".join([*counts, f"{len(results) - len(scored):,} not scored"]) + "."
    rules = sorted({thresholds(result) for result in scored})
    yield from (f"Thresholds: {rule}." for rule in rules)
    if rules[1:]:
        yield "A pair depends on whether the applicant is named and, under a cap, on the specialty."
