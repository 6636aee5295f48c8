"""The engine's lifetime: under threads, forks and signals, it serves every caller and leaves nothing behind."""

import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from conftest import linear
from joblib.externals.loky import ProcessPoolExecutor
from numpy.testing import assert_array_equal

import distopt

ENDLESS_FIT = "linear(model='mlp', method='switching', steps=10**9, verbose=True).fit(X, y)"


def engines(process=None):
    return [child for child in (process or psutil.Process()).children() if child.name() == "distopt"]


def start_python(code, temporary):
    preamble = "from conftest import linear, make_loans\nX, y = make_loans(500)\n"
    return psutil.Popen(
        [sys.executable, "-c", preamble + textwrap.dedent(code)],
        cwd=Path(__file__).parent,
        env=os.environ | {"TMPDIR": str(temporary)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_for_progress(python):
    assert any(line.startswith("distopt: step") for line in python.stderr)


def test_calls_share_one_engine_until_it_is_shut_down(loans, fitted):
    distopt.shutdown()
    fitted.predict(loans[0])
    first = engines()
    linear().fit(*loans).predict(loans[0])

    assert len(first) == 1 and engines() == first
    distopt.shutdown()
    assert engines() == []


def test_an_engine_that_died_is_replaced(loans, fitted):
    expected = fitted.predict(loans[0])
    for engine in engines():
        engine.kill()
        os.waitid(os.P_PID, engine.pid, os.WEXITED | os.WNOWAIT)

    assert_array_equal(fitted.predict(loans[0]), expected)


def test_more_models_than_an_engine_keeps_all_predict(loans, fitted, monkeypatch):
    monkeypatch.setattr("distopt._engine._MOST_LOADED_MODELS", 1)
    distopt.shutdown()
    models = [fitted, linear("positive_rate <= 0.1").fit(*loans)]

    counts = [(model.predict(loans[0]) == "yes").sum() for model in models * 2]

    assert counts[:2] == counts[2:] and counts[1] <= 150 < counts[0]


def test_each_thread_gets_its_own_answers(loans, fitted):
    X = loans[0]
    expected = fitted.predict(X)
    with ThreadPoolExecutor(12) as threads:
        parts = list(threads.map(lambda start: fitted.predict(X[start : start + 25]), range(0, len(X), 25)))

    assert [label for part in parts for label in part] == expected.tolist()
    assert len(engines()) <= max(4, os.cpu_count())


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_children_and_their_parent_all_predict(loans, fitted):
    X = loans[0]
    expected, before = fitted.predict(X), engines()
    with multiprocessing.get_context("fork").Pool(2) as children:
        parts = children.map(fitted.predict, [X[:700], X[700:]])

    assert [*parts[0], *parts[1]] == expected.tolist()
    assert_array_equal(fitted.predict(X), expected)
    assert engines() == before


def test_a_worker_of_joblib_fits_the_same_model(loans, fitted):
    with ProcessPoolExecutor(1) as workers:
        model = workers.submit(linear().fit, *loans).result()

    assert model.result_["modelChecksum"] == fitted.result_["modelChecksum"]


def test_ctrl_c_stops_a_fit_and_the_next_one_works(tmp_path):
    python = start_python(
        f"""
        import os, psutil, tempfile
        try:
            {ENDLESS_FIT}
        except KeyboardInterrupt:
            print(psutil.Process().children(), os.listdir(tempfile.gettempdir()))
        print(linear().fit(X, y).status_)
        """,
        tmp_path,
    )
    wait_for_progress(python)
    python.send_signal(signal.SIGINT)

    assert python.communicate()[0] == "[] []\nmet\n"
    assert list(tmp_path.iterdir()) == []


def test_the_engine_ends_and_cleans_up_when_python_is_killed(tmp_path):
    python = start_python(ENDLESS_FIT, tmp_path)
    wait_for_progress(python)
    assert len(engines(python)) == 1
    python.kill()

    # The engine shares Python's standard error, which therefore closes only when the engine has ended.
    python.communicate(timeout=120)
    assert list(tmp_path.iterdir()) == []
