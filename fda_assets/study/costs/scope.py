"""Billing codes that CMS lists with the equipment, but that price no device."""

from pandas import DataFrame, Series

DRUG_CODES = (
    r"J\d|WW\d|S0[01]|A915|A9180|A9[56]|A4802|A473[67]"
    r"|Q01[3-8]|Q02[2-4]|Q051[0-5]|Q20|Q302|Q405[3-5]|Q40[78]|Q51|Q99"
)
DRUG_WORDS = (
    r"\d ?(?:mg|mcg|milligrams?|micrograms?|i\.?u)\b|per (?:milligram|microgram|mg|mcg)\b"
    r"|^injection,|inhalation solution"
)
# G codes are professional services. Feeding tubes, kits and pumps are devices, and stay.
SERVICE_CODES = r"G\d|K07(?:39|40)|K0462|L42(?:05|10)|L75[12]0|L8049|A4890|A9901|E1340|E1600"
SERVICE_WORDS = r"\bfees?\b|labou?r component|^repair\b"
FOOD_CODES = r"B410[0-4]|B41[4-9]|B4216|B5\d"
FOOD_WORDS = r"^enteral formula|^parenteral nutrition solution"


def is_drug(prices: DataFrame) -> Series:
    """Pharmacies' fees for supplying a drug (Q0510 to Q0514) go with the drugs."""
    return _listed(prices, DRUG_CODES, DRUG_WORDS)


def is_service_or_food(prices: DataFrame) -> Series:
    listed = _listed(prices, f"{SERVICE_CODES}|{FOOD_CODES}", f"{SERVICE_WORDS}|{FOOD_WORDS}")
    return listed & ~prices.hcpcs_code.str.match("Q051[0-4]")


def _listed(prices: DataFrame, codes: str, words: str) -> Series:
    described = prices.description.fillna("").str.contains(words, case=False)
    return prices.hcpcs_code.str.match(f"(?:{codes})") | described
