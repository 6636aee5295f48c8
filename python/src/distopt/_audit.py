"""Counts requirements on labelled rows, for one of our models or for any other system."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distopt._columns import spell, to_arrow
from distopt._dataset import Dataset, name_of, require_one_order
from distopt._engine import Document, Engine
from distopt._errors import forward_warnings
from distopt._files import write_output
from distopt._job import as_list
from distopt._labels import as_labels, default_positive
from distopt._pool import warm_engine
from distopt._results import certificates_frame, groups_frame, requirements_frame

Memberships = Mapping[str, Mapping[str, str]]


def audit(
    y_true: Any,
    y_pred: Any = None,
    *,
    require: str | Sequence[str],
    sensitive_features: Any = None,
    memberships: Memberships | None = None,
    y_score: Any = None,
    threshold: float | None = None,
    positive: object = None,
    sample_weight: Any = None,
    confidence: float | None = None,
    over: Any = None,
    by_group: bool = False,
    report: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Counts requirements on the decisions or scores of any system. A miss is reported, not raised.

    Parameters
    ----------
    y_true : array-like or None
        The labels. Only rates that use them need them, and those leave out the rows where they are missing.
    y_pred : array-like, optional
        The system's decisions, spelt as the labels are.
    require : str or list of str
        The requirements, such as ``"ratio(positive_rate by sex) >= 0.8"``.
    sensitive_features : data frame, series, array or dict, optional
        The columns that the requirements name.
    memberships : dict, optional
        Groups that are known by probability, with each one's column of `sensitive_features`, as for `ConstrainedClassifier`.
    y_score : array-like, optional
        The system's scores, with `threshold` and in place of `y_pred`.
    threshold : float, optional
        The score from which a decision is positive.
    positive : optional
        The label that counts as positive. The default is as for `ConstrainedClassifier`.
    sample_weight : array-like, optional
        Row weights, used in every rate.
    confidence : float, optional
        Certifies the requirements for unseen rows at this level. The system must not have learnt from these rows.
    over : array-like or str, optional
        Dates or numbers, or a column of them, by whose order the rows are a log. The status is then "missed" only on an alarm:
        evidence that a requirement has stopped holding.
    by_group : bool
        Gives a row for each group, with its count and 95% interval, in place of a row for each requirement.
    report : path, optional
        Where to write the audit as an HTML page.

    Returns
    -------
    pandas.DataFrame
        `requirement`, `bound`, `met` and `value`; with a confidence, also `certified`, `limit` and `reason`. With `over`, also
        `alarm_at` and `alarm_since`: when the evidence sufficed, and when the lapse most likely began.
        `attrs["status"]` is "met", "missed" or "uncertified".
    """
    if (y_pred is None) == (y_score is None) or (y_score is None) != (threshold is None):
        raise ValueError("Give either y_pred, or y_score with a threshold.")
    requirements = as_list(require)
    if not requirements:
        raise ValueError("require is empty. State at least one requirement to count.")

    require_one_order(
        y_true=y_true, y_pred=y_pred, y_score=y_score, sample_weight=sample_weight, sensitive_features=sensitive_features, over=over
    )
    decisions = as_labels(y_pred, "y_pred").to_arrow() if y_score is None else to_arrow(y_score, "y_score")
    dataset = Dataset({}, len(decisions))
    with warm_engine() as engine:
        dataset.add_sensitive(sensitive_features, engine, requirements)
        if y_score is None:
            flags = {"decision": dataset.add("y_pred", decisions, "y_pred")}
        else:
            flags = {"score": dataset.add("y_score", decisions, "y_score"), "threshold": str(threshold)}
        if y_true is not None:
            flags["label"] = dataset.add(name_of(y_true, "label"), as_labels(y_true, "y_true", allow_missing=True).to_arrow(), "y_true")
        if positive is None and (y_true is not None or y_pred is not None):
            labels = as_labels(y_pred if y_true is None else y_true, allow_missing=True)
            rows = np.bincount(labels.codes[labels.codes >= 0]).tolist()
            positive = default_positive(engine, labels.classes, rows, {"require": requirements})
        if positive is not None:
            flags["positive"] = spell(positive)
        if weight := dataset.add_weights(sample_weight):
            flags["weight"] = weight
        if over is not None:
            flags["over"] = dataset.add_order(over)
        result = run_audit(engine, None, dataset, flags, requirements, memberships, confidence, report)
    return audit_frame(result, by_group)


def run_audit(
    engine: Engine,
    model_json: bytes | None,
    dataset: Dataset,
    flags: dict[str, str],
    requirements: Sequence[str],
    memberships: Memberships | None,
    confidence: float | None,
    report: str | os.PathLike[str] | None,
) -> Document:
    with engine.folder() as folder:
        arguments: list[str | Path] = [dataset.write(folder)]
        if model_json is not None:
            (folder / "model.json").write_bytes(model_json)
            arguments.insert(0, folder / "model.json")
        for name, value in [*flags.items(), *(("require", text) for text in requirements)]:
            arguments += [f"--{name}", value]
        if classes := {flags[role]: () for role in ("label", "decision") if role in flags}:
            # No word in them means "missing", not even "NA".
            arguments += ["--set", f"missing={json.dumps(classes, ensure_ascii=False)}"]
        if memberships is not None:
            arguments += ["--set", f"memberships={json.dumps(memberships, ensure_ascii=False, default=dict)}"]
        if confidence is not None:
            arguments += ["--confidence", str(confidence)]
        if report is not None:
            arguments += ["--out", folder / "out"]
        result = engine.run("audit", *arguments)
        if report is not None:
            write_output(engine, report, "report", (folder / "out" / "report.html").read_bytes())
        return result


def audit_frame(result: Document, by_group: bool) -> pd.DataFrame:
    forward_warnings(result)

    # An audit's result has the form of a fit's, with the audited rows in the place of the training rows.
    if by_group:
        frame = groups_frame(result).drop(columns="split")
    else:
        frame = requirements_frame(result).rename(columns={"train": "value"})
        if "over" in result:
            for key in ("at", "since"):
                frame[f"alarm_{key}"] = [entry.get("watch", {}).get("alarm", {}).get(key) for entry in result["requirements"]]
        elif "confidence" in result:
            frame = frame.join(certificates_frame(result)[["certified", "limit", "reason"]])
    frame.attrs["status"] = result["status"]
    return frame
