"""Live performance, whether reviewers follow the advice or not."""

import shutil
from random import Random

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulated_pilots import is_warned_of
from fda_assets.advice.answer import submissions
from fda_assets.advice.model.variants import WITHOUT_APPLICANT
from fda_assets.common.metrics import stability_index
from fda_assets.config.settings import InputSettings
from fda_assets.desk.actors import Actor
from fda_assets.desk.monitoring import performance as live
from fda_assets.desk.monitoring.outcomes import FollowUp
from fda_assets.desk.pilots import lifecycle
from fda_assets.desk.pilots.planning import Aim
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.releases.store import Releases, open_adviser
from fda_assets.desk.service import Desk
from fda_assets_tests.desk_world import REVIEW, row
from fda_assets_tests.forward_world import days, own_submissions, world

LEAD = Actor.owner("Lead")
RECEIVED = pd.Timestamp("2022-01-15")


class Intake:
    """A year's kinds of submission, many times over, each recalled as often as its risk says."""

    def __init__(self, root, size, design=None):
        self.root, self.desk = root, Desk(root, Random(0))
        release = approve(self.desk, LEAD, "one")
        adviser = open_adviser(root)
        if design:
            lifecycle.start(self.desk, LEAD, "One", lifecycle.Proposal(adviser, design, Aim(3000)))
        table = own_submissions(release.tables["recent_advice"].k_number).drop(columns="applicant")
        table = table.sample(size, replace=True, random_state=0).assign(
            k_number=[f"K{220000 + i}" for i in range(size)],
            date_received=RECEIVED + days(np.arange(size) % 40),
        )
        answers = [*adviser.advise(submissions.read(table, InputSettings()))]
        filed = self.desk.record(LEAD, adviser, answers)
        self.cases = pd.DataFrame([each.as_json() for each in answers]).assign(
            arm=[each.case.arm for each in filed], date_received=table.date_received.to_numpy()
        )
        self.luck = np.random.default_rng(0).random(size)
        self.unsafe = self.luck < self.cases.risk

    def live(self, cleared, unsafe, age=1500, began=200, lag=90):
        """The record holds the recalls that were posted, `lag` days after they `began`."""
        devices = self.cases[["k_number", "date_received"]].assign(began=began)[cleared]
        recalls = devices[unsafe[cleared]].assign(
            event_id=lambda rows: rows.k_number,
            date_initiated=lambda rows: rows.date_received + days(rows.began),
            date_posted=lambda rows: rows.date_initiated + days(lag),
        )
        today = RECEIVED + days(age)
        record = pd.concat([world()["devices"], devices]), recalls[recalls.date_posted <= today]
        return live.LivePerformance(self.desk, FollowUp(*record, today))

    def table(self, *arguments, **options):
        """With targets that this intake meets when every device is cleared."""
        advice = self.cases.decision
        return (
            self.live(*arguments, **options)
            .performance(Releases(self.root), {})
            .assign(
                min_reject_unsafe=(advice[self.unsafe] == "reject").mean(),
                min_accept_safe=(advice[~self.unsafe] == "accept").mean(),
                max_workload=(advice == "defer").mean(),
                drift=np.nan,
            )
        )


@pytest.fixture(scope="module")
def intake(stored_world, tmp_path_factory):
    return Intake(
        shutil.copytree(stored_world, tmp_path_factory.mktemp("live") / "warehouse"), 1500
    )


def test_each_device_counts_at_its_age(intake):
    every = intake.cases.risk > 0
    (mature,), (young,) = (
        intake.table(every, intake.unsafe, age).itertuples() for age in (1500, 181)
    )
    assert (mature.devices, mature.recalls_observed) == (1500, intake.unsafe.sum())
    assert mature.recalls_expected == pytest.approx(intake.cases.risk.sum())
    assert mature.auc_low < mature.auc_expected < mature.auc_high
    assert mature.reject_unsafe == mature.min_reject_unsafe
    assert young.recalls_observed == 0 < young.recalls_expected < mature.recalls_expected / 5


@pytest.mark.parametrize("lag", [0, 90, 200])
def test_recalls_are_expected_only_once_they_would_be_posted(intake, lag):
    hazard = open_adviser(intake.root).release.model.models.by_variant[WITHOUT_APPLICANT].whole
    # A device's recall begins when its chance by then passes its luck.
    shares = hazard.share_of_horizon(np.arange(1096) / 365.25)
    began = shares.searchsorted(np.log1p(-intake.luck) / np.log1p(-intake.cases.risk.to_numpy()))
    table = intake.table(intake.cases.risk > 0, intake.unsafe, 600, began, lag)
    ages = (600 - lag - (intake.cases.date_received - RECEIVED).dt.days).to_numpy()
    expected = (1 - (1 - intake.cases.risk) ** shares[ages]).sum()
    assert table.recalls_expected[0] == pytest.approx(expected)
    assert table.recalls_observed[0] == (began <= ages).sum() and not live.recalls_off(table)


