"""The sides that start servers: `distopt serve`, LightGBM behind FastAPI, and clusters. All are on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from . import ours, peers
from .measure import CORES, SCRATCH, SMOKE, TOOL, Figures, Turns, made, peak_of_children
from .tables import Table

CONNECTIONS = 16
SECONDS_OF_LOAD = 1 if SMOKE else 2
LOADS_TO_WARM_UP = 1 if SMOKE else 5
ROWS_TO_WARM_UP = 300_000

# As in deploy/Dockerfile.
SILO_VARIABLES = {"DOTNET_TC_CallCountThreshold": "1e"}


def serve(table: Table, after_requests: int = 0) -> Turns:
    url = f"http://127.0.0.1:{_free_port()}"
    with _running([TOOL, "serve", ours.model_file(table), "--http", url], _answers(f"{url}/v2/health/ready"), {"DISTOPT_TOKEN": ""}):
        yield from _loads(table, url, 0 if SMOKE else after_requests)


def fastapi(table: Table, workers: int) -> Turns:
    def write(path: Path) -> None:
        X, y = table.read()
        codes = {name: {value: code for code, value in enumerate(X[name].cat.categories)} for name in X.select_dtypes("category")}
        booster = peers.booster(table).fit(X, y).booster_.model_to_string()
        path.write_text(json.dumps({"booster": booster, "codes": {name: codes.get(name) for name in X}}))

    port, variables = _free_port(), {"PEER_MODEL": str(made(SCRATCH / "peer.json", write)), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "uvicorn", "comparisons.serving_peer:app", "--host", "127.0.0.1", "--port", port, "--workers", workers]
    command += ["--loop", "uvloop", "--http", "httptools", "--no-access-log", "--log-level", "warning"]
    with _running(command, _answers(f"http://127.0.0.1:{port}/v2/health/ready"), variables):
        yield from _loads(table, f"http://127.0.0.1:{port}", 0)


def cluster(table: Table, silos: int) -> Turns:
    """A whole linear job on silos of one core each, with its table already in the store."""
    store, redis = SCRATCH / f"store-{silos}", _free_port()
    store.mkdir()

    def train(rows: Table) -> Figures:
        if not (store / rows.csv.name).exists():
            os.link(rows.csv, store / rows.csv.name)
        os.sync()

        # Whichever side goes first would otherwise fetch the table from the disk.
        subprocess.run(["cat", rows.csv], stdout=subprocess.DEVNULL, check=True)
        return ours.run("train", f"store:{rows.csv.name}", *ours.job(rows, ["model=linear"]), "--cluster", f"redis://127.0.0.1:{redis}")[1]

    with ExitStack() as servers:
        command: list[object] = ["redis-server", "--bind", "127.0.0.1", "--port", redis, "--save", "", "--dir", store]
        servers.enter_context(_running(command, lambda: socket.create_connection(("127.0.0.1", redis)).close(), {}))
        for core in CORES[:silos]:
            url = f"http://127.0.0.1:{_free_port()}"
            command = ["taskset", "-c", core, TOOL, "silo", "--redis", f"127.0.0.1:{redis}", "--store", store, "--http", url]
            command += ["--silo-port", _free_port(), "--gateway-port", _free_port(), "--log-level", "warning"]
            servers.enter_context(_running(command, _answers(f"{url}/health/ready"), SILO_VARIABLES))

        # A cluster outlives its jobs, so a small one first has the silos compile their code.
        train(table.resized(ROWS_TO_WARM_UP))
        while True:
            yield train(table) | {"peak": peak_of_children()}


def _loads(table: Table, url: str, after_requests: int) -> Turns:
    def write(path: Path) -> None:
        rows = table.read()[0][:1000].to_dict("records")
        types = {name: "BYTES" if isinstance(cell, str) else "FP64" for name, cell in rows[0].items()}
        requests = [[{"name": name, "shape": [1], "datatype": types[name], "data": [row[name]]} for name in row] for row in rows]
        path.write_text("\n".join(json.dumps({"inputs": inputs}) for inputs in requests))

    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{SECONDS_OF_LOAD}s", "-s", str(Path(__file__).with_name("requests.lua"))]
    command += [f"{url}/v2/models/{table.name}/infer", "--", str(made(SCRATCH / "requests", write))]

    def load() -> Figures:
        requests, seconds, p99, failed = map(float, subprocess.check_output(command, text=True).splitlines()[-1].split())
        if failed or not requests:
            raise RuntimeError(f"{failed:.0f} of {requests:.0f} requests failed.")
        return {"seconds": seconds / requests, "p99": p99, "requests": requests, "peak": peak_of_children()}

    served = sum(load()["requests"] for _ in range(LOADS_TO_WARM_UP))
    while served < after_requests:
        served += load()["requests"]
    while True:
        yield load()


@contextmanager
def _running(command: list[object], check_ready: Callable[[], None], variables: dict[str, str]) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), env=os.environ | variables, stdout=subprocess.DEVNULL) as process:
        try:
            while not _succeeds(check_ready):
                if process.poll() is not None:
                    raise RuntimeError(f"{process.args!r} has ended.")
                time.sleep(0.1)
            yield
        finally:
            # An orderly stop would only take time. uvicorn's workers are its children.
            for worker in psutil.Process(process.pid).children() if process.poll() is None else []:
                worker.kill()
            process.kill()


def _succeeds(call: Callable[[], None]) -> bool:
    try:
        call()
    except OSError:
        return False
    return True


def _answers(url: str) -> Callable[[], None]:
    return lambda: urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5).close()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        port: int = server.getsockname()[1]
        return port
