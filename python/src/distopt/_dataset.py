"""Joins X, the labels, the sensitive features and the weights into the one table that the engine reads."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from distopt._columns import to_arrow
from distopt._engine import Engine
from distopt._tables import Columns, Table, as_table, position_of, write_table

# What the engine's messages call the table.
TABLE_NAME = "X"


class Dataset:
    """Rows are matched by position, as everywhere in scikit-learn. See `require_one_order`."""

    def __init__(self, columns: Columns, rows: int, index: Sequence[str] = (), names_in_x: Sequence[str] = ()) -> None:
        self.columns = columns
        self.names_in_x = list(names_in_x)
        self._index = index
        self.rows = rows
        self._sparse: Any = None
        self._sparse_width = 0

    @classmethod
    def of_sparse(cls, table: Table) -> "Dataset":
        """With X as a sparse matrix, whose columns are x0, x1 and so on."""
        dataset = cls({}, table.rows)
        dataset._sparse = table.to_sparse()
        dataset._sparse_width = table.width
        return dataset

    def __contains__(self, name: str) -> bool:
        position = position_of(name)
        return name in self.columns or (position is not None and position < self._sparse_width)

    def add(self, name: str, column: Any, argument: str) -> str:
        """Adds a column under a name that no other has, which it returns."""
        self._require_every_row(len(column), argument)
        taken = {other.strip() for other in self.columns}
        name = name.strip()
        while name in taken or name in self:
            name += "_"
        self.columns[name] = column
        return name

    def add_weights(self, sample_weight: Any) -> str | None:
        if sample_weight is None:
            return None
        weights = np.asarray(sample_weight, dtype=np.float64)
        if weights.ndim == 0:
            weights = np.full(self.rows, weights)
        column = to_arrow(weights, "sample_weight")
        if not weights.any():
            raise ValueError("Every sample_weight is zero. At least one weight must be above zero.")
        return self.add("sample_weight", column, "sample_weight")

    def add_order(self, over: Any) -> str:
        """The name of the column that puts a log in order, which is added unless `over` is a name."""
        return over if isinstance(over, str) else self.add(name_of(over, "time"), to_arrow(over, "over"), "over")

    def add_sensitive(self, sensitive_features: Any, engine: Engine, requirements: Sequence[str], keep: Collection[str] = ()) -> list[str]:
        """Adds the columns, each in place of any column of X that its name would find, and returns their names.

        If just one of the columns that the requirements name is absent, a nameless column is taken for it. `keep` are the columns of X
        that the model reads, which must not change.
        """
        if sensitive_features is None:
            return []
        if isinstance(sensitive_features, str):
            raise ValueError("sensitive_features takes values, not a name. A requirement can name any column of X without it.")
        table = as_table(_as_two_dimensional(sensitive_features), "sensitive_features")
        advice = " scikit-learn does not split a dictionary into folds: pass a data frame." if isinstance(sensitive_features, dict) else ""
        self._require_every_row(table.rows, "sensitive_features", advice)
        keys = dict(zip(self.columns, engine.fold(list(self.columns))))
        names = table.names
        if names is None and table.width == 1:
            mentioned = engine.columns_named_by(requirements)
            known = {*keys.values(), *engine.fold(["label"])}
            absent = {key: name for name, key in zip(mentioned, engine.fold(mentioned)) if name not in self and key not in known}
            names = list(absent.values()) if len(absent) == 1 else None
        names = names or [f"sensitive_feature_{i}" for i in range(table.width)]

        kept = set(engine.fold([name for name in keep if name not in keys]))
        added = []
        for (name, column), key in zip(table.to_arrow(names).items(), engine.fold(names)):
            if name in self and name not in self.columns:
                raise ValueError(f"sensitive_features has the name {name!r}, which is that of a column of the sparse X. Rename it.")
            for place in [name] if name in keys else [other for other in keys if keys[other] == key] or [name]:
                if place in keys and (place in keep or key in kept):
                    if self.columns[place].to_pylist() != column.to_pylist():
                        raise ValueError(f"{place!r} is a feature, and has other values in sensitive_features than in X. Rename one.")
                else:
                    self.columns[place] = column
                    added.append(place)
        return added

    def sample(self, most: int, names: Iterable[str]) -> "Dataset":
        """Some columns of rows from all over a dense table."""
        rows = np.linspace(0, self.rows - 1, min(most, self.rows)).astype(np.int64)
        return Dataset({name: _take(self.columns[name], rows) for name in names}, len(rows), self._index, self.names_in_x)

    def write(self, folder: Path) -> Path:
        path = folder / TABLE_NAME
        write_table(self.columns, self._sparse, self.rows, self._index, pa.ipc.new_file, str(path))
        return path

    def to_stream(self) -> Any:
        sink = pa.BufferOutputStream()
        write_table(self.columns, self._sparse, self.rows, self._index, pa.ipc.new_stream, sink)
        return sink.getvalue()

    def _require_every_row(self, rows: int, argument: str, advice: str = "") -> None:
        if rows != self.rows:
            raise ValueError(f"Found input variables with inconsistent numbers of samples: {argument} has {rows}, not {self.rows}.{advice}")


def require_one_order(**arguments: Any) -> None:
    """Refuses pandas indexes that hold the same labels in other orders: by position and by label, other rows would be paired."""
    indexes = [
        (name, part.index)
        for name, values in arguments.items()
        for part in (values.values() if isinstance(values, Mapping) else [values])
        if isinstance(part, pd.Series | pd.DataFrame)
    ]
    distinct: list[tuple[str, pd.Index[Any]]] = []
    for name, index in indexes:
        if not any(index.equals(other) for _, other in distinct):
            distinct.append((name, index))
    for (first, one), (second, other) in combinations(distinct, 2):
        if len(one) == len(other) and one.nlevels == other.nlevels and one.isin(other).all() and other.isin(one).all():
            raise ValueError(
                f"The index of {second} holds the labels of the index of {first} in another order, and rows are matched by position. "
                "Put them in one order with .reindex() or, if the positions are right, drop the index with .reset_index(drop=True)."
            )


def name_of(values: Any, default: str) -> str:
    """A series' own name, if it has one."""
    name = getattr(values, "name", None)
    return name if isinstance(name, str) and name.strip() else default


def _take(column: Any, rows: Any) -> Any:
    # Arrow cannot pick rows out of the string views that Polars gives.
    return (column.cast(pa.large_string()) if pa.types.is_string_view(column.type) else column).take(rows)


def _as_two_dimensional(values: Any) -> Any:
    if isinstance(values, dict):
        return values
    is_column = isinstance(values, pa.Array | pa.ChunkedArray) or len(getattr(values, "shape", ())) == 1
    if isinstance(values, list | tuple):
        is_column = len(values) == 0 or pd.api.types.is_scalar(values[0])
    if not is_column or getattr(getattr(values, "dtype", None), "names", None):
        return values

    # A key that is not text leaves the column nameless.
    return {name_of(values, "") or 0: values}
