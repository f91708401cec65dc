import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from fda_assets.common.metrics import no_better_than_chance
from fda_assets.config.settings import PolicySettings
from fda_assets.policy.solving import solve
from fda_assets.policy.thresholds import rates
from fda_assets.study.policy import fitting, outcomes, posthoc, sweeps

TARGETS = PolicySettings()


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    size = 4000
    risk = rng.beta(1.2, 10, size)
    recalled = rng.random(size) < risk
    features = pd.DataFrame(
        {
            "k_number": [f"K{n:06}" for n in range(size)],
            "recalled": recalled,
            "worst_recall_class": np.where(recalled, rng.choice([1, 2, 2, 3], size), np.nan),
            "specialty": rng.choice(["OR", "CV", "TX"], size, p=[0.6, 0.37, 0.03]),
            "country": None,
        }
    )
    is_test = rng.random(size) < 0.3
    splits = features[["k_number"]].assign(
        split=np.where(is_test, "test", "train"), part=np.where(is_test, "test", "fit")
    )
    model = features[["k_number"]].assign(risk=risk, fitted_risk=recalled * 1.0)
    risks = fitting.driving_risks(model, features, splits, in_sample=False)
    thresholds = fitting.fit_thresholds(risks, TARGETS)
    return features, risks, thresholds, fitting.decisions(risks, thresholds, features)


def test_test_rows_move_no_threshold(study):
    _, risks, thresholds, _ = study
    flipped = risks.assign(recalled=risks.recalled ^ risks.split.eq("test"))
    pd.testing.assert_frame_equal(fitting.fit_thresholds(flipped, TARGETS), thresholds)


def test_only_calibration_rows_fit_the_thresholds_where_there_are_any(study):
    features, risks, _, _ = study
    splits = risks[["k_number", "split", "part"]].copy()
    splits.loc[splits.index[splits.part == "fit"][:500], "part"] = "calibration"
    model = risks[["k_number", "risk"]].assign(fitted_risk=0.0)
    chosen = fitting.driving_risks(model, features, splits, in_sample=False)
    assert set(chosen.part[chosen.fits_thresholds]) == {"calibration"}


def test_the_chance_check_fails_on_shuffled_risks_even_if_in_sample_risks_look_perfect(study):
    _, risks, _, _ = study
    assert no_better_than_chance(risks) is None
    noise = np.random.default_rng(1).permutation(risks.risk)
    assert "chance" in no_better_than_chance(risks.assign(risk=risks.recalled, held_out_risk=noise))


@pytest.mark.parametrize(
    ("moved", "target"),
    [
        ({"high": 0.9}, "reject_unsafe"),
        ({"low": 0.001}, "accept_safe"),
        ({"max_workload": 0.1}, "workload"),
    ],
)
def test_the_targets_check_fails_on_other_thresholds(study, moved, target):
    _, risks, thresholds, _ = study
    assert fitting.recount_misses(thresholds, risks).problem is None
    assert target in fitting.recount_misses(thresholds.assign(**moved), risks).problem


def test_headline_figures_match_plain_counts(study):
    features, _, _, decisions = study
    figures = outcomes.headline_outcomes(decisions, features, seed=0).set_index("measure")
    test = decisions.merge(features[["k_number", "worst_recall_class"]]).query("split == 'test'")
    rejected = test.decision == "reject"
    assert figures.share[
        ["reject_unsafe", "rejected", "class1_caught", "recall_rate_fall"]
    ].tolist() == pytest.approx(
        [
            rejected[test.recalled].mean(),
            rejected.mean(),
            rejected[test.worst_recall_class == 1].mean(),
            1 - test.recalled[~rejected].mean() / test.recalled.mean(),
        ]
    )
    exact = binomtest(rejected[test.recalled].sum(), test.recalled.sum()).proportion_ci()
    assert figures.loc["reject_unsafe", ["share_low", "share_high"]].tolist() == pytest.approx(
        exact
    )
    assert ((figures.share_low < figures.share) & (figures.share < figures.share_high)).all()


def test_each_of_the_27_settings_is_solved_on_train_and_applied_to_test(study):
    _, risks, _, _ = study
    table = sweeps.sensitivity(risks, TARGETS)
    assert table.groupby("split").size().to_dict() == {"test": 27, "train": 27}
    assert set(table.feasible) == {True, False}
    assert table[~table.feasible].reject_unsafe.isna().all()
    train = risks[risks.split == "train"]
    for row in table[table.feasible].itertuples():
        asked = PolicySettings(
            reject_unsafe=row.min_reject_unsafe,
            accept_safe=row.min_accept_safe,
            workload=row.max_workload,
        )
        solution = solve(train.risk, train.recalled, asked)
        judged = risks[risks.split == row.split]
        expected = rates(judged.risk, judged.recalled, solution.low, solution.high)
        assert {name: getattr(row, name) for name in expected} == expected
        assert row.rejected == pytest.approx((judged.risk >= solution.high).mean())


def test_a_committee_without_skill_misses_everything_and_frontiers_rise(study):
    assert sweeps.committee_miss(np.array([0.1, 0.5]), 0.05, 0).tolist() == [1, 1]
    assert sweeps.committee_miss(np.array([0.25]), 0.05, 5) == pytest.approx(
        2 * (1 - 1 / (1 + np.exp(-1)))
    )
    points = sweeps.frontiers(study[1], TARGETS)
    assert points.policy.nunique() == 4
    for _, frontier in points.groupby("policy"):
        assert (frontier[["reject_safe", "stopped"]].diff().dropna() > 0).all(axis=None)
    alone = points[points.policy == "Model alone"]
    assert alone.stopped.tolist() == alone.reject_unsafe.tolist()
    # A line through only a few of its points would pass under the model's true curve.
    assert len(alone) >= points.groupby("policy").size().max() / 2


def test_a_specialty_with_few_recalls_keeps_the_shared_thresholds(study):
    _, _, thresholds, decisions = study
    table = sweeps.by_specialty(decisions, thresholds, TARGETS).set_index("specialty")
    assert table.basis[["OR", "TX"]].tolist() == ["own", "shared: too few recalls"]
    assert table.high["TX"] == thresholds.high[0]
    assert table.objective["TX"] == table.shared_objective["TX"]
    own = decisions.query("specialty == 'OR' and split == 'train'")
    assert table.high["OR"] == solve(own.risk, own.recalled, TARGETS).high
    assert table.devices["all"] == table.devices.drop("all").sum()


def test_unseen_devices_are_all_rejected_when_riskiest_and_the_audit_adds_up(study):
    decisions = study[3]
    test = decisions[decisions.split == "test"]
    caught, added = (test.recalled & test.decision.eq("reject")).sum(), 0.05 * len(test)
    riskiest = posthoc.selection_bias(decisions).iloc[-1]
    assert riskiest.reject_unsafe == pytest.approx((caught + added) / (test.recalled.sum() + added))
    for _, part in posthoc.audit(decisions).groupby("dimension"):
        assert part.rejected @ part.devices == pytest.approx(test.decision.eq("reject").sum())
