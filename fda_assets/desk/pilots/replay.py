"""A pilot on past submissions, with simulated reviewers. It belongs in a copy of a warehouse."""

import shutil
from pathlib import Path
from random import Random

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer import submissions
from fda_assets.advice.answer.adviser import Adviser
from fda_assets.config.settings import InputSettings
from fda_assets.desk.cases import arms
from fda_assets.desk.cases.ledger import Ledger, Sending
from fda_assets.desk.pilots import planning
from fda_assets.desk.releases import approval
from fda_assets.desk.releases.store import open_adviser
from fda_assets.desk.storage.database import now
from fda_assets.warehouse.store.warehouse import CATALOGUE, IDENTITY

ACTOR = "the simulation"
DEMO, DEMO_YEARS, DEMO_OBEDIENCE = "demo", (2003, 2018), 0.9
FACTS = ["k_number", "date_received", "product_code", "applicant", "country", "clearance_type"]


def copy_published(warehouse: Path, folder: Path) -> None:
    """Without its releases and its ledger."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (CATALOGUE, IDENTITY):
        if (warehouse / name).exists():
            shutil.copy(warehouse / name, folder)


def past_submissions(adviser: Adviser, first_year: int, last_year: int) -> DataFrame:
    """Those with a predicate on record, as a table for `triage`."""
    tables = adviser.stored.tables
    cited = tables["predicate_links"].groupby("k_number").predicate.agg(" ".join)
    devices = tables["devices"][FACTS].join(cited.rename("predicates"), "k_number", "inner")
    chosen = devices[pd.to_datetime(devices.date_received).dt.year.between(first_year, last_year)]
    return chosen.sort_values(["date_received", "k_number"], ignore_index=True)


def replay(adviser: Adviser, table: DataFrame, obedience: float, random: Random) -> None:
    """Reviewers refuse this share of the rejects that they are shown, and accept all else."""
    ledger = Ledger(adviser.warehouse, random)
    answers = adviser.answers(submissions.read(table, InputSettings()), allow_unknown=True)
    filed = [each.case for each in ledger.record(adviser, answers, Sending()) if each.case.answer]
    with ledger.vault.writing() as entries:
        for case in filed:
            refuses = case.advice == "reject" and random.random() < obedience
            entries.add(
                "reviews",
                case_id=case.id,
                answer=case.answer,
                decided_at=now(),
                decided_by=ACTOR,
                decision="reject" if refuses else "accept",
                reason="Simulated",
            )


def demo(warehouse: Path, folder: Path, per_year: int) -> None:
    """Leave the finished pilot `DEMO` in a copy of this warehouse."""
    copy_published(warehouse, folder)
    release = approval.approve(folder, DEMO, ACTOR, None)
    adviser, plan = open_adviser(folder), planning.plan(release, DEMO_OBEDIENCE, "reject", per_year)
    note = (
        "It replays {} to {} under a model that was fitted later. Simulated reviewers refuse "
        "{:.0%} of the rejects that they are shown."
    ).format(*DEMO_YEARS, DEMO_OBEDIENCE)
    vault = Ledger(folder).vault
    arms.start(vault, DEMO, planning.terms(release, "randomized", "reject", plan), ACTOR, note)
    replay(adviser, past_submissions(adviser, *DEMO_YEARS), DEMO_OBEDIENCE, Random(0))
    arms.stop(vault, DEMO, ACTOR, None)
