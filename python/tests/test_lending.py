"""Corrections to another model, cut-offs, and groups that are known by probability."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from conftest import PARITY, gap, linear
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline

import distopt
from distopt import ConstrainedRegressor, DistOptWarning, RequirementScorer

pytestmark = pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")

MEMBERSHIPS = {"race": {"a": "p_a", "b": "p_b"}}
BY_RACE = "gap(positive_rate by race) <= 0.02"


def champion(last: Any = None) -> Any:
    return make_pipeline(make_column_transformer((SimpleImputer(), ["income", "debt"])), last or LogisticRegression())


class Witness(RegressorMixin, BaseEstimator):
    """Notes the rows of each fit, their weights, and the rows that it then scores."""

    calls: list[tuple[Any, Any, Any]] = []

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "Witness":
        self.rows_, self.weights_ = X["row"].to_numpy(), sample_weight
        return self

    def predict(self, X: Any) -> Any:
        self.calls.append((self.rows_, self.weights_, X["row"].to_numpy()))
        return X["x"].to_numpy()


def test_an_estimator_is_corrected_and_kept_without_seeing_the_group(loans: Any, tmp_path: Path) -> None:
    X, y = loans
    model = linear(estimator=champion()).fit(X, y)
    rows = X.drop(columns="sex").iloc[:, ::-1]

    assert model.estimator_.feature_names_in_.tolist() == ["income", "debt", "job"]
    assert gap(model.estimator_.predict(X), X["sex"]) > 0.15 and gap(model.predict(rows), X["sex"]) < 0.045
    assert_allclose(model.base_scores(rows), champion().fit(X, y).predict_proba(X)[:, 1])
    assert model.audit(X, y)["value"][0] == pytest.approx(gap(model.predict(rows), X["sex"]))
    assert pickle.loads(pickle.dumps(model)).decide(rows).equals(model.decide(rows))
    assert clone(model).set_params(estimator__logisticregression__C=3).estimator[-1].C == 3

    parts = model.contributions(rows)
    assert parts.columns.tolist() == [*rows, "base_score", "baseline"] and len(model.feature_importances_) == X.shape[1]
    assert_allclose(expit(parts.sum(axis=1)), model.decide(rows)["score"], atol=1e-4)

    with pytest.warns(DistOptWarning, match="base_scores"):
        model.save(tmp_path / "model.json")
    saved = distopt.load(tmp_path / "model.json")
    assert saved.decide(rows.join(model.base_scores(rows))).equals(model.decide(rows))
    with pytest.raises(ValueError, match="no column 'base_score'"):
        saved.predict(rows)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array, pl.from_pandas, pa.table, lambda X: X.to_dict("list")])
def test_with_no_rule_the_decisions_are_those_of_the_estimator(loans: Any, form: Any) -> None:
    X, y = loans[0][["income", "debt"]].fillna(10), loans[1]

    model = linear(None, estimator=LogisticRegression(), positive="no").fit(form(X), y)

    assert (model.predict(form(X)) == LogisticRegression().fit(X, y).predict(X)).mean() > 0.97


def test_an_estimator_without_probabilities_is_calibrated(loans: Any) -> None:
    X, y = loans[0][["income"]], loans[1]

    model = linear(None, estimator=RidgeClassifier()).fit(X, y, sample_weight=np.ones(len(y)))

    assert_allclose(model.base_scores(X), LogisticRegression().fit(X, y).predict_proba(X)[:, 1], atol=0.03)


@pytest.mark.parametrize("role", ["entity", "time"])
def test_cross_fitting_keeps_to_entities_time_and_weights(role: str) -> None:
    random = np.random.default_rng(0)
    X = pd.DataFrame({"row": np.arange(600), "x": random.normal(size=600), "key": random.integers(0, 60, 600)})
    keys, weights = X["key"].to_numpy(), random.uniform(1, 2, 600)
    Witness.calls.clear()

    ConstrainedRegressor(model="linear", estimator=Witness(), **{role: "key"}).fit(X, X["x"] + random.normal(size=600), weights)

    assert sorted(np.concatenate([scored for _, _, scored in Witness.calls])) == list(range(600))
    for place, (learnt, given, scored) in enumerate(Witness.calls):
        assert_allclose(given, weights[learnt])
        assert not set(keys[learnt]) & set(keys[scored])
        assert role != "time" or place == 0 or keys[learnt].max() < keys[scored].min()


def test_a_regressor_corrects_an_estimator(loans: Any) -> None:
    X = loans[0].drop(columns="debt")
    y = 3 * X["income"] + np.random.default_rng(0).normal(0, 5, len(X))
    base = make_pipeline(make_column_transformer(("passthrough", ["income"])), LinearRegression())

    model = ConstrainedRegressor("gap(mean_prediction by sex) <= 15", model="linear", estimator=base).fit(X, y, np.ones(len(X)))

    gaps = [np.ptp(pd.Series(amounts).groupby(X["sex"]).mean()) for amounts in (model.base_scores(X), model.predict(X))]
    assert gaps[0] > 20 and gaps[1] <= 15.1


def test_a_frozen_estimator_is_its_column_of_scores_and_may_be_certified(loans: Any) -> None:
    X, y = loans
    fitted = champion().fit(X[:500], y[:500])
    X, y, options = X[500:], y[500:], {"require": "positive_rate <= 0.4", "confidence": 0.9, "holds_on": None}
    scored = X.assign(base_score=fitted.predict_proba(X)[:, 1])

    frozen = linear(estimator=FrozenEstimator(fitted), **options).fit(X, y)

    assert frozen.decide(X).equals(linear(base_score="base_score", **options).fit(scored, y).decide(scored))
    assert frozen.certificates_["certified"].all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"estimator": champion(), "confidence": 0.9}, "FrozenEstimator"),
        ({"estimator": champion(), "holdout": 0.2}, "FrozenEstimator"),
        ({"estimator": champion(), "base_score": "income"}, "not both"),
        ({"estimator": LinearRegression()}, "classifier"),
        ({"estimator": champion(), "time": "job"}, "a number or a date"),
        ({"base_score": [0.5, 0.5]}, "name or position"),
    ],
)
def test_a_base_that_cannot_serve_is_refused(loans: Any, parameters: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        linear(**parameters).fit(*loans)


def test_the_rule_holds_at_each_cutoff(loans: Any) -> None:
    X, y = loans
    estimator = linear("gap(positive_rate by sex) <= 0.06", cutoffs=[0.3, 0.7])
    model = clone(estimator).fit(X, y)

    for share in (0.3, 0.7):
        decisions = model.predict(X, cutoff=share)
        assert (decisions == "yes").mean() == pytest.approx(share, abs=0.002) and gap(decisions, X["sex"]) <= 0.06
        assert model.decide(X, cutoff=share)["prediction"].tolist() == decisions.tolist()
    assert len(model.audit(X, y)) == 3 and len(model.audit(X, y, over=np.arange(len(X)))) == 1
    assert estimator.frontier(X, y, [0.1])["model"][0].require == ["gap(positive_rate by sex) <= 0.1"]
    with pytest.raises(ValueError, match="0.3, 0.7"):
        model.predict(X, cutoff=0.5)


def test_memberships_count_each_row_by_its_probability(loans: Any) -> None:
    X, y = loans
    shares = pd.DataFrame({"p_a": np.where(X["sex"] == "male", 0.8, 0.1)}).assign(p_b=lambda frame: 1 - frame["p_a"])
    X = X.drop(columns="sex")

    model = linear(BY_RACE, memberships=MEMBERSHIPS).fit(X, y, sensitive_features=shares)

    decisions = model.predict(X)
    counted = np.ptp([np.average(decisions == "yes", weights=shares[column]) for column in shares])
    assert counted <= 0.02 and model.audit(X, y, sensitive_features=shares)["value"][0] == pytest.approx(counted, abs=1e-6)
    audited = distopt.audit(y, decisions, require=BY_RACE, sensitive_features=shares, memberships=MEMBERSHIPS)
    assert audited["value"][0] == pytest.approx(counted, abs=1e-6)
    assert RequirementScorer(BY_RACE, memberships=MEMBERSHIPS)(champion().fit(X, y), X.join(shares), y) < -0.05


def test_few_rows_get_the_answers_of_many(loans: Any) -> None:
    X, model = loans[0], linear(PARITY, model="trees").fit(*loans)

    for rows in (0, 1, 999):
        few, many = (model.decide(part, probabilities=True, reasons=2)[:rows].astype(str) for part in (X[:rows], X))
        assert few.equals(many)
