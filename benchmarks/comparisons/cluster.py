"""Real silo processes and a real Redis on loopback: scaling, the cost of a round, and the cost of telemetry."""
import os
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from statistics import median
from threading import Thread

from .bench import medians, seconds
from .large import GIGABYTE_ROWS
from .silos import cluster

FULL_PASSES = "method={name: spider, batch: all}"


def compare(bench):
    data, tiny = bench.generated(GIGABYTE_ROWS), bench.generated(2000)
    cores = sorted(os.sched_getaffinity(0))[:2]

    def full_pass(*route, prefix=()):
        result = bench.train(data, *route, "--set", FULL_PASSES, "--set", "steps=300", rule=None, prefix=prefix)
        return result["seconds"]["fit"] / result["dataPasses"]

    def step(address, shards, steps):
        result = bench.train(tiny, "--cluster", address, "--set", f"shards={shards}", "--set", f"steps={steps}", rule=None)
        return result["seconds"]["fit"] / steps

    def on_silos(silos):
        with cluster(bench, [["taskset", "-c", str(core)] for core in cores[:silos]]) as address:
            per_step[silos, 2].append(step(address, 2, 20_000))
            per_step[silos, 128].append(step(address, 128, 2000))
            return full_pass("--cluster", address)

    def in_process(count):
        return full_pass("--in-process", prefix=["taskset", "-c", ",".join(map(str, cores[:count]))])

    per_step = defaultdict(list)
    two, one, both, alone = medians(3, lambda: on_silos(2), lambda: on_silos(1), lambda: in_process(2), lambda: in_process(1))
    bench.faster(f"A full pass over {GIGABYTE_ROWS:,} × 100 on two one-core silos / on one", two, one, 1.8)
    bench.note("The same in one process, on two cores / on one", f"{seconds(both)} / {seconds(alone)}, or {alone / both:.2f}")
    for shards in (2, 128):
        two, one = (seconds(median(per_step[silos, shards])) for silos in (2, 1))
        bench.note(f"A step on 2,000 × 100 in {shards} shards", f"{two} on two silos, {one} on one")


def compare_telemetry(bench):
    data = bench.generated(GIGABYTE_ROWS)
    with ThreadingHTTPServer(("127.0.0.1", 0), Collector) as collector:
        Thread(target=collector.serve_forever, daemon=True).start()
        exporting = {
            "OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{collector.server_port}",
            "OTEL_EXPORTER_OTLP_PROTOCOL": "http/protobuf",
            "OTEL_METRIC_EXPORT_INTERVAL": "5000",
        }

        def fit(environment):
            with cluster(bench, [[]], environment) as address:
                return bench.train(data, "--cluster", address, "--set", "steps=40000")["seconds"]["fit"]

        times = medians(6, lambda: fit(exporting), lambda: fit({"OTEL_SDK_DISABLED": "true"}))
        collector.shutdown()
    if not {"/v1/metrics", "/v1/traces"} <= Collector.paths:
        raise RuntimeError(f"The silo exported only {Collector.paths}.")
    bench.within(f"40,000 steps on {GIGABYTE_ROWS:,} × 100 with metrics, traces and logs exported / with none", *times, 1.03)


class Collector(BaseHTTPRequestHandler):
    """Takes OTLP and throws it away."""

    paths = set()

    def do_POST(self):
        self.paths.add(self.path)
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass
