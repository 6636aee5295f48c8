"""Classes go to the engine as text, and come back in the user's own type. Amounts go as numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import column_or_1d

from distopt._columns import spell
from distopt._engine import Engine


@dataclass(frozen=True)
class Labels:
    classes: NDArray[Any]
    """Sorted, as scikit-learn has them."""
    codes: NDArray[np.intp]
    """For each row, an index into `classes`, or -1 if it has no label."""

    def to_arrow(self) -> Any:
        codes = pa.array(self.codes.astype(np.int32), mask=self.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, pa.array([spell(label) for label in self.classes], pa.string()))


@dataclass(frozen=True)
class Amounts:
    values: NDArray[np.float64]
    """NaN where a row has no label."""

    def to_arrow(self) -> Any:
        return pa.array(self.values, from_pandas=True)


def as_amounts(y: Any, allow_missing: bool = False) -> Amounts:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    values = np.asarray(pd.to_numeric(column_or_1d(y, warn=True)), dtype=np.float64)
    if (bad := np.isinf(values) if allow_missing else ~np.isfinite(values)).any():
        raise ValueError(f"Input y contains NaN or infinity, first at position {np.argmax(bad)}. Leave out the rows that have no label.")
    return Amounts(values)


def as_labels(y: Any, argument: str = "y", allow_missing: bool = False) -> Labels:
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")

    # Hashing first keeps the sort, and any conversion to Python's strings, to the few distinct values.
    codes, distinct = pd.factorize(y if isinstance(y, pd.Series) else column_or_1d(y, warn=True))
    if not allow_missing and (codes < 0).any():
        raise ValueError(f"Input {argument} contains NaN, first at position {np.argmax(codes < 0)}. Leave out the rows that have no label.")
    values = np.asarray(distinct)
    if values.dtype == object and not all(isinstance(value, str) for value in values):
        values = _of_one_type(values, argument)
    if values.dtype.kind == "f" and type_of_target(values, input_name=argument) == "continuous":
        raise ValueError(f"Unknown label type: continuous. {argument} should hold classes, but it holds fractions.")
    classes, order = np.unique(values, return_inverse=True)
    return Labels(classes, np.append(order, -1)[codes])


def default_positive(engine: Engine, classes: NDArray[Any], rows: Sequence[int], job: Mapping[str, Any]) -> str | None:
    """The second of two classes, as in scikit-learn: no other choice survives an encoding of the labels as 0 and 1.

    Where the command would take the first, and that changes what the job asks for, the user must choose.
    """
    if len(classes) != 2:
        return None
    first, second = (spell(label).strip() for label in classes)
    objectives = {key: [str(job[key])] if key in job else [] for key in ("minimize", "maximize")}
    rules = list(map(str, job["require"]))
    reply = engine.request({"call": "positive", "classes": [first, second], "rows": list(map(int, rows)), "require": rules, **objectives})
    dependent = [*map(repr, reply["dependent"]), *(["monotone"] if job.get("data", {}).get("monotone") else [])]
    if reply["inferred"] == first and dependent:
        raise ValueError(
            f"{dependent[0]} depends on which class is positive. scikit-learn would take {second!r}, and the distopt command {first!r}. "
            "Choose one with positive=. Inside an ensemble that encodes the labels, give its number, 0 or 1."
        )
    return second if reply["inferred"] else None


def positions(names: Sequence[str], classes: NDArray[Any]) -> NDArray[np.intp]:
    """For each of the engine's class names, its index in `classes`."""
    known = {spell(label).strip(): i for i, label in enumerate(classes)}
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"The model has the class {unknown[0]!r}, which is not among {classes.tolist()}.")
    return np.array([known[name] for name in names], dtype=np.intp)


def classes_named(names: Sequence[str]) -> NDArray[Any]:
    """The labels that a model file's class names most likely stood for: booleans, whole numbers or text."""
    if set(names) == {"false", "true"}:
        return np.array([False, True])
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) for name in names):
        return np.array(sorted(int(name) for name in names))
    return np.array(sorted(names), dtype=object)


def _of_one_type(values: NDArray[Any], argument: str) -> NDArray[Any]:
    typed = np.array(values.tolist())
    if typed.dtype.kind not in "biuf" or typed.ndim != 1:
        kinds = " and ".join(sorted({type(value).__name__ for value in values}))
        raise ValueError(f"Unknown label type: {argument} holds {kinds}. Labels should be all text, all numbers or all booleans.")
    return typed
