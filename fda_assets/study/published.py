"""The values that the paper publishes, to show beside ours. Nothing is computed from them."""

# CV-AUC and test AUC, each with its 95% interval.
PERFORMANCE = {
    "lasso": ((0.77, 0.73, 0.80), (0.76, 0.75, 0.77)),
    "ridge": ((0.77, 0.73, 0.80), (0.76, 0.75, 0.77)),
    "tree": ((0.75, 0.71, 0.78), (0.73, 0.71, 0.74)),
    "forest": ((0.77, 0.73, 0.80), (0.76, 0.75, 0.77)),
    "boosting": ((0.78, 0.74, 0.81), (0.76, 0.75, 0.78)),
    "cox_lasso": ((0.74, 0.70, 0.78), (0.74, 0.72, 0.75)),
    "cox_ridge": ((0.77, 0.73, 0.81), (0.76, 0.75, 0.77)),
}
PERFORMANCE_BY_FOLLOW_UP = {
    4: ((0.76, 0.73, 0.80), (0.75, 0.74, 0.77)),
    5: ((0.75, 0.71, 0.79), (0.76, 0.75, 0.78)),
    6: ((0.75, 0.71, 0.80), (0.76, 0.75, 0.78)),
    7: ((0.75, 0.71, 0.80), (0.76, 0.75, 0.78)),
    8: ((0.75, 0.71, 0.80), (0.74, 0.73, 0.76)),
    9: ((0.75, 0.70, 0.80), (0.74, 0.72, 0.76)),
}
AUC_BY_RECALL_CLASS = {1: 0.78, 2: 0.76, 3: 0.75}
SPECIALTY_RANKS = dict.fromkeys(("TX", "IM", "AN"), "best three") | dict.fromkeys(
    ("HE", "PM", "MI"), "worst three"
)
# As far as the text names them.
IN_SHAP_TOP_15 = dict.fromkeys(("unmatched_specialties", "unmatched_product_codes"), False) | (
    dict.fromkeys(
        (
            "weighted_recall_score",
            "class2_recalls",
            "recall_variance",
            "predicate_age_median",
            "predicate_age_newest",
            "predicate_age_oldest",
            "life_sustaining",
            "specialty",
            "product_code",
            "country",
        ),
        True,
    )
)
RECALLS_WITHIN_YEARS = {4: 0.719, 9: 0.956}

# Table 1: devices not recalled and recalled.
COHORT = (28611, 3293)
LEVEL_COUNTS = {
    "specialty": {
        "RA": (3532, 664),
        "OR": (5551, 630),
        "CV": (3966, 483),
        "EN": (303, 24),
        "TX": (249, 20),
        "PM": (555, 13),
    },
    "device_class": {"I": (934, 26), "II": (27677, 3267)},
    "country": {
        "US": (19978, 2679),
        "other": (1886, 176),
        "DE": (838, 90),
        "CH": (392, 31),
        "TW": (625, 17),
        "KR": (838, 15),
    },
    "product_code": {
        "other OR": (3180, 366),
        "other CV": (3016, 344),
        "other RA": (1493, 238),
        "IYN": (500, 86),
        "JAK": (206, 82),
        "other AN": (817, 79),
    },
    "implantable": {"yes": (7950, 868)},
    "life_sustaining": {"yes": (703, 222)},
}
# Table 2: mean and standard deviation among devices not recalled, then among those recalled.
MOMENTS = {
    "n_predicates": (2.36, 2.29, 2.69, 3.18),
    "unmatched_specialties": (0.077, 0.225, 0.070, 0.212),
    "unmatched_product_codes": (0.194, 0.308, 0.210, 0.313),
    "predicate_age_median": (4.09, 3.62, 3.84, 3.30),
    "predicate_age_newest": (3.85, 4.72, 3.32, 4.06),
    "predicate_age_oldest": (7.44, 6.61, 7.37, 6.55),
    "class1_recalls": (0.014, 0.202, 0.036, 0.315),
    "class2_recalls": (0.387, 1.84, 1.22, 3.95),
    "class3_recalls": (0.009, 0.103, 0.019, 0.175),
    "recall_variance": (0.040, 0.896, 0.163, 1.98),
    "weighted_recall_score": (0.109, 0.264, 0.262, 0.373),
}
P_VALUES = dict.fromkeys([*LEVEL_COUNTS, *MOMENTS], "< 0.001") | {
    "implantable": "0.081",
    "unmatched_specialties": "0.059",
    "unmatched_product_codes": "0.004",
    "predicate_age_oldest": "0.562",
}

# Coefficient, standard error and p-value.
REFITS = {
    "lasso": {
        "weighted_recall_score": (0.892, 0.112, 0.000),
        "class1_recalls": (-0.153, 0.156, 0.326),
        "class2_recalls": (0.060, 0.020, 0.002),
        "predicate_age_median": (-0.022, 0.012, 0.066),
        "predicate_age_newest": (-0.030, 0.010, 0.003),
        "predicate_age_oldest": (-0.001, 0.007, 0.910),
        "life_sustaining": (0.906, 0.203, 0.000),
        "device_class": (-0.880, 0.217, 0.000),
        "implantable": (-0.054, 0.174, 0.758),
        "unmatched_specialties": (-0.369, 0.205, 0.072),
        "unmatched_product_codes": (-0.056, 0.124, 0.653),
    },
    "cox_lasso": {
        "weighted_recall_score": (0.893, 0.069, 0.000),
        "class1_recalls": (0.182, 0.058, 0.002),
        "class2_recalls": (0.067, 0.009, 0.000),
        "predicate_age_median": (-0.004, 0.009, 0.626),
        "predicate_age_newest": (-0.033, 0.008, 0.000),
        "predicate_age_oldest": (0.008, 0.005, 0.109),
        "life_sustaining": (0.902, 0.098, 0.000),
        "device_class": (-0.520, 0.215, 0.016),
    },
}


def performance_columns(published: tuple[tuple[float, ...], ...] | None) -> dict[str, float | str]:
    if published is None:
        return {}
    (cv_auc, cv_low, cv_high), (test_auc, test_low, test_high) = published
    return {
        "paper_cv_auc": cv_auc,
        "paper_cv_interval": f"{cv_low:.2f} to {cv_high:.2f}",
        "paper_test_auc": test_auc,
        "paper_test_interval": f"{test_low:.2f} to {test_high:.2f}",
    }
