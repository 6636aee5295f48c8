"""Has pyarrow, Polars and DuckDB write one seeded table in many ways, and records the values that each file should give.

Usage: write_tables.py FOLDER [PARQUET_FILE]...

FOLDER/expected.json lists, for each table, its files and its columns' values. Files that are named on the command line are not
written: their values are the ones that pyarrow reads.
"""
import datetime
import itertools
import json
import math
import random
import sys
import uuid
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

ROWS = 700
WORDS = ["Zürich", "São Paulo", "Łódź", "Αθήνα", "Київ", "東京", "القاهرة", "e\u0301te\u0301", "🙂", "a,b", 'say "hi"', "NA", "007"]
UNITS_PER_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def seeded_table() -> pa.Table:
    draw = random.Random(13)

    def column(kind: pa.DataType, value: Callable[[], Any]) -> pa.Array:
        # Nulls come singly and in a run that fills whole pages.
        return pa.array([None if draw.random() < 0.1 or 300 <= row < 420 else value() for row in range(ROWS)], kind)

    def whole(bits: int, signed: bool) -> Callable[[], int]:
        least, greatest = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)
        return lambda: draw.choice([least, greatest, 0, draw.randint(least, greatest), draw.randint(0, 100)])

    def decimal(digits: int, scale: int) -> Callable[[], Decimal]:
        return lambda: Decimal(f"{draw.randint(1 - 10**digits, 10**digits - 1)}e-{scale}")

    def text() -> str:
        return draw.choice(WORDS) + draw.choice(["", "", str(draw.randint(0, 999)), " and more than twelve bytes"])

    def instant(unit: str) -> Callable[[], int]:
        return lambda: draw.randint(-20_000 * UNITS_PER_DAY[unit], 30_000 * UNITS_PER_DAY[unit])

    columns = {f"int{bits}": column(getattr(pa, f"int{bits}")(), whole(bits, True)) for bits in (8, 16, 32, 64)}
    columns |= {f"uint{bits}": column(getattr(pa, f"uint{bits}")(), whole(bits, False)) for bits in (8, 16, 32, 64)}
    columns |= {f"time_{unit}": column(pa.timestamp(unit), instant(unit)) for unit in ("ms", "us", "ns")}
    return pa.table(columns | {
        "dense": pa.array([draw.gauss(0, 1) for _ in range(ROWS)]),
        "float32": column(pa.float32(), lambda: draw.gauss(0, 1e3)),
        "float64": column(pa.float64(), lambda: draw.choice([draw.gauss(0, 1), 1e300, 5e-324, math.nan])),
        "decimal9": column(pa.decimal128(9, 2), decimal(9, 2)),
        "decimal18": column(pa.decimal128(18, 6), decimal(18, 6)),
        "decimal38": column(pa.decimal128(38, 10), decimal(38, 10)),
        "flag": column(pa.bool_(), lambda: draw.random() < 0.5),
        "größe": column(pa.string(), text),
        "long_text": column(pa.large_string(), text),
        "category": column(pa.string(), lambda: draw.choice(WORDS)).dictionary_encode(),
        "day": column(pa.date32(), lambda: draw.randint(-25_000, 2_900_000)),
        "zoned": column(pa.timestamp("us", "UTC"), instant("us")),
        "clock": column(pa.time64("us"), lambda: draw.randrange(UNITS_PER_DAY["us"])),
    })


def rarer_types(table: pa.Table) -> pa.Table:
    """Types that only pyarrow writes, beside a list and a record, which must not shift the columns after them."""
    draw = random.Random(14)
    return pa.table({
        "list": pa.array([[row] * (row % 3) for row in range(ROWS)]),
        "half": table["float32"].cast(pa.float16(), safe=False),
        "record": pa.array([{"a": row, "b": "x"} for row in range(ROWS)]),
        "decimal32": table["decimal9"].cast(pa.decimal32(9, 2)),
        "decimal64": table["decimal18"].cast(pa.decimal64(18, 6)),
        "decimal256": table["decimal38"].cast(pa.decimal256(60, 20)),
        "bytes": table["größe"].cast(pa.binary()),
        "view": table["größe"].cast(pa.string_view()),
        "fixed": pa.array([draw.choice([b"abc", "é!".encode(), None]) for _ in range(ROWS)], pa.binary(3)),
        "uuid": pa.array([uuid.UUID(int=draw.getrandbits(128)).bytes for _ in range(ROWS)], pa.uuid()),
        "day64": table["day"].cast(pa.date64()),
        "seconds": table["time_ms"].cast(pa.timestamp("s"), safe=False),
        "in_tokyo": table["zoned"].cast(pa.timestamp("us", "Asia/Tokyo")),
        "clock32": table["clock"].cast(pa.time32("ms"), safe=False),
        "span": table["int32"].cast(pa.int64()).cast(pa.duration("ms")),
        "nothing": pa.nulls(ROWS),
    })


def encodings(table: pa.Table, of_integers: str, of_floats: str, of_texts: str) -> dict[str, str]:
    def encoding(kind: pa.DataType) -> str:
        if pa.types.is_integer(kind) or pa.types.is_temporal(kind):
            return of_integers
        if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            return of_floats
        return "RLE" if pa.types.is_boolean(kind) else of_texts

    return {field.name: encoding(field.type) for field in table.schema if not pa.types.is_dictionary(field.type)}


