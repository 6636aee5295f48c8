"""Shows where a long job stands."""

import sys
import time

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LOG_LINES = 10.0


class ProgressLine:
    """One line on standard error, redrawn on a terminal or in a notebook, and repeated now and then in a log.

    With `verbose=None` it appears only once the job has taken two seconds.
    """

    def __init__(self, verbose: bool | None) -> None:
        delay = _QUIET_SECONDS if verbose is None else 0.0 if verbose else float("inf")
        self._next = time.monotonic() + delay
        self._redraws = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._width = 0

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def __call__(self, line: str) -> None:
        if time.monotonic() < self._next:
            return
        line = f"distopt: {line}"
        if self._redraws:
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = max(self._width, len(line))
        else:
            print(line, file=sys.stderr, flush=True)
            self._next = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
