"""The outline of the report and the exports: each table with its title, reading and columns."""

from dataclasses import dataclass

from fda_assets.report.names import in_words

# The labels of columns that mean the same in every table.
LABELS = {
    "reject_unsafe": "Unsafe rejected",
    "accept_safe": "Safe accepted",
    "accept_unsafe": "Unsafe accepted",
    "reject_safe": "Safe rejected",
    "workload": "Deferred",
    "rejected": "All rejected",
    "low": "Accept at or below",
    "high": "Reject at or above",
    "min_reject_unsafe": "Target: unsafe rejected",
    "min_accept_safe": "Target: safe accepted",
    "max_workload": "Target: most deferred",
    "k_number": "Device",
    "event_id": "Recall event",
    "recalled_devices": "Of them recalled",
    "cv_auc": "Cross-validated AUC",
    "test_auc": "Test AUC",
    "p_value": "p-value",
    "meaning": "Figure",
    "cutoff": "Frozen on",
    "brier": "Brier score",
    "unknown_quantity_share": "Recalls of unknown quantity",
}
RATES = "reject_unsafe; accept_safe; accept_unsafe; reject_safe; workload"
FORWARD = (
    "cutoff; model; devices: Submissions; observed_recalls: Of them recalled; auc: AUC; "
    "auc_gain: AUC gained; reject_unsafe; reject_safe; accept_safe; workload"
)
POSTHOC = (
    "variable; devices_that_are: Group; devices: Test devices; mean; paper_mean; standard_deviation"
)


@dataclass(frozen=True)
class Exhibit:
    """`name` is an asset, whose charts are shown too, or a table of `derived.py`.

    `columns` lists `name` or `name: Label`. A `paper_` column follows its counterpart.
    """

    name: str
    title: str
    reading: str
    columns: str = ""
    sideways: bool = False  # one row, shown as a list of figures
    listing: bool = False  # rows to look up, which no paper would print

    @property
    def labels(self) -> dict[str, str]:
        pairs = (each.partition(": ") for each in filter(None, self.columns.split("; ")))
        return {
            name: label
            or ("Paper" if name.startswith("paper_") else LABELS.get(name, in_words(name)))
            for name, _, label in pairs
        }


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    introduction: str
    exhibits: tuple[Exhibit, ...] = ()


