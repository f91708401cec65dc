"""The policy's figures in the paper, to stand beside ours. Nothing is computed from them."""

RATES = ("reject_unsafe", "accept_safe", "accept_unsafe", "reject_safe", "workload")
THRESHOLDS = {"paper_low": 0.060, "paper_high": 0.177}
OUTCOMES = {
    "reject_unsafe": 0.329,
    "recall_rate_fall": 0.238,
    "rejected": 0.121,
    "reject_safe": 0.097,
    "accept_safe": 0.307,
    "accept_unsafe": 0.089,
    "workload": 0.595,
    "workload_saved": 0.405,
    "recall_rate_before": 0.103,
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
