"""Models that meet hard constraints on fairness, error rates and churn: `ConstrainedClassifier` and `ConstrainedRegressor`."""

from importlib import import_module
from typing import TYPE_CHECKING

from distopt._errors import DistOptWarning, EngineError, RequirementError

if TYPE_CHECKING:
    from distopt._audit import audit
    from distopt._classifier import ConstrainedClassifier, load
    from distopt._pool import shutdown
    from distopt._regressor import ConstrainedRegressor
    from distopt._results import Report
    from distopt._scoring import RequirementScorer

__all__ = [
    "ConstrainedClassifier",
    "ConstrainedRegressor",
    "DistOptWarning",
    "EngineError",
    "Report",
    "RequirementError",
    "RequirementScorer",
    "audit",
    "load",
    "shutdown",
]

# Imported on first use: scikit-learn takes a second to load, which the `distopt` command should not pay.
_MODULES = {
    "ConstrainedClassifier": "_classifier",
    "ConstrainedRegressor": "_regressor",
    "load": "_classifier",
    "audit": "_audit",
    "Report": "_results",
    "RequirementScorer": "_scoring",
    "shutdown": "_pool",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("distopt")
    if name in _MODULES:
        return getattr(import_module(f"distopt.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'distopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
