import statistics
from datetime import date

import numpy as np
import pandas as pd
import pytest

from fda_assets.common.errors import InputError
from fda_assets.config.settings import StudySettings
from fda_assets.record import checks, cohort, split
from fda_assets.record.predictors import predictors

START = pd.Timestamp("2000-01-01")


def window_of(recalls, study, as_of):
    return cohort.window(recalls, study.window_start, study.window_end, study.follow_up_end, as_of)


def random_record(seed, size=120):
    rng = np.random.default_rng(seed)

    def days(count):
        return START + pd.to_timedelta(rng.integers(0, 70, count) * 100, "D")  # many equal days

    codes = pd.DataFrame(
        {
            "product_code": ["AAA", "BBB", "CCC", "NAN"],
            "specialty": ["OR", "CV", None, "RA"],
            "device_class": [2, 1, 2, 3],
            "implantable": [True, False, False, True],
            "life_sustaining": [False, True, False, False],
        }
    )
    devices = pd.DataFrame(
        {
            "k_number": [f"K{n:06}" for n in range(size)],
            "date_received": days(size).sort_values(),
            "product_code": rng.choice([*codes.product_code, "ZZZ", None], size),
            "country": "US",
        }
    )
    decided = devices.date_received + pd.to_timedelta(rng.integers(0, 400, size), "D")
    devices["decision_date"] = decided.where(rng.random(size) < 0.6)
    ends = np.sort(rng.integers(0, size, (4 * size, 2)))
    links = pd.DataFrame(devices.k_number.to_numpy()[ends], columns=["predicate", "k_number"])
    links = links[links.predicate != links.k_number].drop_duplicates()
    recalls = pd.DataFrame(
        {
            "k_number": rng.choice(devices.k_number, size),
            "date_initiated": days(size),
            "recall_class": rng.integers(1, 4, size),
            "class_assumed": False,
        }
    )
    return devices, codes, links, recalls


def by_plain_loop(device, devices, codes, links, recalls):
    specialty = {row.product_code: row.specialty for row in codes.dropna().itertuples()}
    cited = set(links.predicate[links.k_number == device.k_number])
    parents = [row for row in devices.itertuples() if row.k_number in cited]
    ages, counts, earlier = [], [], []
    for parent in parents:
        since = parent.date_received if pd.isna(parent.decision_date) else parent.decision_date
        ages.append(max((device.date_received - since).days, 0) / 365.25)
        own = [
            recall
            for recall in recalls.itertuples()
            if recall.k_number == parent.k_number and recall.date_initiated <= device.date_received
        ]
        counts.append(len(own))
        earlier += own
    weights = [max(1 - (device.date_received - r.date_initiated).days / 3652.5, 0) for r in earlier]
    parent_codes = {"" if pd.isna(p.product_code) else p.product_code for p in parents}
    other_specialties = {specialty.get(code) for code in parent_codes}
    other_specialties -= {None, specialty.get(device.product_code)}
    return {
        "n_predicates": len(parents),
        "unmatched_specialties": len(other_specialties) / len(parents),
        "unmatched_product_codes": len(parent_codes - {device.product_code}) / len(parents),
        "predicate_age_mean": statistics.mean(ages),
        "predicate_age_median": statistics.median(ages),
        "predicate_age_newest": min(ages),
        "predicate_age_oldest": max(ages),
        **{f"class{c}_recalls": sum(r.recall_class == c for r in earlier) for c in (1, 2, 3)},
        "recall_variance": statistics.variance(counts) if len(counts) > 1 else 0,
        "weighted_recall_score": statistics.mean(weights) if weights else 0,
    }


@pytest.mark.parametrize("seed", range(4))
def test_predictors_match_a_plain_loop(seed):
    devices, codes, links, recalls = record = random_record(seed)
    table = predictors(devices, links, devices, codes, recalls).set_index("k_number")
    assert set(table.index) == set(links.k_number)
    for device in devices[devices.k_number.isin(table.index)].itertuples():
        expected = by_plain_loop(device, *record)
        assert table.loc[device.k_number, list(expected)].to_dict() == pytest.approx(expected)


