"""A whole job on a cluster, from its submission to its model, with the data already in the store."""
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from .bench import Bench, in_turn, megabytes, seconds
from .silos import cluster

FEATURES = 50
WARMUP_ROWS, WARMUP_JOBS = 300_000, 2
MODELS = {"linear": "linear", "trees": "{kind: trees, trees: 100, leaves: 31}"}
TO_PARQUET = "import sys, pyarrow.csv as c, pyarrow.parquet as p; p.write_table(c.read_csv(sys.argv[1]), sys.argv[2], row_group_size=2**17)"


@dataclass
class Run:
    wall: float
    read: float
    idle: float  # The longest time for which a silo used no processor.
    surplus: float  # How much more processor time one silo used than the other.
    heap: int  # The highest peak of a silo's memory that is not mapped from files.


def compare(bench: Bench, rows: int = 5_000_000, rounds: int = 3, models: dict[str, str] = MODELS) -> None:
    csv = bench.generated(rows, FEATURES)
    for form, data in {"CSV": csv, "Parquet": as_parquet(csv)}.items():
        for kind, model in models.items():
            two, one = (middle(runs) for runs in in_turn(rounds, *(partial(run, bench, data, model, silos) for silos in (2, 1))))
            work = f"{kind.capitalize()}, {rows:,} × {FEATURES} from {form}"
            bench.faster(f"{work}: two one-core silos / one", two.wall, one.wall, 1.7)
            bench.note(f"{work}: the reading alone", f"{seconds(two.read)} / {seconds(one.read)}")

            # The first is too low where the other silo takes more splits. The second is too high: it includes the client's start,
            # and waits for the network and the disk.
            bench.within(f"{work}: one silo's processor time beyond the other's / the job on one", two.surplus, one.wall, 0.05)
            bench.within(f"{work}: one of two silos is idle / the job on one", two.idle, one.wall, 0.05)

    sides = (partial(run, bench, bench.generated(count, FEATURES), MODELS["linear"], 2, warm=False) for count in (rows, rows // 10))
    large, small = (middle(runs).heap for runs in in_turn(rounds, *sides))
    bench.within(f"A silo's peak memory, less mapped shards, at {rows:,} rows / at a tenth", large, small, 1.5, megabytes)


def as_parquet(csv: Path) -> Path:
    path = csv.with_suffix(".groups.parquet")
    if not path.exists():
        python = Path(os.environ.get("DISTOPT_CONDA", "artifacts/conda"), "bin", "python")
        subprocess.run([python, "-I", "-c", TO_PARQUET, csv, path], check=True)
    return path


def middle(runs: list[Run]) -> Run:
    return Run(*(median(getattr(each, field) for each in runs) for field in Run.__annotations__))


def run(bench: Bench, data: Path, model: str, silos: int, warm: bool = True) -> Run:
    cores, pids = sorted(os.sched_getaffinity(0))[:silos], []
    with cluster(bench, [["taskset", "-c", str(core)] for core in cores], silos=pids) as address, ThreadPoolExecutor(1) as client:
        if warm:
            warm_up(bench, address, data.suffix, model)
        os.link(data, bench.work / "store" / data.name)
        os.sync()
        before, heap = [processor_seconds(pid) for pid in pids], 0
        job = client.submit(bench.train, f"store:{data.name}", "--set", f"model={model}", "--cluster", address)
        while not job.done():
            heap = max(heap, *map(anonymous_bytes, pids))
            time.sleep(0.1)
        result = job.result()
        busy = [processor_seconds(pid) - earlier for pid, earlier in zip(pids, before, strict=True)]
        return Run(result["wall"], result["seconds"]["read"], max(result["wall"] - min(busy), 0), max(busy) - min(busy), heap)


def warm_up(bench: Bench, address: str, suffix: str, model: str) -> None:
    """A cluster outlives its jobs, so small ones first have the silos compile their code."""
    csv = bench.generated(WARMUP_ROWS, FEATURES)
    data = csv if suffix == ".csv" else as_parquet(csv)
    os.link(data, bench.work / "store" / f"warm-up{suffix}")
    for seed in range(WARMUP_JOBS):
        bench.train(f"store:warm-up{suffix}", "--set", f"model={model}", "--seed", seed, "--cluster", address)


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def anonymous_bytes(pid: int) -> int:
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().partition("RssAnon:")[2].split()[0])
