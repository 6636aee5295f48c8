"""From an estimator's parameters to a job file. The engine checks the values."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from distopt._columns import spell
from distopt._engine import Document
from distopt._tables import Table, positional_name

# Parameters that stand for the job's key of the same name.
_TOP_KEYS = ("model", "minimize", "maximize", "costs", "confidence", "holds_on", "method", "steps", "time_limit", "cutoffs")
_DATA_KEYS = ("monotone", "entity", "holdout", "time", "missing", "min_category_rows", "memberships")

_FROM_FIT = ("train", "test", "label", "weight")
_OTHER_COLUMNS = "*"


def as_list(values: str | Iterable[Any] | None) -> list[Any]:
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def job_of(parameters: Mapping[str, Any], table: Table) -> Document:
    """The job, but for the keys that come from the arguments of `fit`."""
    job = {key: parameters[key] for key in _TOP_KEYS if parameters.get(key) is not None}
    job["require"] = as_list(parameters["require"])
    job["seed"] = _seed(parameters["random_state"])
    if isinstance(job.get("model"), Mapping) and "file" in job["model"]:
        job["model"] = {**job["model"], "file": os.path.abspath(job["model"]["file"])}

    data = job["data"] = {key: parameters[key] for key in _DATA_KEYS if parameters.get(key) is not None}
    for key in ("exposure", "base_score"):
        if parameters.get(key) is not None:
            if not isinstance(parameters[key], str | numbers.Integral):
                raise ValueError(f"{key} takes the name or position of a column of X, not its values.")
            data[key] = _column_name(parameters[key], table, key)
    if parameters.get("positive") is not None:
        data["positive"] = spell(parameters["positive"])
    for key in ("features", "ignore", "categorical"):
        if parameters[key] is not None:
            data[key] = [_column_name(column, table, key) for column in as_list(parameters[key])]

    for key, value in (parameters["settings"] or {}).items():
        _set(job, key, value)
    return job


def long_form(section: str, given: Any) -> Mapping[str, Any]:
    """A section as a dictionary. It may be given in its short form, as model="trees" is."""
    if given is None or isinstance(given, Mapping):
        return given or {}
    return {{"model": "kind", "missing": _OTHER_COLUMNS}.get(section, "name"): given}


def missing_except_in(label: str, missing: Any) -> Document:
    """The value of `data.missing` under which every label is a class, even one such as "NA"."""
    if missing is not None and not isinstance(missing, Mapping):
        missing = {_OTHER_COLUMNS: as_list(missing)}
    return {**(missing or {}), label: []}


def write_job(job: Document, folder: Path) -> Path:
    path = folder / "job.json"
    path.write_text(json.dumps(job, default=_plain), encoding="utf-8")
    return path


def _seed(random_state: Any) -> int:
    if random_state is None:
        return 0
    if isinstance(random_state, numbers.Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31 - 1))


def _column_name(column: Any, table: Table, parameter: str) -> Any:
    if isinstance(column, bool | np.bool_):
        raise ValueError(f"{parameter} takes the names or positions of columns, not a mask.")
    if not isinstance(column, numbers.Integral):
        return column
    if not -table.width <= int(column) < table.width:
        raise ValueError(f"{parameter} lists the column at position {column}, but X has {table.width} columns.")
    position = int(column) % table.width
    return positional_name(position) if table.names is None else table.names[position]


def _set(job: Document, key: str, value: Any) -> None:
    section, _, name = key.rpartition(".")
    if key == "data" or (section == "data" and name in _FROM_FIT):
        raise ValueError(f"settings cannot hold {key!r}: the data comes from the arguments of fit.")
    if not section:
        job[name] = value
        return
    job[section] = {**long_form(section, job.get(section)), name: value}


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise ValueError(f"A parameter holds a {type(value).__name__}. Parameters take text, numbers, lists and dictionaries.")
