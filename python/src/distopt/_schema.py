"""Matches the columns of new rows to those that a model was trained on."""

from dataclasses import dataclass
from typing import Any

from distopt._columns import as_booleans, as_numbers
from distopt._dataset import Dataset
from distopt._engine import LoadedModel
from distopt._errors import warn
from distopt._tables import Table, as_table, default_labels, position_of, positional_names


@dataclass(frozen=True)
class Schema:
    """What `fit` saw of X. A model that was loaded from a file has neither a width nor names."""

    estimator: str
    width: int | None
    names: list[str] | None
    columns_by_label: dict[str, str] | None
    """For a frame whose labels are not text, such as numbers or tuples: what the model calls each column."""

    def read(self, X: Any, model: LoadedModel, every_column: bool = False, supplied: str | None = None) -> Dataset:
        """The columns that the model needs, or all of them, under the names that it knows. The caller adds the one `supplied`."""
        table = as_table(X)
        names = self._names_for(table, model)
        if names is None and (model.last_sparse_index >= 0 or table.sparse is not None):
            return Dataset.of_sparse(table)
        names = names or positional_names(table.width)
        needed = set(model.columns) - {supplied or ""}

        # If a column seems absent, the engine gets them all: it accepts a near spelling, or else says which there are.
        only = needed if needed.issubset(names) and not every_column else None
        columns = table.to_arrow(names, only, unused=set(names) - needed)

        # Python takes True for 1, and turns one into the other whenever a frame becomes an array. The engine keeps them apart.
        for convert, wanted in ((as_booleans, model.booleans), (as_numbers, model.numbers)):
            columns |= {name: convert(columns[name]) for name in wanted if name in columns}
        return Dataset(columns, table.rows, table.index, names)

    def _names_for(self, table: Table, model: LoadedModel) -> list[str] | None:
        """None where the model knows the columns by position."""
        if table.names is not None and (self.names is not None or self.width is None):
            return table.names
        if table.labels is not None and (names := self._names_by_label(table.labels, model)) is not None:
            return names
        if self.width is None:
            if any(position_of(name) is None for name in model.columns):
                raise ValueError(f"The model finds its columns by name, but X has no names. Pass a data frame with {model.columns}.")
            last = max([model.last_sparse_index, *(position_of(name) or 0 for name in model.columns)])
            if table.width <= last:
                raise ValueError(f"X has {table.width} features, but the model reads the one at position {last}, counted from 0.")
            return None

        if table.width != self.width:
            raise ValueError(f"X has {table.width} features, but {self.estimator} is expecting {self.width} features as input.")
        if self.names is not None:
            warn(f"X does not have valid feature names, but {self.estimator} was fitted with feature names.", "columns-by-position")
        elif table.names is not None:
            warn(f"X has feature names, but {self.estimator} was fitted without feature names.", "columns-by-position")
        return self.names or (list(self.columns_by_label.values()) if self.columns_by_label else None)

    def _names_by_label(self, labels: list[str], model: LoadedModel) -> list[str] | None:
        """None where the labels say nothing, and the positions must do."""
        default = default_labels(len(labels))
        if self.columns_by_label is not None:
            absent = [label for label, name in self.columns_by_label.items() if label not in labels and name in model.columns]
            if not absent:
                return [self.columns_by_label.get(label, f"label {label}") for label in labels]
            if labels != default or list(self.columns_by_label) == default_labels(len(self.columns_by_label)):
                raise ValueError(f"X has no column labelled {absent[0]}, which {self.estimator} was fitted with.")
            warn(f"X does not have the column labels that {self.estimator} was fitted with.", "columns-by-position")
        elif self.width is None and any(position_of(name) is None for name in model.columns):
            return labels
        elif self.width is None and labels != default and set(labels) == set(default):
            raise ValueError(
                "The model finds its columns by position, and those of X are numbered in another order. "
                "Pass X.sort_index(axis=1) or, if the positions are right, X.to_numpy()."
            )
        return None
