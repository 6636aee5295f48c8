"""Joins X, the labels, the sensitive features and the weights into the one table that the engine reads."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from distopt._columns import to_arrow
from distopt._tables import Columns, Table, as_table, position_of, write_table


class Dataset:
    """Rows are matched by position, as everywhere in scikit-learn. A data frame's index plays no part."""

    def __init__(self, columns: Columns, rows: int) -> None:
        self.columns = columns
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

    @property
    def categorical(self) -> list[str]:
        """The columns whose type says that their values are categories, even if they look like numbers."""
        return [name for name, column in self.columns.items() if pa.types.is_dictionary(column.type)]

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

    def add_sensitive(self, sensitive_features: Any, mentioned: Callable[[], Sequence[str]], keep: Collection[str] = ()) -> list[str]:
        """Adds the columns, each in place of any column of X that has its name, and returns their names.

        `mentioned` gives the columns that the requirements name. If just one of those is absent, a nameless column is taken for it.
        `keep` are the columns of X that the model reads, which must not change.
        """
        if sensitive_features is None:
            return []
        if isinstance(sensitive_features, str):
            raise ValueError("sensitive_features takes values, not a name. A requirement can name any column of X without it.")
        table = as_table(_as_two_dimensional(sensitive_features), "sensitive_features")
        self._require_every_row(table.rows, "sensitive_features")
        names = table.names
        if names is None and table.width == 1:
            absent = [name for name in mentioned() if name not in self and name != "label"]
            names = absent if len(absent) == 1 else None
        names = names or [f"sensitive_feature_{i}" for i in range(table.width)]
        for name, column in table.to_arrow(names).items():
            if name in self and name not in self.columns:
                raise ValueError(f"sensitive_features has the name {name!r}, which is that of a column of the sparse X. Rename it.")
            if name in keep and name in self.columns and self.columns[name].to_pylist() != column.to_pylist():
                raise ValueError(f"{name!r} is a feature, and has other values in sensitive_features than in X. Rename one of the two.")
            self.columns[name] = column
        return names

    def write(self, folder: Path) -> Path:
        # The engine's messages call a table by its file's name.
        path = folder / "X"
        write_table(self.columns, self._sparse, self.rows, path)
        return path

    def _require_every_row(self, rows: int, argument: str) -> None:
        if rows != self.rows:
            raise ValueError(f"Found input variables with inconsistent numbers of samples: {argument} has {rows}, not {self.rows}.")


def name_of(values: Any, default: str) -> str:
    """A series' own name, if it has one."""
    name = getattr(values, "name", None)
    return name if isinstance(name, str) and name.strip() else default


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
