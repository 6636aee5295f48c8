"""One fit by LightGBM or XGBoost of rows that are already in memory. It is a process of its own, so that its peak memory is its own."""
import json
import resource
import sys
import time
from pathlib import Path

import numpy as np

FEATURES = 50


def lightgbm_fit(x, y, trees, form):
    # Each library is imported only where it is used, so that the other does not count in its memory.
    import lightgbm

    settings = {"objective": "binary", "num_leaves": 31, "force_row_wise": True, "verbose": -1}
    model = lightgbm.train(settings | {"use_quantized_grad": form == "quantized"}, lightgbm.Dataset(x, y), trees)
    return model.predict


def xgboost_fit(x, y, trees):
    import xgboost

    settings = {"objective": "binary:logistic", "eta": 0.1, "max_leaves": 31, "max_depth": 0, "grow_policy": "lossguide"}
    return xgboost.train(settings, xgboost.QuantileDMatrix(x, y), trees).inplace_predict


def read(folder, rows):
    return np.load(folder / f"x-{rows}.npy"), np.load(folder / f"y-{rows}.npy")


def main(folder, rows, test_rows, peer, trees):
    x, y = read(Path(folder), rows)
    __import__(peer.split("-")[0])
    start = time.perf_counter()
    predict = xgboost_fit(x, y, int(trees)) if peer == "xgboost" else lightgbm_fit(x, y, int(trees), peer.partition("-")[2])
    fit = time.perf_counter() - start
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    x, y = read(Path(folder), test_rows)
    start = time.perf_counter()
    chances = predict(x)
    predicting = time.perf_counter() - start
    loss = -np.log(np.where(y == 1, chances, 1 - chances), dtype=np.float64).mean()
    print(json.dumps({"fit": fit, "peak": peak, "predict": predicting, "loss": loss}))


if __name__ == "__main__":
    main(*sys.argv[1:])