def write_arrow(table: pa.Table, folder: Path, name: str) -> Iterator[Path]:
    for codec in (None, "lz4", "zstd"):
        for form, open_writer in (("feather", pa.ipc.new_file), ("arrows", pa.ipc.new_stream)):
            path = folder / f"{name}-{codec}.{form}"
            with open_writer(str(path), table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as writer:
                writer.write_table(table, max_chunksize=257)
            yield path


def write_with_pyarrow(table: pa.Table, folder: Path) -> Iterator[Path]:
    layouts: dict[str, dict[str, Any]] = {
        "dictionary": {},
        "fallback": {"dictionary_pagesize_limit": 200, "write_page_checksum": True, "write_page_index": True},
        "plain": {"use_dictionary": False, "store_schema": False, "store_decimal_as_integer": True},
        "int96": {"use_deprecated_int96_timestamps": True, "store_schema": False},
        "delta": {"use_dictionary": False, "column_encoding": encodings(table, "DELTA_BINARY_PACKED", "PLAIN", "DELTA_BYTE_ARRAY")},
        "split": {
            "use_dictionary": False,
            "column_encoding": encodings(table, "BYTE_STREAM_SPLIT", "BYTE_STREAM_SPLIT", "DELTA_LENGTH_BYTE_ARRAY"),
        },
    }
    for codec, pages, layout in itertools.product(("none", "snappy", "gzip", "brotli", "lz4", "zstd"), ("1.0", "2.0"), layouts):
        path = folder / f"pyarrow-{codec}-{pages}-{layout}.parquet"
        pq.write_table(
            table, path, compression=codec, data_page_version=pages, row_group_size=450, data_page_size=256, write_batch_size=50,
            **layouts[layout])
        yield path
    yield from write_arrow(table, folder, "pyarrow")


def write_with_polars(table: pa.Table, folder: Path) -> Iterator[Path]:
    frame = pl.DataFrame(table)
    codecs: list[Any] = ["uncompressed", "lz4", "zstd", "snappy", "gzip", "brotli"]
    for codec in codecs:
        frame.write_parquet(path := folder / f"polars-{codec}.parquet", compression=codec, row_group_size=300, data_page_size=512)
        yield path
    for codec in codecs[:3]:
        frame.write_ipc(path := folder / f"polars-{codec}.feather", compression=codec)
        yield path
        frame.write_ipc_stream(path := folder / f"polars-{codec}.arrows", compression=codec)
        yield path


def write_with_duckdb(table: pa.Table, folder: Path, version: str) -> Iterator[Path]:
    database = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    database.register("source", table)
    for codec in ("uncompressed", "snappy", "gzip", "brotli", "lz4", "zstd"):
        path = folder / f"duckdb-{codec}-{version}.parquet"
        database.execute(f"COPY source TO '{path}' (FORMAT parquet, COMPRESSION {codec}, PARQUET_VERSION {version})")
        yield path


def spell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, datetime.time):
        return value.isoformat("microseconds").rstrip("0").rstrip(".")
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def describe(column: pa.ChunkedArray) -> dict[str, list[Any]]:
    """A column's values as numbers, as days since 1970 or as text. Whole numbers and decimals have both digits and a number."""
    def each(values: pa.ChunkedArray, convert: Callable[[Any], Any]) -> list[Any]:
        return [None if value is None or value != value else convert(value) for value in values.to_pylist()]

    kind = column.type
    if pa.types.is_date(kind):
        return {"days": each(column.cast(pa.date32()).cast(pa.int32()), float)}
    if pa.types.is_timestamp(kind):
        return {"days": each(column.cast(pa.int64()), lambda time: time / UNITS_PER_DAY[kind.unit])}
    if pa.types.is_duration(kind):
        return {"numbers": each(column.cast(pa.int64()), lambda time: time * 86_400 / UNITS_PER_DAY[kind.unit])}
    if pa.types.is_floating(kind):
        return {"numbers": each(column.cast(pa.float64()), float)}
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return {"numbers": each(column, float), "texts": each(column, spell)}
    try:
        return {"texts": each(column, spell)}
    except UnicodeDecodeError:
        # Bytes that are no text: only which of them are null and which are equal can be compared.
        return {"identities": each(column, bytes.hex)}


def expectation(table: pa.Table, files: list[Path]) -> dict[str, Any]:
    columns = {field.name.strip(): describe(table[field.name]) for field in table.schema if not pa.types.is_nested(field.type)}
    return {"files": [str(file) for file in files], "columns": columns}


def written(folder: Path) -> list[dict[str, Any]]:
    table = seeded_table()
    files = [*write_with_pyarrow(table, folder), *write_with_polars(table, folder), *write_with_duckdb(table, folder, "V1")]
    # DuckDB's second version gives 32-bit columns differences of 33 bits if their values are that far apart. Arrow refuses those.
    narrow = table.drop_columns(["int32", "uint32"]).append_column("int32", table["int16"].cast(pa.int32()))
    rarer = rarer_types(table)
    pq.write_table(rarer, folder / "rarer.parquet")
    runs = pa.table({name: pc.run_end_encode(table[name]) for name in ("int8", "größe")})
    return [
        expectation(table, files),
        expectation(narrow, list(write_with_duckdb(narrow, folder, "V2"))),
        expectation(rarer, [folder / "rarer.parquet", *write_arrow(rarer, folder, "rarer")]),
        expectation(table.select(runs.column_names), list(write_arrow(runs, folder, "runs"))),
    ]


if __name__ == "__main__":
    target, *given = map(Path, sys.argv[1:])
    read = [expectation(pq.read_table(path, coerce_int96_timestamp_unit="us"), [path]) for path in given]
    (target / "expected.json").write_text(json.dumps(read or written(target), allow_nan=False))
