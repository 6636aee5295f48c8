"""The engine's result documents as data frames, and its report as an object that a notebook shows."""

import html
import os
from typing import Any

import pandas as pd

from distopt._engine import Document
from distopt._files import write_output
from distopt._pool import warm_engine

_SPLITS = ("train", "validation", "test", "certification")


class Report:
    """The page that `distopt train` writes as report.html. A notebook shows it inline."""

    def __init__(self, page: str) -> None:
        self.html = page

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page, which needs no other file and no network."""
        with warm_engine() as engine:
            write_output(engine, path, "report", self.html.encode())

    def __repr__(self) -> str:
        return "<distopt.Report: display it in a notebook, or call save(path)>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and the notebook's apart.
        style = "width: 100%; height: 720px; border: 0; resize: vertical"
        return f'<iframe title="DistOpt report" sandbox style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def requirements_frame(result: Document) -> pd.DataFrame:
    """A row for each requirement: its bound, whether the training rows meet it, its value on each split, and its chance on new rows."""
    rows = [
        {"requirement": entry["text"], "bound": entry["bound"], "met": entry["train"]["met"]}
        | {split: _number(entry[split].get("value")) for split in _SPLITS if entry.get(split)}
        | ({"chance": entry["chance"]} if "chance" in entry else {})
        | {f"supported_{key}": _number(value) for key, value in entry.get("supported", {}).items()}
        for entry in result["requirements"]
    ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["requirement", "bound", "met", "train"])


def groups_frame(result: Document) -> pd.DataFrame:
    """A row for each requirement, split and group, with the exact 95% interval of its rate where there is one."""
    rows = [
        (entry["text"], split, group["name"], group["rows"], _number(group["value"]), *_interval(group))
        for entry in result["requirements"]
        for split in _SPLITS
        for group in (entry.get(split) or {}).get("groups", [])
    ]
    return pd.DataFrame(rows, columns=["requirement", "split", "group", "rows", "value", "low", "high"])


def certificates_frame(result: Document) -> pd.DataFrame:
    """A row for each requirement if a confidence was asked, and otherwise none."""
    rows = [
        (entry["text"], entry["bound"], certificate["certified"], _number(certificate["limit"]), certificate.get("reason"))
        for entry in result["requirements"]
        if (certificate := entry.get("certificate"))
    ]
    return pd.DataFrame(rows, columns=["requirement", "bound", "certified", "limit", "reason"])


def describe_answer(result: Document) -> str:
    """Whether the requirements will hold for new rows, in the words of the terminal and the report."""
    return "\n".join([result["answer"]["headline"], *result["answer"]["lines"]])


def answer_html(result: Document) -> str:
    """The same for a notebook. A border carries the tone, so that the text keeps the notebook's own colours."""
    answer = result["answer"]
    colour = {"good": "#1a7f37", "unsure": "#bf8700"}.get(answer["tone"], "#cf222e")
    lines = "".join(f"<p>{html.escape(line)}</p>" for line in answer["lines"])

    # These classes keep MathJax from reading the text between two dollar signs as a formula.
    frame = f'class="tex2jax_ignore mathjax_ignore" style="border-left: 4px solid {colour}; padding-left: 1em; max-width: 60em"'
    return f"<div {frame}><p><strong>{html.escape(answer['headline'])}</strong></p>{lines}</div>"


def describe_miss(result: Document) -> str:
    """Which requirements a fit missed or could not certify, and what could be met instead."""
    lines = []
    for entry in result["requirements"]:
        value, certificate = entry["train"]["value"], entry.get("certificate")
        if not entry["train"]["met"]:
            reached = "its rate is undefined" if value is None else f"the nearest model reaches {value:.4g}"
            lines.append(f"{entry['text']!r} is missed: {reached}.")
        elif certificate and not certificate["certified"]:
            lines.append(f"{entry['text']!r} is not certified. {certificate.get('reason', '')}".strip())
    if clash := result.get("clash"):
        if clash["proved"]:
            lines.append(f"No model can meet {' and '.join(map(repr, clash['requirements']))} on these rows.")
        if clash["nearest"]:
            lines.append(f"These bounds hold together: {'; '.join(clash['nearest'])}.")
    return "\n".join(lines)


def _number(value: float | None) -> float:
    return float("nan") if value is None else value


def _interval(group: dict[str, Any]) -> tuple[float, float]:
    interval = group.get("interval", {})
    return _number(interval.get("low")), _number(interval.get("high"))
