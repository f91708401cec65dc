"""The report's outline. Each exhibit is an asset: its charts, its description and its table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    introduction: str
    exhibits: dict[str, str]  # asset to heading


SECTIONS = (
    Section(
        "changes",
        "What changed",
        "A refresh is recorded only when the record or a result differs from the one before.",
        {
            "what_changed": "How the figures moved",
            "changed_devices": "New devices and recalls",
            "refresh_history": "Every refresh",
        },
    ),
    Section(
        "data",
        "Data and coverage",
        "The cohort is the class I and II devices with at least one usable predicate link. A "
        "device is called unsafe if it was recalled by the end of follow-up, and safe otherwise.",
        {
            "recall_rate_by_year": "Recall rate by year",
            "time_to_recall": "Time to recall",
            "link_coverage": "Devices with a known predicate",
            "link_fates": "Links used and dropped",
            "device_characteristics": "The devices",
            "predicate_characteristics": "Their predicates",
            "review_queue": "Summaries that need a person",
            "rejected_rows": "Source rows set aside",
            "input_files": "Source files",
            "check_results": "Checks",
        },
    ),
    Section(
        "models",
        "Models",
        "AUC is the chance that a recalled device gets a higher risk than one never recalled: "
        "0.5 is a coin toss and 1 is perfect. Ranges in brackets are 95% intervals; "
        "for cross-validation (CV), the central 95% of the folds.",
        {
            "model_performance": "Seven models compared",
            "auc_by_specialty": "By specialty",
            "auc_by_recall_class": "By severity of the recall",
            "risk_calibration": "Are the risks true probabilities?",
            "auc_by_follow_up": "With longer follow-up",
            "auc_by_imbalance_remedy": "With class weights or SMOTE",
        },
    ),
    Section(
        "drivers",
        "What drives risk",
        "These are associations. They do not show that another predicate makes a device safer.",
        {
            "shap_importance": "What the boosted model relies on",
            "post_lasso_refits": "The lasso's predictors, refitted on the test rows",
        },
    ),
    Section(
        "forward",
        "The forward test",
        "A random split mixes old devices with new. Here a model learns only what was public at a "
        "cutoff and scores the next three years' submissions, as it would in use. The outcome is a "
        "recall within three years.",
        {
            "backtest_performance": "The paper's predictors against the network model",
            "backtest_calibration": "Predicted and observed recalls",
            "backtest_feature_groups": "What each group of features adds",
        },
    ),
    Section(
        "policy",
        "The policy",
        "Two thresholds are fitted on the training rows and judged on test rows that neither they "
        "nor the model saw. A deferred device counts as cleared, unless a figure says otherwise.",
        {
            "policy_outcomes": "What it achieves",
            "decisions": "Where the thresholds fall",
            "thresholds": "The thresholds",
            "policy_sensitivity": "Do the targets hold on test?",
            "workload_sweep": "Against the model alone",
            "policy_frontiers": "If deferral helped the committee",
            "policy_audit": "By specialty and country",
            "specialty_thresholds": "Thresholds for each specialty",
            "selection_bias": "Devices that FDA never cleared",
            "posthoc_deferred": "Which devices are deferred",
            "posthoc_cleared": "Which devices are cleared",
        },
    ),
    Section(
        "costs",
        "Costs",
        "Savings are the cost of replacing the recalled units of the devices that the policy "
        "rejects. They count neither harm to patients nor the cost of rejecting safe devices.",
        {
            "savings_estimate": "A year's savings",
            "largest_recalls": "The largest recalls",
            "cost_savings": "Recalls, units and costs avoided",
            "savings_summary": "Total and yearly savings",
            "specialty_prices": "Prices by specialty",
            "crosswalk_coverage": "Billing codes given a specialty",
        },
    ),
    Section(
        "paper",
        "Beside the paper",
        "The paper is Zhalechian, Saghafian and Robles, “Harmonizing Safety and Speed”, Management "
        "Science (doi 10.1287/mnsc.2024.06477). Its data, and so its figures, differ from these; "
        "nothing here is tuned toward them. The tables above give its values in detail.",
        {"beside_paper": "The main figures"},
    ),
)
# One row per device: their charts are shown, and their rows stay in the catalogue.
CHART_ONLY = ("decisions",)
