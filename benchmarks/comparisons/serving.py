"""Single rows of Adult through `distopt serve`, beside LightGBM behind FastAPI and uvicorn, with as many trees and leaves.

Needs wrk, and fastapi, uvicorn, uvloop and httptools. The load and both servers are on loopback, and one server runs at a time.
"""
import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import lightgbm
import pandas as pd
import psutil

from .bench import Bench, megabytes
from .reasons import leaves_of

CONNECTIONS = 16
SCRIPT = """
local bodies, turn = {}, 0
function init()
  for line in io.lines(os.getenv("BODIES")) do
    bodies[#bodies + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, line)
  end
end
function request()
  turn = turn % #bodies + 1
  return bodies[turn]
end
function done(all, latency)
  local failed = all.errors.status + all.errors.read + all.errors.write + all.errors.timeout
  print(all.requests, all.duration / 1e6, latency:percentile(99) / 1e6, failed)
end
"""


@dataclass(frozen=True)
class Load:
    requests: int
    per_second: float
    p99_seconds: float


@dataclass(frozen=True)
class Server:
    process: "subprocess.Popen[bytes]"
    url: str
    work: Path

    def load(self, seconds: int) -> Load:
        command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", self.work / "load.lua", f"{self.url}/v2/models/adult/infer"]
        printed = subprocess.check_output(command, env=os.environ | {"BODIES": str(self.work / "bodies")}, text=True)
        requests, duration, p99, failed = map(float, printed.splitlines()[-1].split())
        if failed:
            raise RuntimeError(f"{failed:.0f} of {requests:.0f} requests failed.")
        return Load(int(requests), requests / duration, p99)

    def resident_after(self, requests: int) -> int:
        while requests > 0:
            requests -= self.load(5).requests
        return int(psutil.Process(self.process.pid).memory_info().rss)


@contextmanager
def serving(command: list[str], work: Path) -> Iterator[Server]:
    """Starts a command, in which {port} stands for a free port, and waits until it is ready."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    variables = os.environ | {"PEER_MODEL": str(work / "peer.txt"), "OMP_NUM_THREADS": "1", "DISTOPT_TOKEN": ""}
    words = [word.replace("{port}", str(port)) for word in command]
    with subprocess.Popen(words, env=variables, cwd=Path(__file__).parents[1], stdout=subprocess.DEVNULL) as process:
        try:
            server = Server(process, f"http://127.0.0.1:{port}", work)
            while not is_ready(server):
                time.sleep(0.2)
            yield server
        finally:
            process.terminate()


def is_ready(server: Server) -> bool:
    if server.process.poll() is not None:
        raise RuntimeError(f"{server.process.args!r} has ended.")
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{server.url}/v2/health/ready").close()
    except OSError:
        return False
    return True


def prepare(bench: Bench) -> None:
    """Writes both models, and a request for each of a thousand test rows."""
    tables = Path(os.environ["DISTOPT_DATA"], "tables")
    job = ["--label", "income", "--positive", ">50K", "--model", "trees", "--require", "gap(positive_rate by sex) <= 0.02"]
    bench.run("train", tables / "adult-train.csv", *job, "--out", bench.work / "adult")
    leaves = leaves_of(bench.work / "adult" / "model.json")

    X = pd.read_csv(tables / "adult-train.csv", keep_default_na=False).drop(columns="sex")
    y = X.pop("income") == ">50K"
    texts = list(X.select_dtypes(exclude="number"))
    codes = {name: {value: code for code, value in enumerate(X[name].unique())} if name in texts else None for name in X}
    coded = X.assign(**{name: X[name].map(known) for name, known in codes.items() if known})
    settings = {"objective": "binary", "num_leaves": max(2, sum(leaves) // len(leaves)), "verbose": -1}
    lightgbm.train(settings, lightgbm.Dataset(coded, y, categorical_feature=texts), len(leaves)).save_model(bench.work / "peer.txt")
    (bench.work / "peer.txt.codes").write_text(json.dumps(codes))

    rows = pd.read_csv(tables / "adult-test.csv", keep_default_na=False, nrows=1000)[list(X)].to_dict("records")
    requests = [
        [{"name": name, "shape": [1], "datatype": "BYTES" if name in texts else "FP64", "data": [cell]} for name, cell in row.items()]
        for row in rows
    ]
    (bench.work / "bodies").write_text("\n".join(json.dumps({"inputs": inputs}) for inputs in requests))
    (bench.work / "load.lua").write_text(SCRIPT)


def compare(bench: Bench, seconds: int, requests: int) -> None:
    prepare(bench)
    with serving([str(bench.tool), "serve", str(bench.work / "adult"), "--http", "http://127.0.0.1:{port}"], bench.work) as server:
        server.load(seconds)
        ours = server.load(seconds)
        before, after = server.resident_after(0), server.resident_after(requests)

    peers = []
    uvicorn = [sys.executable, "-m", "uvicorn", "comparisons.serving_peer:app", "--host", "127.0.0.1", "--port", "{port}"]
    fastest = ["--loop", "uvloop", "--http", "httptools", "--no-access-log", "--log-level", "warning"]
    for workers in sorted({1, os.cpu_count() or 1}):
        with serving([*uvicorn, *fastest, "--workers", str(workers)], bench.work) as server:
            server.load(seconds)
            peers.append(server.load(seconds))

    peer = max(peers, key=lambda load: load.per_second)
    rates = f"{ours.per_second:,.0f}", f"{peer.per_second:,.0f}"
    bench.check(f"Single rows a second, {CONNECTIONS} connections", *rates, "≥ 5 times", ours.per_second >= 5 * peer.per_second)
    bench.within("99th percentile", ours.p99_seconds, peer.p99_seconds, 1)
    bench.within(f"Resident memory after {requests:,} more requests / before", after, before, 1.1, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", type=Path, help="the distopt command")
    parser.add_argument("--seconds", type=int, default=10, help="of each warm-up and each measurement")
    parser.add_argument("--requests", type=int, default=1_000_000, help="over which memory is watched")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(Path(work))
        bench.tool = arguments.tool.resolve()
        print("| Work | Ours | Beside | Ratio | Target | |\n|---|---|---|---|---|---|")
        compare(bench, arguments.seconds, arguments.requests)
    raise SystemExit(1 if bench.missed else 0)


if __name__ == "__main__":
    main()
