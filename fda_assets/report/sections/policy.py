"""The study's sections on its policy and savings."""

from fda_assets.report.sections.declaring import RATES, Exhibit, ReportSection

POSTHOC = (
    "variable; devices_that_are: Group; devices: Test devices; mean; paper_mean; standard_deviation"
)

SCENARIOS = ReportSection(
    "scenarios",
    "Scenarios",
    "The study with other outcomes or populations, as named under [scenarios] in the settings. "
    "The row “base” is the study itself. All share the record, the predictors and the split, and "
    "each tunes its own model.",
    (
        Exhibit(
            "scenario_results",
            "The scenarios side by side",
            "“Unsafe” means having that row's outcome. The AUC and the shares are on its test "
            "devices, with 95% intervals.",
            "scenario; outcome; population; test_auc; reject_unsafe; reject_safe; workload; "
            "problem: Why there is no result",
        ),
        Exhibit(
            "scenario_cohorts",
            "Each scenario's devices and model",
            "A recall whose class or cause is unknown is not counted as the outcome, so the "
            "unsafe devices are a lower bound.",
            "scenario; outcome; devices; recalled: Unsafe devices; recall_rate: Share unsafe; "
            "test_devices; test_recalled: Unsafe test devices; "
            "unknown_recalls: Recalls of unknown class or cause; model; parameters: Tuned to; note",
            view_of="scenario_results",
        ),
        Exhibit(
            "scenario_policies",
            "Each scenario's policy",
            "A threshold's 95% interval holds the model fixed. Rejecting at random would catch the "
            "share of all that is rejected, and would not lower the outcome's rate.",
            "scenario; outcome; min_reject_unsafe; min_accept_safe; max_workload; low; high; "
            "accept_safe; rejected; recall_rate_fall: Fall in the outcome's rate",
            view_of="scenario_results",
        ),
        Exhibit(
            "scenario_savings",
            "Each scenario's savings",
            "They count only that row's outcome and population. The range allows for chance, "
            "prices and unknown quantities, so it is no confidence interval.",
            "scenario; outcome; population_share: Share of submissions; "
            "annual_usd: Savings a year; "
            "annual_low_usd: Low end; annual_high_usd: High end; annual_units: Units a year; "
            "largest_share: Share from the largest recall; unknown_quantity_share; "
            "price_basis: Prices",
            view_of="scenario_results",
        ),
    ),
)

POLICY = (
    ReportSection(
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
            Exhibit(
                "paper_index",
                "The paper, exhibit by exhibit",
                "“Reproduced” means by the paper's method, on this source: the numbers may still "
                "differ. In an export, our table is csv/NAME.csv and our chart figures/NAME.svg.",
                "exhibit: In the paper; shows; our_table; our_chart; status; how",
            ),
        ),
    ),
    SCENARIOS,
    ReportSection(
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
    ReportSection("explorer", "Policy explorer", ""),
    ReportSection(
        "policy",
        "The study's policy",
        "Two thresholds are fitted on the training devices, and judged on test devices that "
        "neither they nor the model saw. A deferred device counts as cleared, unless a table says "
        "otherwise. Workload is the paper's measure here: the share deferred, without rejects.",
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
)
