"""Runs the comparisons, and prints each ratio beside its target."""
import argparse
from pathlib import Path

from . import adult, cluster, kernels, large, networks, whole_job
from .bench import Bench

GROUPS = {
    "kernels": kernels.compare,
    "adult": adult.compare,
    "large": large.compare,
    "confined": large.compare_confined,
    "reading": large.compare_reading,
    "sparse": large.compare_sparse,
    "constraints": large.compare_constraints,
    "torch": networks.compare,
    "cluster": cluster.compare,
    "whole-job": whole_job.compare,
    "telemetry": cluster.compare_telemetry,
}

parser = argparse.ArgumentParser(prog="benchmarks/run")
parser.add_argument("--work", type=Path, required=True, help="holds the tool, the probes and about 15 GB of data")
parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; all by default")
arguments = parser.parse_args()
if unknown := set(arguments.groups) - set(GROUPS):
    parser.error(f"unknown group: {', '.join(unknown)}")

bench = Bench(arguments.work)
print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
for name in arguments.groups or GROUPS:
    GROUPS[name](bench)
raise SystemExit(1 if bench.missed else 0)
