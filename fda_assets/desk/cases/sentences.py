"""Releases, the queue and the ledger as text for a terminal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fda_assets.advice.answer import sentences
from fda_assets.advice.answer.sentences import printable
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.formatting import percent, risk
from fda_assets.common.vocabulary import ADVICE, SIMULATED
from fda_assets.desk.cases.history import Story
from fda_assets.desk.cases.ledger import Filed
from fda_assets.desk.cases.standing import Case
from fda_assets.desk.releases.approval import summary
from fda_assets.desk.storage.vault import Verdict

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
        f"{r['changed_at']}  {r['kind']:<8}  {r['name']:<16} by {r['changed_by']}  "
        f"{r['note'] or ''}"
        for r in rows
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
        f"  {row['k_number']:<10}{row['product_code']}  {risk(row['risk_a']):>6} "
        f"{row['decision_a']!s:<6} "
        f"-> {risk(row['risk_b']):>6} {row['decision_b']}"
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
    yield from (f"  Rule          {each}" for each in facts["rule"])
    for row in facts["forward_test"]:
        caught, wronged, reviews, deferred = (
            percent(row[name], 0)
            for name in ("reject_unsafe", "reject_safe", "reviews", "workload")
        )
        area = row["auc_within_code"]
        within = "" if area is None else f" ({area:.2f} within a product code)"
        yield f"  Forward test  frozen in {row['cutoff'][:4]}: AUC {row['auc']:.3f}{within}"
        yield " " * 16 + (
            "no thresholds met the targets and limits then"
            if row["reviews"] is None
            else f"rejected {caught} of recalled devices and {wronged} of the others; "
            f"{reviews} needed a person ({deferred} deferred)"
        )
    if facts["forward_test_note"]:
        yield f"  Note          {facts['forward_test_note']}"
    if not facts["forward_test"]:
        yield "  Forward test  none, since the record is too short"
    yield from (f"  Audit         {each}" for each in facts["disparities"])
    yield from (f"  Warning       {doubt}" for doubt in facts["doubts"])


def _rule(limits: Row) -> str:
    capped = any(each.get("specialties") for each in limits.get("thresholds", [limits]))
    return sentences.thresholds(limits | {"decision": ""}) + ", but for capped specialties" * capped


def queue(filed: Sequence[Filed], capacity: int | None, seal: str) -> str:
    shown = [each.result for each in filed if each.result["error"] or not each.case.hidden]
    shared = sentences.shared_warnings(shown)
    heading = f"{'Rank':>5}  {'Case':>7} {'ID':>6}  {'Submission':<12} Code    Risk  Advice  Flags"
    lines = [f"{heading}  Main reason"]
    for each, case in ((each.result, each.case) for each in filed):
        rank = f"{'*' * bool(each['review_first'])}{each['rank'] or ''}"
        start = (
            f"{rank:>5}  {case.name:>7} {each['id'] or '':>6}  {sentences.short_title(each):<12} "
            f"{each['product_code'] or '':<4}"
        )
        if each["error"]:
            notes = [f"{start} not scored: {each['error']}"]
        elif case.hidden:
            notes = [f"{start} {_advised(each)}"]
        else:
            reason = sentences.rounded(each["reasons"][0])
            notes = [f"{start} {_advised(each)}  {len(each['flags']):>5}  {reason}"]
            notes += [f"{'':<23}warning: {text}" for text in each["warnings"] if text not in shared]
        lines += notes + [f"{'':<23}{_state(case)}"] * (case.status != "waiting")
    closing = [*sentences.tally(shown)] if shown else []
    closing += [f"Warning for all: {text}" for text in shared]
    if hidden := len(filed) - len(shown):
        closing.insert(0, f"The advice on {hidden:,} is hidden." + " Of the others:" * bool(shown))
    if capacity is not None:
        first = {each.case.id for each in filed if each.result["review_first"]}
        beyond = {each.case.id for each in filed if each.case.needs_person} - first
        closing.insert(0, f"* review first. Beyond those, waiting for a person: {len(beyond):,}.")
    source = sentences.source(filed[0].result)
    return printable([*lines, "", *closing, source, ADVICE, f"Seal: {seal}"])


def _advised(answer: Row) -> str:
    if answer["risk"] is None:
        return f"{'':>7}  hidden"
    return f"{risk(answer['risk']):>7}  {answer['decision'] or 'none':<6}"


def _state(case: Case) -> str:
    if case.status != "decided":
        return case.status + f", assigned to {case.assignee}" * bool(case.assignee)
    changed = "; the advice has changed since" * case.advice_changed
    return "decided: {decision} by {by}".format_map(case.reviews[-1]) + changed


def cases(listed: Iterable[Case], simulated: bool) -> str:
    lines = [
        f"{each.name:>7}  {each.k_number or each.label or '':<12} {each.product_code or '':<4}  "
        f"{each.specialty or '':<9} {_case_advice(each)}  {_state(each)}"
        for each in listed
    ]
    if not lines:
        return "No case matches. `fda-assets triage` opens them."
    heading = f"{'Case':>7}  {'Submission':<12} Code  Specialty    Risk  Advice  Status"
    return printable([heading, *lines, *[SIMULATED] * simulated])


def _case_advice(case: Case) -> str:
    if not case.answer:
        return f"{'not scored':>15}"
    return _advised({"risk": case.risk, "decision": case.advice})


def case(story: Story) -> str:
    own = story.case
    name = ", ".join(filter(None, [own.name, own.k_number or own.label]))
    parts = [printable([f"{name}: {_state(own)}"])]
    if own.cause:
        parts.append(printable([f"Not scored: {own.cause}"]))
    elif story.answer and not own.hidden:
        parts.append(sentences.scores([story.answer]))
    events = [f"  {each.at}  {each.text}" for each in story.events]
    return "\n\n".join([*parts, printable(["History", *events, "", f"Seal: {story.seal}"])])


def verdict(found: Verdict, seal: str | None) -> str:
    if not found.intact:
        return printable([f"Not intact: {found.problem}"])
    lines = [f"Intact. Entries: {found.entries:,}. The ledger and the releases agree."]
    if start := found.sealed_from:
        lines.append(
            f"It is sealed from entry {start['entry']:,} on, since {start['recorded_at']}. Earlier "
            "entries are vouched for only as they stood then."
        )
    lines += [f"All that the seal {seal} vouched for is still there."] * bool(seal)
    return printable([*lines, f"Seal: {found.seal}"])


def answers(rows: Iterable[Row], number: str | None = None) -> str:
    lines, simulated = [], False
    for row in rows:
        simulated |= row["simulated"]
        reviews = "; ".join(f"{each['decision']} by {each['by']}" for each in row["reviews"])
        lines.append(
            f"{row['id']:>6}  {row['recorded_at'][:10]}  {row['k_number'] or '':<12} "
            f"{row['release']:<14} "
            f"{_advised(row)}  {reviews}"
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
    heading = f"Answer {row['id']} of case {row['case']}, recorded {row['recorded_at']}"
    advice = "The advice is hidden." if row["risk"] is None else sentences.scores([row])
    none = f"  None on this answer. `fda-assets case show {row['case']}` gives the whole case."
    return "\n\n".join([heading, advice, printable(["Reviews", *(reviews or [none])])])


def replayed(count: int, different: Sequence[int]) -> str:
    named = ", ".join(map(str, different[:SHOWN])) + ", ..." * (len(different) > SHOWN)
    return f"Replayed: {count:,}. Different: {len(different):,}" + (
        f" (ID {named})." if different else "."
    )
