"""The values that the paper publishes, to show beside ours. No result is computed from them.

All are printed in the paper, except those in `DERIVED`.
"""

# The settings in which its choices are not our defaults. `paper.toml` holds the same.
CHOICES = {
    "profile": "full",
    "study.window_end": "2020-12-31",
    "study.follow_up_end": "2021-12-31",
    "split.method": "stratified",
    "model.boosting": "exact",
    "policy.risks": "in_sample",
    "policy.method": "nested",
    "costs.drugs": True,
}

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
MEDIAN_AGE = (
    "Our median predicate's age follows the paper's definition, but the paper's figure cannot: a "
    "median is never below the newest age, yet its Table 2 gives the median the smaller mean "
    "square (29.8 against 37.1)."
)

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

# The policy.
RATES = ("reject_unsafe", "accept_safe", "accept_unsafe", "reject_safe", "workload")
THRESHOLDS = {"paper_low": 0.060, "paper_high": 0.177}
OUTCOMES = {
    "reject_unsafe": 0.329,
    "recall_rate_fall": round(1 - (0.103 - 0.034) / (1 - 0.121) / 0.103, 3),
    "rejected": 0.121,
    "reject_safe": 0.097,
    "accept_safe": 0.307,
    "accept_unsafe": 0.089,
    "workload": 0.595,
    "workload_saved": 0.405,
    "recall_rate_before": 0.103,
}
DERIVED = {
    "recall_rate_fall": "The paper does not print this figure. It is derived from its recall rate "
    "of 10.3%, and from its rejecting 12.1% of all devices, 3.4% of all rightly.",
}
SELECTION_BIAS = {0.6: 0.239, 0.9: 0.308}

# Settings (low, medium or high for each target) that share an outcome: RATES in percent, on the
# training rows and then on the test rows.
_SENSITIVITY = {
    "LLL MLL": ((66.2, 31.0, 5.0, 28.1, 39.6), (58.6, 30.7, 8.9, 28.6, 39.9)),
    "LLM": ((41.3, 31.0, 5.0, 8.3, 60.0), (32.9, 30.7, 8.9, 9.7, 59.5)),
    "LLH": ((30.1, 31.0, 5.0, 3.5, 65.4), (19.9, 30.7, 8.9, 4.7, 65.3)),
    "LML": ((42.2, 51.2, 15.6, 8.9, 40.1), (33.7, 50.0, 22.8, 10.1, 40.3)),
    "LMM LMH": ((30.1, 51.2, 15.6, 3.5, 46.2), (19.9, 50.0, 22.8, 4.7, 46.6)),
    "LHL LHM LHH": ((30.1, 70.7, 32.2, 3.5, 27.1), (19.9, 70.1, 39.5, 4.7, 26.8)),
    "MLM MLH": ((50.2, 31.0, 5.0, 14.5, 53.4), (42.8, 30.7, 8.9, 15.4, 53.3)),
    "MML MMM MMH": ((50.2, 51.2, 15.6, 14.5, 34.2), (42.8, 50.0, 22.8, 15.4, 34.6)),
    "MHL MHM MHH": ((50.2, 70.7, 32.2, 14.5, 15.1), (42.8, 70.1, 39.5, 15.4, 14.8)),
    "HLL HLM HLH": ((71.1, 31.0, 5.0, 32.8, 34.9), (63.8, 30.7, 8.9, 33.4, 35.0)),
    "HML HMM HMH": ((71.1, 51.2, 15.6, 32.8, 15.7), (63.8, 50.0, 22.8, 33.4, 16.3)),
}
SENSITIVITY = {
    (setting, split): {f"paper_{n}": round(v / 100, 3) for n, v in zip(RATES, row, strict=True)}
    for settings, rows in _SENSITIVITY.items()
    for setting in settings.split()
    for split, row in zip(("train", "test"), rows, strict=True)
}

# Means in the post-hoc tables, in the order of posthoc.VARIABLES.
POSTHOC = {
    "safe, accepted": (0.04, 4.74, 4.57, 7.86, 0.07, 0.02, 0.00),
    "safe, deferred": (0.10, 3.81, 3.63, 7.08, 0.26, 0.09, 0.01),
    "unsafe, rejected": (0.32, 3.49, 2.84, 7.23, 2.84, 0.57, 0.39),
    "unsafe, deferred": (0.10, 3.86, 3.46, 7.41, 0.44, 0.11, 0.02),
    "cleared under the policy": (0.08, 4.11, 3.92, 7.35, 0.21, 0.07, 0.01),
    "cleared today": (0.10, 4.04, 3.78, 7.33, 0.49, 0.12, 0.06),
}


def performance_columns(printed: tuple[tuple[float, ...], ...] | None) -> dict[str, float | str]:
    if printed is None:
        return {}
    (cv_auc, cv_low, cv_high), (test_auc, test_low, test_high) = printed
    return {
        "paper_cv_auc": cv_auc,
        "paper_cv_interval": f"{cv_low:.2f} to {cv_high:.2f}",
        "paper_test_auc": test_auc,
        "paper_test_interval": f"{test_low:.2f} to {test_high:.2f}",
    }
