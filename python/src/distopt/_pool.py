"""The engines of this process, kept warm between calls and shared among its threads."""

import atexit
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from distopt._engine import Engine


class _Pool:
    def __init__(self) -> None:
        # Held while an engine starts and across a fork, so that a child inherits no pipe that it does not know of.
        self.lock = threading.RLock()
        self._vacancies = threading.Semaphore(max(4, os.cpu_count() or 1))
        self._engines: set[Engine] = set()
        self._idle: list[Engine] = []

    @contextmanager
    def borrow(self) -> Iterator[Engine]:
        with self._vacancies:
            engine = self._take()
            try:
                yield engine
            finally:
                if engine.is_ready:
                    with self.lock:
                        self._idle.append(engine)
                else:
                    self.stop(engine)

    def start(self) -> Engine:
        with self.lock:
            engine = Engine()
            self._engines.add(engine)
            return engine

    def stop(self, engine: Engine) -> None:
        try:
            engine.close()
        finally:
            with self.lock:
                self._engines.discard(engine)

    def stop_idle(self) -> None:
        with self.lock:
            idle, self._idle = self._idle, []
        for engine in idle:
            self.stop(engine)

    def disown(self) -> None:
        for engine in self._engines:
            engine.disown()

    def _take(self) -> Engine:
        with self.lock:
            # The one used last is the warmest.
            while self._idle:
                engine = self._idle.pop()
                if engine.is_ready:
                    return engine
                self.stop(engine)
            return self.start()


_pool = _Pool()


@contextmanager
def warm_engine() -> Iterator[Engine]:
    """An engine for this thread alone. It waits for one if as many are at work as there are cores, or four if that is more."""
    with _pool.borrow() as engine:
        yield engine


@contextmanager
def new_engine() -> Iterator[Engine]:
    """An engine that sees the environment variables as they are now, such as a cluster's credentials. It is stopped afterwards."""
    engine = _pool.start()
    try:
        yield engine
    finally:
        _pool.stop(engine)


def shutdown() -> None:
    """Stops the idle engines, to free their memory. The next call starts a new one. This also happens when Python exits."""
    _pool.stop_idle()


def _reset_in_child() -> None:
    global _pool
    _pool.disown()
    _pool = _Pool()


atexit.register(shutdown)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lambda: _pool.lock.acquire(), after_in_parent=lambda: _pool.lock.release(), after_in_child=_reset_in_child)
