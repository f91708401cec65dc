"""The fields read from each kind of file, under users', FDA's, openFDA's and CMS's names."""

from fda_assets.ingest.readers.fields import Field

# Names that mean the same in every table. Where a header has several, the first one is read.
NUMBER = ("k_number", "510k_number", "submission_number", "submission", "510k", "510k_no", "k_no")
NUMBERS = (*NUMBER, "510k_numbers", "submission_numbers")
DEVICE = ("device", *NUMBER, "device_k_number", "citing", "citing_k_number", "child")
PREDICATES = (
    *("predicate", "predicates", "predicate_k_number", "predicate_k_numbers", "predicate_number"),
    *("predicate_numbers", "predicate_510k", "predicate_510k_number", "predicate_device"),
    *("predicate_devices", "cited", "cited_k_number", "parent"),
)
# "Additional predicate device", "2nd predicate 510(k)", "Predicate B", "pred_3" and the like.
RANK = "primary|main|first|second(?:ary)?|third|tertiary|fourth|fifth|additional|addl|other|further"
FILLER = (
    rf"(?:{RANK}|extra|also|all|list|of|devices?|k|submissions?|numbers?|nos?|nums?|ids?"
    "|[0-9]|st|nd|rd|th)"
)
PREDICATE_KIN = (
    rf"(?!n[ou]|.*of$){FILLER}*(?:predicates?|preds?|parents?|cited|cites){FILLER}*(?:[a-fs]|i+v?)?"
)
RECEIVED = ("date", "received", "received_date", "fda_received_date")
PRODUCT_CODE = ("primary_product_code", "classification_product_code", "procode")
APPLICANT = Field("applicant", aliases=("applicant_name",))
COUNTRY = Field("country", "code", aliases=("country_code",))
CLEARANCE_TYPE = Field("clearance_type", aliases=("type",))

CLEARANCE = (
    Field("k_number", "number", required=True, aliases=NUMBER),
    Field("date_received", "day", required=True, aliases=RECEIVED),
    Field("decision_date", "day", aliases=("date_of_final_decision",)),
    Field("product_code", "code", required=True, may_be_empty=True, aliases=PRODUCT_CODE),
    Field("device_name"),
    APPLICANT,
    COUNTRY,
    CLEARANCE_TYPE,
    Field("document", "code", aliases=("statement_or_summary", "stateorsumm")),
)
SUBMISSION = (
    # Beside a submission's own label, a 510(k) number is likely to be another device's.
    Field("k_number", aliases=("submission_number", "submission", *NUMBER)),
    Field("date_received", "day", aliases=RECEIVED),
    Field("product_code", "code", required=True, aliases=PRODUCT_CODE),
    Field(
        "predicates",
        "numbers",
        required=True,
        may_be_empty=True,
        aliases=PREDICATES,
        kin=PREDICATE_KIN,
    ),
    APPLICANT,
    COUNTRY,
    CLEARANCE_TYPE,
)
APPROVAL = (
    Field("k_number", "number", required=True, aliases=("pma_number", *NUMBER)),
    Field("supplement_number"),
    Field("date_received", "day"),
    Field("decision_date", "day"),
    Field("product_code", "code", aliases=PRODUCT_CODE),
    Field("device_name", aliases=("trade_name",)),
    APPLICANT,
)
CLASSIFICATION = (
    Field("product_code", "code", required=True),
    Field("product_name", aliases=("device_name",)),
    Field("specialty", "code", aliases=("medical_specialty",)),
    Field("review_panel", "code"),
    Field("device_class", "class", required=True, may_be_empty=True),
    Field("regulation", aliases=("regulation_number",)),
    Field("implantable", "flag", aliases=("implant_flag",)),
    Field("life_sustaining", "flag", aliases=("life_sustain_support_flag",)),
    Field("definition"),
)
RECALL = (
    Field("k_numbers", "words", required=True, may_be_empty=True, aliases=NUMBERS),
    Field("pma_numbers", "words"),
    Field(
        "event_date_initiated",
        "day",
        required=True,
        aliases=("date_initiated", "recall_initiation_date", "date_initiated_by_firm"),
    ),
    Field("event_date_posted", "day"),
    Field("event_date_created", "day"),
    Field("res_event_number", "code", aliases=("event_id",)),
    Field("product_res_number", "code", aliases=("recall_number",)),
    Field("classification", "class", aliases=("recall_class",)),
    Field("product_quantity"),
    Field("root_cause_description"),
    Field("product_code", aliases=PRODUCT_CODE),
    Field("product_description"),
    Field("recalling_firm"),
    Field(
        "reason_for_recall", aliases=("manufacturer_reason_for_recall", "recall_reason", "reason")
    ),
)
LINK = (
    Field("device", "number", required=True, aliases=DEVICE),
    Field("predicate", "words", required=True, aliases=PREDICATES, kin=PREDICATE_KIN),
    Field("other_columns", "others"),
)
CORRECTION = (
    Field("k_number", "number", required=True, aliases=DEVICE),
    Field("predicate", "number", required=True, aliases=PREDICATES, kin=PREDICATE_KIN),
    Field("action", "code", required=True),
    Field("reason"),
)
PRICE = (
    Field("hcpcs_code", "code", required=True, aliases=("hcpcs_cd",)),
    Field("description", required=True, aliases=("hcpcs_desc",)),
    Field("price_usd", "real", required=True, aliases=("avg_suplr_mdcr_alowd_amt",)),
    Field("claims", "real", aliases=("tot_suplr_clms",)),
    Field("services", "real", aliases=("tot_suplr_srvcs",)),
    Field("rental", "flag", aliases=("suplr_rentl_ind",)),
    Field("year", "real"),
    Field("level", "code", aliases=("rfrg_prvdr_geo_lvl",)),
)
