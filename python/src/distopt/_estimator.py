"""What the scikit-learn estimators share."""

import copy
import inspect
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from distopt._audit import Memberships, audit_frame, run_audit
from distopt._base import Base
from distopt._dataset import Dataset, require_one_order
from distopt._engine import Document, Engine, LoadedModel
from distopt._errors import RequirementError, forward_warnings, warn
from distopt._files import write_output
from distopt._frontier import frontier_frame, sweep
from distopt._importances import as_named_in, column_importances
from distopt._job import as_list, long_form
from distopt._labels import Amounts, Labels
from distopt._pool import new_engine, warm_engine
from distopt._prediction import Predictions, predict
from distopt._progress import ProgressLine
from distopt._results import Report, answer_html, certificates_frame, describe_answer, describe_miss, groups_frame, requirements_frame
from distopt._schema import Schema
from distopt._task import TrainingTask
from distopt._training import Outputs, train

if TYPE_CHECKING:
    from typing_extensions import Self

PathLike = str | os.PathLike[str]
ColumnList = str | Sequence[str | int] | None

# A pickle of version 1 has no number, and lacks the later parameters.
_PICKLE_VERSION = 2


class ConstrainedEstimator(BaseEstimator):  # type: ignore[misc]
    # Groups are of no use unless they arrive, so they are routed without a call of set_fit_request.
    __metadata_request__fit = {"sensitive_features": True}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, sensitive_features: Any = None) -> "Self":
        """Trains a model for which the requirements hold. If these rows cannot show that they hold for new ones, it warns.

        Parameters
        ----------
        X : pandas or Polars data frame, Arrow table, array or sparse matrix
            A column that a requirement groups by is not learnt from, unless `features` lists it. Columns without names are x0, x1, …
        y : array-like
            The labels: text, whole numbers or booleans for a classifier, and numbers for a regressor.
        sample_weight : array-like, optional
            Row weights, used in training and in every rate.
        sensitive_features : data frame, series, array or dict, optional
            More columns for the requirements to name. They are not learnt from, and `predict` does not need them.

        Raises
        ------
        RequirementError
            If a requirement is missed or not certified, unless `allow_miss` is set.
        ValueError
            If the data or a parameter cannot be used.
        """
        # A fit that fails must not leave an earlier model to predict in its place.
        self._forget()
        with self._engine() as engine, engine.folder() as folder, ProgressLine(self.verbose) as progress:
            task = TrainingTask(engine, self.get_params(deep=False), X, y, sample_weight, sensitive_features, self._as_target)
            outputs = train(engine, task.write(folder), self.cluster, progress)

        task.review(outputs.result["data"])
        forward_warnings(outputs.result)
        if outputs.result["status"] == "unproven":
            warn(describe_answer(outputs.result), "requirements-unproven")
        elif outputs.result["status"] != "met":
            message = describe_miss(outputs.result)
            if not self.allow_miss:
                nearest = copy.copy(self)._adopt(task, outputs)
                raise RequirementError(f"{message}\nLoosen the requirements, or set allow_miss=True to keep the nearest model.", nearest)
            warn(message, f"requirements-{outputs.result['status']}")
        return self._adopt(task, outputs)

    def contributions(self, X: Any) -> pd.DataFrame:
        """What each column of X adds to each row's score, and last the `baseline` that they are added to.

        With two classes a row sums to the logit of its `score`; with more, to the margin of the class decided over the next best.
        A regressor's row sums to its prediction or, under a deviance, to the logarithm of that.
        A sparse X gives only the columns that the model reads. With `estimator`, its score has a column before the baseline.
        """
        decided = self._decide(X, contributions=True)
        addends = decided.contributions()
        last = {"baseline": decided.numbers("baseline").astype(np.float64)}
        if self._base is not None:
            last = {self._base.column: addends.pop(self._base.column)} | last
        frame = pd.DataFrame(addends, X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(decided.table.num_rows))
        if decided.columns:
            with warm_engine() as engine:
                frame = frame.set_axis(as_named_in(decided.columns, list(addends), engine), axis=1)
            frame = frame.reindex(columns=decided.columns, fill_value=0.0)
        if isinstance(X, pd.DataFrame) and decided.columns:
            frame.columns = pd.Index(X.columns.tolist(), tupleize_cols=False)
        frame = frame.copy()
        for name, column in last.items():
            frame.insert(frame.shape[1], name, column, allow_duplicates=True)
        return frame

    def base_scores(self, X: Any) -> "pd.Series[float]":
        """The scores of `estimator_`, under the name of the column in which a saved or exported model needs them."""
        check_is_fitted(self)
        if self._base is None:
            raise ValueError("This model was fitted without an estimator.")
        with warm_engine() as engine:
            scores = self._read(X, engine, engine.load(self._model_json)).columns[self._base.column]
        return pd.Series(scores.to_numpy(), X.index if isinstance(X, pd.DataFrame) else None, name=self._base.column, copy=True)

    def audit(
        self,
        X: Any,
        y: Any = None,
        *,
        require: str | Sequence[str] | None = None,
        sensitive_features: Any = None,
        memberships: Memberships | None = None,
        sample_weight: Any = None,
        confidence: float | None = None,
        over: Any = None,
        by_group: bool = False,
        report: PathLike | None = None,
    ) -> pd.DataFrame:
        """Counts the model's requirements, or those in `require`, on other rows. The rest is as in `distopt.audit`."""
        check_is_fitted(self)
        require_one_order(X=X, y=y, sample_weight=sample_weight, sensitive_features=sensitive_features, over=over)
        with warm_engine() as engine:
            model = engine.load(self._model_json)
            dataset = self._read(X, engine, model, every_column=True)
            dataset.add_sensitive(sensitive_features, engine, as_list(require) or model.requirements, keep=model.columns)
            flags = {"weight": dataset.add_weights(sample_weight) or ""} | ({} if over is None else {"over": dataset.add_order(over)})
            if y is not None:
                # Requirements may name the label as the training data did.
                dataset.columns.pop(model.label, None)
                flags["label"] = dataset.add(model.label, self._as_target(y, allow_missing=True).to_arrow(), "y")
            result = run_audit(engine, self._model_json, dataset, flags, as_list(require), memberships, confidence, report)
        return audit_frame(result, by_group)

    def frontier(
        self,
        X: Any,
        y: Any,
        bounds: Iterable[float] | None = None,
        *,
        requirement: int = 0,
        sample_weight: Any = None,
        sensitive_features: Any = None,
        report: PathLike | None = None,
    ) -> pd.DataFrame:
        """Shows what a requirement costs, by training a model for each of several bounds. This estimator is left as it is.

        Parameters
        ----------
        bounds : list of float, optional
            By default they run from the requirement's own to where it stops binding.
        requirement : int, default=0
            The index in `require` of the one to vary.
        report : path, optional
            Where to write the frontier as an HTML page.

        Returns
        -------
        pandas.DataFrame
            A row for each bound, the tightest first: `bound`, `status`, the requirement's `value` and the `objective` on the training
            rows, `test_value` and `test_objective` if there is a `holdout`, and a fitted `model`.
        """
        count = len(as_list(self.require))
        if not 0 <= requirement < count:
            raise ValueError(f"requirement is an index into require, which has {count} entries, so it cannot be {requirement}.")
        with self._engine() as engine, engine.folder() as folder, ProgressLine(self.verbose) as progress:
            task = TrainingTask(engine, self.get_params(deep=False), X, y, sample_weight, sensitive_features, self._as_target)
            result, points = sweep(engine, task.write(folder), requirement, bounds, self.cluster, report, progress)

        task.review(result["data"])
        forward_warnings(result)
        cutoffs = getattr(self, "cutoffs", None)
        models = [copy.copy(self)._forget().set_params(require=point.requirements(cutoffs))._adopt(task, point) for point in points]
        return frontier_frame(result, models)

    def report(self) -> Report:
        """The fit's report, which a notebook shows inline."""
        self._require_result()
        return Report(self._report_html)

    def save(self, path: PathLike) -> None:
        """Writes model.json, which `distopt.load`, the command and the .NET library read. Unlike a pickle, it holds no code.

        So it does not hold `estimator`: whatever reads it needs `base_scores` as a column.
        """
        check_is_fitted(self)
        self._warn_of_base()
        with warm_engine() as engine:
            write_output(engine, path, "model", self._model_json)

    def to_onnx(self, path: PathLike | None = None) -> bytes:
        """The model with its encoder as ONNX, with an input for each raw column. It is also written to `path`, if given.

        With `estimator`, `base_scores` is one more input.
        """
        check_is_fitted(self)
        self._warn_of_base()
        with warm_engine() as engine, engine.folder() as folder:
            (folder / "model.json").write_bytes(self._model_json)
            engine.run("export", folder / "model.json", "--onnx", folder / "model.onnx")
            contents = (folder / "model.onnx").read_bytes()
            if path is not None:
                write_output(engine, path, "onnx", contents)
        return contents

    def set_params(self, **params: Any) -> "Self":
        """Also sets one key of a parameter that may be a dictionary, as in ``model__leaves=8``."""
        super().set_params(**{name: value for name, value in params.items() if "__" not in name or name.startswith("estimator__")})
        for name, value in params.items():
            parameter, _, key = name.partition("__")
            if key and parameter != "estimator":
                if parameter not in ("model", "method", "settings", "costs", "monotone", "missing"):
                    raise ValueError(f"Invalid parameter {name!r} for estimator {self}: {parameter!r} is no parameter that has keys.")
                setattr(self, parameter, {**long_form(parameter, getattr(self, parameter)), key: value})
        return self

    @property
    def chance_(self) -> float | None:
        return self._require_result().get("chance")

    @cached_property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Worked out on first use, since that can take as long as a small fit."""
        check_is_fitted(self)
        if (importances := column_importances(self._model_json, getattr(self, "_sample", None))) is None:
            raise AttributeError("feature_importances_ needs a fit on a dense table, of a model that gives contributions.")
        return importances

    @property
    def requirements_(self) -> pd.DataFrame:
        return requirements_frame(self._require_result())

    @property
    def groups_(self) -> pd.DataFrame:
        return groups_frame(self._require_result())

    @property
    def certificates_(self) -> pd.DataFrame:
        return certificates_frame(self._require_result())

    def __getstate__(self) -> dict[str, Any]:
        # A pickle holds no training rows, so it gets the importances in place of their sample.
        importances = {"feature_importances_": self.feature_importances_} if hasattr(self, "feature_importances_") else {}
        state = {name: value for name, value in super().__getstate__().items() if name != "_sample"}
        return {**state, **importances, "_pickle_version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("_pickle_version", 1)) > _PICKLE_VERSION:
            raise ValueError(f"The pickle has format version {version}, from a newer distopt. Upgrade the package.")
        super().__setstate__({**self._defaults(), **state})

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """A notebook shows the answer of a fit above scikit-learn's own view of the estimator."""
        views: dict[str, str] = super()._repr_mimebundle_(**options)
        if "answer" in getattr(self, "result_", {}):
            views["text/plain"] = f"{describe_answer(self.result_)}\n{views['text/plain']}"
            views["text/html"] = answer_html(self.result_) + views.get("text/html", "")
        return views

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model_json")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags

    def _engine(self) -> AbstractContextManager[Engine]:
        return warm_engine() if self.cluster is None else new_engine()

    # The pickled state is bytes, text, dictionaries and arrays, so a pickle depends on none of the package's private classes.
    def _adopt(self, task: TrainingTask, outputs: Outputs) -> "Self":
        self._adopt_model(task, outputs)
        self._set_result(outputs.result, outputs.report_html)
        self.n_features_in_ = task.width
        self._columns_by_label = task.columns_by_label
        if task.base is not None:
            self.estimator_ = task.base.estimator
            self._base_columns = task.base.inputs, task.base.column, task.base.positive
        self._sample = task.sample
        if task.names is not None:
            self.feature_names_in_ = np.array(task.names, dtype=object)
        return self

    def _adopt_model(self, task: TrainingTask, outputs: Outputs) -> None:
        self._model_json = outputs.model_json

    def _as_target(self, y: Any, allow_missing: bool = False) -> Labels | Amounts:
        raise NotImplementedError

    def _defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(type(self).__init__).parameters.values()
        return {parameter.name: parameter.default for parameter in parameters if parameter.default is not parameter.empty}

    def _set_result(self, result: Document, report_html: str) -> None:
        self.result_ = result
        self.status_: str = result["status"]
        self._report_html = report_html

    def _forget(self) -> "Self":
        for name in _FITTED_STATE:
            self.__dict__.pop(name, None)
        return self

    def _require_result(self) -> Document:
        check_is_fitted(self)
        if not hasattr(self, "result_"):
            raise AttributeError("A model file holds no result. Load the whole output folder, or count the requirements with audit().")
        return self.result_

    def _schema(self) -> Schema:
        names = self.feature_names_in_.tolist() if hasattr(self, "feature_names_in_") else None
        return Schema(type(self).__name__, getattr(self, "n_features_in_", None), names, getattr(self, "_columns_by_label", None))

    @property
    def _base(self) -> Base | None:
        return Base(self.estimator_, *self._base_columns) if "estimator_" in self.__dict__ else None

    def _warn_of_base(self) -> None:
        if self._base is not None:
            warn(f"The file holds the correction, not the estimator. Give it base_scores(X) as {self._base.column!r}.", "needs-base-score")

    def _read(self, X: Any, engine: Engine, model: LoadedModel, every_column: bool = False) -> Dataset:
        if (base := self._base) is None:
            return self._schema().read(X, model, every_column)
        dataset = self._schema().read(X, model, every_column, base.column)
        dataset.columns[base.column] = pa.array(base.scores(X, dataset.names_in_x, engine))
        return dataset

    def _decide(self, X: Any, **wanted: Any) -> Predictions:
        # scikit-learn's own check is slow beside the prediction of a row.
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        with warm_engine() as engine:
            model = engine.load(self._model_json)
            decided = predict(engine, model, self._read(X, engine, model), **wanted)
        forward_warnings(decided.document)
        return decided


_FITTED_STATE = (
    *("_model_json", "_report_html", "_columns_by_label", "_base_columns", "_sample", "estimator_"),
    *("classes_", "positive_class_", "result_", "status_", "feature_importances_", "n_features_in_", "feature_names_in_"),
)
