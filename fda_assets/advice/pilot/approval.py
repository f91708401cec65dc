"""Freezing the candidate, and setting two models side by side."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.forward.audit import largest_disparities
from fda_assets.advice.network.references import reference_predictions
from fda_assets.advice.scoring.stored import Stored
from fda_assets.advice.storage.database import plain_rows
from fda_assets.advice.storage.releases import Release, Releases
from fda_assets.common.errors import InfeasibleError


def approve(warehouse: Path, name: str, by: str, note: str | None) -> Release:
    stored, releases = Stored(warehouse), Releases(warehouse)
    candidate = stored.candidate
    model = candidate.model
    if not model.thresholds.feasible.all():
        raise InfeasibleError(
            "The candidate has no thresholds that meet its targets, so it cannot be approved: "
            "loosen [policy] and run again"
        )
    # The first release stored neither of the first two.
    tables = {
        "network_thresholds": model.tables["network_thresholds"].assign(model_format=model.format),
        "network_references": reference_predictions(model.models, model.format),
        "recent_advice": model.recent_advice(stored.record(model))[["k_number", "risk"]],
    }
    facts = candidate.facts | {"package_version": version("fda-assets")}
    releases.add(name, Release(facts, {**candidate.tables, **tables}), by, note)
    return releases.get(name.strip())


def compare(warehouse: Path, first: str, second: str) -> dict[str, Any]:
    """Both models' facts, and the last year's submissions that they advise differently."""
    stored = Stored(warehouse)
    pair = [stored.release(name) for name in (first, second)]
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
    """Its facts, with its forward test and the largest disparities in its audit."""
    tested = plain_rows(release.tables["backtest_performance"])
    return release.facts | {
        "forward_test": [row for row in tested if row["model"] == "network"],
        "disparities": largest_disparities(release.tables.get("advice_audit", DataFrame())),
    }
