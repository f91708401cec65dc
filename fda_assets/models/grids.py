"""What each profile tries. Values run from the simplest model up, so a tie picks the simplest."""

from itertools import product

from fda_assets.settings import Profile

Parameters = dict[str, float]

FOLDS = {"quick": 5, "full": 10}
REPEATS = {"quick": 1, "full": 10}

VALUES: dict[str, dict[str, dict[str, tuple[float, ...]]]] = {
    "quick": {
        "lasso": {"C": (0.03, 0.1, 0.3, 1, 3)},
        "ridge": {"C": (0.01, 0.1, 1, 10)},
        "tree": {"max_depth": (2, 4, 6), "min_samples_split": (1000, 200, 50)},
        "forest": {"max_depth": (4, 6, 8), "n_estimators": (30, 60)},
        "boosting": {"learning_rate": (0.05, 0.1), "n_estimators": (25, 50, 75)},
        "cox_lasso": {"alpha": (0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003)},
        "cox_ridge": {"alpha": (0.1, 0.01, 0.001, 0.0001, 0.00001)},
    },
    "full": {
        "lasso": {"C": (0.01, 0.03, 0.1, 0.3, 1, 3)},
        "ridge": {"C": (0.001, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)},
        "tree": {"max_depth": (2, 3, 4, 5, 6, 8, 10), "min_samples_split": (2000, 1000, 200, 50)},
        "forest": {"max_depth": (4, 6, 8, 10), "n_estimators": (50, 100, 200)},
        "boosting": {
            "learning_rate": (0.01, 0.03, 0.1),
            "n_estimators": (50, 100, 150, 200, 250, 300),
        },
        "cox_lasso": {"alpha": (0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003, 0.00001)},
        "cox_ridge": {"alpha": (1, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00001)},
    },
}


def candidates(name: str, profile: Profile) -> list[Parameters]:
    values = VALUES[profile][name]
    return [dict(zip(values, choice, strict=True)) for choice in product(*values.values())]
