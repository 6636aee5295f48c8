"""Turns another scikit-learn estimator into the column of base scores that training corrects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from distopt._dataset import Dataset
from distopt._engine import Document, Engine
from distopt._job import as_list
from distopt._labels import Amounts, Labels, positions
from distopt._tables import Table, is_records, position_of, positional_names

_FOLDS = 5

Splits = list[tuple[NDArray[np.intp], NDArray[np.intp]]]


@dataclass(frozen=True)
class Base:
    """A fitted estimator, and how its scores reach the model."""

    estimator: Any
    inputs: list[str] | None
    """What the model calls the columns of X that the estimator reads. None for all of a sparse matrix."""
    column: str
    """The model's name for the scores."""
    positive: str | None

    def scores(self, X: Any, names: Sequence[str], engine: Engine) -> NDArray[np.float64]:
        """`names` are what the model calls the columns of X, if they have names."""
        rows = _columns_at(X, None if self.inputs is None else _places(self.inputs, names, engine))
        if self.positive is None:
            return np.asarray(self.estimator.predict(rows), np.float64).reshape(-1)
        return np.asarray(self.estimator.predict_proba(rows), np.float64)[:, positions([self.positive], self.estimator.classes_)[0]]


def add_base_scores(
    estimator: Any, X: Any, table: Table, target: Labels | Amounts, dataset: Dataset, job: Document, engine: Engine
) -> Base:
    """Adds out-of-fold scores to the dataset and names them in the job. A frozen estimator is not fitted, so its own scores serve."""
    data, names = job["data"], dataset.names_in_x
    if "base_score" in data:
        raise ValueError("Give either estimator or base_score, not both.")
    if isinstance(target, Labels) and len(target.classes) != 2:
        raise ValueError(f"estimator gives one class's probability, so y needs two classes, not {len(target.classes)}.")
    if isinstance(target, Labels) != is_classifier(estimator):
        raise ValueError(f"estimator should be a scikit-learn {'classifier' if isinstance(target, Labels) else 'regressor'}.")
    positive = str(data.get("positive", "")).strip() if isinstance(target, Labels) else None
    data["base_score"] = column = dataset.add("base_score", pa.nulls(dataset.rows), "estimator")

    if isinstance(estimator, FrozenEstimator):
        base = Base(estimator, [*getattr(estimator, "feature_names_in_", names)] or None, column, positive)
        dataset.columns[column] = pa.array(base.scores(X, names, engine))
        return base

    # Each row's score would come from a model that had learnt from the rows set aside, and that is not the one kept.
    if unseen := [key for key in ("confidence", "holdout") if (job | data).get(key) is not None]:
        raise ValueError(
            f"{unseen[0]} needs rows that nothing has learnt from, and estimator would be fitted on all. "
            "Fit it on other rows, and pass it as sklearn.frozen.FrozenEstimator(fitted)."
        )
    inputs = _learnt_from(table, names, job, engine)
    rows = _columns_at(X, None if inputs is None else _places(inputs, names, engine))
    weights = {} if "weight" not in data else {_weight_parameter(estimator): dataset.columns[data["weight"]].to_numpy()}
    if positive is not None and not hasattr(estimator, "predict_proba"):
        estimator = CalibratedClassifierCV(estimator, ensemble=False)

    y = target.classes[target.codes] if isinstance(target, Labels) else target.values
    method = "predict" if positive is None else "predict_proba"
    scores = cross_val_predict(estimator, rows, y, cv=_splits(target, dataset, job, engine), params=weights, method=method)
    if isinstance(target, Labels) and positive is not None:
        scores = scores[:, positions([positive], target.classes)[0]]
    dataset.columns[column] = pa.array(np.asarray(scores, np.float64).reshape(-1))
    data["base_score_is_unseen"] = True
    return Base(clone(estimator).fit(rows, y, **weights), inputs, column, positive)