ADVICE = (
    Section(
        "forward",
        "Evidence and audit",
        "In the forward test the model learns only what was public on a past day, is frozen, and "
        "answers the next three years' submissions. Here a device is unsafe if it was recalled "
        "within three years, and safe otherwise. Ranges are 95% intervals.",
        (
            Exhibit(
                "forward_test",
                "The forward test",
                "The advice in force on the three years after each day. The paper's model, where "
                "it was tested too, is there to compare with.",
                FORWARD,
            ),
            Exhibit(
                "advice_audit",
                "Who bears the errors",
                "The forward test's error rates in each group, over all its periods. A firm's size "
                "is its earlier devices on record.",
                "dimension: By; group; devices: Submissions; recalled_devices; reject_safe; "
                "reject_unsafe; accept_unsafe",
            ),
            Exhibit(
                "live_performance",
                "How the recorded answers turned out",
                "Each release's answers in the ledger, against later clearances, recalls and "
                "reviewers' decisions.",
                "release; in_force; submissions: Submissions answered; devices: Cleared since; "
                "recalls_expected; recalls_observed; recall_ratio: Observed over expected; "
                "workload; rejected: Rejected; overridden: Overridden by reviewers",
            ),
            Exhibit(
                "advice_in_force",
                "Thresholds and targets in force",
                "The thresholds apply to the risk of a recall within three years of receipt.",
                "release; variant; data_date: Learned from the data of; low; high; "
                "min_reject_unsafe; min_accept_safe; max_workload",
            ),
            Exhibit(
                "network_thresholds",
                "The candidate's thresholds",
                "The newest fit, with its rates on past devices that each fold had not seen.",
                f"variant; devices: Devices learned from; low; high; {RATES}",
            ),
            Exhibit(
                "backtest_performance",
                "The candidate's forward test",
                "The same test of the newest fit, which is not in force.",
                FORWARD,
            ),
            Exhibit(
                "backtest_calibration",
                "The candidate's risks against later recalls",
                "Submissions of the forward test in tenths, from the lowest risk to the highest.",
                "cutoff; model; tenth; devices: Submissions; mean_risk; "
                "recall_rate: Recalled within three years",
            ),
            Exhibit(
                "backtest_feature_groups",
                "What each group of inputs adds to the candidate",
                "The AUC in the forward test with a group alone, and with all the others.",
                "cutoff; feature_group: Inputs; auc_alone: AUC alone; auc_without: AUC without; "
                "auc_added: AUC added",
            ),
        ),
    ),
    Section(
        "unknown",
        "What is unknown",
        "No recall on record is not the same as no recall. These gaps bear on every figure here.",
        (
            Exhibit(
                "record_coverage",
                "What the record covers",
                "Recalls that the record lacks make every risk a lower bound.",
                "data_date: Date of the data; devices: Devices on record; "
                "recalls_from: Recalls cover clearances from; "
                "uncovered_devices: Devices cleared before that day; "
                "unnamed_share: Recall rows that name no 510(k)",
                sideways=True,
            ),
            Exhibit(
                "link_coverage",
                "Devices with a known predicate",
                "A predicate is an earlier device that a submission cites. Specialties and "
                "countries are counted within the years that the models learn from.",
                "dimension: By; value: Group; devices: Devices on record; "
                "expected_devices: Should have a predicate; linked_devices: Have one; "
                "coverage: Share that has one",
            ),
        ),
    ),
    Section(
        "changes",
        "What changed",
        "A refresh is recorded only when the record or a result differs from the one before.",
        (
            Exhibit(
                "what_changed",
                "How the figures moved",
                "At the last refresh that changed any. From the cohort on, they are the study's.",
                "meaning; before; now; change",
            ),
            Exhibit(
                "changed_devices",
                "New devices and recalls",
                "What came in when the data last changed.",
                "change; k_number; day; predicate; event_id; recall_class; "
                "class_assumed; root_cause",
                listing=True,
            ),
            Exhibit(
                "refresh_history",
                "Every refresh",
                "The study's figures are empty where it was off or failed.",
                "refresh; data_date: Data as of; devices: Devices on record; recalls; release; "
                "advice_low: Advice accepts at or below; advice_high: Advice rejects at or above; "
                "test_auc: Study's test AUC; estimate_usd: Savings a year; "
                "package_version: Version",
                listing=True,
            ),
        ),
    ),
    Section("watch", "Watch list", ""),
)
STUDY = (
    Section(
        "study",
        "The replication",
        "",
        (
            Exhibit(
                "study_and_advice",
                "The study's decisions against the advice",
                "Test devices of the study, by what each would do. The advice has learned from "
                "them, so this shows how the two differ and not which is right.",
                "study: The study would; advice_accept: Advice accepts; "
                "advice_defer: Advice defers; advice_reject: Advice rejects",
            ),
            Exhibit(
                "beside_paper",
                "Ours beside the paper",
                "The paper's data differ from these, and nothing here is tuned toward its figures. "
                "Its policy has weight 0.8 and targets of 30%, 30% and 60%.",
                "figure; ours; paper_value",
            ),
        ),
    ),
    Section(
        "costs",
        "Savings",
        "The cost of replacing the recalled units of devices that the study's policy rejects. It "
        "counts neither harm to patients nor the cost of rejecting safe devices.",
        (
            Exhibit(
                "largest_recalls",
                "The largest recalls",
                "Each adds its cost times the chance that a recall of that size is avoided, even "
                "where the policy does not reject its own devices.",
                "name: Product; k_number; date_initiated: Recalled on; units: Units recalled; "
                "price_usd: Price a unit; priced_by; chance: Chance avoided; "
                "rejected_share: Part actually rejected; annual_usd: Adds a year; "
                "share: Share of the estimate",
            ),
            Exhibit(
                "savings_estimate",
                "The estimate in detail",
                "From every device in the cohort. The range allows for chance, prices and unknown "
                "quantities, so it is no confidence interval.",
                "annual_usd: Savings a year; annual_low_usd: Low end of the range; "
                "annual_high_usd: High end of the range; annual_counted_usd: By plain count; "
                "annual_without_largest_usd: Without the largest recall; "
                "annual_with_unknown_usd: If unknown quantities are like the known; "
                "annual_all_recalls_usd: Cost of all recalls a year; "
                "annual_units: Recalled units avoided a year; "
                "largest_share: Share from the largest recall; "
                "top_five_share: Share from the five largest; "
                "market_share: Share of the US device market; "
                "item_priced_share: Dollars priced by the thing recalled; "
                "supplies_priced_share: Dollars priced as typical supplies; "
                "specialty_priced_share: Dollars priced by specialty; "
                "average_priced_share: Dollars at the specialties' mean price; "
                "unknown_quantity_share; price_basis: Prices",
                sideways=True,
            ),
            Exhibit(
                "savings_summary",
                "Savings by the paper's method",
                "From the test devices alone, at one price a specialty. One large recall can "
                "decide this figure, so quote the estimate instead.",
                "test_devices; devices: Recalled test devices rejected; paper_devices; "
                "units: Recalled units avoided; paper_units; unknown_quantity_share; "
                "savings_low_usd: Savings over the whole period, low; paper_savings_low_usd; "
                "savings_high_usd: Savings over the whole period, high; paper_savings_high_usd; "
                "annual_usd: Savings a year; paper_annual_usd; "
                "annual_interval_low_usd: 95% interval of a year's savings, from; "
                "annual_interval_high_usd: 95% interval of a year's savings, to; "
                "top_five_share: Share from the five largest recalls; price_basis: Prices",
                sideways=True,
            ),
            Exhibit(
                "cost_savings",
                "By specialty, by the paper's method",
                "Among the test devices, over the whole period. Low and high differ where a "
                "specialty has no price of its own.",
                "specialty; recalled_devices: Recalled test devices; devices: Of them rejected; "
                "recalls_avoided_share: Share rejected; paper_recalls_avoided_share; "
                "units: Units avoided; unknown_quantity_share; savings_low_usd: Savings, low; "
                "savings_high_usd: Savings, high; paper_savings_usd",
            ),
            Exhibit(
                "specialty_prices",
                "Prices by specialty",
                "The price of replacing one unit. A specialty with none gets the lowest price as "
                "its low, and the mean as its high.",
                "specialty; test_devices; codes: Billing codes; price_usd: Own price; "
                "price_low_usd: Low price; price_high_usd: High price",
            ),
            Exhibit(
                "crosswalk_coverage",
                "Billing codes given a specialty",
                "Keywords in a code's description give its specialty. Other codes set no price.",
                "keyword_origin: Keywords from; codes: Billing codes; share",
            ),
        ),
    ),
    Section("explorer", "Policy explorer", ""),
    Section(
        "policy",
        "The study's policy",
        "Two thresholds are fitted on the training devices, and judged on test devices that "
        "neither they nor the model saw. A deferred device counts as cleared, unless a table says "
        "otherwise.",
        (
            Exhibit(
                "policy_outcomes",
                "What it achieves",
                "On the test devices, with 95% intervals.",
                "meaning; share: Ours; paper_share",
            ),
            Exhibit("decisions", "Where the thresholds fall", "The risks of the test devices."),
            Exhibit(
                "thresholds",
                "The thresholds",
                "With their rates on the training devices that fitted them.",
                "model; low; paper_low; high; paper_high; "
                "weight: Weight on accepting an unsafe device; min_reject_unsafe; min_accept_safe; "
                "max_workload; confidence: Confidence that the targets hold; "
                f"devices: Training devices; {RATES}; objective: Weighted share of mistakes; "
                "method: Search; theorem_case: Case of the paper's Theorem 2; "
                "nested_gap: Loss from the paper's nested search",
                sideways=True,
            ),
            Exhibit(
                "policy_sensitivity",
                "The paper's 27 settings",
                "A setting gives three targets as low, medium or high: unsafe rejected and safe "
                "accepted (30%, 50%, 70%), then deferred (40%, 60%, 80%).",
                "split: Measured on; setting; feasible; reject_unsafe; paper_reject_unsafe; "
                "accept_safe; paper_accept_safe; accept_unsafe; paper_accept_unsafe; reject_safe; "
                "paper_reject_safe; workload; paper_workload",
            ),
            Exhibit(
                "workload_sweep",
                "Against the model alone",
                "On the test devices, as the share that may be deferred grows from none.",
                f"max_workload; low; high; {RATES}; rejected",
            ),
            Exhibit(
                "policy_frontiers",
                "If deferral helped the committee",
                "The best policies on the test devices, if a committee of assumed skill k stops "
                "some of the unsafe devices deferred to it.",
                "policy; weight; max_workload; workload; reject_safe; reject_unsafe; "
                "stopped: Unsafe stopped in all",
            ),
            Exhibit(
                "policy_audit",
                "By specialty and country",
                "How often the study's policy rejects and defers each group.",
                "dimension: By; level: Group; devices: Test devices; recall_rate: Recalled; "
                "rejected: Rejected; workload; reject_safe",
            ),
            Exhibit(
                "specialty_thresholds",
                "Thresholds for each specialty",
                "A specialty's own thresholds against the shared pair, on its test devices.",
                "specialty; basis: Thresholds; low; high; devices: Test devices; "
                "objective: Weighted mistakes, own; shared_objective: Weighted mistakes, shared; "
                "reject_unsafe: Unsafe rejected, own; "
                "shared_reject_unsafe: Unsafe rejected, shared",
            ),
            Exhibit(
                "selection_bias",
                "Devices that FDA never cleared",
                "The test devices with 5% more unsafe ones, which stand for those never cleared. "
                "The paper does not state the formula of its improvement.",
                "risk_quantile: Added above this percentile of risk; reject_safe; reject_unsafe; "
                "recalls_avoided: Today's recalls avoided; paper_improvement",
            ),
            Exhibit(
                "posthoc_deferred",
                "Which devices are deferred",
                "Deferred devices beside those decided correctly. Ages are in years.",
                POSTHOC,
            ),
            Exhibit(
                "posthoc_cleared",
                "Which devices are cleared",
                "Those that the policy would clear, beside all that were. Ages are in years.",
                POSTHOC,
            ),
        ),
    ),
    Section(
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
    Section(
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
                "The paper's Table 2: means, with standard deviations. Ages are in years.",
                "characteristic; not_recalled_mean: Safe devices; paper_not_recalled_mean; "
                "recalled_mean: Unsafe devices; paper_recalled_mean; p_value; paper_p_value",
            ),
        ),
    ),
)
RECORD = (
    Section(
        "data",
        "Sources and checks",
        "What was read, what was set aside, and what was verified before this was published.",
        (
            Exhibit(
                "input_files",
                "Source files",
                "The files, summaries aside, at the last refresh that changed a result.",
                "file; export_date: Exported on; credit; sha256: SHA-256",
                listing=True,
            ),
            Exhibit(
                "link_fates",
                "Links to predicates, used and dropped",
                "Every proposed link is used, or dropped for one of these reasons.",
                "fate: Used, or why not; origin; links",
            ),
            Exhibit(
                "review_queue",
                "Summaries that need a person",
                "A line in the corrections file takes a device off this queue.",
                "k_number; reason; detail; file; page; usable_links",
                listing=True,
            ),
            Exhibit(
                "rejected_rows",
                "Source rows set aside",
                "Each row that could not be used, with the reason.",
                "file; row; reason; content",
                listing=True,
            ),
            Exhibit(
                "check_results",
                "Checks",
                "They test that the data and the computation are sound. Whether thresholds hold "
                "on new devices is what the forward test measures.",
                "asset: Table; check_name: Check; blocking: Stops a run; passed; problem",
                listing=True,
            ),
        ),
    ),
)
SECTIONS = (*ADVICE, *STUDY, *RECORD)
