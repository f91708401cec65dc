"""Each kind of file that a source may hold, declared once."""

from dataclasses import dataclass

TABLE = r"(\.(csv|tsv|txt|xlsx|xls|parquet|jsonl|ndjson)(\.zip)?|\.zip)"
OLDER_LINKS = "predicates.csv"
NEWER_LINKS = "predicates.newer.csv"  # outranks the other lists, device by device


@dataclass(frozen=True)
class DataSet:
    """An entry is recognised in a folder, listed in `<kind>_files`, and fetched if openFDA has it.

    With `columns`, it is also read into `<kind>_rows`, and its faults go to `rejected_rows`.
    """

    kind: str
    contents: str
    own: str | None = None  # a user's table of it has this name, with any suffix
    agency: str | None = None  # a pattern for the lower-case names of the publisher's files
    signature: tuple[str, ...] = ()  # columns that only the agency's own table has
    endpoint: str | None = None  # its name at openFDA
    record_keys: tuple[str, ...] = ()  # any one of these sets of keys marks an openFDA record
    downloaded: bool = False  # whether the `fda` source fetches it from elsewhere
    bring: str | None = None  # what to add to a folder that lacks it, if a run needs it
    without: str | None = None  # what the advice cannot tell if it could not be fetched
    columns: tuple[tuple[str, str, str], ...] = ()  # each one's name, kind of value and meaning


DATA_SETS = (
    DataSet(
        "clearance",
        "510(k) clearances and De Novo grants",
        own="devices",
        agency=rf"pmn[^.]*{TABLE}?",
        signature=("knumber", "reviewadvisecomm"),
        endpoint="510k",
        record_keys=("k_number date_received", "k_number decision_code"),
        bring="devices.csv (k_number, date_received, product_code), pmn*.zip or device-510k-*.json",
    ),
    DataSet(
        "approval",
        "premarket approvals",
        agency=rf"pma[^.]*{TABLE}?",
        signature=("pmanumber", "supplementnumber"),
        endpoint="pma",
        record_keys=("pma_number",),
        without="devices with a PMA number and their recalls are unknown, also as predicates",
    ),
    DataSet(
        "classification",
        "product classifications",
        agency=rf"foiclass[^.]*{TABLE}?",
        signature=("medicalspecialty", "submissiontypeid"),
        endpoint="classification",
        record_keys=("product_code device_class",),
        bring="foiclass.txt or device-classification-*.json",
    ),
    DataSet(
        "recall",
        "recalls",
        own="recalls",
        endpoint="recall",
        record_keys=("event_date_initiated", "product_res_number"),
        bring="recalls.csv (k_numbers, event_date_initiated) or device-recall-*.json",
    ),
    DataSet(
        "enforcement",
        "enforcement reports",
        endpoint="enforcement",
        record_keys=("recall_number classification", "event_id classification"),
        without="every recall's class is unknown: no Class I recall can be told from the others, "
        "and risks count each as Class II",
        columns=(
            ("recall_number", "code", "FDA's number for the recalled product"),
            ("event_id", "code", "FDA's recall event number"),
            ("classification", "class", "The recall's class, 1 (worst) to 3, once classified"),
            ("product_quantity", "text", "The quantity recalled, as the firm wrote it"),
            ("recalling_firm", "text", "The firm that recalled it"),
            ("reason_for_recall", "text", "Why, in the firm's words"),
        ),
    ),
    DataSet(
        "price",
        "Medicare claims or prices",
        own="prices",
        signature=("hcpcscd", "avgsuplrmdcralowdamt"),
        downloaded=True,
    ),
    DataSet(
        "link",
        "imported predicate links",
        own="predicates",
        agency=r"predicates\.(newer\.csv|json)",
        downloaded=True,
        bring="predicates.csv (device, predicate) or a folder summaries/ of PDFs",
    ),
    DataSet(
        "adverse_event",
        "adverse event reports",
        agency=r"mdrfoi([^.]*|.*\.(txt|csv|zip|gz))",  # only its name tells a change file
        downloaded=True,
    ),
    DataSet("summary", "summary documents"),
    DataSet("correction", "your corrections to the links", own="corrections"),
)
BY_KIND = {each.kind: each for each in DATA_SETS}
ENDPOINTS = {each.kind: each.endpoint for each in DATA_SETS if each.endpoint}
DOWNLOADED_KINDS = tuple(each.kind for each in DATA_SETS if each.endpoint or each.downloaded)
USERS_TABLES = tuple(f"{each.own}." for each in DATA_SETS if each.own)
