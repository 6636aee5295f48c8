import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]

# Tests use the checkout's own build, and child processes its own package.
os.environ.setdefault("DISTOPT_ENGINE", str(ROOT / "artifacts/bin/DistOpt.Coordinator/debug/distopt"))
os.environ["PYTHONPATH"] = str(ROOT / "python/src")

PARITY = "gap(positive_rate by sex) <= 0.03"


def make_loans(rows, seed=0):
    """Applicants whose income, and so whose label, depends on their sex."""
    random = np.random.default_rng(seed)
    sex = random.choice(["female", "male"], rows)
    job = random.choice(["clerk", "nurse", "driver"], rows)
    income = (random.normal(50, 10, rows) + 8 * (sex == "male")).round(2)
    debt = random.gamma(2, 5, rows).round(2)
    score = (income - 54) / 6 - (debt - 10) / 8 + (job == "nurse") + random.logistic(size=rows)
    X = pd.DataFrame({"income": income, "debt": np.where(random.random(rows) < 0.05, np.nan, debt), "job": job, "sex": sex})
    return X, pd.Series(np.where(score > 0, "yes", "no"), name="repaid")


def gap(decisions, groups):
    """The gap in positive rates, counted without the engine."""
    rates = pd.Series(np.asarray(decisions) == "yes").groupby(np.asarray(groups)).mean()
    return rates.max() - rates.min()


def command(*arguments, expect=0):
    done = subprocess.run([os.environ["DISTOPT_ENGINE"], *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == expect, done.stderr
    return done.stdout


def linear(require=PARITY, **parameters):
    """The quickest estimator, for tests that are not about the model or about new rows."""
    from distopt import ConstrainedClassifier

    return ConstrainedClassifier(require, **{"model": "linear", "holds_on": "training", **parameters})


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell starts a background job with Ctrl-C ignored, and the tests that interrupt a fit would then wait for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def loans():
    return make_loans(1500)


@pytest.fixture(scope="session")
def fitted(loans):
    return linear().fit(*loans)
