"""Small tables that only the report needs, each with its description."""

from pandas import DataFrame, concat

from fda_assets.formatting import dollars, fixed, percent
from fda_assets.report.headline import Headline, StudyHeadline
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.history.journal import Journal
from fda_assets.warehouse.store.warehouse import Warehouse

PAPER_COHORT, PAPER_RECALLED = 31_904, 3_293


def summary_tables(
    results: Results, store: Warehouse, headline: Headline
) -> dict[str, tuple[str, DataFrame]]:
    links = concat([results.read("predicate_links"), results.read("dropped_links")])
    fates = links.groupby([links.reason.fillna("used").rename("fate"), "origin"]).size()
    files = DataFrame(Journal(store).entries()[-1].facts["files"])
    tables = {
        "link_fates": (
            "Every proposed link is used, or kept in `dropped_links` with one of these reasons.",
            fates.sort_values(ascending=False, kind="stable").reset_index(name="links"),
        ),
        "input_files": (
            "The files, summaries aside, at the last refresh that changed a result.",
            files[["file", "export_date", "credit", "sha256"]],
        ),
    }
    if not headline.study:
        return tables
    keywords = results.read("price_crosswalk").origin.fillna("no keyword matches")
    coverage = keywords.value_counts().rename_axis("keyword_origin").reset_index(name="codes")
    return tables | {
        "crosswalk_coverage": (
            "Keywords in a code's description give its specialty; unmatched codes set no price.",
            coverage.assign(share=coverage.codes / coverage.codes.sum()),
        ),
        "beside_paper": (
            "Policy figures are on test rows. The paper's: weight 0.8, targets 30%, 30%, 60%.",
            _beside_paper(results, headline.study),
        ),
    }


def _beside_paper(results: Results, headline: StudyHeadline) -> DataFrame:
    thresholds, savings = headline.thresholds, headline.savings
    rows = [
        ("Devices in the cohort", f"{headline.cohort:,}", f"{PAPER_COHORT:,}"),
        ("Of them recalled", f"{headline.recalled:,}", f"{PAPER_RECALLED:,}"),
        *(
            (
                f"Test AUC, {row.model.replace('_', ' ')}",
                fixed(row.test_auc),
                fixed(row.paper_test_auc, 2),
            )
            for row in results.read("model_performance").itertuples()
        ),
        ("Low threshold", fixed(thresholds.low), fixed(thresholds.paper_low)),
        ("High threshold", fixed(thresholds.high), fixed(thresholds.paper_high)),
        *(
            (row.meaning, percent(row.share), percent(row.paper_share))
            for row in headline.outcomes.dropna(subset="paper_share").itertuples()
        ),
        ("Recalled test devices rejected", f"{savings.devices:,}", f"{savings.paper_devices:,}"),
        ("Recalled units avoided", f"{savings.units:,.0f}", f"{savings.paper_units:,.0f}"),
        (
            f"Savings a year ({percent(savings.unknown_quantity_share, 0)} of quantities unknown)",
            headline.yearly_savings,
            dollars(savings.paper_annual_usd),
        ),
    ]
    return DataFrame(rows, columns=["figure", "here", "paper"])
