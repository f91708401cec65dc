"""The ledger's pilots, and drawing each new case's arm while one runs."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random
from sqlite3 import Connection
from typing import Any

import numpy as np

from fda_assets.advice.model.variants import WITHOUT_APPLICANT
from fda_assets.advice.release import Release
from fda_assets.desk.actors import named
from fda_assets.desk.cases.case import Case
from fda_assets.desk.cases.entries import Arrival
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.chain import Entries
from fda_assets.desk.storage.database import (
    now,
    rows,
    value,
)

ARMS = ("shown", "hidden")
FEW_RISKS, RECENT = 30, 1000
PILOTS = """
    select p.id, name, design, among, release, protocol, p.acted_at started_at,
        p.acted_by started_by, p.by_name started_name, p.verified, p.note, s.acted_at stopped_at,
        s.acted_by stopped_by, s.by_name stopped_name, s.note stop_note, c.entry, c.hash,
        s.verified stop_verified, coalesce(stop.entry, c.entry) last_entry
    from pilots p cross join chain c on c.kind = 'pilots' and c.row = p.id
    left join pilot_stops s on s.pilot = p.id
    left join chain stop on stop.kind = 'pilot_stops' and stop.row = s.id order by p.id"""
LEAD = """select total(case arm when 'shown' then 1 else -1 end) from arms
    where pilot = ? and specialty is ? and advice is ?"""


@dataclass(frozen=True)
class Pilot:
    """`release` was in force at its start, and `seal` is the ledger's just after that."""

    id: int
    name: str
    design: str
    among: str
    release: str
    protocol: dict[str, Any]
    started_at: str
    started_by: str
    verified: bool
    note: str | None
    stopped_at: str | None
    stopped_by: str | None
    stop_verified: bool
    stop_note: str | None
    seal: str
    last_entry: int  # its stop, or else its start


def pilots(connection: Connection) -> list[Pilot]:
    """Oldest first."""
    found = rows(connection, PILOTS)
    for row in found:
        row["seal"] = chain.seal_of(row.pop("entry"), row.pop("hash"))
        row["protocol"] = json.loads(row["protocol"])
        row |= {name: bool(row[name]) for name in ("verified", "stop_verified")}
        for deed in ("started", "stopped"):
            row[f"{deed}_by"] = named(row[f"{deed}_by"], row.pop(f"{deed}_name")) or None
    return [Pilot(**row) for row in found]


def running(connection: Connection) -> Pilot | None:
    return next((each for each in pilots(connection) if not each.stopped_at), None)


def enrol(
    entries: Entries, new: Sequence[Case], every: Iterable[Case], release: Release, random: Random
) -> None:
    """While a pilot runs, give an arm to each of the cases that just got their first answer.

    Cases that share a number share an arm, or the lack of one.
    """
    connection = entries.connection
    if not (new and (pilot := running(connection))):
        return
    ids, every = {case.id for case in new}, list(every)
    earlier = {c.k_number: c.holding for c in every if c.k_number and c.answer and c.id not in ids}
    arms = {number: draw.arm for number, draw in earlier.items() if draw and draw.pilot == pilot.id}
    arms = (
        _new_arms(connection, pilot, [c for c in new if c.k_number not in earlier], random) | arms
    )
    visible = (case.risk for case in every if arms.get(_unit(case)) != "hidden")
    risks = [risk for risk in visible if risk is not None][-RECENT:]
    if len(risks) < FEW_RISKS:
        risks += usual_risks(release).tolist()
    edges = sorted([0.0, *risks, 1.0])
    for case in new:
        if arm := arms.get(_unit(case)):
            first = _first_answered(case)
            entries.add(
                "arms",
                case_id=case.id,
                pilot=pilot.id,
                assigned_at=now(),
                arm=arm,
                answer=first.answer,
                specialty=first.specialty,
                advice=first.advice,
                place=_place(edges, random) if arm == "hidden" else None,
            )


def _new_arms(
    connection: Connection, pilot: Pilot, cases: Sequence[Case], random: Random
) -> dict[str, str]:
    firsts: dict[str, Arrival] = {}
    for case in cases:
        firsts.setdefault(_unit(case), _first_answered(case))
    strata, arms = defaultdict(list), dict.fromkeys(firsts, "hidden")
    for unit, first in firsts.items() if pilot.design == "randomized" else ():
        strata[first.specialty, first.advice].append(unit)
    for stratum, members in strata.items():
        lead = int(value(connection, LEAD, pilot.id, *stratum))
        arms |= zip(members, drawn(len(members), lead, random), strict=True)
    return arms


def _unit(case: Case) -> str:
    """What is drawn for."""
    return case.k_number or case.name


def _first_answered(case: Case) -> Arrival:
    return next(each for each in case.arrivals if each.answer)


def drawn(count: int, lead: int, random: Random) -> list[str]:
    """Arms for cases of one stratum that come together, where the shown arm is `lead` ahead.

    The coin leans against a lead of two or more, but is never certain, as the last draw of a block
    is. The draws are dealt out at random, so a case's row in its batch tells nothing.
    """
    arms = []
    for _ in range(count):
        lengthens = 1 / (1 + max(lead**2, 1))
        shown = random.random() < (lengthens if lead > 0 else 1 - lengthens)
        lead += 1 if shown else -1
        arms.append(ARMS[not shown])
    random.shuffle(arms)
    return arms


def usual_risks(release: Release) -> np.ndarray:
    """Those that it gives the devices of its last ten years."""
    peers = release.tables["peer_risks"]
    return np.hstack([[], *peers.risk[peers.variant == WITHOUT_APPLICANT]])


def _place(edges: Sequence[float], random: Random) -> float:
    """Each gap between the visible risks is as likely as any other."""
    gap = random.randrange(len(edges) - 1)
    return random.uniform(edges[gap], edges[gap + 1])
