"""The sections on the advice, and on the record behind it."""

from fda_assets.report.sections.declaring import RATES, Exhibit, ReportSection

FORWARD = (
    "cutoff; model; devices: Submissions; observed_recalls: Of them recalled; auc: AUC; "
    "auc_within_code: AUC within a product code; auc_gain: AUC gained; "
    "reject_unsafe; "
    "reject_safe; accept_safe; workload; reviews"
)
WATCH_LIST = Exhibit(
    "watch_list",
    "Watch list",
    "The riskiest devices with no recall so far.",
    "rank; k_number; device_name: Name; applicant: Firm; product_code; product_name: Kind; "
    "specialty; date_received: Received; risk: Three-year risk; reasons; predicates_known; release",
    listing=True,
)

ADVICE = (
    ReportSection(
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
                "it was tested too, is there to compare with. A submission needs a person if it "
                "is deferred or rejected.",
                FORWARD,
                if_empty="It is unknown: the record is too short for a forward test.",
            ),
            Exhibit(
                "forward_ranking",
                "Beside the plain alternative, and for the worst recalls",
                "The plain alternative ranks devices by their product code's past recall rate. An "
                "AUC for one kind of recall needs 20 that are known to be of that kind.",
                "cutoff; model; auc: AUC; auc_plain: AUC of the plain alternative; "
                "auc_over_plain: AUC gained over that; "
                "auc_design: AUC for design-related recalls; auc_class1: AUC for Class I recalls",
                if_empty="It is unknown: the record is too short for a forward test.",
                view_of="forward_test",
            ),
            Exhibit(
                "backtest_frequencies",
                "What a risk has meant",
                "How many devices with such a risk were recalled within three years, in the newest "
                "forward test. The watch list quotes these.",
                "risk_from: Risk from; risk_to: Risk below; devices: Submissions; "
                "recalled_devices; recall_rate: Share recalled",
            ),
            Exhibit(
                "advice_audit",
                "Who bears the errors",
                "The forward test's error rates in each group, over all its periods. A firm's size "
                "is its earlier devices on record. Product codes are listed from 20 submissions.",
                "dimension: By; group; devices: Submissions; recalled_devices; reject_safe; "
                "reject_unsafe; accept_unsafe; rejected: Rejected",
                if_empty="It is unknown, since no forward test gave advice.",
            ),
            Exhibit(
                "live_performance",
                "How the recorded answers turned out",
                "Each release's answers in the ledger, against later clearances, recalls and "
                "reviewers' decisions. Where refusals leave a rate open, the saved table's "
                "interval gives its bounds.",
                "release; in_force; submissions: Submissions answered; devices: Cleared since; "
                "recalls_expected; recalls_observed; recall_ratio: Observed over expected; "
                "workload; rejected: Rejected; reviews; overridden: Overridden by reviewers",
            ),
            Exhibit(
                "live_months",
                "The advice by month",
                "Each release's advice by month of receipt, without cases whose advice a pilot "
                "hides.",
                "release; month; submissions: Submissions answered; accepted; workload; "
                "rejected: Rejected; reviews; overridden: Overridden by reviewers",
            ),
            Exhibit(
                "advice_in_force",
                "Thresholds and targets in force",
                "The thresholds apply to the risk of a recall within three years of receipt.",
                "release; variant; data_date: Learned from the data of; low; high; "
                "min_reject_unsafe; min_accept_safe; max_workload; max_reviews; "
                "max_specialty_rejects",
            ),
            Exhibit(
                "network_thresholds",
                "The candidate's thresholds",
                "The newest fit, with its rates on past devices that each fold had not seen.",
                f"variant; devices: Devices learned from; low; high; {RATES}; reviews",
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
            Exhibit(
                "backtest_adverse_events",
                "What adverse events would add to the candidate",
                "The forward test with the predicates' public reports as more inputs. They do not "
                "enter the advice's risk.",
                "cutoff; devices: Submissions; with_reports: With a report on a predicate; "
                "auc: AUC without reports; auc_with_reports: AUC with them; auc_gain: AUC gained",
                if_empty="It is unknown: the source has no reports for the years of the test.",
            ),
        ),
    ),
    ReportSection(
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
                "adverse_event_coverage",
                "Which adverse events are known",
                "They do not enter the risk. Outside these months, in a month with implausibly few "
                "reports, or with no file, a device's reports are unknown.",
                "files: FDA's files in the source; first_month: First month with a report; "
                "last_month: Last month with a report; "
                "missing_years: Years between them with no file; reports; "
                "unnumbered_reports: Reports that name no submission; "
                "unread_rows: Rows that could not be read",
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
    ReportSection(
        "changes",
        "What changed",
        "A refresh is recorded only when the record or a result differs from the one before.",
        (
            Exhibit(
                "what_changed",
                "How the figures moved",
                "At the last refresh that changed any. The advice's thresholds here are for a "
                "submission that names no applicant. From the cohort on, all are the study's.",
                "meaning; before; now; change",
            ),
            Exhibit(
                "changed_devices",
                "New devices and recalls",
                "What came in when the data last changed.",
                "change; k_number; day; predicate; event_id; recall_class; "
                "class_assumed; root_cause",
                if_empty="Nothing did, or there is no earlier refresh on record to compare with.",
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
    ReportSection("watch", "Watch list", ""),
)
RECORD = (
    ReportSection(
        "data",
        "Sources and checks",
        "What was read, what was set aside, and what was verified before this was published.",
        (
            Exhibit(
                "input_files",
                "Source files",
                "The files, summaries aside, at the last refresh that changed a result.",
                "file; export_date: Exported on; credit; sha256: SHA-256",
                if_empty="They are unknown: that refresh's entry in history/ is lost.",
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
