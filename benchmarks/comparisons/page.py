"""Writes the stored figures between the markers of docs/performance.md. A smoke run writes a copy in its own folder."""

import json
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .measure import CORES, RESULTS, SMOKE, WORK, Case

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
PEERS = {"LightGBM": "lightgbm", "CatBoost": "catboost", "Polars": "polars", "scikit-learn": "scikit-learn", "FastAPI": "fastapi"}
FIGURES = {"seconds": "", "loss": ": test loss", "p99": ": 99th percentile", "peak": ": peak memory"}
BILLION = 10**9


@dataclass(frozen=True)
class Row:
    ratio: float
    text: str


@cache
def setting() -> str:
    processor = Path("/proc/cpuinfo").read_text().partition("model name")[2].partition("\n")[0].strip(":\t ")
    peers = ", ".join(f"{name} {version(package)}" for name, package in PEERS.items())
    return f"Measured on {time.strftime('%Y-%m-%d')}, on {len(CORES)} cores of {processor or 'an unnamed processor'}, beside {peers}."


def rows_of(case: Case) -> list[Row]:
    if (stored := _stored(case)) is None:
        return []
    ours, peer, tenth = stored["sides"]["ours"], stored["sides"][stored["peer"]], stored["sides"].get("tenth")
    rows = []
    for figure, goal in case.goals.items():
        ratio = ours[figure] / peer[figure]
        verdict = "" if goal is None else f"{goal:g}, {'met' if ratio <= goal else '**missed**'}"
        cells = [f"`{case.name}`", case.title + FIGURES[figure], _amount(figure, ours[figure])]
        cells += [f"{stored['peer']}: {_amount(figure, peer[figure])}", f"{ratio:.{3 if figure == 'loss' else 2}f}", verdict]
        if figure == "seconds":
            growth = f"{ours['seconds'] / tenth['seconds']:.1f}, {ours['peak'] / tenth['peak']:.1f}" if tenth else ""
            cells += [f"{ours['peak'] / 1e6:,.0f}, {peer['peak'] / 1e6:,.0f}", growth]
        else:
            cells += ["", ""]
        rows.append(Row(ratio, _line([*cells, str(stored["rounds"])])))
    return rows


def write(cases: Sequence[Case]) -> None:
    page = PAGE.read_text()
    for name, lines in (("figures", _figures(cases)), ("projection", _projection(cases))):
        before, _, after = re.split(f"<!-- /?{name} -->", page)
        page = "\n".join([f"{before}<!-- {name} -->", *lines, f"<!-- /{name} -->{after}"])
    (WORK / PAGE.name if SMOKE else PAGE).write_text(page)


def _figures(cases: Sequence[Case]) -> list[str]:
    rows = sorted((row for case in cases for row in rows_of(case)), key=lambda row: -row.ratio)
    lines = sorted({stored["setting"] for case in cases if (stored := _stored(case))})
    lines += _table(["Case", "Work", "Ours", "Beside", "Ratio", "Goal", "Peak MB", "Growth", "Rounds"], [row.text for row in rows])
    if absent := [f"`{case.name}`" for case in cases if _stored(case) is None]:
        lines += [f"No figures: {', '.join(absent)}."]

    slower: dict[str, list[str]] = {}
    for case in cases:
        if "seconds" in case.goals and any(row.ratio > 1 for row in rows_of(case)[:1]):
            slower.setdefault(case.why or "Not known", []).append(f"`{case.name}`")
    return lines + _table(["Slower than its peer", "Why"], [_line([", ".join(names), why]) for why, names in slower.items()])


def _projection(cases: Sequence[Case]) -> list[str]:
    lines = []
    for case in cases:
        if case.projects and (stored := _stored(case)):
            seconds = stored["sides"]["ours"]["seconds"]
            lines.append(_line([case.title, _amount("seconds", seconds), f"{seconds * BILLION / case.table.count / 60:,.0f} minutes"]))
    return _table(["Work", "Measured", "A billion rows"], lines)


def _stored(case: Case) -> Any:
    path = RESULTS / f"{case.name}.json"
    return json.loads(path.read_text()) if path.exists() else None


def _table(header: list[str], lines: list[str]) -> list[str]:
    return ["", _line(header), "|---" * len(header) + "|", *lines, ""] if lines else []


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _amount(figure: str, value: float) -> str:
    if figure in ("loss", "peak"):
        return f"{value:.4f}" if figure == "loss" else f"{value / 1e6:,.0f} MB"
    scale, unit = (1, "s") if value >= 0.9995 else (1e3, "ms") if value >= 0.9995e-3 else (1e6, "µs")
    return f"{value * scale:.3g} {unit}"
