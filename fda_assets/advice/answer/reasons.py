"""Why a risk is what it is: the groups of inputs that move it most, each with its main fact."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from fda_assets.advice.answer.drivers import SUBJECTS
from fda_assets.advice.model.inputs import TERM_GROUPS
from fda_assets.advice.model.pools import KINDS, POOLS
from fda_assets.common.formatting import counted, is_missing, risk, span
from fda_assets.common.vocabulary import DAYS_PER_YEAR, SPECIALTIES
from fda_assets.predicates.recalls import Recalls
from fda_assets.record.graph import GROUPS, Record, days

MAX_REASONS = 4
MAX_NAMED = 2
LEAST_EFFECT = math.log(1.05)
PREDICATES = "predicates' recalls"
RATES = {kind: words for kind, (words, _) in KINDS.items()} | {"any": "recalls"}

Row = Mapping[str, Any]
Percent = Callable[[float], str]  # how a risk is worded


class Explainer:
    def __init__(self, record: Record, recalls: Recalls, percent: Percent = risk) -> None:
        self.record, self.recalls, self._percent = record, recalls, percent
        self._tally = lru_cache(maxsize=10_000)(self._group_tally)

    def reasons(self, row: Row, cited: np.ndarray, moment: str = "submission") -> list[str]:
        """`row` holds a submission's inputs, its assessment and its drivers."""
        day = int(days(row["date_received"]))
        notes, spared = _notes(row, len(cited), self._percent), _spared(row)
        room = MAX_REASONS - len(notes) - len(spared)
        groups = [g for g in TERM_GROUPS if len(cited) or g in ("kind of device", "applicant")]
        ranked = sorted(groups, key=lambda group: -abs(row["drivers"][group][0]))
        chosen = [group for group in ranked if abs(row["drivers"][group][0]) >= LEAST_EFFECT]
        chosen = chosen[:room] or ranked[:1]
        # A recalled predicate is worth knowing however little it moves the risk.
        recalled = self._recalled_predicates(cited, day, moment)
        if recalled and PREDICATES not in chosen:
            chosen = [*chosen[: room - 1], PREDICATES]
        found = []
        for group in chosen:
            factor = round(math.exp(row["drivers"][group][0]), 2)
            if group == PREDICATES and recalled:
                found.append(
                    f"{recalled} ({f'risk ×{factor:.2f}' if factor > 1 else 'no added risk'})"
                )
            elif factor == 1:
                found.append("Nothing sets it apart from the average submission (risk ×1.00)")
            else:
                found.append(f"{self._fact(group, row, cited, moment)} (risk ×{factor:.2f})")
        notes_lead = row.get("held") or not len(cited)
        return [*spared, *notes, *found] if notes_lead else [*spared, *found, *notes]

    def _fact(self, group: str, row: Row, cited: np.ndarray, moment: str) -> str:
        factor, term, excess = row["drivers"][group]
        subject, raises = SUBJECTS.get(term, term), factor > 0
        if group == PREDICATES:
            covered = self.recalls.covered[cited].sum()
            if not covered:
                return "The predicates' recalls are unknown, which the model reads as neither sign"
            if raises:
                return "The predicates are too new to have the clean record of most"
            if covered < len(cited):
                return (
                    f"Of the {counted(covered, 'predicate')} whose recalls are known, none had a "
                    f"public recall before {moment}"
                )
            return f"No predicate had a public recall before {moment}"
        if subject == "firm_record":
            return self._firm_record(row, raises, moment)
        if subject not in POOLS:
            return _plain_fact(row, term, excess > 0, raises)
        day = int(self.record.history_day(row["date_received"]))
        if subject in GROUPS and is_missing(row[subject]):
            return f"The product code's {subject} is not on record, so it has no history to go by"
        if subject in GROUPS:
            place, (recalled, total) = _place(subject, row), self._tally(subject, row[subject], day)
        elif group == "close relatives":
            place = "among the predicates' own predicates and other devices citing either"
            recalled, total = self.recalls.tally(self._relatives(row, cited, day), day)
        else:
            return _wider(row, subject, term, excess)
        if not total and not raises:
            return f"Nothing is known of recalls {place}"
        if raises and not recalled:
            size = counted(total, "device")
            return f"The record {place} is too short ({size}) to show a low rate of recalls"
        if term == subject:  # the effect that was learned for this very group
            agrees = (row[f"{subject}_any"] > 0) == raises
            tally = f": {recalled:,} of {total:,}" * agrees
            return f"For their age, devices {place} {_outcome(raises)}{tally}"
        return f"Recalled {place}: {recalled:,} of {total:,}, with {_rate(term, excess)}"

    def _recalled_predicates(self, cited: np.ndarray, day: int, moment: str) -> str | None:
        recalled = {
            device: [recall for recall in self.recalls.of(device) if recall.public <= day]
            for device in cited[self.recalls.first_public[cited] <= day]
        }
        sentences = []
        for device in sorted(recalled, key=lambda d: -recalled[d][-1].initiated)[:MAX_NAMED]:
            count, last = len(recalled[device]), recalled[device][-1]
            times = f" {count} times, most recently" if count > 1 else ""
            sentences.append(
                f"{self.record.numbers[device]} was recalled{times} {span(day - last.initiated)} "
                f"before {moment}: {last.details}"
            )
        if len(recalled) > MAX_NAMED:
            sentences.append(f"{len(recalled) - MAX_NAMED} more had recalls")
        return "Predicate " + "; ".join(sentences) if sentences else None

    def _group_tally(self, name: str, label: Any, day: int) -> tuple[int, int]:
        members = self.record.members[name].get(label, np.empty(0, dtype=int))
        return self.recalls.tally(members[members < self.record.public_before(day)], day)

    def _relatives(self, row: Row, cited: np.ndarray, day: int) -> np.ndarray:
        record = self.record
        size = record.public_before(day)
        grandparents = record.parents.of(cited[cited < size])
        grandparents = grandparents[grandparents < size]
        citing = record.children.of(np.r_[cited[cited < size], grandparents])
        relatives = np.setdiff1d(np.r_[grandparents, citing], [*cited, row.get("device", -1)])
        return relatives[relatives < size]

    def _firm_record(self, row: Row, raises: bool, moment: str) -> str:
        if not row["firm_has_recall"]:
            return f"No recall in the applicant's name was public before the month of {moment}"
        initiated, public = self.record.recalls_of_brand(row["brand"])
        initiated = initiated[public < self.record.history_day(row["date_received"])]
        ago = span(int(days(row["date_received"]) - initiated.max()))
        count = counted(len(initiated), "recall")
        return (
            f"{'' if raises else 'Fewer or older recalls than most applicants: '}"
            f"{count} in the applicant's name in all, of which the latest began {ago} "
            f"before {moment}"
        )


