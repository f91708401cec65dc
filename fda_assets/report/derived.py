"""Tables that only the report and the exports need."""

from collections.abc import Callable

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.model.variants import Models
from fda_assets.common.formatting import dollar_range, dollars, fixed, percent
from fda_assets.policy.thresholds import DECISIONS
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets.report.names import MODELS
from fda_assets.report.published import PublishedResults
from fda_assets.report.trial import rejected_share
from fda_assets.study import published

LAGS = ["recall_lag_days", "clearance_lag_days"]


def forward_test(found: PublishedResults) -> DataFrame:
    """An earlier version's rows lack the share that needs a person, but give it away."""
    rows = found.in_force("backtest_performance")
    return rows.assign(reviews=rows.workload + rejected_share(rows)) if len(rows) else rows


def live_performance(found: PublishedResults) -> DataFrame:
    rows = found.read("live_performance")
    return rows if "reviews" in rows else rows.assign(reviews=rows.workload + rows.rejected)


def advice_audit(found: PublishedResults) -> DataFrame:
    return found.in_force("advice_audit")


def adverse_event_coverage(found: PublishedResults) -> DataFrame:
    rows = found.read("adverse_event_coverage")
    unknown = dict.fromkeys(("reports", "unnumbered_reports"), "unknown")
    return rows if rows.first_month.notna().any() else rows.assign(**unknown)


def link_fates(found: PublishedResults) -> DataFrame:
    links = pd.concat([found.read("predicate_links"), found.read("dropped_links")])
    fates = links.groupby([links.reason.fillna("used").rename("fate"), "origin"]).size()
    return fates.sort_values(ascending=False, kind="stable").reset_index(name="links")


def input_files(found: PublishedResults) -> DataFrame:
    columns = ["file", "export_date", "credit", "sha256"]
    return DataFrame(found.entry().get("files", []), columns=columns)


def crosswalk_coverage(found: PublishedResults) -> DataFrame:
    keywords = found.read("price_crosswalk").origin.fillna("no keyword matches")
    coverage = keywords.value_counts().rename_axis("keyword_origin").reset_index(name="codes")
    return coverage.assign(share=coverage.codes / coverage.codes.sum())


def policy_outcomes(found: PublishedResults) -> DataFrame:
    rows = found.read("policy_outcomes")
    saved = "Full reviews saved, by the paper's measure, which counts a reject as saved"
    meaning = rows.meaning.mask(rows.measure == "workload_saved", saved)
    return rows.assign(meaning=meaning, paper_note=rows.measure.map(published.DERIVED))


def study_and_advice(found: PublishedResults) -> DataFrame:
    """Empty where the stored inputs are not those that the model in force computes."""
    limits = found.in_force("network_thresholds")
    own, newest = limits.iloc[0], found.read("network_thresholds").iloc[0]
    alike = own.get("model_format") == newest.get("model_format") == MODEL_FORMAT
    if not (alike and list(own[LAGS]) == list(newest[LAGS]) and limits.feasible.all()):
        return DataFrame()
    test = found.read("decisions").query("split == 'test'")
    rows = found.read("network_features").merge(test[["k_number", "decision"]], on="k_number")
    if rows.empty:
        return DataFrame()
    advice = Models(found.in_force("network_model")).advise(rows, limits.set_index("variant"))
    counts = pd.crosstab(rows.decision, advice.decision)
    counts = counts.reindex(index=DECISIONS, columns=DECISIONS, fill_value=0)
    return counts.add_prefix("advice_").rename_axis(index="study", columns=None).reset_index()


def beside_paper(found: PublishedResults) -> DataFrame:
    decisions, outcomes = found.read("decisions"), policy_outcomes(found)
    limits, saved = found.row("thresholds"), found.row("savings_summary")
    known = saved.unknown_quantity_share != 1
    rows = [
        ("Devices in the cohort", f"{len(decisions):,}", f"{sum(published.COHORT):,}"),
        ("Of them recalled", f"{decisions.recalled.sum():,}", f"{published.COHORT[1]:,}"),
        *(
            (f"Test AUC: {MODELS[row.model]}", fixed(row.test_auc), fixed(row.paper_test_auc, 2))
            for row in found.read("model_performance").dropna(subset="paper_test_auc").itertuples()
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
        live_performance,
        advice_audit,
        adverse_event_coverage,
        link_fates,
        input_files,
        crosswalk_coverage,
        policy_outcomes,
        study_and_advice,
        beside_paper,
    )
}


def table(found: PublishedResults, name: str) -> DataFrame:
    """Amounts that are zero only because no quantity is known are unknown."""
    rows = BUILDERS[name](found) if name in BUILDERS else found.read(name)
    if "units" not in rows or "unknown_quantity_share" not in rows:
        return rows
    amounts = rows.filter(regex="^(units|savings_|annual_|market_share)")
    return rows.assign(**amounts.mask(rows.unknown_quantity_share == 1, axis=0))
