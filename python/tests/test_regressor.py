import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import GammaRegressor, LinearRegression, PoissonRegressor, QuantileRegressor, TweedieRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

import distopt
from distopt import ConstrainedRegressor

DRAWN_BY_ROW = "Validation folds and mini-batches are drawn by row, so a repeated row is not the same as a weighted one."
CANNOT_APPLY = {f"check_sample_weight_equivalence_on_{kind}_data": DRAWN_BY_ROW for kind in ("dense", "sparse")}


@pytest.fixture
def policies():
    rng = np.random.default_rng(0)
    sex = rng.choice(["f", "m"], 3000)
    X = pd.DataFrame({"power": rng.normal(size=3000) + (sex == "m"), "age": rng.normal(size=3000), "years": rng.uniform(0.5, 2, 3000)})
    return X.assign(sex=sex), pd.Series(rng.poisson(X.years * np.exp(0.4 * X.power - 0.3 * X.age)), name="claims")


@parametrize_with_checks([ConstrainedRegressor()], expected_failed_checks=lambda _: CANNOT_APPLY)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("loss", "peer"),
    [
        ("rmse", LinearRegression()),
        ("mae", QuantileRegressor(quantile=0.5, alpha=0)),
        ("pinball(0.9)", QuantileRegressor(quantile=0.9, alpha=0)),
        ("poisson_deviance", PoissonRegressor(alpha=0)),
        ("gamma_deviance", GammaRegressor(alpha=0)),
        ("tweedie_deviance(1.5)", TweedieRegressor(power=1.5, alpha=0)),
    ],
)
def test_a_linear_model_agrees_with_scikit_learn_where_rows_outweigh_regularisation(loss, peer):
    rng = np.random.default_rng(1)
    X = rng.uniform(-1, 1, (3000, 3))
    y = rng.gamma(8, np.exp(X @ [0.4, -0.3, 0.1]))

    ours = ConstrainedRegressor(model="linear", minimize=loss).fit(X, y).predict(X)

    assert np.abs(ours - peer.fit(X, y).predict(X)).mean() < 0.015 * y.std()


def test_a_ratio_of_prices_holds_and_the_model_survives_saving(policies, tmp_path):
    X, y = policies
    rule = "ratio(mean_prediction by sex) >= 0.85"
    model = ConstrainedRegressor(rule, model="linear", minimize="poisson_deviance", exposure="years").fit(X, y)
    model.save(tmp_path / "model.json")

    predicted = model.predict(X)
    means = pd.Series(predicted).groupby(X.sex).mean()
    assert model.status_ == "met"
    assert 0.85 <= means.min() / means.max() < 0.95
    assert model.audit(X, y)["value"].iloc[0] == pytest.approx(means.min() / means.max())
    np.testing.assert_allclose(np.exp(model.contributions(X).sum(axis=1)), predicted, rtol=1e-4)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), predicted)
    np.testing.assert_array_equal(distopt.load(tmp_path / "model.json").predict(X.assign(years=2 * X.years)), 2 * predicted)