def _spared(row: Row) -> list[str]:
    """Why it is deferred, though its risk is high enough for a reject."""
    if row.get("spared") == "usual":
        return [
            f"Deferred, not rejected: its risk is high, but not above the "
            f"{risk(row['usual_risk'])} that is usual in product code {row['product_code']}"
        ]
    if row.get("spared") == "acceptable":
        return [
            "Deferred, not rejected: its risk is high, but its own facts are so good that other "
            "predicates could have had it accepted"
        ]
    return []


def _notes(row: Row, predicates: int, percent: Percent) -> list[str]:
    notes = []
    if row.get("held"):
        notes.append(
            "It has no predicate of a related kind and cannot be accepted, so its risk is held "
            "just above the low threshold"
        )
    if not predicates:
        notes.append("No predicate is known, so the risk rests on the device's own facts")
    elif row["on_own_facts"] and not row.get("held"):
        notes.append(
            f"Its predicates would give {percent(row['whole_risk'])}, but cannot take the risk "
            "below what the device's own facts warrant"
        )
    return notes


def _wider(row: Row, pool: str, term: str, excess: float) -> str:
    members = POOLS[pool][0]
    if row[f"{pool}_any"] == 0:  # nothing observed, and nothing expected
        return f"Nothing is known of recalls among {members}"
    return f"{members[0].upper()}{members[1:]} had {_rate(term, excess)}"


def _place(group: str, row: Row) -> str:
    return {
        "product_code": f"in product code {row['product_code']}",
        "regulation": f"under regulation {row['regulation']}",
        "specialty": f"in {SPECIALTIES.get(row['specialty'], row['specialty'])}",
        "firm": "at the applicant",
        "brand": "at the applicant and its sister firms",
    }[group]


def _rate(term: str, excess: float) -> str:
    """Against the same pool of the average submission, and allowing for the devices' ages."""
    ratio, kind = math.exp(excess), RATES[term.rpartition("_")[2]]
    return f"{ratio:.{1 if ratio > 1.1 else 2}f} times the usual rate of {kind}"


def _outcome(raises: bool) -> str:
    return f"have had {'more' if raises else 'fewer'} recalls than most"


def _plain_fact(row: Row, term: str, above: bool, raises: bool) -> str:
    value, more = row[term], "more" if above else "fewer"
    outcome = _outcome(raises)
    if term.startswith("predicate_age_"):
        age, which = span(value * DAYS_PER_YEAR), term.removeprefix("predicate_age_")
        which = f"{which} " * (row["n_predicates"] > 1)
        side = "older" if above else "newer"
        return f"Its {which}predicate was {age} old at submission, {side} than usual"
    if term.endswith("_gap"):
        pace = span(math.expm1(value) * DAYS_PER_YEAR)
        speed = "slower" if above else "faster"
        return f"Related devices follow their predicates by about {pace}, {speed} than usual"
    match term:
        case "n_predicates":
            return f"It cites {counted(int(value), 'predicate')}, {more} than usual"
        case "unmatched_specialties" | "unmatched_product_codes":
            kind = term.removeprefix("unmatched_").replace("_", " ")
            return f"It cites {more} predicates of other {kind} than usual"
        case "firm_devices":
            return f"The applicant has {counted(int(value), 'earlier device')}, {more} than usual"
        case "own_predicates":
            return f"{value:.0%} of the predicates are the applicant's own, {more} than usual"
        case "device_class":
            return f"Class {'I' * int(value)} devices {outcome}"
        case "implantable":
            return f"Devices that are {'' if value else 'not '}implanted {outcome}"
        case "life_sustaining":
            return f"Devices that {'' if value else 'do not '}sustain life {outcome}"
        case "country":
            return f"Devices of applicants from {value} {outcome}"
    return f"{value} submissions {outcome}"
