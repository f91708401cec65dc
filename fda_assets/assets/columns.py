"""Columns that mean the same in several tables."""

from fda_assets.warehouse.store.schema import Column, day, flag, integer, real, text

K_NUMBER = text("k_number", "The submission's number, such as K123456")
PREDICATE = text("predicate", "The number of the device cited")
DATE_RECEIVED = day("date_received", "The day FDA received the submission")
PRODUCT_CODE = text("product_code", "FDA's three-letter product code")
SPECIALTY = text("specialty", "The product code's medical specialty, else its review panel")
COUNTRY = text("country", "The applicant's country code")
EVENT_ID = text("event_id", "FDA's recall event number, or one derived from the row")
RECALLED = flag("recalled", "Whether a recall was initiated by the end of follow-up")
SPLIT = text("split", "`train` or `test`")
MODEL = text("model", "The model's name")
RISK = real("risk", "The estimated probability of recall")
DECISION = text("decision", "`accept`, `defer` or `reject`; advice to a human reviewer")
DEVICES = integer("devices", "The number of devices")
RECALLED_DEVICES = integer("recalled_devices", "How many of them were recalled")
VARIANT = text("variant", "Whether the model is for submissions that name their applicant")
CUTOFF = day("cutoff", "The day on which the model and its thresholds were frozen")
FILE = text("file", "The file's path within the source folder")
ROW = integer("row", "The row's place in its file, counted from 1; null in JSON")
CONTENT = text("content", "The values of a row that is not used")

DEVICE_COLUMNS = (
    K_NUMBER,
    DATE_RECEIVED,
    day("decision_date", "The day of clearance or approval, where known"),
    PRODUCT_CODE,
    text("device_name", "The trade name"),
    text("applicant", "The firm that applied"),
    COUNTRY,
    text("clearance_type", "Traditional, Special, Abbreviated and so on"),
    flag("has_summary", "Whether FDA lists a summary document; null where unknown"),
)
PRODUCT_CODE_COLUMNS = (
    PRODUCT_CODE,
    text("product_name", "FDA's name for the kind of device"),
    SPECIALTY,
    integer("device_class", "1, 2 or 3; null where unclassified"),
    text("regulation", "The regulation's number, such as 868.5820"),
    flag("implantable", "Whether the device is implanted"),
    flag("life_sustaining", "Whether the device sustains or supports life"),
    text("review_panel", "The advisory panel that reviews it"),
    text("definition", "FDA's definition of the kind of device, where it gives one"),
)
RECALL_COLUMNS = (
    EVENT_ID,
    text("product_id", "FDA's number for the recalled product, or one derived from the row"),
    day("date_initiated", "The day the firm began the recall"),
    day("date_posted", "The day FDA published it, where known"),
    integer("recall_class", "1 (worst) to 3; null where unknown"),
    text("quantity", "The quantity recalled, as the firm wrote it"),
    text("root_cause", "FDA's category for the cause"),
    text("product_code", "The recalled product's own product code, where the record gives one"),
    text("description", "The start of the firm's description of the product"),
    text("recalling_firm", "The firm that recalled it, where the record names one"),
    text("reason", "Why it was recalled, in the firm's words"),
)
PRICE_COLUMNS = (
    text("hcpcs_code", "The HCPCS billing code"),
    text("description", "CMS's description of the code"),
    integer("year", "The year of the claims; null for a price list"),
    flag("rental", "Whether the price is for a rental"),
    real("price_usd", "The amount allowed per service"),
    real("claims", "The number of claims; null for a price list"),
    real("services", "The number of services billed; null for a price list"),
)
REPORT_COLUMNS = (
    day("month", "The first day of the month in which FDA received the reports"),
    text("event_type", "`death`, `injury`, `malfunction` or `other`"),
    integer("reports", "The number of reports; a summary of several events is one"),
)

TARGETS = (
    real("min_reject_unsafe", "Target: the least share of unsafe devices to reject"),
    real("min_accept_safe", "Target: the least share of safe devices to accept"),
    real("max_workload", "Target: the greatest share of devices to defer"),
)
WEIGHT = real("weight", "The weight of accepting an unsafe device in the objective")
FEASIBLE = flag("feasible", "Whether any policy meets the targets on the training rows")
THRESHOLDS = (
    real("low", "Accept at or below this risk; null where nothing is accepted"),
    real("high", "Reject at or above this risk; null where nothing is rejected"),
)
OBJECTIVE = real("objective", "The weighted sum of accept_unsafe and reject_safe")
REJECT_UNSAFE = real("reject_unsafe", "The share of unsafe (later recalled) devices rejected")
REJECT_SAFE = real("reject_safe", "The share of safe (never recalled) devices rejected")
WORKLOAD = real("workload", "The share of devices deferred")
REJECTED = real("rejected", "The share of all devices rejected")
RATES = (
    REJECT_UNSAFE,
    real("accept_safe", "The share of safe devices accepted"),
    real("accept_unsafe", "The share of unsafe devices accepted"),
    REJECT_SAFE,
    WORKLOAD,
)


def prefixed(prefix: str, qualifier: str, *columns: Column) -> list[Column]:
    return [
        Column(prefix + each.name, each.kind, f"{each.meaning}, {qualifier}") for each in columns
    ]


def with_interval(*columns: Column) -> list[Column]:
    return [
        column
        for each in columns
        for column in (
            each,
            real(f"{each.name}_low", "The lower end of its 95% interval"),
            real(f"{each.name}_high", "The upper end of that interval"),
        )
    ]
