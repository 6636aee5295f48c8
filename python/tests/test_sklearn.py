import pickle

import numpy as np
import pytest
import sklearn
from conftest import PARITY, gap, linear
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_classifiers_train, parametrize_with_checks

from distopt import ConstrainedClassifier

DRAWN_BY_ROW = "Validation folds and mini-batches are drawn by row, so a repeated row is not the same as a weighted one."
CANNOT_APPLY = {
    "check_classifiers_train": "It expects the most probable class, but decisions are fitted to the objective and the requirements.",
    "check_sample_weight_equivalence_on_dense_data": DRAWN_BY_ROW,
    "check_sample_weight_equivalence_on_sparse_data": DRAWN_BY_ROW,
}


class WithoutProbabilities(ConstrainedClassifier):
    predict_proba = property()


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
@parametrize_with_checks([ConstrainedClassifier()], expected_failed_checks=lambda _: CANNOT_APPLY)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
@pytest.mark.parametrize("options", [{}, {"readonly_memmap": True, "X_dtype": "float32"}])
def test_the_check_of_training_passes_but_for_its_part_on_probabilities(options):
    check_classifiers_train("ConstrainedClassifier", WithoutProbabilities(), **options)


def test_groups_reach_the_last_step_of_a_pipeline(loans):
    X, y = loans
    encoder = make_column_transformer((StandardScaler(), ["income", "debt"]), (OneHotEncoder(), ["job"]))
    pipeline = make_pipeline(encoder, linear()).fit(X, y, constrainedclassifier__sensitive_features=X["sex"])

    assert gap(pipeline.predict(X.drop(columns="sex")), X["sex"]) <= 0.03


def test_cross_validation_routes_each_fold_its_own_groups(loans):
    X, y = loans
    features = X.drop(columns="sex")
    with sklearn.config_context(enable_metadata_routing=True):
        folds = cross_validate(
            linear(), features, y, cv=3, params={"sensitive_features": X["sex"]}, return_estimator=True, return_indices=True
        )

    assert min(folds["test_score"]) > y.value_counts(normalize=True).max()
    for model, rows in zip(folds["estimator"], folds["indices"]["train"]):
        assert gap(model.predict(features.iloc[rows]), X["sex"].iloc[rows]) <= 0.03


def test_a_grid_search_prefers_the_looser_requirement(loans):
    loose = "gap(positive_rate by sex) <= 0.5"
    search = GridSearchCV(linear(), {"require": [PARITY, loose]}, cv=2).fit(*loans)

    assert search.best_params_ == {"require": loose}


def test_a_pickle_decides_alike_and_names_no_private_class_but_the_estimator(loans, fitted):
    pickled = pickle.dumps(fitted)
    restored = pickle.loads(pickled)

    np.testing.assert_array_equal(restored.predict(loans[0]), fitted.predict(loans[0]))
    assert restored.result_ == fitted.result_
    assert pickled.count(b"distopt._") == 1


def test_fitting_leaves_the_parameters_as_they_were(loans):
    model = linear([PARITY], model={"kind": "mlp"}, ignore=["job"], settings={"model.hidden": [4], "steps": 50}, allow_miss=True)
    before = clone(model).get_params()

    model.fit(loans[0].drop(columns="sex"), loans[1], sensitive_features=loans[0]["sex"])

    assert model.get_params() == before
    assert model.result_["job"]["model"] == {"kind": "mlp", "hidden": [4]}
