"""The package beside the command."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import PARITY, command, linear
from numpy.testing import assert_array_equal

import distopt


def decisions_of_command(folder, train, new, label, require):
    command("train", train, "--label", label, "--require", require, "--model", "auto", "--in-process", "--out", folder / "out")
    return pd.read_csv(io.StringIO(command("predict", folder / "out", new)))["prediction"].to_numpy()


def test_adult_as_a_frame_gives_the_decisions_of_the_command(tmp_path):
    if "DISTOPT_DATA" not in os.environ:
        pytest.skip("DISTOPT_DATA does not name the folder of public data.")
    train, test = (Path(os.environ["DISTOPT_DATA"], "tables", f"adult-{part}.csv") for part in ("train", "test"))
    rule = "gap(positive_rate by sex) <= 0.02"
    X = pd.read_csv(train)
    y = X.pop("income")

    model = distopt.ConstrainedClassifier(rule).fit(X, y)

    assert_array_equal(model.predict(pd.read_csv(test)), decisions_of_command(tmp_path, train, test, "income", rule))


def test_three_classes_as_a_frame_give_the_decisions_of_the_command(tmp_path, loans):
    X = loans[0]
    y = pd.cut(X["income"] + np.random.default_rng(1).normal(0, 4, len(X)), [0, 45, 60, 200], labels=["low", "mid", "high"]).rename("tier")
    file, rule = tmp_path / "tiers.csv", 'error[label == "low"] <= 0.1'
    X.join(y).to_csv(file, index=False)

    decisions = distopt.ConstrainedClassifier(rule).fit(X, y).predict(X)

    assert set(decisions) == {"low", "mid", "high"}
    assert_array_equal(decisions, decisions_of_command(tmp_path, file, file, "tier", rule))


@pytest.mark.parametrize("kind", ["linear", "trees"])
def test_a_saved_model_gives_the_command_the_same_scores_probabilities_and_reasons(tmp_path, loans, kind):
    X, y = loans
    model = linear(model=kind).fit(X, y)
    model.save(tmp_path / "model.json")
    X.to_csv(tmp_path / "new.csv", index=False)

    theirs = command("predict", tmp_path / "model.json", tmp_path / "new.csv", "--probabilities", "--reasons", 2)
    ours = model.decide(X, probabilities=True, reasons=2).astype({"reason_1": object, "reason_2": object})

    pd.testing.assert_frame_equal(ours, pd.read_csv(io.StringIO(theirs)), check_dtype=False)


def test_an_output_folder_loads_with_its_result(tmp_path, loans, fitted):
    loans[0].join(loans[1]).to_csv(tmp_path / "loans.csv", index=False)
    flags = ["--label", "repaid", "--require", PARITY, "--model", "linear", "--set", "holds_on=training", "--in-process"]
    command("train", tmp_path / "loans.csv", *flags, "--out", tmp_path / "out")

    model = distopt.load(tmp_path / "out")

    assert (model.status_, model.require, model.positive_class_) == ("met", [PARITY], "yes")
    assert_array_equal(model.predict(loans[0]), fitted.predict(loans[0]))


def test_onnx_is_that_of_the_command(tmp_path, fitted):
    fitted.save(tmp_path / "model.json")
    command("export", tmp_path / "model.json", "--onnx", tmp_path / "theirs.onnx")

    assert fitted.to_onnx(tmp_path / "ours.onnx") == (tmp_path / "ours.onnx").read_bytes() == (tmp_path / "theirs.onnx").read_bytes()


def test_the_package_runs_the_command_without_loading_its_dependencies():
    done = subprocess.run([sys.executable, "-S", "-m", "distopt", "train"], capture_output=True, text=True)

    assert done.returncode == 2
    assert "distopt train --help" in done.stderr
