"""Recalls and enforcement reports as openFDA exports them: one record per recalled product."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from random import Random

from fda_assets.ingest.demo.archives import Record, bulk_name, write_bulk
from fda_assets.ingest.demo.simulation import Device, World

FIRST_REPORT = date(2012, 6, 20)
CLASSES = {"Class I": 7, "Class II": 88, "Class III": 4, "Not Yet Classified": 1}
ROOT_CAUSES = {
    "Device Design": 25,
    "Software design": 15,
    "Process control": 20,
    "Nonconforming Material/Component": 15,
    "Labeling design": 8,
    "Under Investigation by firm": 10,
    "Other": 7,
}
REASONS = {
    "Device Design": (
        "a connector may crack under normal load, which could interrupt treatment",
        "the locking mechanism may release during use",
    ),
    "Software design": (
        "after a restart, the software may show the previous patient's values",
        "an alarm may fail to sound when two faults occur together",
    ),
    "Process control": (
        "an incomplete seal may leave the product not sterile",
        "some lots were assembled outside their tolerances",
    ),
    "Nonconforming Material/Component": ("a supplier's part may corrode and fail early",),
    "Labeling design": ("the instructions for use state the wrong size",),
    "Under Investigation by firm": ("users reported that the device stopped without warning",),
    "Other": ("some units were shipped after their expiry date",),
}
QUANTITIES = {
    "{0}": 20,
    "{0:,} units": 30,
    "{0} devices": 10,
    "{0:,} units total": 6,
    "{1} units (US); {2} units (OUS)": 6,
    "Total of {0:,} units for all products": 5,
    "approx. {0:,}": 3,
    "Unknown": 4,
    "": 16,
}


def write_recall_files(folder: Path, world: World, seed: int) -> None:
    random = Random(f"recalls {seed}")
    peers = defaultdict(list)
    for device in world.clearances:
        peers[device.code.code].append(device.number)
    recalls: list[Record] = []
    reports = []
    for event_number, (day, devices, named) in enumerate(_events(random, world), 30_000):
        posted = day + timedelta(min(int(random.lognormvariate(4, 0.6)), 300))
        created = posted.year >= 2015 and random.random() < 0.5
        shared = {
            "res_event_number": str(event_number),
            "event_date_initiated": day.isoformat(),
            "event_date_created" if created else "event_date_posted": posted.isoformat(),
            "recall_status": "Terminated" if day.year < 2020 else "Open, Classified",
            "recalling_firm": devices[0].firm.name,
            "root_cause_description": _draw(random, ROOT_CAUSES),
        }
        reasons = REASONS[shared["root_cause_description"]]
        shared["reason_for_recall"] = f"Simulated: {reasons[event_number % len(reasons)]}."
        if quantity := _quantity(random):
            shared["product_quantity"] = quantity
        event_class = _draw(random, CLASSES)
        coded = named or event_number % 3 > 0
        for covered in _products(random, devices):
            serial = len(recalls) + 1
            year = posted.year if posted.year >= 2007 else f"{posted:%y}"
            record = shared | {
                "cfres_id": str(serial),
                "product_res_number": f"Z-{serial:04}-{year}",
                "product_code": covered[0].code.code if coded else "N/A",
                "product_description": covered[0].name,
                "openfda": {"k_number": peers[covered[0].code.code][:12], "device_class": "2"},
            }
            if named:
                record |= _numbers(covered)
            if serial % 300 == 150:
                record["event_date_initiated"] = f"00{day:%y-%m-%d}"
            recalls.append(record)
            if posted >= FIRST_REPORT:
                recall_class = event_class if random.random() < 0.97 else "Class II"
                reports.append(_report(record, day, posted, recall_class))
    write_bulk(folder / bulk_name("recall"), recalls, len(recalls))
    write_bulk(folder / bulk_name("enforcement"), reports, len(reports))


def _events(random: Random, world: World) -> Iterator[tuple[date, list[Device], bool]]:
    """Each event's day, its devices, and whether its records name them."""
    events = defaultdict(list)
    for device in world.devices:
        for day in device.recalls:
            events[day, device.firm.number].append(device)
    for (day, _), devices in sorted(events.items(), key=lambda event: event[0]):
        yield day, devices, True
        if random.random() < 0.15:  # many real records name no number
            yield day, devices[:1], False


def _products(random: Random, devices: list[Device]) -> list[list[Device]]:
    groups = [devices] if random.random() < 0.5 else [[device] for device in devices]
    return [group for group in groups for _ in range(random.choice((1, 1, 1, 2, 2, 5)))]


def _numbers(devices: list[Device]) -> Record:
    numbers = defaultdict(list)
    for device in devices:
        if device.number.startswith("P"):
            numbers["pma_numbers"].append(f"{device.number}S001")
        else:
            numbers["k_numbers"].append(device.number)
    return dict(numbers)


def _quantity(random: Random) -> str:
    units = 2 + int(random.lognormvariate(6, 1.6))
    return _draw(random, QUANTITIES).format(units, units - units // 2, units // 2)


def _report(recall: Record, initiated: date, posted: date, recall_class: str) -> Record:
    return {
        "recall_number": recall["product_res_number"],
        "event_id": recall["res_event_number"],
        "classification": recall_class,
        "status": "Terminated" if recall["recall_status"] == "Terminated" else "Ongoing",
        "recall_initiation_date": f"{initiated:%Y%m%d}",
        "center_classification_date": f"{posted:%Y%m%d}",
        "report_date": f"{posted + timedelta(6):%Y%m%d}",
        "product_type": "Devices",
        "product_description": recall["product_description"],
        "product_quantity": recall.get("product_quantity", ""),
        "recalling_firm": recall["recalling_firm"],
        "reason_for_recall": recall["reason_for_recall"],
        "voluntary_mandated": "Voluntary: Firm initiated",
        "openfda": {},
    }


def _draw(random: Random, weights: dict[str, int]) -> str:
    return random.choices(list(weights), list(weights.values()))[0]