def test_one_new_submission_gets_the_row_that_it_would_get_in_the_cohort():
    devices, codes, links, recalls = random_record(0)
    together = predictors(devices, links, devices, codes, recalls)
    alone = predictors(devices.tail(1), links, devices.head(-1), codes, recalls)
    pd.testing.assert_frame_equal(alone, together.tail(1).reset_index(drop=True), check_dtype=False)


def test_the_leak_check_fails_when_later_recalls_are_counted():
    devices, codes, links, recalls = random_record(0)
    honest = predictors(devices, links, devices, codes, recalls)
    leaky = predictors(devices, links, devices, codes, recalls.assign(always=START), "always")
    assert checks.later_recalls(honest, links, recalls).values == {"devices_that_disagree": 0}
    assert "disagrees with the recalls known" in checks.later_recalls(leaky, links, recalls).problem


@pytest.mark.parametrize(("recalled", "fails"), [(1, True), (10, False), (50, True)])
def test_the_recall_rate_check(recalled, fails):
    features = pd.DataFrame({"recalled": np.arange(100) < recalled})
    assert bool(checks.implausible_recall_rate(features)) == fails


@pytest.mark.parametrize(
    ("study", "as_of", "window_end", "follow_up_end"),
    [
        ({}, None, "2020-02-28", "2021-02-28"),
        ({}, date(2020, 2, 29), "2019-02-28", "2020-02-29"),
        (
            {"follow_up_end": "2019-12-31", "window_end": "2015-06-30"},
            None,
            "2015-06-30",
            "2019-12-31",
        ),
    ],
)
def test_the_window_follows_the_newest_recall_unless_pinned(
    study, as_of, window_end, follow_up_end
):
    recalls = pd.DataFrame({"date_initiated": pd.to_datetime(["2010-01-01", "2021-02-03"])})
    row = window_of(recalls, StudySettings(**study), as_of).iloc[0]
    assert (row.window_end, row.follow_up_end) == (
        pd.Timestamp(window_end),
        pd.Timestamp(follow_up_end),
    )


def test_the_label_ignores_recalls_after_follow_up_and_a_tiny_cohort_is_refused():
    devices, codes, links, recalls = random_record(1, size=600)
    window = window_of(recalls, StudySettings(window_start=START.date()), date(2012, 1, 1))
    rows = cohort.build(devices, codes, links, recalls, window)
    in_time = recalls.k_number[recalls.date_initiated <= "2012-01-01"]
    assert rows.recalled.tolist() == rows.k_number.isin(in_time).tolist()
    assert set(rows.device_class) == {1, 2}
    assert rows.date_received.max() <= pd.Timestamp("2011-01-01")
    with pytest.raises(InputError, match="the models need 30 of each kind"):
        cohort.build(devices.head(40), codes, links, recalls, window)


def test_a_device_keeps_its_side_as_the_cohort_grows():
    features = pd.DataFrame({"k_number": [f"K{n:06}" for n in range(5000)]})
    features["recalled"] = features.index % 10 == 0
    whole = split.assign(features, "hash", 0.3, 0.4, seed=0)
    pd.testing.assert_frame_equal(split.assign(features[::3], "hash", 0.3, 0.4, seed=0), whole[::3])
    shares = whole.part.value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({"test": 0.3, "calibration": 0.28, "fit": 0.42}, abs=0.02)
    drawn = split.assign(features, "stratified", 0.3, 0, seed=0)
    assert features.recalled[drawn.split == "test"].sum() == 150


def test_follow_up_that_outruns_the_recalls_is_noticed():
    days = pd.date_range("2010-01-01", "2020-12-31", freq="3D")
    recalls = pd.DataFrame({"event_id": range(len(days)), "date_initiated": days})

    def problem(recalls, as_of=None):
        return checks.thin_follow_up(window_of(recalls, StudySettings(), as_of), recalls).problem

    assert problem(recalls) is problem(recalls, date(2015, 3, 1)) is None
    assert "to 2022-12-31 hold 0 recalls" in problem(recalls, date(2022, 12, 31))
    recalls.loc[0, "date_initiated"] = pd.Timestamp("2025-03-01")
    assert "study.follow_up_end" in problem(recalls)
