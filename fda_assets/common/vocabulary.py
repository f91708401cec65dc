"""Names and constants that every stage shares."""

DAYS_PER_YEAR = 365.25
ADVICE = '"Reject" is advice to a human reviewer, not a decision.'
REPEATED_ROW = "it repeats another row exactly"
SUMMARY_SUFFIXES = (".pdf", ".txt", ".md", ".xml")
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
