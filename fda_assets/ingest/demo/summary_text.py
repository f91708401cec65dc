"""What a simulated 510(k) summary says, with the quirks that make real ones hard to read."""

from random import Random

from fda_assets.ingest.demo.simulation import Device

Line = str | tuple[str, ...]  # a tuple is a row of a ruled table

WORDINGS = {
    "list": 44,
    "sentence": 18,
    "table": 16,
    "reference": 7,
    "accessory": 5,
    "lower case": 3,
    "inner space": 3,
    "typo": 1,
    "name only": 2,
    "none named": 1,
}


def summary_lines(random: Random, device: Device, wording: str, other: Device | None) -> list[Line]:
    """`other` is an earlier device that is no predicate, for the wordings that mention one."""
    lines: list[Line] = [
        f"510(k) Summary   {device.number}",
        "Simulated document: the firm and the devices are fictional.",
        "",
        f"Submitter: {device.firm.name}",
        f"Date prepared: {device.received.isoformat()}",
        f"Trade name: {device.name}",
        f"Classification: 21 CFR {device.code.regulation}, product code {device.code.code}",
        "",
        *_predicate_section(random, device, wording),
        "",
    ]
    if other and wording == "reference":
        lines += ["Reference Device:", f"{other.name} ({other.number})", ""]
    lines += [
        "Device Description:",
        f"The device is a {device.code.name.lower()} for clinical use.",
    ]
    if other and wording == "accessory":
        lines.append(f"It is compatible with an accessory cleared separately under {other.number}.")
    return [*lines, "", "Conclusion:", "Bench testing shows that the device performs as intended."]


def _predicate_section(random: Random, device: Device, wording: str) -> list[Line]:
    predicates = device.predicates
    if wording == "none named" or not predicates:
        return ["The device is substantially equivalent to products already on the market."]
    heading = "Predicate Devices:" if len(predicates) > 1 else "Predicate Device:"
    if wording == "name only":
        return [heading, *(f"{each.name}, manufactured by {each.firm.name}" for each in predicates)]
    if wording == "table":
        rows = [(each.number, each.name, each.firm.name) for each in predicates]
        return [heading, ("510(k) Number", "Predicate Device Name", "Manufacturer"), *rows]
    if wording == "sentence":
        named = [f"the {each.name} ({each.number})" for each in predicates]
        return [
            "Substantial Equivalence:",
            f"The {device.name} is substantially equivalent to",
            *(f"{each} and" for each in named[:-1]),
            f"{named[-1]}.",
        ]
    numbers = [_spelled(random, each.number, wording) for each in predicates]
    if wording == "typo":
        numbers[1:] = [each.number for each in predicates[1:]]
    entries = [
        f"{number}, {each.name}, {each.firm.name}"
        for number, each in zip(numbers, predicates, strict=True)
    ]
    if len(entries) > 1 and random.random() < 0.4:
        return ["Primary Predicate:", entries[0], "Additional Predicates:", *entries[1:]]
    return [heading, *entries]


def _spelled(random: Random, number: str, wording: str) -> str:
    if wording == "lower case":
        return number.lower()
    if wording == "inner space":
        return random.choice((f"{number[:-6]} {number[-6:]}", f"{number[:-4]} {number[-4:]}"))
    if wording == "typo":
        return random.choice((number[:-1], number[:-2] + number[-1] + number[-2]))
    return number
