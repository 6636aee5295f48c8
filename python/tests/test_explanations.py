"""Contributions, importances and the scorer of the requirements."""

import pickle
from typing import Any

import numpy as np
import pytest
import scipy.sparse
import sklearn
from conftest import PARITY, gap, linear
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.model_selection import cross_validate
from sklearn.tree import DecisionTreeClassifier

from distopt import RequirementScorer

pytestmark = pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")


@pytest.mark.parametrize("kind", ["linear", "trees", "mlp"])
def test_contributions_follow_the_columns_of_x_and_add_up_to_the_score(loans: Any, kind: str) -> None:
    model = linear(model=kind).fit(*loans)
    X = loans[0][::-7].rename(columns=str.upper).iloc[:, ::-1]

    parts = model.contributions(X)

    assert parts.columns.tolist() == [*X.columns, "baseline"] and parts.index.equals(X.index)
    assert_allclose(expit(parts.sum(axis=1)), model.decide(X)["score"], atol=1e-4)
    assert (parts["SEX"] == 0).all()
    sizes = parts.drop(columns="baseline").abs().mean()[::-1]
    assert_allclose(model.feature_importances_, sizes / sizes.sum(), atol=0.05)


def test_a_pickle_holds_the_importances_and_none_of_their_rows(loans: Any) -> None:
    X = loans[0].assign(name=[f"Applicant {row}" for row in range(len(loans[0]))])
    model = linear(ignore="name").fit(X, loans[1])

    stored = pickle.dumps(model)

    assert b"Applicant 0" not in stored
    assert_allclose(pickle.loads(stored).feature_importances_, model.feature_importances_)
    assert model.fit(X.drop(columns="debt"), loans[1]).feature_importances_.shape == (4,)


def test_contributions_of_an_array_and_of_a_sparse_matrix_go_by_position() -> None:
    X = np.random.default_rng(0).poisson(0.2, (300, 6)).astype(float)
    for form in (X, scipy.sparse.csr_array(X)):
        assert linear(None).fit(form, X[:, 4] > 0).contributions(form).drop(columns="baseline").abs().mean().idxmax() == "x4"


@pytest.mark.parametrize("estimator", [linear(None), DecisionTreeClassifier(max_depth=2)])
def test_the_scorer_gives_the_miss_on_each_held_out_fold(loans: Any, estimator: Any) -> None:
    X, y = loans
    scoring = {"tight": RequirementScorer(PARITY), "loose": RequirementScorer("gap(positive_rate by sex) <= 0.9")}
    with sklearn.config_context(enable_metadata_routing=True):
        options = {"cv": 2, "params": {"sensitive_features": X["sex"]}, "return_estimator": True, "return_indices": True}
        folds = cross_validate(estimator, X[["income"]], y, scoring=scoring, **options)

    held_out = [X.iloc[rows] for rows in folds["indices"]["test"]]
    gaps = [gap(model.predict(rows[["income"]]), rows["sex"]) for model, rows in zip(folds["estimator"], held_out)]
    assert_allclose(folds["test_tight"], 0.03 - np.array(gaps))
    assert folds["test_loose"].tolist() == [0, 0]
