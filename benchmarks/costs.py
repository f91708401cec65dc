"""How well quantities are read and billing codes are placed, beside simple baselines.

The label files are model-labelled. `row` counts the data rows of a sample file from 1.
"""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from pandas import DataFrame, Series

from benchmarks.measuring import DATA
from fda_assets.study.costs.crosswalk import load_keywords, match
from fda_assets.study.costs.mentions import NUMBER_WORDS
from fda_assets.study.costs.quantities import parse_quantity

HERE = Path(__file__).parent
# Generous on purpose, and independent of the parser: a lone date or lot number passes too.
STATES_A_COUNT = rf"\d|\b(?:{'|'.join(NUMBER_WORDS)})\b"


def first_number(text: str) -> int | None:
    found = re.search(r"\d+(?:,\d{3})*", text)
    return int(found[0].replace(",", "")) if found else None


def parsed_units(text: str) -> int | None:
    return parse_quantity(text).units


def quantity_scores(read: Callable[[str], int | None]) -> dict[str, float]:
    spellings = _sample("recall_quantities.csv")
    units = spellings.product_quantity.map(read).astype(float)
    stated = spellings.product_quantity.str.contains(STATES_A_COUNT, case=False)
    known, rows = units.notna()[stated], spellings.rows[stated]
    scores = {
        "Quantities read, of spellings that state a count": known.mean(),
        "Quantities read, of recall rows that state a count": rows[known].sum() / rows.sum(),
    }
    labels = pd.read_csv(HERE / "quantity_labels.csv", index_col="row")
    for name, sample in labels.groupby("sample"):
        answers = units[sample.index]
        right = answers.fillna(-1) == sample.units.fillna(-1)
        scores[f"Quantities right, {name} sample"] = right.mean()
        scores[f"Quantities given a wrong number, {name} sample"] = (
            ~right & answers.notna()
        ).mean()
    return scores


def crosswalk_scores(keywords: DataFrame) -> dict[str, float]:
    def placed(descriptions: Series) -> Series:
        return match(descriptions, keywords).specialty.set_axis(descriptions.index)

    descriptions = _sample("hcpcs_descriptions.csv").HCPCS_Desc
    found = placed(descriptions)
    labels = pd.read_csv(HERE / "specialty_labels.csv", index_col="row").specialties
    sensible = [found[row] in accepted.split() for row, accepted in labels.items()]
    listed = pd.read_csv(DATA / "snapshot" / "prices.csv").description
    return {
        "Codes given a specialty": found.notna().mean(),
        "Codes given a sensible specialty, random sample": sum(sensible) / len(sensible),
        "Snapshot's priced codes given a specialty": placed(listed).notna().mean(),
        "Those with a short description": placed(listed[~listed.isin(descriptions)]).notna().mean(),
    }


def _sample(name: str) -> DataFrame:
    table = pd.read_csv(DATA / "samples" / name, keep_default_na=False)
    return table.set_axis(table.index + 1)


def main() -> None:
    if not DATA.is_dir():
        print("The real data is absent; set FDA_ASSETS_DATA to its folder.")
        return
    keywords = load_keywords()
    papers = keywords[keywords.origin == "paper"]
    print("| Measure | Ours | Baseline |\n|---|---|---|")
    for ours, baseline, name in (
        (quantity_scores(parsed_units), quantity_scores(first_number), "first number"),
        (crosswalk_scores(keywords), crosswalk_scores(papers), "paper's keywords"),
    ):
        for measure, score in ours.items():
            print(f"| {measure} | {score:.1%} | {baseline[measure]:.1%} ({name}) |")


if __name__ == "__main__":
    main()
