"""Each kind of file that a source may hold, declared once."""

from dataclasses import dataclass

TABLE = r"(\.(csv|tsv|txt|xlsx|xls|parquet)(\.zip)?|\.zip)"
NEWER_LINKS = "predicates.newer.csv"  # outranks the other lists, device by device


@dataclass(frozen=True)
class DataSet:
    kind: str
    contents: str
    table_names: str | None = None  # a pattern for the lower-case names of its tables
    signature: tuple[str, ...] = ()  # columns that only the agency's own table has
    endpoint: str | None = None  # its name at openFDA
    record_keys: tuple[str, ...] = ()  # any one of these sets of keys marks an openFDA record
    downloaded: bool = True  # whether the `fda` source fetches it in each run


DATA_SETS = (
    DataSet(
        "clearance",
        "510(k) clearances and De Novo grants",
        rf"devices{TABLE}|pmn[^.]*{TABLE}?",
        ("knumber", "reviewadvisecomm"),
        "510k",
        ("k_number date_received", "k_number decision_code"),
    ),
    DataSet(
        "approval",
        "premarket approvals",
        rf"pma[^.]*{TABLE}?",
        ("pmanumber", "supplementnumber"),
        "pma",
        ("pma_number",),
    ),
    DataSet(
        "classification",
        "product classifications",
        rf"foiclass[^.]*{TABLE}?",
        ("medicalspecialty", "submissiontypeid"),
        "classification",
        ("product_code device_class",),
    ),
    DataSet(
        "recall",
        "recalls",
        rf"recalls{TABLE}",
        endpoint="recall",
        record_keys=("event_date_initiated", "product_res_number"),
    ),
    DataSet(
        "enforcement",
        "enforcement reports, which give a recall's class",
        endpoint="enforcement",
        record_keys=("recall_number classification", "event_id classification"),
    ),
    DataSet(
        "price", "Medicare claims or prices", rf"prices{TABLE}", ("hcpcscd", "avgsuplrmdcralowdamt")
    ),
    DataSet("link", "imported predicate links", rf"predicates{TABLE}|predicates\.newer\.csv"),
    DataSet("summary", "summary documents", downloaded=False),
    DataSet(
        "correction", "your corrections to the links", rf"corrections{TABLE}", downloaded=False
    ),
)
ENDPOINTS = {each.kind: each.endpoint for each in DATA_SETS if each.endpoint}
DOWNLOADED_KINDS = tuple(each.kind for each in DATA_SETS if each.downloaded)
