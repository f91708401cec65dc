"""What moved at the last refresh that changed a result, and what moved it."""

import json
from collections.abc import Iterator
from typing import Any

from fda_assets.common.formatting import fixed, is_missing, percent
from fda_assets.config.loading import setting_fields
from fda_assets.config.settings import Settings
from fda_assets.report.names import VARIANTS
from fda_assets.report.published import PublishedResults
from fda_assets.warehouse.history.changes import NEW_DATA
from fda_assets.warehouse.history.journal import HistoryEntry, Journal

# The settings that bear on results. The others may name people or places, and a report is shared.
BEARING = """profile as_of seed plugins input extraction links record study split model policy
    advice costs backtest""".split()
Pair = tuple[float | None, float | None]


def bearing(settings: dict[str, Any]) -> dict[str, Any]:
    """By dotted name. One that did not exist when these were stored has its default."""
    defaults, found = Settings().model_dump(mode="json"), {}
    for name in setting_fields():
        section, _, field = name.partition(".")
        if section in BEARING and field:
            found[name] = (defaults[section] | settings.get(section, {}))[field]
        elif section in BEARING:
            found[name] = settings.get(name, defaults[name])
    for scenario, given in settings.get("scenarios", {}).items():
        own = {f"scenarios.{scenario}.{key}": value for key, value in given.items()}
        found |= own or {f"scenarios.{scenario}": {}}
    return found


def moves(published: PublishedResults) -> list[str]:
    """Sentences on the thresholds, then on their causes. Empty with no refresh to compare with."""
    journal = Journal(published.store)
    before, now = journal.last_two() if journal.entries() else (None, None)
    if not (before and now):
        return []
    moved, still = [], []
    for name, pair in _pairs(now).items():
        earlier = _pairs(before).get(name)
        if earlier == pair:
            still.append(f"{name} did not move.")
        elif earlier:
            low, high = map(_step, earlier, pair)
            moved.append(f"{name}: accept at or below {low}, reject at or above {high}.")
        else:
            still.append(f"{name} have no earlier record.")
    if published.read("advice_in_force").specialty_highs.notna().any():
        still.append("The specialties' own thresholds are not compared.")
    return [*moved, *still, *_causes(before.facts, now.facts)]


def arrivals(published: PublishedResults) -> str:
    counts = published.read("changed_devices").groupby("change").k_number.nunique()
    if len(counts):
        kinds = ("new device", "new recall", "predicate recalled")
        new, recalled, citing = (fixed(counts.get(kind, 0), 0) for kind in kinds)
        return (
            f"The last new data had {new} new devices, {recalled} with a new recall and {citing} "
            "with a newly recalled predicate."
        )
    journal = Journal(published.store)
    before = journal.last_two(NEW_DATA)[0] if journal.entries() else None
    if before.damaged_files() if before else journal.damage():
        return "Whether new devices or recalls came in is unknown: part of history/ is lost."
    return "No new device or recall came in."


def _pairs(entry: HistoryEntry) -> dict[str, Pair]:
    figures, kept = entry.facts["figures"], entry.table("advice_in_force")
    rows = [] if kept is None else kept[["variant", "low", "high"]].to_numpy().tolist()
    pairs = {f"The advice's thresholds {VARIANTS[variant]}": pair for variant, *pair in rows}
    if "cohort" in figures:
        pairs["The study's thresholds"] = [figures["low"], figures["high"]]
    return {name: (_known(low), _known(high)) for name, (low, high) in pairs.items()}


def _known(value: float | None) -> float | None:
    return None if is_missing(value) else value


def _step(before: float | None, now: float | None) -> str:
    texts = ["none" if each is None else percent(each, 2) for each in (before, now)]
    return texts[0] + " as before" if texts[0] == texts[1] else " → ".join(texts)


def _causes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    releases = [each["figures"].get("release") for each in (before, now)]
    if all(releases) and releases[0] != releases[1]:
        yield f"In force: {' → '.join(releases)}."
    if "settings" not in before:
        yield "The earlier settings are not on record."
    else:
        old, new = (
            {name: json.dumps(value, ensure_ascii=False) for name, value in bearing(each).items()}
            for each in (before["settings"], now["settings"])
        )
        steps = {name: (old.get(name, "null"), new.get(name, "null")) for name in new | old}
        changed = [
            f"{n} {a} → {b}".replace("null", "none") for n, (a, b) in steps.items() if a != b
        ]
        yield f"Settings changed: {'; '.join(changed)}." if changed else "No setting changed."
    if before[NEW_DATA] != now[NEW_DATA]:
        yield "The data changed."
    if (earlier := before.get("package_version")) != now["package_version"] and earlier:
        yield f"fda-assets went from {earlier} to {now['package_version']}."