def test_a_calibrated_release_is_hardly_ever_warned_of_but_a_bad_one_is():
    random = np.random.default_rng(0)
    assert sum(is_warned_of(random) for _ in range(8)) <= 1 and is_warned_of(random, too_low=3)


def test_following_good_advice_gives_bounds_and_no_warning(intake):
    table = intake.table(intake.cases.decision != "reject", intake.unsafe)
    (own,) = table.itertuples()
    assert np.isnan(own.reject_unsafe) and own.not_cleared == round(1500 * own.rejected)
    assert own.reject_unsafe_low < own.min_reject_unsafe < own.reject_unsafe_high
    assert own.accept_safe_low < own.min_accept_safe < own.accept_safe_high
    assert live.warnings(table) == []
    assert "deferred" in live.targets_off(table.assign(max_workload=0.1))
    assert "to a person" in live.targets_off(table.assign(max_reviews=0.1))
    assert "shifted" in live.drifted(table.assign(drift=0.3))
    assert live.warnings(table.assign(in_force=False, drift=0.3)) == []


def test_a_model_that_has_gone_bad_is_warned_of_although_it_is_obeyed(intake):
    cleared, risk = intake.cases.decision != "reject", intake.cases.risk
    assert "recalls, against" in live.recalls_off(intake.table(cleared, intake.luck < 2 * risk))
    right_in_sum = intake.luck < risk[cleared].mean()
    assert "an AUC of" in live.recalls_off(intake.table(cleared, right_in_sum))


def test_refusals_do_not_pass_for_a_shift_in_the_risks(intake):
    cleared, cases = intake.cases.decision != "reject", intake.cases
    left = cases.loc[cleared, ["k_number", "date_received", "product_code", "risk"]]
    restored = intake.live(cleared, intake.unsafe).with_uncleared(left)
    assert stability_index(cases.risk, restored.risk) < 1e-9
    added = restored[len(left) :]
    assert added.k_number.str.match("C").all()
    assert added[["date_received", "product_code"]].isna().all(axis=None)
    assert stability_index(cases.risk, left.risk) > 0.2


def test_a_case_counts_once_and_one_cleared_in_hindsight_has_no_recalls_counted(place):
    old = world()["devices"].set_index("k_number").product_code["K101950"]
    for name in ("idle", "one"):
        place("release", "approve", name)
    for predicate in (0, 1):
        place.triage(f"K101950,{old},K10190{predicate},", row("1", 2 + predicate))
    place("case", "withdraw", "C2", "--by", "Lead", "--reason", "so")
    watched = live.LivePerformance(
        Desk(place.root), FollowUp.of(open_adviser(place.root).published)
    )
    table = watched.performance(Releases(place.root), {})
    counts = table[["submissions", "in_hindsight", "devices", "not_cleared"]]
    assert counts.to_numpy().tolist() == [[0, 0, 0, 0], [2, 1, 0, 1]]


def test_the_months_add_up(intake):
    months = intake.live(intake.cases.risk > 0, intake.unsafe).months()
    rejected = (intake.cases.decision == "reject").groupby(intake.cases.date_received.dt.month)
    assert months.submissions.tolist() == rejected.size().tolist()
    assert months.rejected.tolist() == pytest.approx(rejected.mean().tolist())


def test_a_hidden_arm_identifies_the_share_and_overrides_nothing(place):
    trial = Intake(place.root, 300, "randomized")
    cases, hidden = trial.cases, trial.cases.arm == "hidden"
    rejected = cases.decision == "reject"
    for number in (cases.k_number[rejected & arm].iloc[0] for arm in (hidden, ~hidden)):
        place("case", "decide", number, *REVIEW)
    (own,) = trial.table(hidden | ~rejected, trial.unsafe).itertuples()
    assert own.reject_unsafe == rejected[hidden & trial.unsafe].mean()
    assert (own.reviewed, own.overridden) == (1, 1)
    young = trial.table(~hidden, trial.unsafe, age=300)
    assert young.submissions[0] == (~hidden).sum() + 1  # the one that was decided
    table = trial.table(hidden, trial.unsafe).assign(overridden_low=0.3)
    assert "overridden" in live.often_overridden(table)
