"""What one call of `fit` asks for: the table and the job."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distopt._base import Base, add_base_scores
from distopt._columns import spell
from distopt._dataset import Dataset, name_of, require_one_order
from distopt._engine import Document, Engine
from distopt._job import as_list, job_of, missing_except_in, write_job
from distopt._labels import Amounts, Labels, default_positive
from distopt._tables import Table, as_table, positional_names

_ROWS_FOR_IMPORTANCES = 500


class TrainingTask:
    def __init__(
        self,
        engine: Engine,
        parameters: Mapping[str, Any],
        X: Any,
        y: Any,
        sample_weight: Any,
        sensitive_features: Any,
        as_target: Callable[[Any], Labels | Amounts],
    ) -> None:
        require_one_order(X=X, y=y, sample_weight=sample_weight, sensitive_features=sensitive_features)
        labels = as_target(y)
        table = as_table(X)
        if table.rows == 0 or table.width == 0:
            lacking = "sample" if table.rows == 0 else "feature"
            raise ValueError(f"Found array with 0 {lacking}(s) (shape={(table.rows, table.width)}) while a minimum of 1 is required.")
        self.names = table.names
        self.width = table.width

        self._job = job_of(parameters, table)
        data = self._job["data"]
        features = as_list(data.get("features"))
        self.columns_by_label: dict[str, str] | None = None
        if table.sparse is None:
            names = table.names or self._name_columns(table)
            unused = {*as_list(data.get("ignore")), *(set(names).difference(features) if features else ())}
            self._dataset = Dataset(table.to_arrow(names, unused=unused), table.rows, table.index, names)
        else:
            self._dataset = Dataset.of_sparse(table)
        listed = [name for name in [*features, data.get("base_score")] if isinstance(name, str)]
        sensitive = self._dataset.add_sensitive(sensitive_features, engine, self._job["require"], keep=listed)
        if listed and (beyond_x := [name for name, key in zip(sensitive, engine.fold(sensitive)) if key in engine.fold(listed)]):
            raise ValueError(f"features or base_score names {beyond_x[0]!r}, which predict would not have. Make it a column of X.")
        data["ignore"] = [*as_list(data.get("ignore")), *sensitive]
        data["label"] = self._dataset.add(name_of(y, "label"), labels.to_arrow(), "y")
        data["missing"] = missing_except_in(data["label"], data.get("missing"))
        if weight := self._dataset.add_weights(sample_weight):
            data["weight"] = weight

        self.classes: NDArray[Any] = np.array([])
        self._classes_in_use = self.classes
        if isinstance(labels, Labels):
            self._choose_classes(engine, labels, weight)
        elif table.rows == 1:
            raise ValueError("X has 1 sample, and a regression needs two or more.")

        self.base: Base | None = None
        if parameters["estimator"] is not None:
            self.base = add_base_scores(parameters["estimator"], X, table, labels, self._dataset, self._job, engine)
        inputs = [*self._dataset.names_in_x, *([self.base.column] if self.base else [])]
        self.sample = self._dataset.sample(_ROWS_FOR_IMPORTANCES, inputs) if table.sparse is None else None

    def _choose_classes(self, engine: Engine, labels: Labels, weight: str | None) -> None:
        self.classes = labels.classes
        data = self._job["data"]
        weighted = labels.codes if weight is None else labels.codes[np.asarray(self._dataset.columns[weight]) != 0]
        rows = np.bincount(weighted, minlength=len(labels.classes))
        self._classes_in_use = labels.classes[rows > 0]
        if len(self._classes_in_use) < 2:
            raise ValueError(f"y has only one class, {spell(self._classes_in_use[0])!r}. A classifier needs rows of two or more.")
        if "positive" not in data and (positive := default_positive(engine, self._classes_in_use, rows[rows > 0].tolist(), self._job)):
            data["positive"] = positive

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

    def _name_columns(self, table: Table) -> list[str]:
        """A frame's own labels name its columns in the model too, unless the job calls them x0, x1 and so on."""
        by_position = not table.has_own_labels or re.search(r"\bx[0-9]+\b", str(self._job))
        names = positional_names(table.width) if by_position or table.labels is None else table.labels
        if table.labels is not None:
            self.columns_by_label = dict(zip(table.labels, names))
        return names
