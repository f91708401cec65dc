"""How fresh a source is, and what is unknown because a part of it could not be fetched."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from fda_assets.config.datasets import BY_KIND, ENDPOINTS, NEWER_LINKS, OLDER_LINKS
from fda_assets.ingest.readers.openfda import export_day
from fda_assets.ingest.source import SourceFolder


def status(folder: SourceFolder, stale_days: int) -> dict[str, Any]:
    exports = {kind: day for kind in ENDPOINTS if (day := _downloaded_export(folder, kind))}
    oldest = min(exports.values(), default=None)
    stated = [export_day(path) for path in folder.paths("recall")]
    problems = dict.fromkeys(filter(None, map(folder.problem, ENDPOINTS)))
    return {
        "source": folder.name,
        "simulated": folder.simulated,
        "oldest_export": oldest,
        "recall_export": exports.get("recall") or max(filter(None, stated), default=None),
        "stale": bool(oldest and (date.today() - oldest).days > stale_days),
        "export_problem": ". ".join(problems) or None,
        "price_problem": folder.problem("price"),
        "link_problem": folder.problem("link"),
        "adverse_event_problem": folder.problem("adverse_event"),
        "lacking": "\n".join([*_lacking_exports(folder, exports), *_lacking_links(folder)]) or None,
        "unrecognised": folder.unrecognised_text(),
    }


def _downloaded_export(folder: SourceFolder, kind: str) -> date | None:
    days = [file["export_date"] for file in folder.held(kind) if file.get("export_date")]
    return date.fromisoformat(min(days)[:10]) if days else None


def _lacking_exports(folder: SourceFolder, exports: dict[str, date]) -> Iterator[str]:
    """A copy as new as the recalls needs no word, since every answer gives the data's date."""
    for kind in filter(folder.problem, ENDPOINTS):
        contents, without = BY_KIND[kind].contents, BY_KIND[kind].without
        if not folder.paths(kind):
            yield f"FDA's {contents} could not be fetched" + (f", so {without}" if without else "")
        elif exports.get(kind, date.max) < exports.get("recall", date.min):
            yield (
                f"FDA's {contents} could not be refreshed, so those after {exports[kind]} "
                "are unknown"
            )


def _lacking_links(folder: SourceFolder) -> Iterator[str]:
    if not folder.problem("link"):
        return
    live, held = folder.settings.live, {path.name for path in folder.paths("link")}
    for which, name, url, devices in (
        ("older", OLDER_LINKS, live.links_url, "devices that only it names"),
        ("newer", NEWER_LINKS, live.newer_links_url, "most devices since early 2024"),
    ):
        if url and name not in held:
            yield (
                f"the {which} list of predicate links could not be fetched, so the predicates of "
                f"{devices} are unknown"
            )
