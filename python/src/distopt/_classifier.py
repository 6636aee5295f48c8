"""The scikit-learn estimator."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from distopt import _prediction
from distopt._audit import audit_frame, run_audit
from distopt._dataset import require_one_order
from distopt._engine import Document, Engine
from distopt._errors import RequirementError, forward_warnings, warn
from distopt._files import write_output
from distopt._frontier import frontier_frame, sweep
from distopt._importances import as_named_in, column_importances
from distopt._job import as_list, long_form
from distopt._labels import as_labels, classes_named, positions
from distopt._pool import new_engine, warm_engine
from distopt._progress import ProgressLine
from distopt._results import Report, answer_html, certificates_frame, describe_answer, describe_miss, groups_frame, requirements_frame
from distopt._schema import Schema
from distopt._task import TrainingTask
from distopt._training import Outputs, train

PathLike = str | os.PathLike[str]
ColumnList = str | Sequence[str | int] | None

_MOST_REASONS = 1000

# A pickle of version 1 has no number, and lacks the later parameters.
_PICKLE_VERSION = 2


@dataclass(frozen=True)
class _Decided:
    records: NDArray[Any]
    class_positions: NDArray[np.intp]
    reason_names: list[str]
    contribution_names: list[str]
    columns: list[str]
    """What the model calls each column of X."""


class ConstrainedClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A classifier for which stated requirements hold, counted on its real decisions.

    It takes raw columns: numbers, text, categories, dates and missing values need no preparation. Most parameters are the keys of a
    job file, and mean the same.

    Parameters
    ----------
    require : str or list of str, optional
        The requirements, such as ``"gap(positive_rate by sex) <= 0.02"``. They name columns of X or of `sensitive_features`.
    model : str or dict, default="auto"
        "linear", "mlp", "trees", or a dictionary such as ``{"kind": "trees", "leaves": 15}``. "auto" takes the kind that validates best.
    minimize, maximize : str, optional
        The objective: a rate, a loss, "cost" or, to maximise, "auc". The default is to minimise "error".
    positive : optional
        The label that counts as positive. The default is ``classes_[1]``. Where the command would infer the other class, and a
        requirement or the objective depends on it, it must be given.
    holds_on : {"new", "training"}, optional
        By default the requirements are meant for new rows, and training keeps a margin. "training" is for rows that are the whole
        population.
    confidence : float, optional
        Certifies the requirements for unseen rows at this level, such as 0.95, on rows that are set aside for it.
    allow_miss : bool, default=False
        If a requirement is missed or not certified, warn and keep the nearest model, in place of raising `RequirementError`.
    features, ignore, categorical : list of names or positions, optional
        The only columns to learn from, columns not to learn from, and columns whose numbers are codes.
    monotone : dict, optional
        Such as ``{"income": "increasing"}``, of the positive class's score.
    costs : dict, optional
        With ``minimize="cost"``: a number or a column for "false_positive" and for "false_negative".
    entity : str, optional
        A column whose rows stay together in every split.
    holdout : float or str, optional
        A share of the rows, or a slice, to report on and not to learn from.
    time : str, optional
        A column of dates or numbers. Validation fits on earlier rows and counts later ones.
    min_category_rows : int, optional
        A feature's values that fewer rows have are pooled. The default is 10, or 1% of the rows if that is fewer.
    missing : list or dict, optional
        Values that mean "missing", for all columns or by column.
    method : str or dict, optional
        The optimisation method. By default it is chosen and tuned for you.
    steps : int, optional
        The most steps to take.
    time_limit : float or str, optional
        Seconds, or such as "10m", after which the fit stops with its best model.
    settings : dict, optional
        Any other keys of a job file, such as ``{"shards": 4, "model.leaves": 15}``.
    cluster : str, optional
        The address of a cluster to train on. Predictions stay local.
    random_state : int, RandomState or Generator, optional
        The same rows, parameters and seed give the same model. None stands for 0.
    verbose : bool, optional
        Whether to show progress. By default it is shown once a fit has taken two seconds.

    Attributes
    ----------
    status_ : str
        "met" or "unproven"; with `allow_miss` also "missed" or "uncertified".
    chance_ : float or None
        The estimated probability that all the requirements hold in the population that the rows came from.
    result_ : dict
        All that result.json holds.
    requirements_, groups_, certificates_ : pandas.DataFrame
        Each requirement's value on each split, its value in each group, and its certificate.
    classes_ : ndarray
        The labels, sorted.
    positive_class_
        The label that counts as positive, or None if none does.
    feature_importances_ : ndarray
        Each column's share of the absolute `contributions`, on a sample of the training rows. Not for a sparse X.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X has names.
    """

    # Groups are of no use unless they arrive, so they are routed without a call of set_fit_request.
    __metadata_request__fit = {"sensitive_features": True}

    def __init__(
        self,
        require: str | Sequence[str] | None = None,
        *,
        model: str | Mapping[str, Any] = "auto",
        minimize: str | None = None,
        maximize: str | None = None,
        positive: object = None,
        holds_on: str | None = None,
        confidence: float | None = None,
        allow_miss: bool = False,
        features: ColumnList = None,
        ignore: ColumnList = None,
        categorical: ColumnList = None,
        monotone: Mapping[str, str] | None = None,
        costs: Mapping[str, float | str] | None = None,
        entity: str | None = None,
        holdout: float | str | None = None,
        time: str | None = None,
        min_category_rows: int | None = None,
        missing: Sequence[Any] | Mapping[str, Sequence[Any]] | None = None,
        method: str | Mapping[str, Any] | None = None,
        steps: int | None = None,
        time_limit: float | str | None = None,
        settings: Mapping[str, Any] | None = None,
        cluster: str | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        verbose: bool | None = None,
    ) -> None:
        self.require = require
        self.model = model
        self.minimize = minimize
        self.maximize = maximize
        self.positive = positive
        self.holds_on = holds_on
        self.confidence = confidence
        self.allow_miss = allow_miss
        self.features = features
        self.ignore = ignore
        self.categorical = categorical
        self.monotone = monotone
        self.costs = costs
        self.entity = entity
        self.holdout = holdout
        self.time = time
        self.min_category_rows = min_category_rows
        self.missing = missing
        self.method = method
        self.steps = steps
        self.time_limit = time_limit
        self.settings = settings
        self.cluster = cluster
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, sensitive_features: Any = None) -> "ConstrainedClassifier":
        """Trains a model for which the requirements hold. If these rows cannot show that they hold for new ones, it warns.

        Parameters
        ----------
        X : pandas or Polars data frame, Arrow table, array or sparse matrix
            A column that a requirement groups by is not learnt from, unless `features` lists it. Columns without names are x0, x1, …
        y : array-like
            The labels: text, whole numbers or booleans.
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
            task = TrainingTask(engine, self.get_params(deep=False), X, y, sample_weight, sensitive_features)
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

    def predict(self, X: Any) -> NDArray[Any]:
        """The decisions, on which the requirements were counted. A data frame's columns are matched by name."""
        return self._labels(self._decide(X))

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The calibrated probability of each of `classes_`.

        The requirements hold for `predict`, which need not pick the most probable class. A threshold of your own does not keep them.
        """
        return self._probabilities(self._decide(X, probabilities=True))

    def decide(self, X: Any, *, probabilities: bool = False, reasons: int = 0) -> pd.DataFrame:
        """The table that `distopt predict` writes, with the index of X if it has one.

        Its columns are `prediction` and `score`; with `probabilities`, `probability_CLASS` for each class; and `reason_1` to
        `reason_N`, the columns that did most for each decision.
        """
        if not isinstance(reasons, int | np.integer) or not 0 <= reasons <= _MOST_REASONS:
            raise ValueError(f"reasons takes the number of reasons to give for each row, up to {_MOST_REASONS}, not {reasons!r}.")
        decided = self._decide(X, bool(probabilities), int(reasons))
        columns: dict[str, Any] = {"prediction": self._labels(decided), "score": decided.records["score"]}
        if probabilities:
            columns |= {f"probability_{label}": column for label, column in zip(self.classes_, self._probabilities(decided).T)}
        for rank in range(reasons):
            columns[f"reason_{rank + 1}"] = pd.Categorical.from_codes(decided.records["reasons"][:, rank], pd.Index(decided.reason_names))
        return pd.DataFrame(columns, index=X.index if isinstance(X, pd.DataFrame) else None)

    def reasons(self, X: Any, n: int = 3) -> pd.DataFrame:
        """For each row, the `n` columns that did most for its decision, the strongest first."""
        return self.decide(X, reasons=n).drop(columns=["prediction", "score"])

    def contributions(self, X: Any) -> pd.DataFrame:
        """What each column of X adds to each row's score, in logits, and last the `baseline` that they are added to.

        With two classes a row sums to the logit of its `score`; with more, to the margin of the class decided over the next best.
        A sparse X gives only the columns that the model reads.
        """
        decided = self._decide(X, contributions=True)
        addends = decided.records["contributions"].astype(np.float64)
        frame = pd.DataFrame(addends[:, 1:], X.index if isinstance(X, pd.DataFrame) else None, decided.contribution_names)
        if decided.columns:
            with warm_engine() as engine:
                frame = frame.set_axis(as_named_in(decided.columns, decided.contribution_names, engine), axis=1)
            frame = frame.reindex(columns=decided.columns, fill_value=0.0)
        if isinstance(X, pd.DataFrame) and decided.columns:
            frame.columns = pd.Index(X.columns.tolist(), tupleize_cols=False)
        frame.insert(frame.shape[1], "baseline", addends[:, 0], allow_duplicates=True)
        return frame

    def audit(
        self,
        X: Any,
        y: Any = None,
        *,
        require: str | Sequence[str] | None = None,
        sensitive_features: Any = None,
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
            requirements = as_list(require) or model.requirements
            dataset = self._schema().read(X, model, every_column=True)
            dataset.add_sensitive(sensitive_features, engine, requirements, keep=model.columns)
            flags = {"weight": dataset.add_weights(sample_weight) or ""} | ({} if over is None else {"over": dataset.add_order(over)})
            if y is not None:
                # Requirements may name the label as the training data did.
                dataset.columns.pop(model.label, None)
                flags["label"] = dataset.add(model.label, as_labels(y, allow_missing=True).to_arrow(), "y")
            result = run_audit(engine, self._model_json, dataset, flags, requirements, confidence, report)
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
            task = TrainingTask(engine, self.get_params(deep=False), X, y, sample_weight, sensitive_features)
            result, points = sweep(engine, task.write(folder), requirement, bounds, self.cluster, report, progress)

        task.review(result["data"])
        forward_warnings(result)
        models = [copy.copy(self)._forget().set_params(require=point.requirements)._adopt(task, point) for point in points]
        return frontier_frame(result, models)

    def report(self) -> Report:
        """The fit's report, which a notebook shows inline."""
        self._require_result()
        return Report(self._report_html)

    def save(self, path: PathLike) -> None:
        """Writes model.json, which `distopt.load`, the command and the .NET library read. Unlike a pickle, it holds no code."""
        check_is_fitted(self)
        with warm_engine() as engine:
            write_output(engine, path, "model", self._model_json)

    def to_onnx(self, path: PathLike | None = None) -> bytes:
        """The model with its encoder as ONNX, with an input for each raw column. It is also written to `path`, if given."""
        check_is_fitted(self)
        with warm_engine() as engine, engine.folder() as folder:
            (folder / "model.json").write_bytes(self._model_json)
            engine.run("export", folder / "model.json", "--onnx", folder / "model.onnx")
            contents = (folder / "model.onnx").read_bytes()
            if path is not None:
                write_output(engine, path, "onnx", contents)
        return contents

    def set_params(self, **params: Any) -> "ConstrainedClassifier":
        """Also sets one key of a parameter that may be a dictionary, as in ``model__leaves=8``."""
        super().set_params(**{name: value for name, value in params.items() if "__" not in name})
        for name, value in params.items():
            parameter, _, key = name.partition("__")
            if key:
                if parameter not in ("model", "method", "settings", "costs", "monotone", "missing"):
                    raise ValueError(f"Invalid parameter {name!r} for estimator {self}: {parameter!r} is no parameter that has keys.")
                setattr(self, parameter, {**long_form(parameter, getattr(self, parameter)), key: value})
        return self

    @property
    def chance_(self) -> float | None:
        return self._require_result().get("chance")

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
        return {**super().__getstate__(), "_pickle_version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("_pickle_version", 1)) > _PICKLE_VERSION:
            raise ValueError(f"The pickle has format version {version}, from a newer distopt. Upgrade the package.")
        super().__setstate__({**ConstrainedClassifier().get_params(), **state})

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

    # The fitted state is bytes, text, dictionaries and arrays, so a pickle depends on none of the package's private classes.
    def _adopt(self, task: TrainingTask, outputs: Outputs) -> "ConstrainedClassifier":
        self._set_model(outputs.model_json, task.labels.classes, outputs.result["data"].get("positive"))
        self._set_result(outputs.result, outputs.report_html)
        self.n_features_in_ = task.width
        self._columns_by_label = task.columns_by_label
        if (importances := column_importances(outputs.model_json, task.sample)) is not None:
            self.feature_importances_ = importances
        if task.names is not None:
            self.feature_names_in_ = np.array(task.names, dtype=object)
        return self

    def _set_model(self, model_json: bytes, classes: NDArray[Any], positive: str | None) -> None:
        self._model_json = model_json
        self.classes_ = classes
        self.positive_class_ = None if positive is None else classes[positions([positive], classes)[0]]

    def _set_result(self, result: Document, report_html: str) -> None:
        self.result_ = result
        self.status_: str = result["status"]
        self._report_html = report_html

    def _forget(self) -> "ConstrainedClassifier":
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

    def _decide(self, X: Any, probabilities: bool = False, reasons: int = 0, contributions: bool = False) -> _Decided:
        check_is_fitted(self)
        with warm_engine() as engine:
            model = engine.load(self._model_json)
            dataset = self._schema().read(X, model)
            records, document = _prediction.predict(engine, model, dataset, probabilities, reasons, contributions)
        forward_warnings(document)
        classes = positions(model.classes, self.classes_)
        return _Decided(records, classes, document["reasonNames"], document["contributionNames"], dataset.names_in_x)

    def _labels(self, decided: _Decided) -> NDArray[Any]:
        labels: NDArray[Any] = self.classes_[decided.class_positions][decided.records["class"]]
        return labels

    def _probabilities(self, decided: _Decided) -> NDArray[np.float64]:
        # A class whose rows all had no weight is not the model's, and keeps a probability of zero.
        probabilities = np.zeros((len(decided.records), len(self.classes_)))
        probabilities[:, decided.class_positions] = decided.records["probabilities"]

        # The engine's are float32. scikit-learn's metrics expect rows that sum to one in the precision of their type.
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return probabilities


_FITTED_STATE = (
    *("_model_json", "_report_html", "_columns_by_label"),
    *("classes_", "positive_class_", "result_", "status_", "feature_importances_", "n_features_in_", "feature_names_in_"),
)


def load(path: PathLike, *, classes: Sequence[Any] | None = None) -> ConstrainedClassifier:
    """Reads a model.json, or an output folder of `distopt train`, which also gives `result_` and the report.

    A model file holds its labels as text. They come back as booleans or whole numbers if they all look so, unless `classes` lists
    them in the type that you want. Of the parameters, only `require` and `positive` are restored.
    """
    location = Path(path)
    model_json = (location / "model.json" if location.is_dir() else location).read_bytes()
    with warm_engine() as engine:
        try:
            model = engine.load(model_json)
        except ValueError as refusal:
            raise ValueError(f"Cannot load {location}: {refusal}") from None

    if model.status_warning:
        warn(*model.status_warning)
    estimator = ConstrainedClassifier(model.requirements)
    estimator._set_model(model_json, classes_named(model.classes) if classes is None else as_labels(classes).classes, model.positive)
    positions(model.classes, estimator.classes_)
    estimator.positive = estimator.positive_class_
    if (location / "result.json").is_file() and (location / "report.html").is_file():
        outputs = Outputs.read(location)
        estimator._set_result(outputs.result, outputs.report_html)
    return estimator
