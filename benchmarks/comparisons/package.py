"""The Python package on Adult, once warm: its overhead on a fit, and its predictions beside a pipeline with LightGBM."""
import os
import warnings
from pathlib import Path
from statistics import median

import pandas as pd
from distopt import ConstrainedClassifier, DistOptWarning
from lightgbm import LGBMClassifier
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from .bench import Bench, medians, timed

PARITY = "gap(positive_rate by sex) <= 0.02"


def compare_fit(bench, kind, X, y, rounds):
    model = ConstrainedClassifier(PARITY, model=kind, verbose=False).fit(X, y)
    runs = [(timed(lambda: model.fit(X, y)), model.result_["seconds"]["total"]) for _ in range(rounds)]
    bench.within(f"A fit with model={kind} / the engine's own seconds", *map(median, zip(*runs)), 1.2)
    return model


def peers(X, y):
    """The pipeline in each of its forms: sparse or dense features, on one thread or all."""
    for threads in (1, os.cpu_count()):
        for sparse in (True, False):
            categories = OneHotEncoder(handle_unknown="ignore", sparse_output=sparse), make_column_selector(dtype_exclude="number")
            encoder = make_column_transformer(categories, remainder="passthrough", sparse_threshold=float(sparse))
            yield make_pipeline(encoder, LGBMClassifier(n_jobs=threads, verbose=-1)).fit(X, y)


def compare_predictions(bench, work, model, pipelines, rows, rounds):
    sides = [lambda side=side: timed(lambda: side.predict(rows)) for side in (model, *pipelines)]
    sides[0]()
    ours, *theirs = medians(rounds, *sides)
    bench.faster(f"{work} by {model.result_['model']['kind']} / a one-hot encoder and LightGBM", ours, min(theirs), 1)


def main():
    warnings.simplefilter("ignore", DistOptWarning)
    X = pd.read_csv(Path(os.environ["DISTOPT_DATA"], "tables", "adult-train.csv"))
    y = X.pop("income")
    bench = Bench(Path())
    print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    compare_fit(bench, "linear", X, y, 15)
    model = compare_fit(bench, "auto", X, y, 3)

    # Our model does not read the column that it groups by, so neither do they.
    X = X.drop(columns="sex")
    pipelines = list(peers(X, y))
    compare_predictions(bench, "One row", model, pipelines, X[:1], 300)
    compare_predictions(bench, "A million rows", model, pipelines, X.sample(1_000_000, replace=True, random_state=0), 3)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
