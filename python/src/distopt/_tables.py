"""From the user's table, in any of its usual forms, to the Arrow file that the engine reads."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse

from distopt._columns import to_arrow, to_arrow_or_blank, without_wide_integers

Columns = dict[str, Any]

# A row of a sparse matrix, as src/Data/Readers/Columnar/SparseArrowColumn.cs reads it.
_SPARSE_MARK = "distopt:sparse"
_MOST_SPARSE_COLUMNS = 2_000_000_000
_WRITE_OPTIONS = pa.ipc.IpcWriteOptions(unify_dictionaries=True)


@dataclass(frozen=True)
class Table:
    """A view of the user's table. A column is converted only when it is asked for."""

    rows: int
    width: int
    names: list[str] | None
    """None where the columns go by position."""
    column: Callable[[int], Any]
    """The values at a position, as the user holds them."""
    sparse: Any = None
    """The matrix, if the table is a sparse one."""
    labels: list[str] | None = None
    """For a frame without names, its column labels as text, such as "7" or "('paid', 'max')", if no two are alike."""
    index: Sequence[str] = ()
    """The columns of an Arrow table that hold a data frame's index."""

    @property
    def has_own_labels(self) -> bool:
        """Whether its labels are other than the 0, 1, 2, … that pandas gives to the columns of an array."""
        return self.labels is not None and self.labels != default_labels(self.width)

    def to_arrow(self, names: Sequence[str], only: Collection[str] | None = None, unused: Collection[str] = ()) -> Columns:
        """The columns under these names; with `only`, just those among them. An `unused` one may hold anything, such as lists."""
        return {
            name: (to_arrow_or_blank if name in unused else to_arrow)(self.column(i), f"column {name!r}")
            for i, name in enumerate(names)
            if only is None or name in only
        }

    def to_sparse(self) -> Any:
        """As one Arrow array with each row's indices and values, and the field that marks it."""
        matrix = self.sparse
        if matrix is None:
            matrix = np.column_stack([np.asarray(self.column(i), dtype=np.float64) for i in range(self.width)])
        if matrix.dtype.kind == "c":
            raise ValueError("Complex data not supported.")
        if self.width > _MOST_SPARSE_COLUMNS:
            raise ValueError(f"X has {self.width:,} columns, and the limit is {_MOST_SPARSE_COLUMNS:,}. Hash them into fewer.")
        rows = scipy.sparse.csr_array(matrix, dtype=np.float64)
        if not rows.has_canonical_format:
            # It may share the user's memory.
            rows = rows.copy()
            rows.sum_duplicates()
        entries = pa.StructArray.from_arrays([rows.indices.astype(np.int32, copy=False), rows.data], ["index", "value"])
        array = pa.LargeListArray.from_arrays(rows.indptr.astype(np.int64, copy=False), entries)
        return pa.field(_SPARSE_MARK, array.type, metadata={_SPARSE_MARK: matrix.dtype.name}), array


def as_table(X: Any, argument: str = "X") -> Table:
    if scipy.sparse.issparse(X):
        _require_two_dimensions(X.shape, argument)
        return _of_sparse(X)
    if isinstance(X, Mapping):
        return _of_columns(X, argument)
    if is_records(X):
        X = pd.DataFrame(X)
    if isinstance(X, pd.DataFrame):
        return _of_pandas(X, argument)
    if hasattr(X, "__arrow_c_stream__") and len(getattr(X, "shape", (0, 0))) == 2 and not isinstance(X, pa.ChunkedArray):
        table = pa.table(without_wide_integers(X))
        index = [name for name in (table.schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
        return Table(table.num_rows, table.num_columns, _names(table.column_names, argument), table.column, index=index)
    if hasattr(X, "collect"):
        raise ValueError(f"{argument} is a lazy {type(X).__name__}. Collect it first.")

    # As objects, rows that mix text and numbers keep their numbers.
    array = X if isinstance(X, np.ma.MaskedArray) else np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    _require_two_dimensions(array.shape, argument)
    return Table(array.shape[0], array.shape[1], None, lambda i: array[:, i])


def positional_name(position: int) -> str:
    """What a column without a name is called, as in scikit-learn."""
    return f"x{position}"


def position_of(name: str) -> int | None:
    """Undoes `positional_name`."""
    return int(name[1:]) if re.fullmatch(r"x(0|[1-9][0-9]*)", name) else None


def positional_names(width: int) -> list[str]:
    return [positional_name(i) for i in range(width)]


def default_labels(width: int) -> list[str]:
    return [str(i) for i in range(width)]


def write_table(columns: Columns, sparse: Any, rows: int, index: Sequence[str], open_writer: Callable[..., Any], sink: Any) -> None:
    """`open_writer` is Arrow's, for a file or a stream."""
    # A model may need no column, but it still needs the number of rows.
    table = pa.table(columns or {"row": pa.nulls(rows)})
    if sparse is not None:
        field, array = sparse
        table = table.append_column(field, [array])
    if index:
        table = table.replace_schema_metadata({"pandas": json.dumps({"index_columns": list(index), "columns": []})})
    with open_writer(sink, table.schema, options=_WRITE_OPTIONS) as writer:
        writer.write_table(table, max_chunksize=1 << 16)


def _of_pandas(frame: pd.DataFrame, argument: str) -> Table:
    labels = frame.columns.tolist()
    names = _names(labels, argument)

    # Making a series of each column would be a third of the time to predict one row. pandas has no public way to its bare values.
    column = getattr(frame, "_get_column_array", lambda i: frame.iloc[:, i])
    return Table(len(frame), len(labels), names, column, labels=_labels(labels) if names is None else None)


def _of_columns(columns: Mapping[Any, Any], argument: str) -> Table:
    values = list(columns.values())
    if any(pd.api.types.is_scalar(column) for column in values):
        raise ValueError(f"{argument} should map each name to a column. To pass one row, put it in a list.")
    if len({len(column) for column in values}) > 1:
        raise ValueError(f"The columns of {argument} differ in length.")
    names = _names(list(columns), argument)
    return Table(len(values[0]) if values else 0, len(values), names, values.__getitem__, labels=None if names else _labels(list(columns)))


def _of_sparse(matrix: Any) -> Table:
    by_column: list[Any] = []

    def column(i: int) -> Any:
        if not by_column:
            by_column.append(scipy.sparse.csc_array(matrix))
        return by_column[0][:, [i]].toarray().ravel()

    return Table(matrix.shape[0], matrix.shape[1], None, column, sparse=matrix)


def is_records(X: Any) -> bool:
    if isinstance(X, np.ndarray):
        return X.dtype.names is not None
    return isinstance(X, list | tuple) and len(X) > 0 and isinstance(X[0], Mapping)


def _names(labels: Sequence[object], argument: str) -> list[str] | None:
    if not any(isinstance(label, str) for label in labels):
        return None
    names = [str(label) for label in labels]
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(f"{argument} has more than one column named {repeated[0]!r}. Give each its own name.")
    return names


def _labels(labels: Sequence[object]) -> list[str] | None:
    texts = [str(label) for label in labels]
    return texts if len(set(texts)) == len(texts) else None


def _require_two_dimensions(shape: tuple[int, ...], argument: str) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"Expected a 2D array for {argument}, with rows of one length, but got the shape {shape}. "
            "Reshape your data with reshape(-1, 1) if it is one column, or with reshape(1, -1) if it is one row."
        )
