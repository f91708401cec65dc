"""The names that readers see in place of codes."""

from collections.abc import Mapping

from pandas import DataFrame

from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.record.predictors import PAPER

MODELS = {
    "lasso": "Logistic, lasso",
    "ridge": "Logistic, ridge",
    "tree": "Decision tree",
    "forest": "Random forest",
    "boosting": "Gradient boosting",
    "cox_lasso": "Cox, lasso",
    "cox_ridge": "Cox, ridge",
    "network": "Network model",
    "paper": "The paper's model",
}
VARIANTS = {
    "with applicant": "for a submission that names its applicant",
    "without applicant": "for a submission that names no applicant",
}
# Those that send FDA most submissions. Any other keeps its ISO code.
COUNTRIES = dict(
    each.strip().split(" ", 1)
    for each in """AR Argentina, AT Austria, AU Australia, BE Belgium, BR Brazil, CA Canada,
    CH Switzerland, CN China, CZ Czechia, DE Germany, DK Denmark, ES Spain, FI Finland, FR France,
    GB United Kingdom, HK Hong Kong, HU Hungary, ID Indonesia, IE Ireland, IL Israel, IN India,
    IS Iceland, IT Italy, JP Japan, KR South Korea, LI Liechtenstein, MX Mexico, MY Malaysia,
    NL Netherlands, NO Norway, NZ New Zealand, PK Pakistan, PL Poland, PT Portugal, SE Sweden,
    SG Singapore, TH Thailand, TR Türkiye, TW Taiwan, US United States, VN Vietnam,
    ZA South Africa""".split(",")
)
BY_COLUMN: dict[str, Mapping[str, str]] = {
    "specialty": SPECIALTIES,
    "model": MODELS,
    "variable": {each.name: each.label for each in PAPER} | {"risk": "Risk"},
    "split": {"train": "Training", "test": "Test"},
    "unit": {"variable": "Single variables", "predictor": "Whole predictors"},
    "priced_by": {
        "item": "Its own billing code",
        "supplies": "Typical price of supplies",
        "specialty": "Specialty's price",
        "average": "Mean of the specialties",
    },
    "price_basis": {"claims": "Medicare claims", "rough": "A rough price list", "none": "None"},
}
IN_WORDS = ("dimension", "variant", "feature_group", "check_name")
# A column of levels, and the column that says what they are levels of.
LEVELS = (
    ("level", "dimension"),
    ("level", "characteristic"),
    ("value", "dimension"),
    ("group", "dimension"),
)


def in_words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def named(frame: DataFrame, products: Mapping[str, str]) -> DataFrame:
    """`DE` is Dental in one row and Germany in the next, so a level is read with its kind."""
    columns = {name: frame[name].replace(BY_COLUMN[name]) for name in BY_COLUMN if name in frame}
    columns |= {n: frame[n].map(in_words, na_action="ignore") for n in IN_WORDS if n in frame}
    for levels, kinds in LEVELS:
        if levels in frame and kinds in frame:
            pairs = zip(frame[kinds], frame[levels].fillna("unknown"), strict=True)
            columns[levels] = [_level(kind.lower(), level, products) for kind, level in pairs]
    return frame.assign(**columns)


def _level(kind: str, level: str, products: Mapping[str, str]) -> str:
    if kind == "product code" and level in products:
        return f"{level}: {products[level]}"
    if kind == "product code" and level[-2:] in SPECIALTIES and level.startswith("other "):
        return f"Other in {SPECIALTIES[level[-2:]]}"
    return {"specialty": SPECIALTIES, "country": COUNTRIES}.get(kind, {}).get(
        level, in_words(level)
    )
