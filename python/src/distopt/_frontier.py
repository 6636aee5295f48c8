"""Trains a model for each of several bounds of one requirement."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from distopt._engine import Document, Engine
from distopt._files import check_output, write_output
from distopt._training import Outputs


def sweep(
    engine: Engine,
    job: Path,
    requirement: int,
    bounds: Iterable[float] | None,
    cluster: str | None,
    report: str | os.PathLike[str] | None,
    progress: Callable[[str], None],
) -> tuple[Document, list[Outputs]]:
    """What frontier.json holds, and the outputs of each of its points."""
    if report is not None:
        check_output(engine, report, "report")
    folder = job.parent / "out"
    flags = ["--requirement", requirement + 1, "--out", folder]
    if bounds is not None:
        flags += ["--bounds", ",".join(repr(float(bound)) for bound in bounds)]
    if cluster is not None:
        flags += ["--cluster", cluster]
    result = engine.run("frontier", job, *flags, progress=progress)
    if report is not None:
        write_output(engine, report, "report", (folder / "report.html").read_bytes())
    return result, [Outputs.read(folder / point["folder"]) for point in result["points"]]


def frontier_frame(result: Document, models: Sequence[Any]) -> pd.DataFrame:
    rows = [
        (point.get("value"), point.get("objective", {}).get("train"), point.get("testValue"), point.get("objective", {}).get("test"))
        for point in result["points"]
    ]
    frame = pd.DataFrame(rows, columns=["value", "objective", "test_value", "test_objective"], dtype=float)
    if result["data"]["testRows"] == 0:
        frame = frame[["value", "objective"]]
    frame.insert(0, "bound", [point["bound"] for point in result["points"]])
    frame.insert(1, "status", [point["status"] for point in result["points"]])
    frame["model"] = pd.Series(models, dtype=object)
    frame.attrs["unconstrained"] = {"value": result.get("unconstrainedValue"), "objective": result["unconstrained"].get("train")}
    return frame
