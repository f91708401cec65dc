"""Columns that the evaluation and the robustness checks share."""

from fda_assets.warehouse.store.schema import real, text

CV_AUC = (
    real("cv_auc", "The mean AUC over the held-out folds"),
    real("cv_auc_low", "The 2.5% quantile of the folds' AUCs"),
    real("cv_auc_high", "The 97.5% quantile of the folds' AUCs"),
)
TEST_AUC = (
    real("test_auc", "The AUC on the test rows; null where they are too few"),
    real("test_auc_low", "The lower end of its 95% bootstrap interval"),
    real("test_auc_high", "The upper end of that interval"),
)
PAPER_AUC = (
    real("paper_cv_auc", "The paper's CV-AUC"),
    text("paper_cv_interval", "Its 95% interval"),
    real("paper_test_auc", "The paper's test AUC"),
    text("paper_test_interval", "Its 95% interval"),
)
PREDICTOR = text("predictor", "The predictor's column in `features`")
VARIABLE = text("variable", "The predictor in words, with the level where it has levels")
