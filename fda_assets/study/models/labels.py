"""The levels of predictors, in words."""

from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.study.models.encoding import Sample


def level_label(predictor: str, level: str) -> str:
    if predictor == "specialty":
        return SPECIALTIES.get(level, level)
    prefix, _, specialty = level.partition(" ")
    return (
        f"other {SPECIALTIES.get(specialty, specialty)}"
        if prefix == "other" and specialty
        else level
    )


def label(sample: Sample, predictor: str, level: str | None = None) -> str:
    name = sample.labels[predictor]
    return name if level is None else f"{name}: {level_label(predictor, level)}"
