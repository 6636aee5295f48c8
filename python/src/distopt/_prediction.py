"""Has the engine decide a table's rows, and reads the records that src/Coordinator/Worker/PredictCall.cs writes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distopt._dataset import Dataset
from distopt._engine import Document, Engine, LoadedModel
from distopt._errors import EngineError


def predict(engine: Engine, model: LoadedModel, dataset: Dataset, probabilities: bool, reasons: int) -> tuple[NDArray[Any], Document]:
    """A record for each row, and the engine's document with its warnings.

    A record has `class`, `score`, `probabilities` in the engine's order of classes, and `reasons`: indices into the document's
    `reasonNames`, or -1 where the row has fewer.
    """
    record = np.dtype(
        [
            ("class", np.int32),
            ("score", np.float32),
            ("probabilities", np.float32, (len(model.classes) if probabilities else 0,)),
            ("reasons", np.int32, (reasons,)),
        ]
    )
    with engine.folder() as folder:
        out = folder / "records"
        files = {"model": model.path, "table": str(dataset.write(folder)), "out": str(out)}
        document = engine.request({"call": "predict", **files, "probabilities": probabilities, "reasons": reasons})
        records = np.frombuffer(out.read_bytes(), record)
    if len(records) != dataset.rows:
        raise EngineError(f"The engine decided {len(records)} of {dataset.rows} rows.")
    return records, document
