"""A whole job on a cluster, from its submission to its model, with the data already in the store."""
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from .bench import PARITY, Bench, in_turn, megabytes, seconds, timed
from .silos import cluster

FEATURES = 50
WARMUP_ROWS, WARMUP_JOBS = 300_000, 2
MODELS = {"linear": "linear", "trees": "{kind: trees, trees: 100, leaves: 31}"}
TO_PARQUET = "import sys, pyarrow.csv as c, pyarrow.parquet as p; p.write_table(c.read_csv(sys.argv[1]), sys.argv[2], row_group_size=2**17)"


@dataclass
class Run:
    wall: float
    read: float
    fit: float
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
            bench.note(f"{work}: the fit alone", f"{seconds(two.fit)} / {seconds(one.fit)}")

            # The first is too low where the other silo takes more splits. The second is too high: it includes the client's start,
            # and waits for the network and the disk.
            bench.within(f"{work}: one silo's processor time beyond the other's / the job on one", two.surplus, one.wall, 0.05)
            bench.within(f"{work}: one of two silos is idle / the job on one", two.idle, one.wall, 0.05)

    for kind, model in models.items():
        gain = median(gain_without_coordination(bench, model) for _ in range(rounds))
        bench.note(f"{kind.capitalize()}: what a second core gains on separate jobs", f"{gain:.2f}")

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
        wall, taken = result["wall"], result["seconds"]
        return Run(wall, taken["read"], taken["fit"], max(wall - min(busy), 0), max(busy) - min(busy), heap)


def gain_without_coordination(bench: Bench, model: str) -> float:
    """The most that a second silo could gain: virtual cores may share a physical one, its caches and its memory bus."""
    data, cores = bench.generated(WARMUP_ROWS, FEATURES), sorted(os.sched_getaffinity(0))[:2]

    def train(core: int) -> None:
        flags = ["--label", "label", "--require", PARITY, "--set", f"model={model}", "--out", bench.work / f"out-{core}"]
        subprocess.run(["taskset", "-c", str(core), bench.tool, "train", data, *flags], check=True, capture_output=True)

    with ThreadPoolExecutor(len(cores)) as pool:
        return timed(lambda: list(map(train, cores))) / timed(lambda: list(pool.map(train, cores)))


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
