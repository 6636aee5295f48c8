"""Running the installed tool and the probes, taking turns, and reporting ratios."""
import json
import shutil
import subprocess
import time
from statistics import median

PARITY = "gap(positive_rate by group) <= 0.02"


def timed(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def in_turn(rounds, *sides):
    """Each side's results, taken in turn so that a drift of the machine touches all alike.

    Every other round runs backwards, since a run pays for the caches that the one before it emptied.
    """
    results = {side: [] for side in sides}
    for turn in range(rounds):
        for side in reversed(sides) if turn % 2 else sides:
            results[side].append(side())
    return list(results.values())


def medians(rounds, *sides):
    return [median(results) for results in in_turn(rounds, *sides)]


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def megabytes(value):
    return f"{value / 1e6:,.0f} MB"


class Bench:
    def __init__(self, work):
        self.work = work
        self.tool = work / "tool" / "distopt"
        self.missed = False

    def run(self, *arguments, prefix=()):
        """A command's JSON document, with its wall time and peak resident bytes."""
        peak = self.work / "peak"
        command = [*prefix, "/usr/bin/time", "-qo", peak, "-f", "%M", self.tool, *arguments, "--json"]
        start = time.perf_counter()
        done = subprocess.run([str(part) for part in command], capture_output=True, text=True)
        wall = time.perf_counter() - start
        if done.returncode not in (0, 3):
            raise RuntimeError(done.stderr)
        return json.loads(done.stdout) | {"wall": wall, "peak": 1024 * int(peak.read_text())}

    def train(self, data, *more, rule=PARITY, prefix=()):
        rules = ["--require", rule] if rule else []
        return self.run("train", data, "--label", "label", *rules, "--out", self.work / "out", *more, prefix=prefix)

    def generated(self, rows, features=100, groups=2):
        path = self.work / f"generated-{rows}-{features}-{groups}.csv"
        if not path.exists():
            self.run("generate", "--rows", rows, "--features", features, "--groups", groups, "--out", path)
        return path

    def folder(self, name):
        shutil.rmtree(self.work / name, ignore_errors=True)
        (self.work / name).mkdir()
        return self.work / name

    def probe(self, *arguments):
        return json.loads(subprocess.check_output([self.work / "probes" / "DistOpt.Benchmarks", *map(str, arguments)]))

    def faster(self, work, ours, theirs, target):
        self._row(work, seconds(ours), seconds(theirs), f"{theirs / ours:.2f}", f"≥ {target}", theirs / ours >= target)

    def within(self, work, ours, theirs, target, unit=seconds):
        self._row(work, unit(ours), unit(theirs), f"{ours / theirs:.2f}", f"≤ {target}", ours / theirs <= target)

    def check(self, work, ours, beside, target, holds):
        self._row(work, ours, beside, "", target, holds)

    @staticmethod
    def note(work, text):
        print(f"| {work} | {text} | | | | |", flush=True)

    def _row(self, work, ours, beside, ratio, target, holds):
        self.missed |= not holds
        print(f"| {work} | {ours} | {beside} | {ratio} | {target} | {'met' if holds else 'MISSED'} |", flush=True)
