"""The scikit-learn classifier."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin

from distopt._audit import Memberships
from distopt._errors import warn
from distopt._estimator import ColumnList, ConstrainedEstimator, PathLike
from distopt._labels import Labels, as_labels, classes_named, positions
from distopt._pool import warm_engine
from distopt._prediction import Predictions
from distopt._regressor import ConstrainedRegressor
from distopt._task import TrainingTask
from distopt._training import Outputs

_MOST_REASONS = 1000


class ConstrainedClassifier(ClassifierMixin, ConstrainedEstimator):  # type: ignore[misc]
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
    estimator : scikit-learn classifier, optional
        A model to learn a correction to. Its out-of-fold probabilities become `base_score`. It is then fitted on all rows, and kept.
        It gets only the columns that may be learnt from, so not the groups. A `FrozenEstimator` is used as it is.
    base_score : str or int, optional
        The name or position of a column of X with another model's probabilities of the positive class, to learn a correction to.
    memberships : dict, optional
        Groups that are known by probability, with each one's column: ``{"race": {"white": "p_white", "other": "p_other"}}``.
    cutoffs : list of float, optional
        Shares of rows decided positive, at each of which every gap and ratio must hold too. See `predict`.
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
    estimator_
        With `estimator`: that one, fitted on all rows.
    feature_importances_ : ndarray
        Each column's share of the absolute `contributions`, on a sample of the training rows. Not for a sparse X.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X has names.
    """

    def __init__(
        self,
        require: str | Sequence[str] | None = None,
        *,
        model: str | Mapping[str, Any] = "auto",
        minimize: str | None = None,
        maximize: str | None = None,
        positive: object = None,
        estimator: Any = None,
        base_score: str | int | None = None,
        memberships: Memberships | None = None,
        cutoffs: Sequence[float] | None = None,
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
        self.estimator = estimator
        self.base_score = base_score
        self.memberships = memberships
        self.cutoffs = cutoffs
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

    def predict(self, X: Any, *, cutoff: float | None = None) -> NDArray[Any]:
        """The decisions, on which the requirements were counted. A data frame's columns are matched by name.

        `cutoff` is one of `cutoffs`. It decides at the score above which that share of the training rows lay.
        """
        return self._labels(self._decide(X, cutoff=cutoff))

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The calibrated probability of each of `classes_`.

        The requirements hold for `predict`, which need not pick the most probable class. A threshold of your own does not keep them.
        """
        return self._probabilities(self._decide(X, probabilities=True))

    def decide(self, X: Any, *, probabilities: bool = False, reasons: int = 0, cutoff: float | None = None) -> pd.DataFrame:
        """The table that `distopt predict` writes, with the index of X if it has one.

        Its columns are `prediction` and `score`; with `probabilities`, `probability_CLASS` for each class; and `reason_1` to
        `reason_N`, the columns that did most for each decision.
        """
        if not isinstance(reasons, int | np.integer) or not 0 <= reasons <= _MOST_REASONS:
            raise ValueError(f"reasons takes the number of reasons to give for each row, up to {_MOST_REASONS}, not {reasons!r}.")
        decided = self._decide(X, probabilities=bool(probabilities), reasons=int(reasons), cutoff=cutoff)
        columns: dict[str, Any] = {"prediction": self._labels(decided), "score": decided.numbers("score")}
        if probabilities:
            columns |= {f"probability_{label}": column for label, column in zip(self.classes_, self._probabilities(decided).T)}
        return pd.DataFrame(columns | decided.reasons(), index=X.index if isinstance(X, pd.DataFrame) else None)

    def reasons(self, X: Any, n: int = 3, *, cutoff: float | None = None) -> pd.DataFrame:
        """For each row, the `n` columns that did most for its decision, the strongest first."""
        return self.decide(X, reasons=n, cutoff=cutoff).drop(columns=["prediction", "score"])

    def _labels(self, decided: Predictions) -> NDArray[Any]:
        labels: NDArray[Any] = self.classes_[positions(decided.classes, self.classes_)][decided.codes()]
        return labels

    def _probabilities(self, decided: Predictions) -> NDArray[np.float64]:
        # A class whose rows all had no weight is not the model's, and keeps a probability of zero.
        probabilities = np.zeros((decided.table.num_rows, len(self.classes_)))
        probabilities[:, positions(decided.classes, self.classes_)] = decided.probabilities()

        # The engine's are float32. scikit-learn's metrics expect rows that sum to one in the precision of their type.
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return probabilities

    def _as_target(self, y: Any, allow_missing: bool = False) -> Labels:
        return as_labels(y, allow_missing=allow_missing)

    def _adopt_model(self, task: TrainingTask, outputs: Outputs) -> None:
        self._set_model(outputs.model_json, task.classes, outputs.result["data"].get("positive"))

    def _set_model(self, model_json: bytes, classes: NDArray[Any], positive: str | None) -> None:
        self._model_json = model_json
        self.classes_ = classes
        self.positive_class_ = None if positive is None else classes[positions([positive], classes)[0]]


def load(path: PathLike, *, classes: Sequence[Any] | None = None) -> ConstrainedClassifier | ConstrainedRegressor:
    """Reads a model.json, or an output folder of `distopt train`, which also gives `result_` and the report.

    A model file holds its labels as text. They come back as booleans or whole numbers if they all look so, unless `classes` lists
    them in the type that you want. Of the parameters, only `require` and a classifier's `positive` are restored.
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
    estimator = ConstrainedClassifier(model.requirements) if model.classes else ConstrainedRegressor(model.requirements)
    estimator._model_json = model_json
    if isinstance(estimator, ConstrainedClassifier):
        estimator._set_model(model_json, classes_named(model.classes) if classes is None else as_labels(classes).classes, model.positive)
        positions(model.classes, estimator.classes_)
        estimator.positive = estimator.positive_class_
    if (location / "result.json").is_file() and (location / "report.html").is_file():
        outputs = Outputs.read(location)
        estimator._set_result(outputs.result, outputs.report_html)
    return estimator
