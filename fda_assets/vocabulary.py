"""Names and constants that every stage shares."""

DAYS_PER_YEAR = 365.25
# The kinds of source file that the live source downloads; the first five are openFDA's.
EXPORTED_KINDS = ("clearance", "approval", "classification", "recall", "enforcement")
DOWNLOADED_KINDS = (*EXPORTED_KINDS, "price", "link")
ADVICE = '"Reject" is advice to a human reviewer, not a decision.'
REPEATED_ROW = "it repeats another row exactly"
SUMMARY_SUFFIXES = (".pdf", ".txt", ".md")
SIMULATED_MARKER = "SIMULATED.txt"
SIMULATED = "Simulated data"

SPECIALTIES = {
    "AN": "Anesthesiology",
    "CH": "Clinical Chemistry",
    "CV": "Cardiovascular",
    "DE": "Dental",
    "EN": "Ear, Nose and Throat",
    "GU": "Gastroenterology and Urology",
    "HE": "Hematology",
    "HO": "General Hospital",
    "IM": "Immunology",
    "MG": "Medical Genetics",
    "MI": "Microbiology",
    "NE": "Neurology",
    "OB": "Obstetrics and Gynecology",
    "OP": "Ophthalmic",
    "OR": "Orthopedic",
    "PA": "Pathology",
    "PM": "Physical Medicine",
    "RA": "Radiology",
    "SU": "General and Plastic Surgery",
    "TX": "Clinical Toxicology",
}

NUMERIC_PREDICTORS = (
    "n_predicates",
    "unmatched_specialties",
    "unmatched_product_codes",
    "predicate_age_median",
    "predicate_age_newest",
    "predicate_age_oldest",
    "class1_recalls",
    "class2_recalls",
    "class3_recalls",
    "recall_variance",
    "weighted_recall_score",
)
BINARY_PREDICTORS = ("device_class", "implantable", "life_sustaining")
CATEGORICAL_PREDICTORS = ("specialty", "product_code", "country")
PREDICTORS = NUMERIC_PREDICTORS + BINARY_PREDICTORS + CATEGORICAL_PREDICTORS

MODELS = ("lasso", "ridge", "tree", "forest", "boosting", "cox_lasso", "cox_ridge")
