"""A pilot on past submissions, with simulated reviewers. It belongs in a copy of a warehouse."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from random import Random

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.config.settings import InputSettings
from fda_assets.desk.actors import DECIDERS, Actor
from fda_assets.desk.cases.casework import add_review
from fda_assets.desk.pilots import lifecycle
from fda_assets.desk.pilots.planning import Aim
from fda_assets.desk.releases.changing import approve
from fda_assets.desk.releases.store import open_adviser
from fda_assets.desk.service import Desk
from fda_assets.warehouse.store.warehouse import CATALOGUE, IDENTITY

ACTOR = Actor.owner("the simulation")
DEMO, DEMO_YEARS, DEMO_OBEDIENCE = "demo", (2003, 2020), 0.9
FACTS = ["k_number", "date_received", "product_code", "applicant", "country", "clearance_type"]


def copy_published(warehouse: Path, folder: Path) -> None:
    """Without its releases and its ledger."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (CATALOGUE, IDENTITY):
        if (warehouse / name).exists():
            shutil.copy(warehouse / name, folder)


def past_submissions(adviser: Adviser, first_year: int, last_year: int) -> DataFrame:
    """Those with a predicate on record, as a table for `triage`."""
    tables = adviser.published.tables
    cited = tables["predicate_links"].groupby("k_number").predicate.agg(" ".join)
    devices = tables["devices"][FACTS].join(cited.rename("predicates"), "k_number", "inner")
    chosen = devices[pd.to_datetime(devices.date_received).dt.year.between(first_year, last_year)]
    return chosen.sort_values(["date_received", "k_number"], ignore_index=True)


def replay(
    adviser: Adviser, table: DataFrame, refused: Mapping[str, float], random: Random
) -> None:
    """Reviewers refuse these shares of each advice that they are shown, and accept all else."""
    desk = Desk(adviser.warehouse, random)
    answers = adviser.advise(submissions.read(table, InputSettings()), allow_unknown=True)
    filed = [each.case for each in desk.record(ACTOR, adviser, answers) if each.case.answer]
    with desk.writing(ACTOR, DECIDERS) as entries:
        for case in filed:
            refuses = random.random() < refused.get(case.advice or "hidden", 0)
            add_review(entries, case, ACTOR, "reject" if refuses else "accept", "Simulated")


def demo(warehouse: Path, folder: Path, per_year: int) -> None:
    """Leave the finished pilot `DEMO` in a copy of this warehouse."""
    copy_published(warehouse, folder)
    approve(desk := Desk(folder), ACTOR, DEMO)
    adviser, aim = open_adviser(folder), Aim(per_year, DEMO_OBEDIENCE)
    note = (
        "It replays {} to {} under a model that was fitted later. Simulated reviewers refuse "
        "{:.0%} of the rejects that they are shown."
    ).format(*DEMO_YEARS, DEMO_OBEDIENCE)
    lifecycle.start(desk, ACTOR, DEMO, lifecycle.Proposal(adviser, "randomized", aim), note)
    replay(adviser, past_submissions(adviser, *DEMO_YEARS), {"reject": DEMO_OBEDIENCE}, Random(0))
    lifecycle.stop(desk, ACTOR, DEMO)
