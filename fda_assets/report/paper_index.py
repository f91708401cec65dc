"""Each table and figure of the paper, with our counterpart and how closely this run follows it."""

from pathlib import Path
from typing import Any

import pandas as pd
from pandas import DataFrame

from fda_assets.report.changes import bearing
from fda_assets.report.published import PublishedResults
from fda_assets.study import paper
from fda_assets.study.analyses.evaluation import MIN_PER_OUTCOME, RECALL_CLASSES

INDEX = Path(__file__).with_name("paper_index.csv")
# The settings, or whole sections of them, on which each stage of the study depends.
COHORT = ("study", "links.admit_references")
MODELS = (*COHORT, "profile", "plugins", "split", "model")
STAGES = {
    "cohort": COHORT,
    "models": MODELS,
    "policy": (*MODELS, "policy"),
    "costs": (*MODELS, "policy", "costs"),
    "prices": ("costs.keywords",),
}
COLUMNS = ["exhibit", "shows", "our_table", "our_chart", "status", "how"]


def paper_index(published: PublishedResults) -> DataFrame:
    exhibits, departures = pd.read_csv(INDEX, keep_default_na=False), _departures(published)
    judged = [_judged(published, each, departures) for each in exhibits.itertuples()]
    return exhibits.join(DataFrame(judged, columns=["status", "how"]))[COLUMNS]


def _judged(published: PublishedResults, exhibit: Any, departures: list[str]) -> tuple[str, str]:
    if not exhibit.stage:
        return "no result to reproduce", ""
    if obstacle := _obstacle(published, exhibit):
        return "impossible on this source", obstacle
    reasons = [exhibit.difference] if exhibit.difference else []
    if names := [name for name in departures if name.startswith(STAGES[exhibit.stage])]:
        reasons.append(f"Not the paper's choice: {', '.join(names)}.")
    uses_country = exhibit.stage == "models" or exhibit.our_table == "device_characteristics"
    if uses_country and published.read("features").country.isna().all():
        reasons.append("The source has no countries.")
    if exhibit.stage == "costs" and published.row("savings_summary").price_basis == "rough":
        reasons.append("The prices come from a list, not from claims.")
    status = "done differently" if reasons else "reproduced"
    if exhibit.exhibit == "Table 2":
        reasons.append(paper.MEDIAN_AGE)
    return status, " ".join(reasons)


def _obstacle(published: PublishedResults, exhibit: Any) -> str | None:
    if exhibit.stage in ("costs", "prices"):
        savings = published.row("savings_summary")
        if savings.price_basis == "none":
            return "The source has no usable prices."
        if exhibit.stage == "costs" and savings.unknown_quantity_share == 1:
            return "No avoided recall states a quantity."
    elif exhibit.our_table == "auc_by_recall_class":
        aucs = published.read(exhibit.our_table).set_index("recall_class").test_auc
        if lacking := [name for name in RECALL_CLASSES.values() if pd.isna(aucs[name])]:
            few = f"Fewer than {MIN_PER_OUTCOME} test devices"
            return f"{few} are known to have a recall of {' or '.join(lacking)}."
    elif exhibit.needs and published.read(exhibit.our_table)[exhibit.needs].isna().all():
        return "Too few devices have each outcome."
    return None


def _departures(published: PublishedResults) -> list[str]:
    """The settings that are not the paper's."""
    ours = bearing(published.entry(of_study=True).get("settings", {}))
    window = published.row("study_window")
    ours |= {f"study.{name}": f"{day:%Y-%m-%d}" for name, day in window.items()}
    return [name for name, value in (bearing({}) | paper.CHOICES).items() if ours[name] != value]
