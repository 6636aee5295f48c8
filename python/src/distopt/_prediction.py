"""Has the engine decide a table's rows, and reads the Arrow stream of `distopt predict`'s columns that it writes."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distopt._dataset import Dataset
from distopt._engine import Document, Engine, LoadedModel
from distopt._errors import EngineError


def predict(
    engine: Engine, model: LoadedModel, dataset: Dataset, probabilities: bool, reasons: int, contributions: bool = False
) -> tuple[NDArray[Any], Document]:
    """A record for each row, and the engine's document with its warnings.

    A record has `class`, `score`, `probabilities` in the engine's order of classes, and `reasons`: indices into the document's
    `reasonNames`, or -1 where the row has fewer. Its `contributions` are the baseline and then one for each of the document's
    `contributionNames`. A regression has no `class`, and its `score` is the prediction.
    """
    with engine.folder() as folder:
        out = folder / "predictions.arrows"
        files = {"model": model.path, "table": str(dataset.write(folder)), "out": str(out)}
        wanted = {"probabilities": probabilities, "reasons": reasons, "contributions": contributions}
        document = engine.request({"call": "predict", **files, **wanted})
        table = pa.ipc.open_stream(out.read_bytes()).read_all()
    if table.num_rows != dataset.rows:
        raise EngineError(f"The engine decided {table.num_rows} of {dataset.rows} rows.")

    def starting(prefix: str) -> list[Any]:
        return [column for name, column in zip(table.column_names, table.columns) if name.startswith(prefix)]

    names = sorted({name for column in starting("reason_") for name in column.unique().to_pylist()} - {""})
    fields = {
        "probabilities": (np.float32, starting("probability_")),
        "contributions": (np.float32, starting("baseline") + starting("contribution_")),
        "reasons": (np.int32, [pc.index_in(column, pa.array(names, pa.string())).fill_null(-1) for column in starting("reason_")]),
    }
    widths = [(field, kind, (len(columns),)) for field, (kind, columns) in fields.items()]
    records = np.empty(table.num_rows, [("class", np.int32), ("score", np.float32), *widths])
    if model.classes:
        records["class"] = pa.chunked_array([chunk.indices for chunk in table["prediction"].chunks], pa.int32()).to_numpy()
    records["score"] = table["score" if model.classes else "prediction"].to_numpy()
    for field, (_, columns) in fields.items():
        for place, column in enumerate(columns):
            records[field][:, place] = column.to_numpy()
    inputs = [name.removeprefix("contribution_") for name in table.column_names if name.startswith("contribution_")]
    return records, document | {"reasonNames": names, "contributionNames": inputs}
