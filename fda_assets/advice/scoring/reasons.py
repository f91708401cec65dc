"""Why a risk is what it is: the groups of inputs that move it most, each with its facts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fda_assets.advice.network.inputs import TERM_GROUPS
from fda_assets.advice.network.record import Record, days
from fda_assets.advice.scoring.recalls import Recalls, counted, span
from fda_assets.vocabulary import DAYS_PER_YEAR

MAX_REASONS = 4
MAX_NAMED = 2
LEAST_EFFECT = math.log(1.05)
PREDICATES = "predicates' recalls"

Row = Mapping[str, Any]


class Explainer:
    def __init__(self, record: Record, recalls: Recalls) -> None:
        self.record, self.recalls = record, recalls

    def reasons(self, row: Row, cited: np.ndarray, moment: str = "submission") -> list[str]:
        """`row` holds a submission's inputs and the contribution of each group of them."""
        day = int(days(row["date_received"]))
        ranked = sorted(TERM_GROUPS, key=lambda group: -abs(row[group]))
        chosen = [group for group in ranked if abs(row[group]) >= LEAST_EFFECT][:MAX_REASONS]
        # A recalled predicate is worth knowing however little it moves the risk.
        if PREDICATES not in chosen and (self.recalls.first_public[cited] <= day).any():
            chosen = [*chosen[: MAX_REASONS - 1], PREDICATES]
        facts = {
            PREDICATES: lambda: self._predicates(cited, day, moment),
            "close relatives": lambda: self._relatives(row, cited),
            "wider network": lambda: _wider_network(row),
            "kind of device": lambda: _kind(row),
            "citation pattern": lambda: _citations(row),
            "applicant": lambda: _applicant(row),
            "country and clearance type": lambda: _route(row),
        }
        return [f"{facts[group]()} {_effect(row[group])}" for group in chosen or ranked[:1]]

    def _predicates(self, cited: np.ndarray, day: int, moment: str) -> str:
        recalled = {
            device: [recall for recall in self.recalls.of(device) if recall.public <= day]
            for device in cited[self.recalls.first_public[cited] <= day]
        }
        if not recalled:
            return f"No predicate had a public recall before {moment}"
        sentences = []
        for device in sorted(recalled, key=lambda d: -recalled[d][-1].initiated)[:MAX_NAMED]:
            count, last = len(recalled[device]), recalled[device][-1]
            times = f" {count} times, last" if count > 1 else ""
            sentences.append(
                f"{self.record.numbers[device]} was recalled{times} {span(day - last.initiated)} "
                f"before {moment}: {last.details}"
            )
        if len(recalled) > MAX_NAMED:
            sentences.append(f"{len(recalled) - MAX_NAMED} more had recalls")
        return "Predicate " + "; ".join(sentences)

    def _relatives(self, row: Row, cited: np.ndarray) -> str:
        record = self.record
        day = int(record.history_day(row["date_received"]))
        size = record.public_before(day)
        grandparents = record.parents.of(cited[cited < size])
        grandparents = grandparents[grandparents < size]
        citing = record.children.of(np.r_[cited[cited < size], grandparents])
        relatives = np.setdiff1d(np.r_[grandparents, citing], [*cited, row.get("device", -1)])
        relatives = relatives[relatives < size]
        if not len(relatives):
            return "The predicates have no close relatives on record"
        recalled = (self.recalls.first_public[relatives] < day).sum()
        return (
            f"Recalled among the predicates' own predicates and other devices citing either: "
            f"{recalled:,} of {len(relatives):,}"
        )


def _effect(log_factor: float) -> str:
    return f"(risk ×{math.exp(log_factor):.2f})"


def _wider_network(row: Row) -> str:
    return (
        f"Devices within two links of the predicates had {math.exp(row['near_any']):.1f} times the "
        f"recalls expected at their age, and {math.exp(row['near_design']):.1f} times the "
        "design-related ones"
    )


def _kind(row: Row) -> str:
    def tally(pool: str) -> str:
        return f"{row[f'{pool}_recalled']:,.0f} of {row[f'{pool}_devices']:,.0f}"

    sentence = f"Recalled in product code {row['product_code']}: {tally('product_code')} devices"
    if row["regulation_devices"] > row["product_code_devices"]:
        sentence += f"; under regulation {row['regulation']}: {tally('regulation')}"
    return sentence + ("; the device sustains life" if row["life_sustaining"] is True else "")


def _citations(row: Row) -> str:
    count, age = int(row["n_predicates"]), span(row["predicate_age_newest"] * DAYS_PER_YEAR)
    newest = "the newest " if count > 1 else ""
    pace = span(math.expm1(row["near_gap"]) * DAYS_PER_YEAR)
    return (
        f"It cites {counted(count, 'predicate')}, {newest}{age} old at submission; related "
        f"devices follow their predicates by about {pace}"
    )


def _applicant(row: Row) -> str:
    firms = f"{math.exp(row['predicate_firms_any']):.1f} times the recalls expected"
    if not isinstance(row["firm"], str):
        return f"The predicates' applicants had {firms}"
    if not row["firm_devices"]:
        return f"The applicant has no earlier device on record; those of its predicates had {firms}"
    return (
        f"Recalled among the applicant's devices: {row['firm_recalled']:,.0f} of "
        f"{row['firm_devices']:,.0f}; the predicates' applicants had {firms}"
    )


def _route(row: Row) -> str:
    country, kind = (
        row[name] if isinstance(row[name], str) else "not given"
        for name in ("country", "clearance_type")
    )
    return f"Country: {country}; clearance type: {kind}"
