"""The paper's seven models. It is read like a plug-in, so any declaration here joins the study.

Values run from the simplest model up, so that a tie picks the simplest.
"""

from fda_assets.config.settings import ModelSettings
from fda_assets.study.models.declaring import Learner, learner


@learner(
    "logistic regression with a lasso penalty",
    quick={"C": (0.03, 0.1, 0.3, 1, 3)},
    full={"C": (0.01, 0.03, 0.1, 0.3, 1, 3)},
)
def lasso(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import logistic

    return logistic.lasso


@learner(
    "logistic regression with a ridge penalty",
    quick={"C": (0.01, 0.1, 1, 10)},
    full={"C": (0.001, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)},
)
def ridge(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import logistic

    return logistic.ridge


@learner(
    "the decision tree",
    quick={"max_depth": (2, 4, 6), "min_samples_split": (1000, 200, 50)},
    full={"max_depth": (2, 3, 4, 5, 6, 8, 10), "min_samples_split": (2000, 1000, 200, 50)},
)
def tree(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import trees

    return trees.tree


@learner(
    "the random forest",
    quick={"max_depth": (4, 6, 8), "n_estimators": (30, 60)},
    full={"max_depth": (4, 6, 8, 10), "n_estimators": (50, 100, 200)},
)
def forest(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import trees

    return trees.forest


@learner(
    "gradient boosting",
    quick={"learning_rate": (0.05, 0.1), "n_estimators": (25, 50, 75)},
    full={"learning_rate": (0.01, 0.03, 0.1), "n_estimators": (50, 100, 150, 200, 250, 300)},
)
def boosting(settings: ModelSettings) -> Learner:
    from fda_assets.study.models.boosting import Boosting

    return Boosting(exact=settings.boosting == "exact")


@learner(
    "Cox regression with a lasso penalty",
    quick={"alpha": (0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003)},
    full={"alpha": (0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00003, 0.00001)},
)
def cox_lasso(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import cox

    return cox.lasso


@learner(
    "Cox regression with a ridge penalty",
    quick={"alpha": (0.1, 0.01, 0.001, 0.0001, 0.00001)},
    full={"alpha": (1, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001, 0.00001)},
)
def cox_ridge(settings: ModelSettings) -> Learner:
    from fda_assets.study.models import cox

    return cox.ridge
