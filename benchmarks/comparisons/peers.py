"""The peers' side of the cases. None has a constraint. A library that few need is imported there, to count in no other's memory."""

from functools import partial
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, root_mean_squared_error
from threadpoolctl import threadpool_limits

from .measure import CORES, SCRATCH, SMOKE, Side, Turns, made, repeated, timed
from .ours import TEST_ROWS
from .tables import Table, sparse_rows


def on_one_thread_and_all(name: str, side: Any) -> dict[str, Side]:
    return {f"{name}, one thread": partial(side, threads=1), name: partial(side, threads=len(CORES))}


def booster(table: Table, threads: int = len(CORES)) -> Any:
    return (lightgbm.LGBMRegressor if table.amounts else lightgbm.LGBMClassifier)(n_jobs=threads, verbose=-1)


def lightgbm_fit(table: Table, one_hot: bool = False) -> Turns:
    X, y = table.read()
    cells = pd.get_dummies(X).to_numpy(np.float32) if one_hot else X
    yield from repeated(lambda: booster(table).fit(cells, y))


def hundred_trees(table: Table, quantized: bool) -> Turns:
    (X, y), (test, truth) = ((X.to_numpy(np.float32), y) for X, y in (table.read(), table.resized(TEST_ROWS).read()))
    model = booster(table).set_params(force_row_wise=True, use_quantized_grad=quantized)
    while True:
        figures = timed(lambda: model.fit(X, y))
        yield figures | {"loss": (root_mean_squared_error if table.amounts else log_loss)(truth, model.booster_.predict(test))}


def lightgbm_call(trained_on: Table, repeats: int, table: Table, threads: int, **options: Any) -> Turns:
    model, X = booster(trained_on).fit(*trained_on.read()).set_params(n_jobs=threads), table.read()[0]
    yield from repeated(lambda: model.predict(X, **options), repeats)


def logistic_fit(table: Table, threads: int) -> Turns:
    X, y = sparse_rows(table) if table.make is sparse_rows else (part.to_numpy(np.float32) for part in table.read())
    with threadpool_limits(threads):
        yield from repeated(lambda: LogisticRegression().fit(X, y))


def catboost(X: pd.DataFrame) -> Any:
    from catboost import CatBoostClassifier

    categories = list(X.select_dtypes("category"))
    return CatBoostClassifier(10 if SMOKE else None, cat_features=categories, verbose=False, allow_writing_files=False)


def catboost_fit(table: Table) -> Turns:
    X, y = table.read()
    model = catboost(X)
    yield from repeated(lambda: model.fit(X, y))


def catboost_fitted(table: Table) -> Any:
    def write(path: Path) -> None:
        X, y = table.read()
        catboost(X).fit(X, y).save_model(path)

    return catboost(pd.DataFrame()).load_model(made(SCRATCH / f"{table.name}.cbm", write))


def catboost_export(table: Table) -> Turns:
    model = catboost_fitted(table)
    yield from repeated(lambda: model.save_model(SCRATCH / "peer.onnx", format="onnx"), 3)


def catboost_onnx(trained_on: Table, table: Table) -> Turns:
    graph = made(SCRATCH / "catboost.onnx", lambda path: catboost_fitted(trained_on).save_model(path, format="onnx"))
    import onnxruntime

    session = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    inputs = {"features": np.ascontiguousarray(table.read()[0], np.float32)}
    yield from repeated(lambda: session.run(["label"], inputs))


def polars_read(form: str, table: Table) -> Turns:
    path = getattr(table, form)
    import polars as pl

    yield from repeated(lambda: getattr(pl, f"read_{form}")(path))


def polars_and_lightgbm(trained_on: Table, audits: bool, table: Table) -> Turns:
    """Reads CSV and decides its rows. Then it writes the decisions, or counts them by group."""
    path, (X, y) = table.csv, trained_on.read()
    import polars as pl

    model = booster(trained_on).fit(X, y).booster_
    types = {name: pl.Enum(list(X[name].cat.categories)) for name in X.select_dtypes("category")}

    def call() -> None:
        rows = pl.read_csv(path, schema_overrides=types)
        scores = model.predict(rows.select(pl.col(list(X)).to_physical().cast(pl.Float32)).to_numpy())
        decided = pl.DataFrame({"prediction": scores > 0.5, "score": scores})
        if audits:
            decided.group_by(rows[str(table.group)]).agg(pl.col("prediction").mean())
        else:
            decided.write_csv(SCRATCH / "peer.csv")

    yield from repeated(call)


def polars_running_rates(table: Table) -> Turns:
    path = table.csv
    import polars as pl

    rate = (pl.col("label").cum_sum() / pl.col("label").cum_count()).over("group")
    yield from repeated(lambda: pl.scan_csv(path).sort("time").select(rate).collect())
