"""Reading CSV and Parquet, beside Polars and beside each other. Polars is not in Debian, so benchmarks/run-files runs this."""
import argparse
from pathlib import Path
from statistics import median

import polars as pl
import pyarrow.csv
import pyarrow.parquet

from .bench import Bench, in_turn, medians, megabytes, timed

FEATURES = 50


def tables(bench, rows):
    """One generated table as CSV, and as Parquet with pyarrow's defaults."""
    csv = bench.generated(rows, FEATURES)
    parquet = csv.with_suffix(".parquet")
    if not parquet.exists():
        pyarrow.parquet.write_table(pyarrow.csv.read_csv(csv), parquet)
    return csv, parquet


def ingest(bench, data):
    # The last run's shards would otherwise still be on their way to the disk.
    bench.folder("out")
    return bench.train(data, "--set", "steps=1", rule=None)


def compare_with_polars(bench, rounds, rows=5_000_000):
    csv, parquet = tables(bench, rows)
    for name, data, read, target in (("CSV", csv, pl.read_csv, 1), ("Parquet", parquet, pl.read_parquet, 4)):
        times = medians(
            rounds, lambda data=data: ingest(bench, data)["seconds"]["read"], lambda data=data, read=read: timed(lambda: read(data))
        )
        bench.within(f"{rows:,} × {FEATURES} of {name} into shards / polars.{read.__name__}", *times, target)


def compare_formats(bench, rounds, rows=2_000_000):
    csv, parquet = tables(bench, rows)
    work = f"{rows:,} × {FEATURES}, Parquet / CSV"
    reads = in_turn(rounds, lambda: ingest(bench, parquet), lambda: ingest(bench, csv))
    bench.within(f"{work}: reading", *(median(run["seconds"]["read"] for run in runs) for runs in reads), 1)
    bench.within(f"{work}: peak memory of train", *(median(run["peak"] for run in runs) for runs in reads), 1.5, megabytes)

    def predict(data):
        return bench.run("predict", bench.work / "out", data, "--out", bench.work / "decisions.csv")

    predictions = in_turn(rounds, lambda: predict(parquet), lambda: predict(csv))
    bench.within(f"{work}: predict", *(median(run["wall"] for run in runs) for runs in predictions), 1)
    bench.note(f"{work}: peak memory of predict", " / ".join(megabytes(median(run["peak"] for run in runs)) for runs in predictions))


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run-files")
    parser.add_argument("--work", type=Path, required=True, help="holds the tool and about 7 GB of data")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    bench = Bench(arguments.work)
    print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
    compare_formats(bench, arguments.rounds)
    compare_with_polars(bench, arguments.rounds)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
