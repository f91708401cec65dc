"""Boosting's tuning beside GridSearchCV over GradientBoostingClassifier, on the snapshot.

Both get the full profile's grid, the same folds and the same pool of processes. Both are timed
from the table of predictors to the final model's risks. It takes about five minutes on two cores.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from joblib import parallel_config
from pandas import DataFrame
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.model_selection import GridSearchCV

from benchmarks.measuring import DATA
from fda_assets.common.metrics import auc
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings, Settings
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.study.models import boosting, built_in
from fda_assets.study.models.declaring import Parameters
from fda_assets.study.models.encoding import Encoder
from fda_assets.study.models.tuning import Fit, Tuner, chosen_parameters


def snapshot_cohort() -> DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(source=str(DATA / "snapshot"), warehouse=Path(folder))
        with open_pipeline(settings) as pipeline:

            def build(name: str) -> None:
                for needed in pipeline.assets[name].inputs:
                    build(needed)
                pipeline.materialize(name)

            build("splits")
            return pipeline.store.read("features").merge(pipeline.store.read("splits"))


def ours(tuner: Tuner, devices: DataFrame) -> tuple[Parameters, np.ndarray]:
    is_fit = devices.part.eq("fit").to_numpy()
    best = chosen_parameters(tuner.tune(built_in.boosting, devices[is_fit]))
    final = Fit(
        built_in.boosting.learner(tuner.settings), [best], 0, tuner.sample(devices), is_fit, ~is_fit
    )
    return best, tuner.workers.map(Fit.risks, [final], "Fitting boosting")[0][0]


def grid_search(tuner: Tuner, devices: DataFrame) -> tuple[Parameters, np.ndarray]:
    is_fit, sample = devices.part.eq("fit").to_numpy(), tuner.sample(devices)
    train, test = sample[is_fit], sample[~is_fit]
    folds = tuner.folds(train, np.ones(len(train), bool), tuner.repeats)
    search = GridSearchCV(
        GradientBoostingClassifier(
            max_depth=boosting.MAX_DEPTH, subsample=boosting.SUBSAMPLE, random_state=0
        ),
        built_in.boosting.grids[tuner.profile],
        scoring="roc_auc",
        cv=[(np.flatnonzero(seen), np.flatnonzero(held_out)) for seen, held_out in folds],
        n_jobs=tuner.workers.count,
    )
    encoder = Encoder(train)
    # The pool's options are those of `Workers`, so that its processes are reused.
    with parallel_config("loky", inner_max_num_threads=1, max_nbytes=None):
        search.fit(encoder.one_hot(train).toarray(), train.recalled)
    return search.best_params_, search.predict_proba(encoder.one_hot(test).toarray())[:, 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--smoke", action="store_true", help="a small grid on a tenth of the rows")
    args = parser.parse_args()
    if not DATA.is_dir():
        print(f"The real data is absent from {DATA}; set FDA_ASSETS_DATA to its folder.")
        return
    devices = snapshot_cohort().iloc[:: 10 if args.smoke else 1]
    settings = ModelSettings(folds=args.folds, repeats=1)
    tuner = Tuner(settings, "quick" if args.smoke else "full", 0, Workers(args.workers))
    tuner.tune(built_in.tree, devices)  # starts the processes, so that neither side pays for that

    print("| Boosting's tuning | Seconds | Test AUC | Chosen |\n|---|---|---|---|")
    results = []
    for label, tune in (("fda-assets", ours), ("GridSearchCV", grid_search)):
        started = time.perf_counter()
        best, risks = tune(tuner, devices)
        seconds = time.perf_counter() - started
        score = auc(devices.recalled[devices.part != "fit"], risks)
        results.append((seconds, score))
        chosen = ", ".join(f"{name} = {value:g}" for name, value in best.items())
        print(f"| {label} | {seconds:.1f} | {score:.4f} | {chosen} |", flush=True)
    (our_seconds, our_auc), (their_seconds, their_auc) = results
    print(
        f"| Difference | {their_seconds / our_seconds:.0f}x faster | {our_auc - their_auc:+.4f} | |"
    )


if __name__ == "__main__":
    main()
