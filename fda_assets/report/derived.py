"""Tables that only the report and the exports need."""

from collections.abc import Callable

import pandas as pd
from pandas import DataFrame

from fda_assets.common.formatting import dollar_range, dollars, fixed, percent
from fda_assets.report.advice import advice_audit, study_and_advice
from fda_assets.report.names import MODELS
from fda_assets.report.paper_index import paper_index
from fda_assets.report.published import PublishedResults
from fda_assets.study import paper


def forward_test(published: PublishedResults) -> DataFrame:
    return published.in_force("backtest_performance")


def adverse_event_coverage(published: PublishedResults) -> DataFrame:
    rows = published.read("adverse_event_coverage")
    unknown = dict.fromkeys(("reports", "unnumbered_reports"), "unknown")
    return rows if rows.first_month.notna().any() else rows.assign(**unknown)


def link_fates(published: PublishedResults) -> DataFrame:
    links = pd.concat([published.read("predicate_links"), published.read("dropped_links")])
    fates = links.groupby([links.reason.fillna("used").rename("fate"), "origin"]).size()
    return fates.sort_values(ascending=False, kind="stable").reset_index(name="links")


def input_files(published: PublishedResults) -> DataFrame:
    columns = ["file", "export_date", "credit", "sha256"]
    return DataFrame(published.entry().get("files", []), columns=columns)


def crosswalk_coverage(published: PublishedResults) -> DataFrame:
    keywords = published.read("price_crosswalk").origin.fillna("no keyword matches")
    coverage = keywords.value_counts().rename_axis("keyword_origin").reset_index(name="codes")
    return coverage.assign(share=coverage.codes / coverage.codes.sum())


def policy_outcomes(published: PublishedResults) -> DataFrame:
    rows = published.read("policy_outcomes")
    saved = "Full reviews saved, by the paper's measure, which counts a reject as saved"
    meaning = rows.meaning.mask(rows.measure == "workload_saved", saved)
    return rows.assign(meaning=meaning, paper_note=rows.measure.map(paper.DERIVED))


def beside_paper(published: PublishedResults) -> DataFrame:
    decisions, outcomes = published.read("decisions"), policy_outcomes(published)
    limits, saved = published.row("thresholds"), published.row("savings_summary")
    features = published.read("features")
    known = saved.unknown_quantity_share != 1
    rows = [
        ("Devices in the cohort", f"{len(decisions):,}", f"{sum(paper.COHORT):,}"),
        ("Of them recalled", f"{decisions.recalled.sum():,}", f"{paper.COHORT[1]:,}"),
        (
            "Median predicate's age in years, as a mean over devices not recalled",
            fixed(features.predicate_age_median[~features.recalled].mean(), 2),
            fixed(paper.MOMENTS["predicate_age_median"][0], 2),
            paper.MEDIAN_AGE,
        ),
        *(
            (f"Test AUC: {MODELS[row.model]}", fixed(row.test_auc), fixed(row.paper_test_auc, 2))
            for row in published.read("model_performance")
            .dropna(subset="paper_test_auc")
            .itertuples()
        ),
        ("Accept at or below a risk of", percent(limits.low, 2), percent(limits.paper_low)),
        ("Reject at or above a risk of", percent(limits.high, 2), percent(limits.paper_high)),
        *(
            (row.meaning, percent(row.share), percent(row.paper_share), row.paper_note)
            for row in outcomes.dropna(subset="paper_share").itertuples()
        ),
        ("Recalled test devices rejected", f"{saved.devices:,}", f"{saved.paper_devices:,}"),
        (
            "Recalled units avoided among the test devices",
            fixed(saved.units, 0) if known else "unknown",
            f"{saved.paper_units / 1e6:g} million",
        ),
        (
            "Savings a year, by the paper's method",
            dollar_range(saved.annual_low_usd, saved.annual_high_usd) if known else "unknown",
            dollars(saved.paper_annual_usd),
        ),
    ]
    columns = ["figure", "ours", "paper_value", "paper_note"]
    return DataFrame([dict(zip(columns, row, strict=False)) for row in rows])


BUILDERS: dict[str, Callable[[PublishedResults], DataFrame]] = {
    build.__name__: build
    for build in (
        forward_test,
        advice_audit,
        adverse_event_coverage,
        link_fates,
        input_files,
        crosswalk_coverage,
        policy_outcomes,
        study_and_advice,
        beside_paper,
        paper_index,
    )
}


def table(published: PublishedResults, name: str) -> DataFrame:
    """Amounts that are zero only because no quantity is known are unknown."""
    rows = BUILDERS[name](published) if name in BUILDERS else published.read(name)
    if "units" not in rows or "unknown_quantity_share" not in rows:
        return rows
    amounts = rows.filter(regex="^(units|savings_|annual_|market_share)")
    return rows.assign(**amounts.mask(rows.unknown_quantity_share == 1, axis=0))
