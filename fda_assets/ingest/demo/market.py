"""The simulated market: its product codes and its firms, each with an effect on the hazard."""

from dataclasses import dataclass
from itertools import product
from random import Random
from statistics import NormalDist
from string import ascii_uppercase

# Specialty: CFR part, effect on the log hazard, kinds of device.
SPECIALTIES = {
    "OR": (888, 0.0, ("Bone Screw", "Spinal Cage", "Knee Prosthesis", "Bone Plate")),
    "CV": (870, 0.2, ("Guide Wire", "Blood Pressure Monitor", "Oxygenator", "Vascular Graft")),
    "RA": (892, 0.3, ("Ultrasound Scanner", "X-Ray System", "Imaging Workstation")),
    "SU": (878, -0.1, ("Surgical Laser", "Surgical Mesh", "Wound Dressing")),
    "HO": (880, -0.1, ("Infusion Pump", "Examination Glove", "Syringe")),
    "DE": (872, -0.4, ("Dental Abutment", "Dental Cement", "Dental Handpiece")),
    "AN": (868, 0.2, ("Ventilator", "Nebulizer")),
    "GU": (876, 0.0, ("Urinary Catheter", "Dialyzer")),
    "CH": (862, 0.1, ("Glucose Meter", "Chemistry Analyzer")),
    "NE": (882, 0.0, ("Nerve Stimulator", "Electroencephalograph")),
    "PM": (890, -0.2, ("Powered Wheelchair",)),
    "MI": (866, 0.1, ("Culture Medium",)),
    "OP": (886, -0.2, ("Contact Lens",)),
    "OB": (884, -0.2, ("Breast Pump",)),
}
IMPLANTS = ("Screw", "Cage", "Prosthesis", "Plate", "Graft", "Mesh", "Abutment")
LIFE_SUSTAINING = ("Ventilator", "Oxygenator", "Dialyzer")
# Country: share of firms, effect on the log hazard.
COUNTRIES = {
    "US": (60, 0.2),
    "CN": (10, -0.9),
    "DE": (8, 0.3),
    "KR": (6, -0.8),
    "JP": (5, -0.1),
    "GB": (4, 0.0),
    "IL": (4, -0.3),
    "CH": (3, 0.1),
}
CODES_THAT_LOOK_MISSING = ("NAN", "NUL", "INF")
CODE_SPREAD = 0.25
FIRM_SPREAD = 0.5

_FIRM_WORDS = ("Example", "Fictive", "Imaginary", "Notional", "Pretend", "Sample", "Unreal", "Mock")
_FIRM_TRADES = ("Medical", "Surgical", "Devices", "Instruments", "Health", "Systems")
_SYLLABLES = ("ba", "cor", "del", "fen", "gal", "hu", "jor", "ka", "lum", "mo", "nex", "pra")
_SYLLABLES_AFTER = ("bex", "dor", "fi", "lo", "mar", "nu", "quil", "ra", "sto", "tep", "vy", "zan")


@dataclass(frozen=True, slots=True)
class ProductCode:
    code: str
    name: str
    specialty: str
    regulation: str
    device_class: str
    implantable: bool
    life_sustaining: bool
    effect: float


@dataclass(frozen=True, slots=True)
class Firm:
    number: int
    name: str
    country: str
    effect: float


def coined_word(random: Random) -> str:
    return (random.choice(_SYLLABLES) + "".join(random.choices(_SYLLABLES_AFTER, k=2))).title()


def product_codes(random: Random, count: int) -> list[ProductCode]:
    """Codes in order of popularity. One in twenty is class III, which needs an approval."""
    letters = ["".join(triple) for triple in product(ascii_uppercase, repeat=3)]
    drawn = [code for code in random.sample(letters, count) if code not in CODES_THAT_LOOK_MISSING]
    kinds = [
        (specialty, names[rank])
        for rank in range(4)
        for specialty, (_, _, names) in SPECIALTIES.items()
        if rank < len(names)
    ]
    codes = []
    for index, effect in enumerate(_effects(random, count, CODE_SPREAD)):
        specialty, name = kinds[index % len(kinds)]
        part, specialty_effect, _ = SPECIALTIES[specialty]
        vital = name in LIFE_SUSTAINING
        device_class = "3" if index % 20 == 19 else "1" if index % 12 == 10 else "2"
        codes.append(
            ProductCode(
                code=CODES_THAT_LOOK_MISSING[index] if index < 3 else drawn[index - 3],
                name=name,
                specialty=specialty,
                regulation=f"{part}.{1000 + 10 * (index % len(kinds) + index // 200 * 30)}",
                device_class="U" if index % 40 == 38 else device_class,
                implantable=name.endswith(IMPLANTS),
                life_sustaining=vital,
                effect=specialty_effect + effect + 0.2 * vital,
            )
        )
    return codes


def firms(random: Random, count: int) -> list[Firm]:
    """Firms in order of size."""
    # A stride through the quotas gives every country its share of large firms, whatever the seed.
    quotas = [country for country, (share, _) in COUNTRIES.items() for _ in range(share)]
    found, brands = [], set()
    for index, effect in enumerate(_effects(random, count, FIRM_SPREAD)):
        country = quotas[index * 31 % len(quotas)]
        fiction = random.choice(_FIRM_WORDS)
        # Firms are told apart by their first word, which is longer than any device's name.
        syllable = _SYLLABLES[index % len(_SYLLABLES)]
        brand = coined_word(random) + syllable
        while brand in brands:
            brand += syllable
        brands.add(brand)
        form = {"US": ", Inc.", "DE": " Geräte GmbH"}.get(country, " Ltd.")
        name = f"{brand} {fiction} {random.choice(_FIRM_TRADES)}{form}"
        found.append(Firm(index, name, country, COUNTRIES[country][1] + effect))
    return found


def _effects(random: Random, count: int, spread: float) -> list[float]:
    """Normal quantiles, shuffled in blocks, so that the base rate hardly depends on the seed."""
    block = [NormalDist(0, spread).inv_cdf((rank + 0.5) / 8) for rank in range(8)]
    return [effect for _ in range(0, count, 8) for effect in random.sample(block, 8)][:count]
