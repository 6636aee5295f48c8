"""Tree models beside LightGBM and XGBoost. Every fit includes binning, and none includes reading a file."""
import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

import lightgbm
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from . import boosters
from .bench import PARITY, Bench, in_turn, medians, megabytes, seconds, timed

SMALL, LARGE, TEST = 500_000, 5_000_000, 200_000
PEERS = ("lightgbm", "lightgbm-quantized", "xgboost")
ADULT_JOBS = {
    "adult-parity": ("sex", ["gap(positive_rate by sex) <= 0.02"]),
    "adult-odds": ("sex", ["gap(recall by sex) <= 0.02", "gap(false_positive_rate by sex) <= 0.02"]),
    "adult-race": ("race", ["gap(positive_rate by race) <= 0.03"]),
    "adult-four-fifths": ("sex", ["ratio(positive_rate by sex) >= 0.8"]),
}


def table(bench, rows):
    """Rows whose label needs trees, and whose features reveal the group: as Parquet for the tool, and as arrays for the peers."""
    path = bench.work / f"trees-{rows}.parquet"
    if not path.exists():
        random = np.random.default_rng(rows)
        x = random.standard_normal((rows, boosters.FEATURES), np.float32)
        group = random.random(rows) < 0.4
        x[group, :3] += 0.8
        logit = x[:, 0] + np.sin(2 * x[:, 3]) + x[:, 4] * x[:, 5] - np.abs(x[:, 6]) + (x[:, 7] > 1) + 0.2 * x[:, 8:20].sum(axis=1)
        y = (logit + random.logistic(size=rows) > 0).astype(np.uint8)
        np.save(bench.work / f"x-{rows}.npy", x)
        np.save(bench.work / f"y-{rows}.npy", y)
        columns = {f"x{j}": x[:, j] for j in range(boosters.FEATURES)} | {"group": group.astype(np.uint8), "label": y}
        pq.write_table(pa.table(columns), path, row_group_size=1 << 16, use_dictionary=False, compression="none")
    return path


def peer(bench, name, rows, trees):
    return json.loads(subprocess.check_output([sys.executable, boosters.__file__, *map(str, (bench.work, rows, TEST, name, trees))]))


def middle(runs, figure):
    return median(run.get("seconds", {}).get(figure) or run[figure] for run in runs)


def compare_plain(bench, rows, rounds):
    flags = ["--test", table(bench, TEST), "--minimize", "log_loss", "--set", "data.ignore=group"]
    flags += ["--set", "model={kind: trees, trees: 100, leaves: 31}"]
    data = table(bench, rows)
    ours, *theirs = in_turn(
        rounds, lambda: bench.train(data, *flags, rule=None), *(lambda name=name: peer(bench, name, rows, 100) for name in PEERS)
    )
    times = ", ".join(f"{name} {seconds(middle(runs, 'fit'))}" for name, runs in zip(PEERS, theirs))
    fastest = min(theirs, key=lambda runs: middle(runs, "fit"))
    bench.faster(f"100 trees on {rows:,} rows / the fastest of {times}", middle(ours, "fit"), middle(fastest, "fit"), 1.5)
    loss = min(middle(runs, "loss") for runs in theirs)
    bench.within("Their test log loss / the peers' best", ours[0]["objective"]["test"], loss, 1.005, "{:.5f}".format)
    return ours, theirs[0]


def compare_small(bench, rounds):
    ours, theirs = compare_plain(bench, SMALL, rounds)
    scoring = bench.probe("score", bench.work / "out" / "model.json", table(bench, TEST))["seconds"]
    bench.faster(f"100 trees decide {TEST:,} rows of a Parquet file / LightGBM, in memory", scoring, middle(theirs, "predict"), 1)
    return ours


def compare_large(bench, rounds):
    small = compare_small(bench, rounds)
    ours, theirs = compare_plain(bench, LARGE, rounds)
    bench.within(f"Peak memory on {LARGE:,} rows / LightGBM with its input", middle(ours, "peak"), middle(theirs, "peak"), 1, megabytes)
    bench.within("Ten times the rows: fit", middle(ours, "fit"), middle(small, "fit"), 11)
    bench.within("Ten times the rows: peak memory", middle(ours, "peak"), middle(small, "peak"), 11, megabytes)


def compare_constrained(bench, _):
    table(bench, TEST)
    ours = bench.train(table(bench, LARGE), "--model", "trees", rule=PARITY)
    trees = ours["model"]["estimates"][0]["trees"]
    work = f"The default constrained fit of {LARGE:,} rows / LightGBM with {trees} trees"
    bench.within(work, ours["seconds"]["fit"], peer(bench, "lightgbm", LARGE, trees)["fit"], 1.5)


def compare_adult(bench, rounds):
    source = Path(os.environ["DISTOPT_DATA"], "tables", "adult-train.csv")
    for name, (group, rules) in ADULT_JOBS.items():
        frame = pd.read_csv(source).drop(columns=group)
        y = frame.pop("income") == ">50K"
        forms = pd.get_dummies(frame).to_numpy(np.float32), frame.astype(dict.fromkeys(frame.select_dtypes(exclude="number"), "category"))
        flags = ["--label", "income", "--model", "trees", "--out", bench.work / "out"]
        flags += [part for rule in rules for part in ("--require", rule)]
        ours, *theirs = medians(
            rounds,
            lambda flags=flags: bench.run("train", source, *flags)["seconds"]["fit"],
            *(lambda x=x, y=y: timed(lambda: lightgbm.LGBMClassifier(verbose=-1, n_jobs=os.cpu_count()).fit(x, y)) for x in forms),
        )
        bench.within(f"The default fit of {name} / LightGBM's, unconstrained", ours, min(theirs), 4)


GROUPS = {
    "adult": compare_adult,
    "small": compare_small,
    "large": compare_large,
    "constrained": compare_constrained,
}


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run-trees")
    parser.add_argument("--work", type=Path, required=True, help="holds the tool, the probes and about 5 GB of data")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("groups", nargs="*", choices=list(GROUPS), help="large includes small; by default all")
    arguments = parser.parse_args()
    bench = Bench(arguments.work)
    print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name in arguments.groups or ("adult", "large", "constrained"):
        GROUPS[name](bench, arguments.rounds)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
