"""What a case is, and how its sides take turns, each in a process of its own."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

import psutil

if TYPE_CHECKING:
    from .tables import Table

SMOKE = "DISTOPT_BENCHMARK_SMOKE" in os.environ
WORK = Path(os.environ["DISTOPT_BENCHMARK_DIR"], "smoke" if SMOKE else "").absolute()
RESULTS, SCRATCH = WORK / "results", WORK / "scratch"
TOOL = os.environ["DISTOPT_ENGINE"]
CORES = sorted(os.sched_getaffinity(0))

MOST_ROUNDS = 1 if SMOKE else 5
MOST_SECONDS_OF_A_TURN = 600

# The runner imports the libraries once, and calls none that starts threads, so that it can fork.
FORK = multiprocessing.get_context("fork")

Figures = dict[str, float]
Turns = Generator[Figures, None, None]
Side = Callable[["Table"], Turns]
"""Prepares, and then yields the figures of one turn after another."""


@dataclass(frozen=True)
class Case:
    name: str
    work: str
    table: "Table"
    ours: Side
    peers: Mapping[str, Side]
    """The one with the fewest seconds is shown."""
    goals: Mapping[str, float | None] = field(default_factory=lambda: {"seconds": None})
    """For each figure that gets a row, the most that ours may be of the peer's."""
    why: str = ""
    """Shown if ours is the slower."""
    grows: bool = True
    """Whether ours also runs on a tenth of the rows."""
    projects: bool = False
    """Whether its time is projected to a billion rows."""
    seconds: float = 10
    """No round begins after this long."""

    @property
    def title(self) -> str:
        return self.work.format(rows=f"{self.table.count:,}")


class SideFailed(Exception):
    pass


def measure(case: Case) -> dict[str, Any]:
    sides = {"ours": (case.ours, case.table)} | {name: (peer, case.table) for name, peer in case.peers.items()}
    if case.grows:
        sides["tenth"] = (case.ours, case.table.resized(case.table.rows // 10))
    turns: dict[str, list[Figures]] = {name: [] for name in sides}
    with ExitStack() as stack:
        order = [(name, stack.enter_context(_in_own_process(name, *side))) for name, side in sides.items()]
        deadline = time.monotonic() + case.seconds
        while len(turns["ours"]) < MOST_ROUNDS and time.monotonic() < deadline:
            for name, take_turn in order:
                turns[name].append(take_turn())

            # A turn pays for the caches that the one before it emptied.
            order.reverse()

    middle = {name: {key: median(turn[key] for turn in taken) for key in taken[0]} for name, taken in turns.items()}
    peer = min(case.peers, key=lambda name: middle[name]["seconds"])
    return {"rounds": len(turns["ours"]), "peer": peer, "sides": middle}


def timed(call: Callable[[], object], repeats: int = 1) -> Figures:
    """The median seconds of a call, and the peak memory of this process and those that it has started."""
    seconds = []
    for _ in range(min(repeats, 3) if SMOKE else repeats):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return {"seconds": median(seconds), "peak": _peak_of(os.getpid()) + peak_of_children()}


def repeated(call: Callable[[], object], repeats: int = 1) -> Turns:
    while True:
        yield timed(call, repeats)


def peak_of_children() -> int:
    return sum(_peak_of(child.pid) for child in psutil.Process().children(recursive=True))


def made(path: Path, write: Callable[[Path], object]) -> Path:
    """Writes a file unless it is there, in a process whose memory counts for no side."""
    if not path.exists():
        partial = path.with_name(f"partial-{path.name}")
        writer = FORK.Process(target=write, args=(partial,))
        writer.start()
        writer.join()
        if writer.exitcode != 0:
            raise RuntimeError(f"{path.name} could not be made.")
        partial.rename(path)
    return path


def _peak_of(pid: int) -> int:
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0])


@contextmanager
def _in_own_process(name: str, side: Side, table: "Table") -> Iterator[Callable[[], Figures]]:
    near, far = FORK.Pipe()
    process = FORK.Process(target=_take_turns, args=(side, table, far))
    process.start()
    far.close()

    def take_turn() -> Figures:
        near.send(None)
        if not near.poll(MOST_SECONDS_OF_A_TURN):
            raise SideFailed(f"a turn of {name} took over {MOST_SECONDS_OF_A_TURN} s")
        try:
            figures: Figures = near.recv()
        except (EOFError, ConnectionError):
            raise SideFailed(f"the process of {name} ended") from None
        return figures

    try:
        yield take_turn
    finally:
        process.terminate()
        process.join(30)
        process.kill()


def _take_turns(side: Side, table: "Table", runner: Connection) -> None:
    # Closing the side stops its servers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with closing(side(table)) as turns:
        while True:
            runner.recv()
            runner.send(next(turns))
