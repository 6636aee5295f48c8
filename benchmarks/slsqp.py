"""Runs SciPy's SLSQP on the Hock-Schittkowski problems on which `Solver("auto")` is tested, with exact gradients."""

from __future__ import annotations

import statistics
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy
from scipy.optimize import Bounds, minimize

PROBLEMS = Path(__file__).parent.parent / "tests/Core.Tests/Custom/hock-schittkowski.txt"
FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "exp", "log", "sqrt")}

Function = Callable[[np.ndarray], np.ndarray]


def compiled(formula: str) -> tuple[Function, Function]:
    """A formula's value and its gradient, by complex steps."""
    code = compile(formula.strip(), formula, "eval")

    def value(x: np.ndarray) -> np.ndarray:
        return eval(code, FUNCTIONS, {f"x{i + 1}": coordinate for i, coordinate in enumerate(x)})  # noqa: S307

    def gradient(x: np.ndarray) -> np.ndarray:
        return np.array([np.imag(value(x + 1e-30j * unit)) * 1e30 for unit in np.eye(len(x))])

    return value, gradient


def solve(fields: list[str], scale: float, options: dict[str, float]) -> tuple[bool, bool, int]:
    """Whether SLSQP solved the problem, whether it said so, and its evaluations of values and of gradients."""
    start, lower, upper = (np.array(field.split(), dtype=float) for field in fields[2:5])
    constraints = []
    for text in filter(str.strip, fields[6].split(";")):
        left, right = text.replace("=", ">").split(">")
        value, gradient = compiled(f"{left}-({right})")
        constraints.append({"type": "eq" if "=" in text else "ineq", "fun": value, "jac": gradient})

    value, gradient = compiled(f"{scale}*({fields[5]})")
    bounds = Bounds(np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape))
    result = minimize(value, start, method="SLSQP", jac=gradient, bounds=bounds, constraints=constraints, options=options)
    misses = [abs(row["fun"](result.x)) if row["type"] == "eq" else -row["fun"](result.x) for row in constraints]
    solved = abs(result.fun / scale - float(fields[1])) <= 1e-3 and max(misses, default=0) <= 1e-6
    return solved, result.success, result.nfev + result.njev


def main() -> None:
    """Prints a line for each scale of the objective, at the default settings and at a tolerance that suits the scale."""
    warnings.simplefilter("ignore")
    problems = [line.split("|") for line in PROBLEMS.read_text().splitlines() if not line.startswith("#")]
    print(f"SciPy {scipy.__version__}, {len(problems)} problems")
    for scale in (0.001, 1, 1000):
        for name, options in (("defaults", {}), ("tuned", {"ftol": 1e-9 * scale, "maxiter": 3000})):
            runs = [solve(fields, scale, options) for fields in problems]
            print(
                f"objective x {scale}, {name}: solved {sum(run[0] for run in runs)},",
                f"missed but reported success {sum(run[1] and not run[0] for run in runs)},",
                f"median evaluations {statistics.median(run[2] for run in runs)}",
            )


if __name__ == "__main__":
    main()
