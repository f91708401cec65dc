"""What an approver reads: a release's rule, its forward test, and how two releases differ."""

from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.forward.audit import largest_disparities, most_rejected_codes
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.published import PublishedRecord
from fda_assets.advice.release import Release
from fda_assets.common.formatting import risk
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.desk.releases.store import release_of
from fda_assets.warehouse.store.schema import plain_rows

AIMS = {
    "reject_unsafe": "Reject at least {} of the devices that will be recalled",
    "accept_safe": "Accept at least {} of the others",
    "workload": "Defer at most {}",
    "max_reviews": "At most {} of submissions need a person: deferred plus rejected",
    "max_specialty_rejects": "Reject at most {} of any specialty's submissions",
}
SPARES_USUAL = {
    True: "Reject only a risk that is also above the usual one of its product code",
    False: "Reject every high risk, even where all of a product code's submissions have one",
}
WHOLE_CODE_YEARS, WHOLE_CODE_SUBMISSIONS, WHOLE_CODE_SHARE = 3, 10, 0.9
METHODS_TEST = (
    "The weights are those of {weights_from}, under a rule fitted on the data of {rule_data_date}. "
    "The forward test is the method's, refitted at each cutoff under this rule's targets and "
    "limits: it did not test these weights."
)


def compare(warehouse: Path, first: str, second: str) -> dict[str, Any]:
    """Both models' facts, and the last year's submissions that they advise differently."""
    published = PublishedRecord(warehouse)
    pair = [release_of(published, name) for name in (first, second)]
    both, changed = advised_differently(published, *pair)
    return {
        "releases": [summary(each) for each in pair],
        "submissions": both,
        "changed": plain_rows(changed.sort_values("risk_b", ascending=False)),
        **published.provenance,
    }


def advised_differently(
    published: PublishedRecord, first: Release, second: Release
) -> tuple[int, DataFrame]:
    """The number of the last year's submissions, and those on which the two differ."""
    a, b = (each.model.recent_advice(published.record(each.model)) for each in (first, second))
    both = a.merge(b[["k_number", "risk", "decision"]], on="k_number", suffixes=("_a", "_b"))
    return len(both), both[both.decision_a.fillna("") != both.decision_b.fillna("")]


def codes_rejected_whole(published: PublishedRecord, release: Release) -> list[dict[str, Any]]:
    """Those of which it rejects nine in ten or more, among the record's latest submissions."""
    rows = release.model.recent_advice(published.record(release.model), WHOLE_CODE_YEARS)
    by_code = rows.decision.eq("reject").groupby(rows.product_code)
    codes = by_code.agg(devices="size", rejected="sum").reset_index()
    whole = codes[codes.rejected >= WHOLE_CODE_SHARE * codes.devices]
    whole = whole[whole.devices >= WHOLE_CODE_SUBMISSIONS]
    return plain_rows(whole.sort_values("devices", ascending=False, kind="stable"))


def summary(release: Release) -> dict[str, Any]:
    """Its facts, with its rule in words, its forward test, and who bears its errors there."""
    facts, audit = release.facts, release.tables["advice_audit"]
    tested = plain_rows(release.tables["backtest_performance"])
    groups = [row for row in plain_rows(audit) if row["dimension"] == "specialty"]
    return facts | {
        "rule": [*aims_in_words(release.aims), *own_thresholds(facts["thresholds"])],
        "forward_test": [row for row in tested if row["model"] == "network"],
        "forward_test_note": METHODS_TEST.format_map(facts) if facts["weights_from"] else None,
        "burden": [
            row | {"name": SPECIALTIES.get(row["group"], row["group"])}
            for row in sorted(groups, key=lambda row: -(row["reject_safe"] or 0))
        ],
        "burden_by_code": plain_rows(most_rejected_codes(audit)),
        "disparities": largest_disparities(audit),
    }


def aims_in_words(aims: Aims) -> list[str]:
    stated = [
        words.format(f"{100 * value:.4g}%")
        for name, words in AIMS.items()
        if (value := aims.values()[name]) is not None
    ]
    return [*stated, SPARES_USUAL[aims.spares_usual]]


def own_thresholds(thresholds: list[dict[str, Any]]) -> list[str]:
    """A sentence for each variant that has any."""
    return [
        "Under the cap, these specialties have their own threshold for rejection"
        + f" ({each['variant']})" * bool(thresholds[1:])
        + ": "
        + "; ".join(f"{name} {'never' if at is None else risk(at)}" for name, at in own.items())
        for each in thresholds
        if (own := each["specialties"])
    ]
