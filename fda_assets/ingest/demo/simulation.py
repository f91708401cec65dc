"""Devices, their predicates and their recalls, drawn in order of receipt from a known hazard."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate, count
from random import Random

from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.ingest.demo import market
from fda_assets.ingest.demo.market import Firm, ProductCode

FIRST_RECALL = date(2003, 1, 1)
LAST_DAY = date(2021, 12, 31)
MAX_DEVICES = 800_000  # six digits number no more
# A number holds its year of receipt, and no year from 1998 to 2022 had this many submissions.
UNISSUED = 5000
YEAR_WEIGHTS = {year: 1.0 if year < 2008 else 4.4 for year in range(1998, 2021)} | {2021: 2.5}
PREDICATE_COUNTS = {1: 40, 2: 26, 3: 14, 4: 8, 5: 5, 6: 3, 7: 2, 9: 1.5, 12: 0.5}
BASE_LOG_HAZARD = -3.3
FADE_YEARS = 5  # the hazard falls by a factor of e in this time
REPEAT_CHANCE = 0.35
CAMPAIGN_DAYS = 120  # a firm's recalls within such a span are one event


@dataclass(slots=True, eq=False)
class Device:
    number: str
    name: str
    code: ProductCode
    firm: Firm
    received: date
    decided: date
    has_summary: bool
    predicates: list["Device"] = field(default_factory=list)
    recalls: list[date] = field(default_factory=list)
    true_risk: float = 0.0


@dataclass(frozen=True)
class World:
    codes: list[ProductCode]
    devices: list[Device]

    @property
    def clearances(self) -> list[Device]:
        return [device for device in self.devices if not device.number.startswith("P")]

    @property
    def approvals(self) -> list[Device]:
        return [device for device in self.devices if device.number.startswith("P")]


def simulate(seed: int, size: int) -> World:
    random = Random(f"world {seed}")
    codes = market.product_codes(random, max(40, size // 120))
    devices = _submissions(random, size, codes, market.firms(random, max(20, size // 40)))
    _give_numbers(random, devices)
    pools = _Pools(random)
    by_decision = iter(sorted(devices, key=lambda device: device.decided))
    next_decided = next(by_decision)
    for device in devices:
        while next_decided.decided < device.received:
            pools.add(next_decided)
            next_decided = next(by_decision)
        if device.number.startswith("K"):
            device.predicates = pools.choose_predicates(device)
        _draw_recalls(random, device)
    return World(codes, devices)


def log_hazard(device: Device) -> float:
    """The truth that models try to learn. It uses nothing from after the day of receipt."""
    total = BASE_LOG_HAZARD + device.code.effect + device.firm.effect
    if not device.predicates:
        return total
    ages = [
        _years(day, device.received)
        for predicate in device.predicates
        for day in predicate.recalls
        if day <= device.received
    ]
    recent_recalls = sum(max(1 - age / 10, 0) for age in ages)
    newest = min(_years(predicate.decided, device.received) for predicate in device.predicates)
    return (
        total
        + 1.7 * math.tanh(recent_recalls)
        + 1.2 * math.exp(-newest / 3)
        + 0.35 * math.log(len(device.predicates))
    )


def _years(start: date, end: date) -> float:
    return (end - start).days / DAYS_PER_YEAR


def _submissions(
    random: Random, size: int, codes: list[ProductCode], firms: list[Firm]
) -> list[Device]:
    def popularity(length: int) -> list[float]:
        return list(accumulate(1 / (rank + 5) for rank in range(length)))

    years = random.choices(list(YEAR_WEIGHTS), list(YEAR_WEIGHTS.values()), k=size)
    days = sorted(
        date(year, 1, 1) + timedelta(random.randrange(270 if year == LAST_DAY.year else 365))
        for year in years
    )
    devices = []
    for received, code, firm in zip(
        days,
        random.choices(codes, cum_weights=popularity(len(codes)), k=size),
        random.choices(firms, cum_weights=popularity(len(firms)), k=size),
        strict=True,
    ):
        review = timedelta(20 + int(random.gammavariate(2.5, 45)))
        mark = "™" if random.random() < 0.05 else ""
        de_novo = received.year >= 2010 and random.random() < 0.008
        prefix = "P" if code.device_class == "3" else "DEN" if de_novo else "K"
        devices.append(
            Device(
                number=prefix,
                name=f"{market.coined_word(random)}{mark} {code.name}",
                code=code,
                firm=firm,
                received=received,
                decided=min(received + review, LAST_DAY - timedelta(1)),
                has_summary=prefix == "K" and random.random() < 0.92,
            )
        )
    return devices


def _give_numbers(random: Random, devices: list[Device]) -> None:
    """Add the year and a serial to each prefix. FDA has issued none of these numbers.

    A year that is full, which takes some 80,000 devices in all, borrows those of other years.
    """
    groups = defaultdict(list)
    for device in devices:
        groups[device.number, device.received.year].append(device)
    spare = count((LAST_DAY.year + 1) % 100 * 10_000)
    for (prefix, year), members in groups.items():
        room = min(max(4000 if prefix == "K" else 60, len(members)), 9999 - UNISSUED)
        serials = sorted(random.sample(range(1, room + 1), min(len(members), room)))
        first = year % 100 * 10_000 + UNISSUED
        for index, device in enumerate(members):
            digits = first + serials[index] if index < room else next(spare)
            device.number = f"{prefix}{digits:06}"


class _Pools:
    """The devices decided so far, in the groups that applicants pick predicates from."""

    def __init__(self, random: Random) -> None:
        self.random = random
        self.groups: dict[object, list[Device]] = defaultdict(list)
        self.count_weights = list(accumulate(PREDICATE_COUNTS.values()))

    def add(self, device: Device) -> None:
        if device.number.startswith("P") and self.random.random() < 0.8:
            return
        for group in self._groups_of(device):
            group.append(device)

    def choose_predicates(self, device: Device) -> list[Device]:
        own, same_code, same_specialty, everything = self._groups_of(device)
        (wanted,) = self.random.choices(list(PREDICATE_COUNTS), cum_weights=self.count_weights)
        chosen: list[Device] = []
        for _ in range(2 * wanted):
            draw = self.random.random()
            pool = own if draw < 0.3 else same_code if draw < 0.8 else same_specialty
            pool = everything if draw > 0.96 else pool or same_code or same_specialty
            if pool and (pick := self._pick(pool)) not in chosen:
                chosen.append(pick)
            if len(chosen) == wanted:
                break
        return chosen

    def _pick(self, pool: list[Device]) -> Device:
        # A field's first devices become its hubs, the more so in a crowded one.
        if self.random.random() < (0.08 if len(pool) < 5000 else 0.3):
            return pool[int(len(pool) ** self.random.random() ** 2) - 1]
        return pool[int(len(pool) * self.random.random() ** 0.8)]

    def _groups_of(self, device: Device) -> list[list[Device]]:
        code = device.code
        keys = ((device.firm.number, code.specialty), code.code, code.specialty, None)
        return [self.groups[key] for key in keys]


def _draw_recalls(random: Random, device: Device) -> None:
    start = max(device.decided, FIRST_RECALL)
    at_start = math.exp(-_years(device.decided, start) / FADE_YEARS)
    at_end = math.exp(-_years(device.decided, LAST_DAY) / FADE_YEARS)
    hazard = math.exp(log_hazard(device))
    device.true_risk = -math.expm1(-hazard * (at_start - at_end))
    left = at_start - random.expovariate(hazard)
    if left <= at_end:
        return
    day = device.decided + timedelta(-math.log(left) * FADE_YEARS * DAYS_PER_YEAR)
    while day <= LAST_DAY:
        to_campaign = (device.firm.number * 37 - day.toordinal() - 1) % CAMPAIGN_DAYS + 1
        day = min(day + timedelta(to_campaign), LAST_DAY)
        device.recalls.append(day)
        if random.random() > REPEAT_CHANCE:
            return
        day += timedelta(1 + random.expovariate(1 / 500))