def _learnt_from(table: Table, names: Sequence[str], job: Document, engine: Engine) -> list[str] | None:
    """The columns that the model itself may learn from, so that a group reaches its decisions by no other way."""
    data = job["data"]
    ignored, listed = set(engine.fold(list(map(str, data["ignore"])))), set(engine.fold(list(map(str, as_list(data.get("features"))))))
    roles = [*engine.columns_named_by(job["require"], as_features=False), *as_list(data.get("entity")), *as_list(data.get("time"))]
    for name, groups in data.get("memberships", {}).items():
        roles += [name, *(groups.values() if isinstance(groups, Mapping) else [])]
    withheld = ignored | set(engine.fold(list(map(str, roles)))) - listed
    if table.sparse is not None and all(position_of(key) is None for key in withheld | listed):
        return None
    names = [name for name in names or positional_names(table.width) if name not in table.index]
    return [name for name, key in zip(names, engine.fold(names)) if key not in withheld and (key in listed or not listed)]


def _places(wanted: Sequence[str], names: Sequence[str], engine: Engine) -> list[int]:
    if not names:
        return [position_of(name) or 0 for name in wanted]
    if not set(wanted) <= set(names):
        keys, names = engine.fold(wanted), engine.fold(names)
        if absent := [name for name, key in zip(wanted, keys) if key not in names]:
            raise ValueError(f"There is no column {absent[0]!r}, which is needed for estimator.")
        wanted = keys
    places = {name: place for place, name in enumerate(names)}
    return [places[name] for name in wanted]


def _columns_at(X: Any, places: list[int] | None) -> Any:
    """In the type of X, where scikit-learn takes that type."""
    if isinstance(X, pa.Table | pa.RecordBatch):
        X = X.to_pandas(ignore_metadata=True)
    elif isinstance(X, Mapping | list | tuple) or is_records(X):
        X = pd.DataFrame(X)
    elif scipy.sparse.issparse(X):
        X = X.tocsr()
    return X if places is None else _safe_indexing(X, places, axis=1)


def _weight_parameter(estimator: Any) -> str:
    if isinstance(estimator, Pipeline) and not get_config()["enable_metadata_routing"]:
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_parameter(last)}"
    return "sample_weight"


def _splits(target: Labels | Amounts, dataset: Dataset, job: Document, engine: Engine) -> Splits:
    def values_of(key: str) -> "pd.Series[Any]":
        names = list(dataset.columns)
        return pd.Series(dataset.columns[names[_places([str(job["data"][key])], names, engine)[0]]].to_pylist())

    if "time" in job["data"]:
        return _earlier_for_later(values_of("time"))
    random = np.random.default_rng(job["seed"] % 2**32)
    if "entity" in job["data"]:
        # A row with no entity is one of its own.
        entities, known = pd.factorize(values_of("entity"))
        entities = np.where(entities < 0, len(known) + np.arange(dataset.rows), entities)
        entities = np.unique(entities, return_inverse=True)[1]
        folds = random.permutation(entities.max() + 1)[entities] % _FOLDS
    else:
        # Rows are dealt out in the order of their labels, so that each fold gets its share of a rare class.
        order = np.lexsort((random.random(dataset.rows), target.codes if isinstance(target, Labels) else np.zeros(dataset.rows)))
        folds = np.argsort(order) % _FOLDS
    return [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in np.unique(folds)]


def _earlier_for_later(times: "pd.Series[Any]") -> Splits:
    """Each period is scored from those before it. The first has none, so it is scored from all the others."""
    if not pd.api.types.is_numeric_dtype(times):
        times = pd.to_datetime(times, format="ISO8601", utc=True, errors="coerce")
    if times.isna().any() or times.nunique() < 2:
        raise ValueError("With estimator, time needs a number or a date in every row, not all alike. Convert text with pd.to_datetime.")
    periods = (times.rank(method="min").to_numpy(np.int64) - 1) * (_FOLDS + 1) // len(times)

    # Where few rows are later than the first, they would all fall in one period.
    periods = periods if periods.any() else (times == times.max()).to_numpy(np.int64)
    return [(np.flatnonzero(periods < now if now else periods > 0), np.flatnonzero(periods == now)) for now in np.unique(periods)]
