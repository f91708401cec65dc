"""Approving a release, and going back to an earlier one. Only a lead does either."""

from importlib.metadata import version
from pathlib import Path

from fda_assets.advice.forward.audit import without_small_codes
from fda_assets.advice.model.rules import stamped
from fda_assets.advice.published import PublishedRecord
from fda_assets.advice.release import Release
from fda_assets.common.errors import InfeasibleError, PipelineError
from fda_assets.desk.actors import LEADS, Actor
from fda_assets.desk.errors import StaleError
from fda_assets.desk.releases import store
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import MAX_REASON, optional_text, tables_to_json
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets.warehouse.engine.pipeline import failed_checks
from fda_assets.warehouse.store.files import hash_value
from fda_assets.warehouse.store.warehouse import Warehouse


def approve(
    desk: Desk,
    actor: Actor,
    name: str,
    note: str | None = None,
    published: PublishedRecord | None = None,
    draft: Release | None = None,
    seen: str | None = None,
) -> Release:
    """Keep the draft under this name, and put it in force. By default it is the candidate.

    `seen` is the `fingerprint` from when the actor looked at it.
    """
    actor.require(LEADS)
    published, name = published or PublishedRecord(desk.warehouse), name.strip()
    draft = draft or published.candidate
    require_approvable(desk.warehouse, draft)
    store.require_new_name(desk.vault, name)
    model, signed = draft.model, actor.signed()
    thresholds = stamped(model.thresholds.reset_index(), model.weights_format, model.lags)
    tables = {
        "network_thresholds": thresholds,
        "network_references": model.references,
        "advice_audit": without_small_codes(draft.tables["advice_audit"]),
        "recent_advice": model.recent_advice(published.record(model))[["k_number", "risk"]],
    }
    # Every answer parses its release, and a row for each peer would take a tenth of its time.
    if len(peers := draft.tables["peer_risks"]):
        by_code = peers.explode("risk").groupby(["variant", "product_code"], as_index=False)
        tables["peer_risks"] = by_code.agg({"risk": list})
    facts = {
        **draft.facts,
        "model_format": MODEL_FORMAT,
        "name": name,
        "approved_at": signed["acted_at"],
        "approved_by": str(actor).strip(),
        "note": optional_text(note, "the note", MAX_REASON),
        "package_version": version("fda-assets"),
    }
    with desk.changing_release(actor, name, note) as connection:
        _require_as_seen(store.count_changes(connection), draft, seen)
        store.add(connection, Release(facts, {**draft.tables, **tables}))
    return store.Releases(desk.warehouse).get(name)


def use(
    desk: Desk, actor: Actor, release: Release, note: str | None = None, seen: str | None = None
) -> None:
    """Put an earlier release, or the candidate, in force."""
    assert release.model  # one that does not open is not put in force
    with desk.changing_release(actor, release.name, note) as connection:
        _require_as_seen(store.count_changes(connection), release, seen)


def fingerprint(changes: int, draft: Release) -> str:
    """Of what would be put in force, after so many changes of the release in force."""
    return hash_value([changes, tables_to_json(draft.model.tables)])


def _require_as_seen(changes: int, draft: Release, seen: str | None) -> None:
    if seen not in (None, fingerprint(changes, draft)):
        raise StaleError(
            "Nothing was changed, since the release in force or the data changed after this page "
            "was opened. Read it again as it now stands"
        )


def require_approvable(warehouse: Path, draft: Release) -> None:
    """After a failed run the catalogue holds an older candidate, which nobody means to approve."""
    files = Warehouse(warehouse)
    for path in sorted(files.note_path("*").parent.glob("*.json")):
        note = files.note(path.stem)
        for check in failed_checks(note) if note.get("part") != "study" else ():
            raise PipelineError(
                f"The candidate cannot be approved, since the last run failed the blocking check "
                f"{path.stem}.{check['name']}: {check['problem']}"
            )
    if not (thresholds := draft.model.thresholds).feasible.all():
        raise InfeasibleError(
            f"{thresholds.problem.iloc[0]}. The candidate cannot be approved: loosen [policy] or "
            "[advice] and run"
        )
