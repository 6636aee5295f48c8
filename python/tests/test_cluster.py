"""Training on a real silo and Redis, on loopback."""

import _thread
import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
from conftest import command, linear

import distopt


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


@contextmanager
def server(ready, *arguments):
    with subprocess.Popen(list(map(str, arguments)), stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(ready in line for line in process.stdout)
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if shutil.which("redis-server") is None:
        pytest.skip("redis-server is not installed.")
    folder = tmp_path_factory.mktemp("cluster")
    redis, silo, gateway = free_ports(3)
    address = f"redis://127.0.0.1:{redis}"
    settings = ["--redis", address, "--store", folder / "store", "--address", "127.0.0.1", "--silo-port", silo, "--gateway-port", gateway]
    with (
        server("Ready to accept", "redis-server", "--bind", "127.0.0.1", "--port", redis, "--dir", folder, "--save", ""),
        server("is ready", os.environ["DISTOPT_ENGINE"], "silo", *settings),
    ):
        yield address


def test_a_cluster_gives_the_local_model(cluster, loans, fitted):
    model = linear(cluster=cluster).fit(*loans)

    assert model.result_["modelChecksum"] == fitted.result_["modelChecksum"]
    assert model.predict(loans[0]).tolist() == fitted.predict(loans[0]).tolist()


def test_bad_input_on_a_cluster_is_a_value_error(cluster, loans):
    with pytest.raises(ValueError, match="no column 'gender'"):
        linear("gap(recall by gender) <= 0.1", cluster=cluster).fit(*loans)


def test_ctrl_c_cancels_the_job(cluster, loans, monkeypatch):
    def interrupt(self, line):
        if line.startswith("step"):
            _thread.interrupt_main()

    monkeypatch.setattr("distopt._progress.ProgressLine.__call__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        linear(model="mlp", method="switching", steps=10**9, cluster=cluster).fit(*loans)

    assert json.loads(command("jobs", "list", "--cluster", cluster, "--json"))["jobs"][-1]["status"] == "cancelled"


def test_an_absent_cluster_is_an_engine_error(loans):
    with pytest.raises(distopt.EngineError, match="127.0.0.1"):
        linear(cluster=f"redis://127.0.0.1:{free_ports(1)[0]}").fit(*loans)
