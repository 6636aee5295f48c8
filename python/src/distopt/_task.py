"""What one call of `fit` asks for: the table and the job."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from distopt._columns import spell
from distopt._dataset import Dataset, name_of
from distopt._engine import Document, Engine
from distopt._errors import warn
from distopt._job import as_list, job_of, missing_except_in, write_job
from distopt._labels import as_labels, positions
from distopt._tables import as_table, positional_names


class TrainingTask:
    def __init__(self, engine: Engine, parameters: Mapping[str, Any], X: Any, y: Any, sample_weight: Any, sensitive_features: Any) -> None:
        self.labels = as_labels(y)
        table = as_table(X)
        if table.rows == 0 or table.width == 0:
            lacking = "sample" if table.rows == 0 else "feature"
            raise ValueError(f"Found array with 0 {lacking}(s) (shape={(table.rows, table.width)}) while a minimum of 1 is required.")
        self.names = table.names
        self.width = table.width

        self._job = job_of(parameters, table)
        data = self._job["data"]
        features = as_list(data.get("features"))
        if table.sparse is None:
            names = table.names or positional_names(table.width)
            unused = {*as_list(data.get("ignore")), *(set(names).difference(features) if features else ())}
            self._dataset = Dataset(table.to_arrow(names, unused=unused), table.rows)
        else:
            self._dataset = Dataset.of_sparse(table)
        absent = [name for name in features if isinstance(name, str) and name not in self._dataset]
        sensitive = self._dataset.add_sensitive(sensitive_features, lambda: engine.columns_named_by(self._job["require"]), keep=features)
        if beyond_x := [name for name in sensitive if name in absent]:
            raise ValueError(f"features lists {beyond_x[0]!r}, which predict would not have. Make it a column of X.")
        data["ignore"] = [*as_list(data.get("ignore")), *(name for name in sensitive if name not in features)]
        data["categorical"] = list(dict.fromkeys([*as_list(data.get("categorical")), *self._dataset.categorical]))
        data["label"] = self._dataset.add(name_of(y, "label"), self.labels.to_arrow(), "y")
        data["missing"] = missing_except_in(data["label"], data.get("missing"))
        if weight := self._dataset.add_weights(sample_weight):
            data["weight"] = weight

        weighted = self.labels.codes if weight is None else self.labels.codes[np.asarray(self._dataset.columns[weight]) != 0]
        self._classes_in_use = self.labels.classes[np.bincount(weighted, minlength=len(self.labels.classes)) > 0]
        if len(self._classes_in_use) < 2:
            raise ValueError(f"y has only one class, {spell(self._classes_in_use[0])!r}. A classifier needs rows of two or more.")

    def write(self, folder: Path) -> Path:
        """Writes the table and the job file, whose path it returns."""
        self._job["data"]["train"] = self._dataset.write(folder).name
        return write_job(self._job, folder)

    def review(self, summary: Document) -> None:
        """Checks that the engine read the labels as the user meant them, from the `data` of its result."""
        if lost := [spell(label) for label in self._classes_in_use if spell(label).strip() not in summary["classes"]]:
            raise ValueError(
                f"The label {lost[0]!r} is not a class of its own: it is blank, or it differs from another only in "
                f"letter case, spaces or the form of a number. The classes found are {summary['classes']}. Rename or merge it."
            )

        positive = summary.get("positive")
        if positive is not None and "positive" not in self._job["data"] and positions([positive], self._classes_in_use)[0] == 0:
            warn(
                f"The positive class is taken to be {positive!r}, where scikit-learn would take {spell(self._classes_in_use[1])!r}. "
                "Set positive= to choose.",
                "positive-class-inferred",
            )
