"""How a section and its exhibits are declared."""

from dataclasses import dataclass

from fda_assets.report.names import in_words

# The labels of columns that mean the same in every table.
LABELS = {
    "reject_unsafe": "Unsafe rejected",
    "accept_safe": "Safe accepted",
    "accept_unsafe": "Unsafe accepted",
    "reject_safe": "Safe rejected",
    "workload": "Deferred",
    "reviews": "Needs a person",
    "max_reviews": "Limit: needs a person",
    "max_specialty_rejects": "Limit: a specialty rejected",
    "paper_note": "Note on the paper's figure",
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
    "about": "Outcome and population",
    "brier": "Brier score",
    "unknown_quantity_share": "Recalls of unknown quantity",
}
RATES = "reject_unsafe; accept_safe; accept_unsafe; reject_safe; workload"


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
    if_empty: str = "There is nothing to show."
    listing: bool = False  # rows to look up, which no paper would print
    view_of: str = ""  # another exhibit, of whose table it shows further columns

    @property
    def table_name(self) -> str:
        return self.view_of or self.name

    @property
    def labels(self) -> dict[str, str]:
        pairs = (each.partition(": ") for each in filter(None, self.columns.split("; ")))
        return {
            name: label
            or ("Paper" if name.startswith("paper_") else LABELS.get(name, in_words(name)))
            for name, _, label in pairs
        }


@dataclass(frozen=True)
class ReportSection:
    anchor: str
    title: str
    introduction: str
    exhibits: tuple[Exhibit, ...] = ()
