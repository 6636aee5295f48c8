"""One engine process, and the protocol that src/Coordinator/Worker serves: a line of JSON each way, and files for all that is large."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from distopt._errors import EngineError
from distopt._executable import find_executable

Document = dict[str, Any]

_DONE, _BAD_INPUT, _MISSED = 0, 2, 3
_MOST_LOADED_MODELS = 32
_SECONDS_TO_STOP = 10


@dataclass(frozen=True)
class LoadedModel:
    """A model in an engine's memory. `columns` are those that it needs to predict, and `classes` are in the engine's order."""

    path: str
    columns: list[str]
    numbers: list[str]
    """The columns that it knows as numbers."""
    booleans: list[str]
    """Those that it knows as true and false."""
    classes: list[str]
    positive: str | None
    label: str
    requirements: list[str]
    last_sparse_index: int
    """The largest index that it reads of a sparse matrix, or -1."""
    status_warning: list[str]
    """A message and its code, if the model did not meet its requirements."""


class Engine:
    """Serves one thread at a time. The process ends when its input closes, so it cannot outlive Python, however Python ends."""

    def __init__(self) -> None:
        executable = find_executable()
        self._scratch = tempfile.mkdtemp(prefix="distopt-")
        self._models: OrderedDict[bytes, LoadedModel] = OrderedDict()
        self._awaiting_reply = False

        # All its temporary files go in the scratch folder, and it opens no debugger's pipes.
        environment = os.environ | {"TMPDIR": self._scratch, "TMP": self._scratch, "DOTNET_EnableDiagnostics": "0"}
        try:
            # In a session of its own it gets no Ctrl-C, which may be meant for other work. Its pipes are unbuffered, so a forked
            # child can close them without taking a lock or sending anything.
            self._process = subprocess.Popen(
                [executable, "worker", self._scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=environment,
                start_new_session=True,
            )
        except OSError as failure:
            os.rmdir(self._scratch)
            raise EngineError(f"The engine at {executable} could not be started: {failure}") from failure
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    @property
    def is_ready(self) -> bool:
        """False after an interrupted request, a crash, or a sweep of the system's temporary folder."""
        return not self._awaiting_reply and self._process.poll() is None and os.path.isdir(self._scratch)

    @contextmanager
    def folder(self) -> Iterator[Path]:
        """An empty folder for the files of a request."""
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        try:
            yield folder
        finally:
            # An interrupted engine may still be writing there. It deletes the folder itself as it stops.
            if not self._awaiting_reply:
                shutil.rmtree(folder, ignore_errors=True)

    def run(self, *arguments: object, progress: Callable[[str], None] | None = None) -> Document:
        """Runs a `distopt` command, and gives what it prints under `--json`."""
        return self.request({"command": [str(argument) for argument in arguments]}, progress)

    def load(self, model_json: bytes) -> LoadedModel:
        """Loads a model, unless it is among those used last."""
        if model_json not in self._models:
            if len(self._models) == _MOST_LOADED_MODELS:
                self.request({"call": "unload", "model": self._models.popitem(last=False)[1].path})
            with self.folder() as folder:
                path = folder / "model.json"
                path.write_bytes(model_json)
                self._models[model_json] = LoadedModel(str(path), **self.request({"call": "load", "model": str(path)}))
        self._models.move_to_end(model_json)
        return self._models[model_json]

    def columns_named_by(self, requirements: Sequence[str], as_features: bool = True) -> list[str]:
        """The columns that requirements group by, slice on or compare with. Without `as_features`, not those that stay features."""
        request = {"call": "columns", "require": list(map(str, requirements)), "as_features": as_features}
        columns: list[str] = self.request(request)["columns"]
        return columns

    def fold(self, names: Sequence[str]) -> list[str]:
        """What each column name shares with the other spellings that the engine takes for it."""
        keys: list[str] = self.request({"call": "fold", "names": list(names)})["keys"]
        return keys

    def request(self, request: Document, progress: Callable[[str], None] | None = None) -> Document:
        self._awaiting_reply = True
        self._send(json.dumps(request).encode() + b"\n")
        for reply in self._receive():
            if "exit" in reply:
                self._awaiting_reply = False
                return self._document_of(reply)
            if progress is not None:
                progress(reply["progress"])
        raise EngineError(f"The engine ended unexpectedly, with status {self._process.wait()}. It may have run out of memory.")

    def close(self) -> None:
        """Cancels the request in hand, if any, and waits for the process to end."""
        self._requests.close()
        self._replies.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_STOP)
        finally:
            self._process.kill()
            self._process.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)

    def disown(self) -> None:
        """In a forked child: lets go of the parent's engine, whose input would otherwise stay open."""
        self._requests.close()
        self._replies.close()
        self._process.returncode = 0

    def _send(self, line: bytes) -> None:
        # If the engine has died, the reply that does not come says so.
        with suppress(BrokenPipeError):
            while line:
                line = line[self._requests.write(line) :]

    def _receive(self) -> Iterator[Document]:
        pending = bytearray()
        while chunk := self._replies.read(1 << 16):
            pending += chunk
            if b"\n" in chunk:
                *lines, pending = pending.split(b"\n")
                yield from map(json.loads, lines)

    def _document_of(self, reply: Document) -> Document:
        document: Document = reply["document"]
        if reply["exit"] in (_DONE, _MISSED):
            return document
        message = document.get("error", "The job was cancelled.")
        if reply["exit"] != _BAD_INPUT:
            raise EngineError(message)

        # The user has seen neither the scratch folder nor the job file in it.
        raise ValueError(re.sub(re.escape(self._scratch) + r"[/\\]\w+[/\\](job\.json(, line \d+, column \d+)?: )?", "", message))
