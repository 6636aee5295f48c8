"""Reasons for 100,000 rows of Adult, beside LightGBM's pred_contrib on as many trees with as many leaves.

Ours is the whole command, which starts, reads a CSV and writes one. LightGBM's rows are already in memory.
"""
import argparse
import json
import os
import tempfile
from pathlib import Path

import lightgbm
import pandas as pd

from .bench import Bench, medians, timed


def leaves_of(model_file):
    """Each tree's number of leaves. A tree is a list of nodes, of which half and one more are leaves."""
    estimates = json.loads(model_file.read_text())["trees"]["estimates"]
    return [len(nodes) // 2 + 1 for estimate in estimates for nodes in estimate["trees"]]


def compare(bench, count, rounds):
    source = Path(os.environ["DISTOPT_DATA"], "tables", "adult-train.csv")
    out, rows_file = bench.work / "out", bench.work / "rows.csv"
    rule = "gap(positive_rate by sex) <= 0.02"
    bench.run("train", source, "--label", "income", "--positive", ">50K", "--model", "trees", "--require", rule, "--out", out)
    leaves = leaves_of(out / "model.json")
    mean_leaves = sum(leaves) // len(leaves)

    # Our model does not read the column that it groups by. Both split on categories as they are.
    X = pd.read_csv(source).drop(columns="sex")
    y = X.pop("income") == ">50K"
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    peer = lightgbm.train({"objective": "binary", "num_leaves": mean_leaves, "verbose": -1}, lightgbm.Dataset(X, y), len(leaves))
    rows = X.sample(count, replace=True, random_state=0)
    rows.to_csv(rows_file, index=False)

    times = medians(
        rounds,
        lambda: bench.run("predict", out, rows_file, "--reasons", 3, "--out", bench.work / "reasons.csv")["wall"],
        lambda: timed(lambda: peer.predict(rows, pred_contrib=True, num_threads=os.cpu_count())),
    )
    bench.faster(f"Reasons for {count:,} rows / pred_contrib, {peer.num_trees()} trees of {mean_leaves} leaves", *times, 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", type=Path, help="the distopt command")
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(Path(work))
        bench.tool = arguments.tool
        print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
        compare(bench, arguments.rows, arguments.rounds)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
