"""Releases as text for a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from fda_assets.advice.answer.wording import rule
from fda_assets.advice.release import CANDIDATE, Release
from fda_assets.common.formatting import percent, printable, risk
from fda_assets.common.vocabulary import SIMULATED
from fda_assets.desk.actors import named
from fda_assets.desk.releases.approval import summary

Row = dict[str, Any]
SHOWN, SHOWN_CODES = 20, 5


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
        f"{r['changed_at']}  {r['kind']:<8}  {r['name']:<16} by "
        f"{named(r['changed_by'], r['by_name'])}  {r['note'] or ''}"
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
        yield f"  Thresholds    {_rule(facts | each)}" + f" ({each['variant']})" * (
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
            "untested, since no thresholds met the targets and limits then"
            if row["reviews"] is None
            else f"rejected {caught} of recalled devices and {wronged} of the others; "
            f"{reviews} needed a person ({deferred} deferred)"
        )
        yield from (" " * 16 + line for line in _other_aucs(row))
    if facts["forward_test_note"]:
        yield f"  Note          {facts['forward_test_note']}"
    if not facts["forward_test"]:
        yield "  Forward test  none, since the record is too short"
    yield from (f"  Audit         {each}" for each in facts["disparities"])
    if codes := facts["burden_by_code"][:SHOWN_CODES]:
        shares = (f"{c['group']} {percent(c['rejected'], 0)} of {c['devices']}" for c in codes)
        yield f"  Audit         Product codes rejected most often: {', '.join(shares)}"
    yield from (f"  Warning       {doubt}" for doubt in facts["doubts"])


def _other_aucs(row: Row) -> Iterator[str]:
    if row["auc_plain"] is not None:
        yield (
            "the product code's past recall rate alone gives {auc_plain:.3f}; the model gains "
            "{auc_over_plain:.3f} ({auc_over_plain_low:.3f} to "
            "{auc_over_plain_high:.3f})"
        ).format_map(row)
    for name, kind in (("auc_design", "design-related"), ("auc_class1", "Class I")):
        if row[name] is not None:
            yield f"AUC for {kind} recalls {row[name]:.3f}"


def _rule(facts: Row) -> str:
    words = rule(facts["low"], facts["high"])
    if facts["targets"]["spares_usual"] and facts["high"] is not None:
        words += " if also above its code's usual risk"
    capped = any(each["specialties"] for each in facts["thresholds"])
    return words + ", but for capped specialties" * capped
