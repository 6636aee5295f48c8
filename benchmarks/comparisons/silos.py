"""Starts real silo processes and a real Redis on loopback."""
import os
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from .bench import Bench

# As in deploy/Dockerfile.
IMAGE_ENVIRONMENT = {"DOTNET_TC_CallCountThreshold": "1e"}


@contextmanager
def cluster(
    bench: Bench, prefixes: list[list[str]], environment: dict[str, str] | None = None, silos: list[int] | None = None
) -> Iterator[str]:
    """A new cluster with one silo per command prefix. Yields its address, and adds the silos' process ids to `silos`."""
    store, redis = bench.folder("store"), free_port()
    environment = os.environ | IMAGE_ENVIRONMENT | (environment or {})
    with ExitStack() as processes:
        def start(*command: object) -> int:
            process = subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.DEVNULL)
            processes.callback(process.wait)
            processes.callback(process.kill)
            return process.pid

        start("redis-server", "--bind", "127.0.0.1", "--port", redis, "--save", "", "--dir", store)
        wait_until(lambda: socket.create_connection(("127.0.0.1", redis)).close())
        for prefix in prefixes:
            http = f"http://127.0.0.1:{free_port()}"
            flags = ["--silo-port", free_port(), "--gateway-port", free_port(), "--http", http, "--log-level", "warning"]
            pid = start(*prefix, bench.tool, "silo", "--redis", f"127.0.0.1:{redis}", "--store", store, *flags)
            if silos is not None:
                silos.append(pid)
            wait_until(lambda http=http: urllib.request.urlopen(f"{http}/health/ready", timeout=5).close())
        yield f"redis://127.0.0.1:{redis}"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(attempt: Callable[..., None]) -> None:
    for _ in range(600):
        try:
            return attempt()
        except OSError:
            time.sleep(0.1)
    raise TimeoutError("A server did not start.")
