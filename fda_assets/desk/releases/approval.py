"""Freezing the candidate, and setting two models side by side."""

from pathlib import Path
from typing import Any

from fda_assets.advice.forward.audit import largest_disparities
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
METHODS_TEST = (
    "The weights are those of {weights_from}, under a rule fitted on the data of {rule_data_date}. "
    "The forward test is the method's, refitted at each cutoff under this rule's targets and "
    "limits: it did not test these weights."
)


def compare(warehouse: Path, first: str, second: str) -> dict[str, Any]:
    """Both models' facts, and the last year's submissions that they advise differently."""
    published = PublishedRecord(warehouse)
    pair = [release_of(published, name) for name in (first, second)]
    a, b = (each.model.recent_advice(published.record(each.model)) for each in pair)
    both = a.merge(b[["k_number", "risk", "decision"]], on="k_number", suffixes=("_a", "_b"))
    changed = both[both.decision_a.fillna("") != both.decision_b.fillna("")]
    return {
        "releases": [summary(each) for each in pair],
        "submissions": len(both),
        "changed": plain_rows(changed.sort_values("risk_b", ascending=False)),
        **published.provenance,
    }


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
        "disparities": largest_disparities(audit),
    }


def aims_in_words(aims: Aims) -> list[str]:
    return [
        words.format(f"{100 * value:.4g}%")
        for name, words in AIMS.items()
        if (value := aims.values()[name]) is not None
    ]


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
