"""Releases, the queue and the ledger as text for a terminal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fda_assets.advice.pilot.approval import summary
from fda_assets.advice.scoring import sentences
from fda_assets.advice.scoring.sentences import printable
from fda_assets.advice.storage.releases import CANDIDATE, Release
from fda_assets.common.formatting import percent
from fda_assets.common.vocabulary import ADVICE, SIMULATED

Row = dict[str, Any]
SHOWN = 20


def put_in_force(release: Release) -> str:
    state = (
        "The candidate answers, and moves with each refresh"
        if release.name == CANDIDATE
        else f"{release.name} is in force"
    )
    lines = [f"{state}.", *_described(summary(release))]
    return printable(
        [*lines, "", "The report and the watch list follow at the next `fda-assets run`."]
    )


def releases(listed: Sequence[Row]) -> str:
    lines = [
        f"{'*' if each['in_force'] else ' '} {each['name']:<16} approved "
        f"{each['approved_at'][:10]} by "
        f"{each['approved_by']}; data of {each['data_date']}; {_rule(each)}"
        + f" ({SIMULATED})"
        * each["simulated"]
        for each in listed
    ]
    in_force = any(each["in_force"] for each in listed)
    return printable(
        [*lines, "* in force" if in_force else "No release is in force: the candidate answers."]
    )


def changes(rows: Sequence[Row]) -> str:
    lines = [
        f"{r['changed_at']}  {r['name']:<16} by {r['changed_by']}  {r['note'] or ''}" for r in rows
    ]
    return printable(lines or ["No release has been approved."])


def comparison(found: Row) -> str:
    a, b = found["releases"]
    changed = found["changed"]
    moves = Counter(f"{row['decision_a']} to {row['decision_b']}" for row in changed)
    lines = [a["name"], *_described(a), "", b["name"], *_described(b), ""]
    lines.append(
        f"Of the last year's {found['submissions']:,} submissions, {len(changed):,} get other "
        f"advice from {b['name']} than from {a['name']}."
    )
    lines += [f"  {count:>5,}  {move}" for move, count in moves.most_common()]
    lines += [""] * bool(changed) + [
        f"  {row['k_number']:<10}{row['product_code']}  {row['risk_a']:6.2%} "
        f"{row['decision_a']!s:<6} "
        f"-> {row['risk_b']:6.2%} {row['decision_b']}"
        for row in changed[:SHOWN]
    ]
    return printable(lines + ["  --json lists them all."] * (len(changed) > SHOWN))


def _described(facts: Row) -> Iterator[str]:
    label = f" ({SIMULATED})" * facts["simulated"]
    yield f"  Learned from  the data of {facts['data_date']}{label}"
    if facts["approved_at"]:
        note = f": {facts['note']}" if facts["note"] else ""
        yield f"  Approved      {facts['approved_at']} by {facts['approved_by']}{note}"
    for each in facts["thresholds"]:
        yield f"  Thresholds    {_rule(each)}" + f" ({each['variant']})" * (
            len(facts["thresholds"]) > 1
        )
    yield (
        "  Targets       reject {min_reject_unsafe:.0%} of recalled devices, accept "
        "{min_accept_safe:.0%} of the others, defer at most {max_workload:.0%}"
    ).format_map(facts["targets"])
    for row in facts["forward_test"]:
        yield (
            f"  Forward test  frozen in {row['cutoff'][:4]}: AUC {row['auc']:.3f}; rejected "
            f"{percent(row['reject_unsafe'], 0)} of recalled devices and "
            f"{percent(row['reject_safe'], 0)} "
            f"of the others; deferred {percent(row['workload'], 0)}"
        )
    if not facts["forward_test"]:
        yield "  Forward test  none, since the record is too short"
    yield from (f"  Audit         {each}" for each in facts["disparities"])
    yield from (f"  Warning       {doubt}" for doubt in facts["doubts"])


def _rule(limits: Row) -> str:
    return sentences.thresholds(limits | {"decision": ""})


def queue(results: Sequence[Row]) -> str:
    shared = sentences.shared_warnings(results)
    lines = [f"{'Rank':>5}  {'ID':>6}  {'Submission':<12} Code    Risk  Advice  Flags  Main reason"]
    for each in results:
        name = f"{sentences.short_title(each):<12} {each['product_code'] or '':<4}"
        if each["error"]:
            lines.append(f"{'':>15}{name} not scored: {each['error']}")
            continue
        rank = f"{'*' * bool(each['review_first'])}{each['rank']}"
        lines.append(
            f"{rank:>5}  {each['id']:>6}  {name} {each['risk']:>7.2%}  "
            f"{each['decision'] or 'none':<6}  "
            f"{len(each['flags']):>5}  {each['reasons'][0]}"
        )
        lines += [f"{'':<15}warning: {text}" for text in each["warnings"] if text not in shared]
    marks = ["* review first"] * any(each["review_first"] for each in results)
    closing = [*sentences.tally(results), *(f"Warning for all: {text}" for text in shared)]
    return printable([*lines, "", *marks, *closing, sentences.source(results[0]), ADVICE])


def answers(rows: Iterable[Row], number: str | None = None) -> str:
    lines, simulated = [], False
    for row in rows:
        simulated |= row["simulated"]
        reviews = "; ".join(f"{each['decision']} by {each['by']}" for each in row["reviews"])
        lines.append(
            f"{row['id']:>6}  {row['recorded_at'][:10]}  {row['k_number'] or '':<12} "
            f"{row['release']:<14} "
            f"{row['risk']:>7.2%}  {row['decision'] or 'none':<6}  {reviews}"
        )
    if not lines:
        whose = f" for {number}" if number else ""
        return printable([f"No answer is recorded{whose}. `fda-assets triage` records them."])
    heading = f"{'ID':>6}  Recorded    {'Submission':<12} {'Release':<14}    Risk  Advice  Reviews"
    return printable([heading, *lines, *[SIMULATED] * simulated])


def answer(row: Row) -> str:
    reviews = [
        f"  {each['decided_at']}  {each['decision']} by {each['by']}: {each['reason']}"
        for each in row["reviews"]
    ]
    heading = f"Answer {row['id']}, recorded {row['recorded_at']}"
    return "\n\n".join(
        [heading, sentences.scores([row]), printable(["Reviews", *(reviews or ["  None yet"])])]
    )


def replayed(count: int, different: Sequence[int]) -> str:
    named = ", ".join(map(str, different[:SHOWN])) + ", ..." * (len(different) > SHOWN)
    return f"Replayed: {count:,}. Different: {len(different):,}" + (
        f" (ID {named})." if different else "."
    )
