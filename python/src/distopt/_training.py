"""Runs a job, here or on a cluster, and collects its outputs."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from distopt._engine import Document, Engine
from distopt._errors import EngineError
from distopt._pool import new_engine


@dataclass(frozen=True)
class Outputs:
    """The contents of an output folder."""

    model_json: bytes
    result: Document
    report_html: str

    def requirements(self, cutoffs: object) -> list[str]:
        """Without those that `cutoffs` add."""
        return [entry["text"] for entry in self.result["requirements"] if cutoffs is None or "cutoff" not in entry]

    @classmethod
    def read(cls, folder: Path) -> "Outputs":
        result = json.loads((folder / "result.json").read_bytes())
        return cls((folder / "model.json").read_bytes(), result, (folder / "report.html").read_text(encoding="utf-8"))


def train(engine: Engine, job: Path, cluster: str | None, progress: Callable[[str], None]) -> Outputs:
    folder = job.parent / "out"
    if cluster is None:
        engine.run("train", job, "--in-process", "--out", folder, progress=progress)
    else:
        _train_on_cluster(engine, job, cluster, folder, progress)
    return Outputs.read(folder)


def _train_on_cluster(engine: Engine, job: Path, cluster: str, folder: Path, progress: Callable[[str], None]) -> None:
    address = f"--cluster={cluster}"
    job_id = engine.run("train", job, address, "--detach")["id"]
    try:
        engine.run("jobs", "watch", job_id, address, progress=progress)
    except KeyboardInterrupt:
        # Nobody would collect the model. The interrupted engine is still watching, so another one cancels.
        with suppress(EngineError, ValueError), new_engine() as other:
            other.run("jobs", "cancel", job_id, address)
        raise
    engine.run("jobs", "fetch", job_id, address, "--out", folder)
