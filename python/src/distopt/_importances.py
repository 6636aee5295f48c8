"""Lays the engine's contributions out by the columns of X."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distopt import _prediction
from distopt._dataset import Dataset
from distopt._engine import Engine
from distopt._pool import warm_engine


def as_named_in(columns: Sequence[str], names: Sequence[str], engine: Engine) -> list[str]:
    """For each of the model's names, the one among `columns` that it finds."""
    if set(names) <= set(columns):
        return list(names)
    by_key = dict(zip(engine.fold(columns), columns))
    return [name if name in columns else by_key[key] for name, key in zip(names, engine.fold(names))]


def column_importances(model_json: bytes, rows: Dataset | None) -> NDArray[np.float64] | None:
    """Each column's share of the absolute contributions. None for a sparse table, and for a model that gives no contributions."""
    if rows is None:
        return None
    with warm_engine() as engine:
        try:
            by_name = _prediction.predict(engine, engine.load(model_json), rows, contributions=True).contributions()
        except ValueError:
            return None
    totals = np.array([np.abs(by_name.get(name.strip(), 0.0)).sum() for name in rows.names_in_x])
    return totals / (totals.sum() or 1.0)
