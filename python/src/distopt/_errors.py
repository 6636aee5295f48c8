"""The package's exceptions and warnings. Bad input is a plain `ValueError`."""

import sys
import warnings
from collections.abc import Mapping
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distopt._estimator import ConstrainedEstimator


class EngineError(RuntimeError):
    """The engine or a cluster failed, through no fault of the input."""


class RequirementError(RuntimeError):
    """A fit missed a requirement, or could not certify one at the confidence asked.

    `model` is a fitted estimator with the model that came nearest; its `report()` shows what was reached.
    """

    def __init__(self, message: str, model: "ConstrainedEstimator | None" = None) -> None:
        super().__init__(message)
        self.model = model


class DistOptWarning(UserWarning):
    """Something to know before using a model or its decisions. `code` is stable; the wording is not."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def warn(message: str, code: str) -> None:
    """Warns at the first line outside this package, which is the user's call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(DistOptWarning(message, code), stacklevel=level)


def forward_warnings(document: Mapping[str, Any]) -> None:
    """Raises the warnings in one of the engine's documents as Python warnings."""
    for message, code in zip(document.get("warnings", []), document.get("warningCodes", [])):
        warn(message, code)
