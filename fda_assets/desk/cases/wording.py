"""Cases, a triaged batch and the ledger as text for a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from fda_assets.advice.answer import wording
from fda_assets.advice.answer.answer import Answer
from fda_assets.common.formatting import printable, risk
from fda_assets.common.vocabulary import ADVICE, SIMULATED
from fda_assets.desk.actors import named
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.history import CaseFile
from fda_assets.desk.cases.recording import Filed
from fda_assets.desk.storage.vault import Verdict

Row = dict[str, Any]
SHOWN = 20
INDENT = " " * 23


def batch(filed: Sequence[Filed], capacity: int | None, seal: str) -> str:
    shown = [each.answer for each in filed if not each.answer.hidden]
    shared = wording.shared_warnings(shown)
    heading = f"{'Rank':>5}  {'Case':>7} {'ID':>6}  {'Submission':<12} Code    Risk  Advice  Flags"
    lines = [f"{heading}  Main reason"]
    for each, case in ((each.answer, each.case) for each in filed):
        rank = f"{'*' if each.review_first else ''}{each.rank or ''}"
        start = (
            f"{rank:>5}  {case.name:>7} {each.id or '':>6}  {wording.short_title(each):<12} "
            f"{each.product_code or '':<4}"
        )
        advised = _advised(each.risk, each.decision)
        if each.error:
            lines.append(f"{start} not scored: {each.error}")
        elif each.hidden:
            lines.append(f"{start} {advised}")
        else:
            lines.append(f"{start} {advised}  {len(each.flags):>5}  {each.reasons[0]}")
            lines += [f"{INDENT}check: {check}" for check in each.checks if check not in shared]
        if case.status != "waiting" or case.conflicts:
            lines.append(f"{INDENT}{_state(case)}")
    lines.append("")
    if capacity is not None:
        first = {each.case.id for each in filed if each.answer.review_first}
        beyond = {each.case.id for each in filed if each.case.needs_person} - first
        lines.append(f"* review first. Beyond those, waiting for a person: {len(beyond):,}.")
    if hidden := len(filed) - len(shown):
        lines.append(f"The advice on {hidden:,} is hidden.{' Of the others:' if shown else ''}")
    lines += wording.tally(shown) if shown else []
    lines += [f"{'Note' if each.is_standing else 'Check'} for all: {each}" for each in shared]
    return printable([*lines, wording.source(filed[0].answer), ADVICE, f"Seal: {seal}"])


def cases(listed: Iterable[Case], simulated: bool) -> str:
    lines = [
        f"{each.name:>7}  {each.k_number or each.label or '':<12} {each.product_code or '':<4}  "
        f"{each.specialty or '':<9} "
        f"{_advised(each.risk, each.advice) if each.answer else 'not scored':>15}  {_state(each)}"
        for each in listed
    ]
    if not lines:
        return "No case matches. `fda-assets triage` opens them."
    heading = f"{'Case':>7}  {'Submission':<12} Code  Specialty    Risk  Advice  Status"
    return printable([heading, *lines, *[SIMULATED] * simulated])


def case(file: CaseFile) -> str:
    own = file.case
    name = ", ".join(filter(None, [own.name, own.k_number or own.label]))
    parts = [printable([f"{name}: {_state(own)}"])]
    if file.rests_on_old_number:
        parts.append(f"This rests on its earlier number, {own.current.k_number}. Triage it again.")
    if own.cause:
        parts.append(printable([f"Not scored: {own.cause}"]))
    elif not own.hidden:
        parts.append(wording.scores([file.answer]))
    events = [f"  {each.at}  {each.text}" for each in file.history]
    return "\n\n".join([*parts, printable(["History", *events, "", f"Seal: {file.seal}"])])


def verdict(found: Verdict, seal: str | None) -> str:
    if not found.intact:
        return printable([f"Not intact: {found.problem}"])
    lines = [f"Intact. Entries: {found.entries:,}. The ledger and the releases agree."]
    if start := found.sealed_from:
        lines.append(
            f"It is sealed from entry {start['entry']:,} on, since {start['recorded_at']}. Earlier "
            "entries are vouched for only as they stood then."
        )
    if seal:
        lines.append(f"All that the seal {seal} vouched for is still there.")
    return printable([*lines, f"Seal: {found.seal}"])


def answers(rows: Iterable[Row], number: str | None = None) -> str:
    lines, simulated = [], False
    for row in rows:
        simulated |= row["simulated"]
        reviews = "; ".join(f"{each['decision']} by {_by(each)}" for each in row["reviews"])
        lines.append(
            f"{row['id']:>6}  {row['recorded_at'][:10]}  {row['k_number'] or '':<12} "
            f"{row['release']:<14} {_advised(row['risk'], row['decision'])}  {reviews}"
        )
    if not lines:
        whose = f" for {number}" if number else ""
        return printable([f"No answer is recorded{whose}. `fda-assets triage` records them."])
    heading = f"{'ID':>6}  Recorded    {'Submission':<12} {'Release':<14}    Risk  Advice  Reviews"
    return printable([heading, *lines, *[SIMULATED] * simulated])


def answer(row: Row) -> str:
    reviews = [
        f"  {each['decided_at']}  {each['decision']} by {_by(each)}: {each['reason']}"
        for each in row["reviews"]
    ]
    heading = f"Answer {row['id']} of case {row['case']}, recorded {row['recorded_at']}"
    is_hidden = row["risk"] is None
    advice = "The advice is hidden." if is_hidden else wording.scores([Answer.from_json(row)])
    none = f"  None on this answer. `fda-assets case show {row['case']}` gives the whole case."
    return "\n\n".join([heading, advice, printable(["Reviews", *(reviews or [none])])])


def replayed(count: int, different: Sequence[int]) -> str:
    named = ", ".join(map(str, different[:SHOWN])) + (", ..." if different[SHOWN:] else "")
    ids = f" (ID {named})" if different else ""
    return f"Replayed: {count:,}. Different: {len(different):,}{ids}."


def _by(review: Row) -> str:
    return named(review["by"], review["by_name"])


def _advised(value: float | None, advice: str | None) -> str:
    return f"{'':>7}  hidden" if value is None else f"{risk(value):>7}  {advice or 'none':<6}"


def _state(case: Case) -> str:
    parts: list[str | None] = [case.status]
    if case.status == "decided":
        parts = [f"decided: {case.reviews[-1].decision} by {case.reviews[-1].who}", case.follow_up]
    elif case.assignee:
        parts = [f"{case.status}, assigned to {case.assigned_to}"]
    parts += [f"conflict: C{each} bears the same number" for each in case.conflicts]
    return "; ".join(filter(None, parts))
