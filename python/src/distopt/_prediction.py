"""Has the engine decide a table's rows, and reads the Arrow stream of `distopt predict`'s columns that it gives."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distopt._dataset import TABLE_NAME, Dataset
from distopt._engine import Document, Engine, LoadedModel
from distopt._errors import EngineError

# Up to here, making and deleting files would be much of a call's time. Beyond, files keep the engine's memory bounded.
_MOST_INLINE_ROWS = 1000
_MOST_INLINE_CELLS = 50_000


@dataclass(frozen=True)
class Predictions:
    table: Any
    document: Document
    """Holds the engine's warnings."""
    classes: list[str]
    """In the engine's order. A regression has none."""
    columns: list[str]
    """What the model calls each column of X."""

    def codes(self) -> NDArray[np.int32]:
        """For each row, an index into `classes`."""
        return np.concatenate([chunk.indices.to_numpy() for chunk in self.table["prediction"].chunks] or [np.empty(0, np.int32)])

    def numbers(self, name: str) -> NDArray[np.float32]:
        return np.array(self.table[name].to_numpy())

    def probabilities(self) -> NDArray[np.float32]:
        return np.column_stack(list(self._starting("probability_").values()))

    def contributions(self) -> dict[str, NDArray[np.float64]]:
        """By the model's name for each of its inputs."""
        return {name: column.to_numpy().astype(np.float64) for name, column in self._starting("contribution_").items()}

    def reasons(self) -> dict[str, pd.Categorical]:
        """Each is missing where a row has fewer reasons."""
        ranks = self._starting("reason_")
        names = sorted({name for column in ranks.values() for name in column.unique().to_pylist()} - {""})
        codes = {rank: pc.index_in(column, pa.array(names, pa.string())).fill_null(-1).to_numpy() for rank, column in ranks.items()}
        return {f"reason_{rank}": pd.Categorical.from_codes(column, pd.Index(names)) for rank, column in codes.items()}

    def _starting(self, prefix: str) -> dict[str, Any]:
        named = zip(self.table.column_names, self.table.columns)
        return {name.removeprefix(prefix): column for name, column in named if name.startswith(prefix)}


def predict(
    engine: Engine,
    model: LoadedModel,
    dataset: Dataset,
    *,
    probabilities: bool = False,
    reasons: int = 0,
    contributions: bool = False,
    cutoff: float | None = None,
) -> Predictions:
    request = {"call": "predict", "model": model.path, "cutoff": None if cutoff is None else float(cutoff)}
    request |= {"probabilities": probabilities, "reasons": reasons, "contributions": contributions}
    if cutoff is not None and not 0 < cutoff < 1:
        raise ValueError(f"cutoff is a share of positive decisions, such as 0.7, not {cutoff!r}.")
    if dataset.rows <= _MOST_INLINE_ROWS and dataset.rows * len(dataset.columns) <= _MOST_INLINE_CELLS:
        document = engine.request({**request, "table": TABLE_NAME, "rows": base64.b64encode(dataset.to_stream()).decode()})
        stream = base64.b64decode(document["predictions"])
    else:
        with engine.folder() as folder:
            out = folder / "predictions.arrows"
            document = engine.request({**request, "table": str(dataset.write(folder)), "out": str(out)})
            stream = out.read_bytes()
    table = pa.ipc.open_stream(stream).read_all()
    if table.num_rows != dataset.rows:
        raise EngineError(f"The engine decided {table.num_rows} of {dataset.rows} rows.")
    return Predictions(table, document, model.classes, dataset.names_in_x)
