"""The split into training and test rows."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
from pandas import DataFrame


def stable_uniform(numbers: Iterable[str], salt: str) -> np.ndarray:
    """A draw from [0, 1) for each number, which depends on that number and the salt alone."""
    digests = b"".join(blake2b(f"{salt}:{n}".encode(), digest_size=4).digest() for n in numbers)
    return np.frombuffer(digests, dtype=">u4") / 2**32


def assign(
    features: DataFrame, method: str, test_share: float, calibration_share: float, seed: int
) -> DataFrame:
    if method == "hash":
        is_test = hashed_into_test(features, test_share, seed)
    else:
        from sklearn.model_selection import train_test_split

        rows = np.arange(len(features))
        _, test = train_test_split(
            rows, test_size=test_share, stratify=features.recalled, random_state=seed
        )
        is_test = np.isin(rows, test)
    return parts(features, is_test, calibration_share, seed)


def hashed_into_test(features: DataFrame, test_share: float, seed: int) -> np.ndarray:
    return stable_uniform(features.k_number, f"split {seed}") < test_share


def parts(
    features: DataFrame, is_test: np.ndarray, calibration_share: float, seed: int
) -> DataFrame:
    calibrates = stable_uniform(features.k_number, f"calibration {seed}") < calibration_share
    return features[["k_number"]].assign(
        split=np.where(is_test, "test", "train"),
        part=np.select([is_test, calibrates], ["test", "calibration"], "fit"),
    )
