"""From one column of NumPy, pandas, Polars or Python values to an Arrow array."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

# The usual types, which need none of the checks.
_PLAIN_NUMBERS = frozenset(map(np.dtype, (np.float64, np.float32, np.int64, np.int32, np.bool_)))


def to_arrow(values: Any, name: str) -> Any:
    """An array or chunked array that shares the values' memory where Arrow can. NaN, None, NaT and NA are missing."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype in _PLAIN_NUMBERS:
        return pa.array(values, from_pandas=True)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else getattr(values, "array", values)
    elif hasattr(values, "__arrow_c_stream__"):
        return pa.chunked_array(without_wide_integers(values))

    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype):
        codes = values.codes
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), _flat(to_arrow(dtype.categories, name)), safe=False)
    if isinstance(dtype, pd.PeriodDtype):
        return pa.array(values)
    if isinstance(dtype, pd.IntervalDtype):
        return _spelt_out(values, name)
    if isinstance(dtype, pd.SparseDtype):
        values = np.asarray(values)
    if isinstance(values, np.ndarray):
        values = _in_a_type_of_arrow(values, name)
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return _spelt_out(values, name)
    return _spelt_out(values, name) if isinstance(array.type, pa.BaseExtensionType) or pa.types.is_binary(array.type) else array


def to_arrow_or_blank(values: Any, name: str) -> Any:
    """As `to_arrow`, but all missing if the cells are lists or records."""
    with suppress(TypeError):
        array = to_arrow(values, name)
        if not pa.types.is_nested(array.type):
            return array
    return pa.nulls(len(values))


def without_wide_integers(values: Any) -> Any:
    """A Polars frame or series with its 128-bit integers, which Arrow lacks, as their digits. Anything else as it is."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(values, polars.DataFrame | polars.Series):
        return values
    wide = [getattr(polars, name) for name in ("Int128", "UInt128") if hasattr(polars, name)]
    if isinstance(values, polars.Series):
        return values.cast(polars.String) if values.dtype in wide else values
    return values.cast({name: polars.String for name, dtype in values.schema.items() if dtype in wide})


def as_booleans(array: Any) -> Any:
    """Booleans if the array is of numbers that are all 0, 1 or missing, and otherwise the array itself."""
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return array
    numbers = array.cast(pa.float32()) if pa.types.is_float16(array.type) else array
    return numbers.cast(pa.bool_()) if set(numbers.unique().to_pylist()) <= {0, 1, None} else array


def as_numbers(array: Any) -> Any:
    """0 and 1 if the array is of booleans, and otherwise the array itself."""
    return array.cast(pa.int8()) if pa.types.is_boolean(array.type) else array


def spell(value: object) -> str:
    """A label or category as a file would hold it, and as a requirement names it."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def _flat(array: Any) -> Any:
    if not isinstance(array, pa.ChunkedArray):
        return array
    return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()


def _in_a_type_of_arrow(values: Any, name: str) -> Any:
    if values.ndim != 1:
        raise ValueError(f"{name} should be one column, but it has the shape {values.shape}.")
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in {name}.")
    if values.dtype.kind == "f" and values.dtype.itemsize > 8:
        return values.astype(np.float64)
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


def _spelt_out(values: Any, name: str) -> Any:
    """As text, for a column of mixed types or of a type that Arrow lacks. The engine then reads it as it would a file's column."""
    texts: list[str | None] = []
    for value in values:
        if isinstance(value, dict | list | tuple | set | np.ndarray):
            raise TypeError(f"Each cell of an argument must be a string, a number or a date, but {name} holds a {type(value).__name__}.")
        texts.append(None if pd.isna(value) else spell(value))
    return pa.array(texts, pa.string())
