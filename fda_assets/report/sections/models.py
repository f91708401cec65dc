"""The study's sections on its models and devices."""

from fda_assets.report.sections.declaring import Exhibit, ReportSection
from fda_assets.study.paper import MEDIAN_AGE

MODELS = (
    ReportSection(
        "models",
        "The study's models",
        "AUC is the chance that a recalled device gets a higher risk than one never recalled: "
        "0.5 is a coin toss and 1 is perfect. Ranges are 95% intervals; for cross-validation, "
        "the central 95% of the folds.",
        (
            Exhibit(
                "model_performance",
                "The models compared",
                "How well each ranks devices. A lower Brier score means truer risks.",
                "model; cv_auc; paper_cv_auc; test_auc; paper_test_auc; brier; "
                "brier_constant: Brier score of one risk for all; parameters: Tuned to",
            ),
            Exhibit(
                "auc_by_specialty",
                "By specialty",
                "The policy's model in each specialty that has ten devices of each outcome.",
                "specialty; devices: Test devices; recalled_devices; test_auc; "
                "paper_rank: In the paper among the",
            ),
            Exhibit(
                "auc_by_recall_class",
                "By severity of the recall",
                "How well it tells each class of recall from no recall. Class I is the worst.",
                "recall_class: Worst recall; recalled_devices: Recalled test devices; test_auc; "
                "paper_test_auc",
            ),
            Exhibit(
                "risk_calibration",
                "Are the risks true probabilities?",
                "Test devices in tenths, from the lowest risk to the highest.",
                "risk_group: Tenth; devices: Test devices; recalled_devices; mean_risk; "
                "recall_rate: Share recalled",
            ),
            Exhibit(
                "auc_by_follow_up",
                "With longer follow-up",
                "Gradient boosting, on devices that have had years in which to be recalled.",
                "min_follow_up_years: Years followed, at least; devices: Cohort devices; "
                "recalled_devices; cv_auc; paper_cv_auc; test_auc; paper_test_auc",
            ),
            Exhibit(
                "auc_by_imbalance_remedy",
                "With class weights or SMOTE",
                "Two ways to offset the rarity of recalls. The paper gained little from either.",
                "remedy; cv_auc; test_auc; brier",
            ),
            Exhibit(
                "shap_importance",
                "What gradient boosting relies on",
                "These are associations: they do not show that another predicate makes a device "
                "safer.",
                "unit: Among; place; variable; mean_abs_shap: Mean effect on the log-odds (SHAP); "
                "paper_top_15: In the paper's top 15",
            ),
            Exhibit(
                "post_lasso_refits",
                "The lasso's predictors, refitted",
                "Unpenalised regressions on the test devices: the change in log-odds (Cox: in "
                "log-hazard), with its standard error. The paper does not give its coding of "
                "device class.",
                "model; variable; coefficient; paper_coefficient; p_value; paper_p_value; note",
            ),
        ),
    ),
    ReportSection(
        "cohort",
        "The study's devices",
        "The cohort is the class I and II devices with at least one usable predicate.",
        (
            Exhibit(
                "recall_rate_by_year",
                "Recall rate by year",
                "Recent devices have had less time to be recalled, so their rate is lower.",
                "year; devices: Devices received; recalled_devices; recall_rate: Share recalled; "
                "first_recalls: First recalls in the year; "
                "first_recall_rate: Share of devices at risk",
            ),
            Exhibit(
                "time_to_recall",
                "Time to recall",
                "How long after receipt the first recall came, among the recalls seen so far.",
                "year: Year after receipt; recalled_devices: Devices first recalled; "
                "share: Share of first recalls; cumulative_share: By that year's end; "
                "paper_cumulative_share",
            ),
            Exhibit(
                "device_characteristics",
                "Kinds of device",
                "The paper's Table 1. A p-value tests the whole characteristic.",
                "characteristic; level: Group; not_recalled: Safe devices; "
                "not_recalled_share: Share of the safe; paper_not_recalled_share; "
                "recalled: Unsafe devices; recalled_share: Share of the unsafe; "
                "paper_recalled_share; p_value; paper_p_value",
            ),
            Exhibit(
                "predicate_characteristics",
                "Their predicates",
                "The paper's Table 2: means, with standard deviations. Ages are in years. Counts "
                "of recalls are lower bounds: a predicate whose recalls are unknown adds none. "
                + MEDIAN_AGE,
                "characteristic; not_recalled_mean: Safe devices; paper_not_recalled_mean; "
                "recalled_mean: Unsafe devices; paper_recalled_mean; p_value; paper_p_value",
            ),
        ),
    ),
)
