"""Predictors and their levels, in words."""

from fda_assets.vocabulary import SPECIALTIES

LABELS = {
    "n_predicates": "Number of predicates",
    "unmatched_specialties": "Unmatched specialties",
    "unmatched_product_codes": "Unmatched product codes",
    "predicate_age_median": "Median predicate's age",
    "predicate_age_newest": "Newest predicate's age",
    "predicate_age_oldest": "Oldest predicate's age",
    "class1_recalls": "Predicates' Class I recalls",
    "class2_recalls": "Predicates' Class II recalls",
    "class3_recalls": "Predicates' Class III recalls",
    "recall_variance": "Variance of recalls",
    "weighted_recall_score": "Weighted recall score",
    "device_class": "Device class",
    "implantable": "Implantable",
    "life_sustaining": "Life-sustaining",
    "specialty": "Specialty",
    "product_code": "Product code",
    "country": "Country",
}


def level_label(predictor: str, level: str) -> str:
    if predictor == "specialty":
        return SPECIALTIES.get(level, level)
    prefix, _, specialty = level.partition(" ")
    return (
        f"other {SPECIALTIES.get(specialty, specialty)}"
        if prefix == "other" and specialty
        else level
    )


def label(predictor: str, level: str | None = None) -> str:
    name = LABELS[predictor]
    return name if level is None else f"{name}: {level_label(predictor, level)}"
