"""The cohort and the paper's predictors."""
