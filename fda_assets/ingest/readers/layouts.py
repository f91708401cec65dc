"""The fields read from each kind of file, under users', FDA's, openFDA's and CMS's names."""

from fda_assets.ingest.readers.fields import Field

CLEARANCE = (
    Field("k_number", "number", required=True, aliases=("510k_number",)),
    Field("date_received", "day", required=True),
    Field("decision_date", "day"),
    Field("product_code", "code", required=True, may_be_empty=True),
    Field("device_name"),
    Field("applicant"),
    Field("country", "code", aliases=("country_code",)),
    Field("clearance_type", aliases=("type",)),
    Field("document", "code", aliases=("statement_or_summary", "stateorsumm")),
)
APPROVAL = (
    Field("k_number", "number", required=True, aliases=("pma_number",)),
    Field("supplement_number"),
    Field("date_received", "day"),
    Field("decision_date", "day"),
    Field("product_code", "code"),
    Field("device_name", aliases=("trade_name",)),
    Field("applicant"),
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
    Field("k_numbers", "words", required=True, may_be_empty=True, aliases=("k_number",)),
    Field("pma_numbers", "words"),
    Field("event_date_initiated", "day", required=True),
    Field("event_date_posted", "day"),
    Field("event_date_created", "day"),
    Field("res_event_number", "code", aliases=("event_id",)),
    Field("product_res_number", "code", aliases=("recall_number",)),
    Field("classification", "class", aliases=("recall_class",)),
    Field("product_quantity"),
    Field("root_cause_description"),
    Field("product_code"),
    Field("product_description"),
    Field("recalling_firm"),
)
ENFORCEMENT = (
    Field("recall_number", "code"),
    Field("event_id", "code"),
    Field("classification", "class"),
    Field("product_quantity"),
)
LINK = (
    Field("device", "number", required=True, aliases=("k_number", "citing")),
    Field("predicate", "words", required=True, aliases=("predicates",)),
)
CORRECTION = (
    Field("k_number", "number", required=True, aliases=("device",)),
    Field("predicate", "number", required=True),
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
