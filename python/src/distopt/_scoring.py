"""Lets scikit-learn's cross-validation and searches count the requirements on the rows that they hold out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sklearn.utils.metadata_routing import MetadataRequest

from distopt._audit import Memberships, audit
from distopt._estimator import ConstrainedEstimator


@dataclass(frozen=True)
class RequirementScorer:
    """A scorer for `scoring=`: 0 if all the requirements hold on the rows scored, and otherwise minus the largest miss.

    It is NaN if a rate is undefined on those rows. The requirements name columns of X or, under metadata routing, of
    `sensitive_features`.

    Parameters
    ----------
    require : str or list of str, optional
        By default those of the DistOpt estimator that is scored. Any other estimator, a pipeline included, needs them.
    positive : optional
        For another estimator, the label that counts as positive.
    memberships : dict, optional
        Groups that are known by probability. A DistOpt estimator's own apply by default.
    """

    require: str | Sequence[str] | None = None
    positive: object = None
    memberships: Memberships | None = None

    def __call__(self, estimator: Any, X: Any, y: Any, sensitive_features: Any = None) -> float:
        if isinstance(estimator, ConstrainedEstimator):
            counted = estimator.audit(X, y, require=self.require, sensitive_features=sensitive_features, memberships=self.memberships)
        else:
            columns = X if sensitive_features is None and hasattr(X, "columns") else sensitive_features
            options = {"sensitive_features": columns, "positive": self.positive, "memberships": self.memberships}
            counted = audit(y, estimator.predict(X), require=self.require or [], **options)
        misses = (counted["value"] - counted["bound"]).abs().where(~counted["met"], 0.0)
        return 0.0 - float(misses.max(skipna=False))

    def get_metadata_routing(self) -> Any:
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sensitive_features", alias=True)
        return request
