"""The scikit-learn regressor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin

from distopt._audit import Memberships
from distopt._estimator import ColumnList, ConstrainedEstimator
from distopt._labels import Amounts, as_amounts


class ConstrainedRegressor(RegressorMixin, ConstrainedEstimator):  # type: ignore[misc]
    """A model of an amount for which stated requirements hold, measured on its real predictions.

    The parameters and attributes that are not listed here are those of `ConstrainedClassifier`.

    Parameters
    ----------
    require : str or list of str, optional
        The requirements, such as ``"gap(mean_prediction by sex) <= 25"`` or ``"0.95 <= each(balance by area) <= 1.05"``.
    minimize : str, default="rmse"
        Or "mae", "pinball(0.9)", "poisson_deviance", "gamma_deviance" or "tweedie_deviance(1.5)".
    exposure : str or int, optional
        The name or position of a column of X that the prediction is proportional to. It is not learnt from.
    estimator, base_score : optional
        A scikit-learn regressor, or a column of another model's amounts, to learn a correction to.
    """

    def __init__(
        self,
        require: str | Sequence[str] | None = None,
        *,
        model: str | Mapping[str, Any] = "auto",
        minimize: str = "rmse",
        exposure: str | int | None = None,
        estimator: Any = None,
        base_score: str | int | None = None,
        memberships: Memberships | None = None,
        holds_on: str | None = None,
        confidence: float | None = None,
        allow_miss: bool = False,
        features: ColumnList = None,
        ignore: ColumnList = None,
        categorical: ColumnList = None,
        monotone: Mapping[str, str] | None = None,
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
        self.exposure = exposure
        self.estimator = estimator
        self.base_score = base_score
        self.memberships = memberships
        self.holds_on = holds_on
        self.confidence = confidence
        self.allow_miss = allow_miss
        self.features = features
        self.ignore = ignore
        self.categorical = categorical
        self.monotone = monotone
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

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The amounts, on which the requirements were measured. A data frame's columns are matched by name."""
        return self._decide(X).numbers("prediction").astype(np.float64)

    def _as_target(self, y: Any, allow_missing: bool = False) -> Amounts:
        return as_amounts(y, allow_missing)
