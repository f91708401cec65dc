"""Freezing the candidate, and setting two models side by side."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.forward.audit import largest_disparities
from fda_assets.advice.model.checks import refusal
from fda_assets.advice.model.references import reference_predictions
from fda_assets.advice.model.rules import Aims
from fda_assets.advice.published import PublishedRecord
from fda_assets.advice.release import Release
from fda_assets.common.errors import InfeasibleError
from fda_assets.common.formatting import risk
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.config.settings import Settings
from fda_assets.desk.releases.drafts import Drafts
from fda_assets.desk.releases.store import Releases, release_of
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


def approve(warehouse: Path, name: str, by: str, note: str | None) -> Release:
    stored = PublishedRecord(warehouse)
    thresholds = stored.candidate.model.thresholds
    if not thresholds.feasible.all():
        problem = refusal(thresholds)
        raise InfeasibleError(
            f"{problem}. The candidate cannot be approved: loosen [policy] or [advice] and run"
        )
    return _add(warehouse, stored, stored.candidate, name, by, note)


def approve_from(
    warehouse: Path, old: str, settings: Settings, name: str, by: str, note: str | None
) -> Release:
    """The old weights, under the last run's aims, but for those that the settings state."""
    drafts = Drafts(warehouse, old)
    aims = aims_of(drafts.stored.candidate).under(settings)
    return _add(warehouse, drafts.stored, drafts.release(aims), name, by, note)


def aims_of(release: Release) -> Aims:
    return Aims.from_columns(release.facts["targets"])


def _add(
    warehouse: Path, stored: PublishedRecord, draft: Release, name: str, by: str, note: str | None
) -> Release:
    model, releases = draft.model, Releases(warehouse)
    # The first release stored neither of the first two.
    tables = {
        "network_thresholds": model.tables["network_thresholds"].assign(model_format=model.format),
        "network_references": reference_predictions(model.models, model.weights_format),
        "recent_advice": model.recent_advice(stored.record(model))[["k_number", "risk"]],
    }
    # Every answer parses its release, and a row for each peer would take a tenth of its time.
    if len(peers := draft.tables["peer_risks"]):
        by_code = peers.explode("risk").groupby(["variant", "product_code"], as_index=False)
        tables["peer_risks"] = by_code.agg({"risk": list})
    facts = draft.facts | {"package_version": version("fda-assets")}
    releases.add(name, Release(facts, {**draft.tables, **tables}), by, note)
    return releases.get(name.strip())


def compare(warehouse: Path, first: str, second: str) -> dict[str, Any]:
    """Both models' facts, and the last year's submissions that they advise differently."""
    stored = PublishedRecord(warehouse)
    pair = [release_of(stored, name) for name in (first, second)]
    a, b = (each.model.recent_advice(stored.record(each.model)) for each in pair)
    both = a.merge(b[["k_number", "risk", "decision"]], on="k_number", suffixes=("_a", "_b"))
    changed = both[both.decision_a.fillna("") != both.decision_b.fillna("")]
    return {
        "releases": [summary(each) for each in pair],
        "submissions": len(both),
        "changed": plain_rows(changed.sort_values("risk_b", ascending=False)),
        **stored.provenance,
    }


def summary(release: Release) -> dict[str, Any]:
    """Its facts, with its rule in words, its forward test, and who bears its errors there."""
    facts, audit = release.facts, release.tables.get("advice_audit", DataFrame())
    tested = plain_rows(release.tables["backtest_performance"])
    groups = [row for row in plain_rows(audit) if row["dimension"] == "specialty"]
    return facts | {
        "rule": [*aims_in_words(aims_of(release)), *own_thresholds(facts["thresholds"])],
        "forward_test": [_completed(row) for row in tested if row["model"] == "network"],
        "forward_test_note": METHODS_TEST.format_map(facts) if facts.get("weights_from") else None,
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
        if (own := each.get("specialties"))
    ]


def _completed(row: dict[str, Any]) -> dict[str, Any]:
    """Earlier releases stored neither figure, but their rates give the first."""
    reviews = None
    if row["accept_safe"] is not None:
        unsafe = row["observed_recalls"] / row["devices"]
        reviews = 1 - unsafe * row["accept_unsafe"] - (1 - unsafe) * row["accept_safe"]
    within = dict.fromkeys(f"auc_within_code{end}" for end in ("", "_low", "_high"))
    return {"reviews": reviews, **within} | row
