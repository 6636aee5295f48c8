import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from conftest import gap, linear
from numpy.testing import assert_array_equal

import distopt
from distopt import DistOptWarning

FORMS = {
    "objects": lambda X: X.astype(object),
    "categories": lambda X: X.astype({"job": "category", "sex": "category"}),
    "nullable": lambda X: X.convert_dtypes(),
    "pandas on arrow": lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    "another index": lambda X: X.set_axis(X.index + 7),
    "polars": pl.from_pandas,
    "polars categories": lambda X: pl.from_pandas(X).with_columns(pl.col("job").cast(pl.Categorical)),
    "arrow": pa.Table.from_pandas,
    "arrow in chunks": lambda X: pa.concat_tables(pa.table({**part, "job": part["job"].astype("category")}) for part in (X[:2], X[2:])),
    "columns": lambda X: X.to_dict("list"),
    "records": lambda X: X.to_dict("records"),
    "structured array": lambda X: X.to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_model(loans, fitted, form):
    X, y = loans
    model = linear().fit(FORMS[form](X), y)

    assert model.result_["modelChecksum"] == fitted.result_["modelChecksum"]
    assert_array_equal(model.predict(FORMS[form](X)), fitted.predict(X))


@pytest.mark.parametrize("form", [pd.DataFrame.to_numpy, lambda X: X.to_numpy().tolist(), lambda X: pd.DataFrame(X.to_numpy())])
def test_columns_without_names_go_by_position(loans, fitted, form):
    X, y = loans
    model = linear("gap(positive_rate by x3) <= 0.03").fit(form(X), y)

    assert not hasattr(model, "feature_names_in_")
    assert_array_equal(model.predict(form(X)), fitted.predict(X))


@pytest.mark.parametrize(
    "form",
    [
        lambda sex: sex,
        lambda sex: sex.to_frame(),
        lambda sex: sex.to_numpy(),
        lambda sex: sex.to_numpy().reshape(-1, 1),
        lambda sex: sex.tolist(),
        lambda sex: {"sex": sex},
        lambda sex: pd.Categorical(sex),
        lambda sex: pa.array(sex),
        pl.from_pandas,
    ],
)
def test_sensitive_features_in_any_form_act_as_a_column_of_x(loans, fitted, form):
    X, y = loans
    model = linear().fit(X.drop(columns="sex"), y, sensitive_features=form(X["sex"]))

    assert model.result_["modelChecksum"] == fitted.result_["modelChecksum"]


def test_sensitive_features_are_never_learnt_from(loans):
    X, y = loans
    model = linear("recall[job == 'nurse'] >= 0.9").fit(X[["income"]], y, sensitive_features=X[["job", "sex"]])

    decisions = model.predict(X[["income"]])
    assert np.mean(decisions[(X["job"] == "nurse") & (y == "yes")] == "yes") >= 0.9


def test_bins_of_pandas_are_groups(loans):
    X, y = loans
    bands = pd.cut(X["debt"].fillna(5), [0, 8, 100]).rename("band")
    model = linear("gap(positive_rate by band) <= 0.05").fit(X, y, sensitive_features=bands)

    assert set(model.groups_["group"]) == {"(0, 8]", "(8, 100]"}
    assert gap(model.predict(X), bands.cat.codes) <= 0.05


@pytest.mark.parametrize(
    "no, yes", [(0, 1), (-1, 1), (False, True), (0.0, 1.0), (np.int8(3), np.int8(7)), ("0", "1"), ("no", "yes"), (" =no", "sí, \"claro\"")]
)
def test_labels_come_back_in_their_own_type(loans, fitted, no, yes):
    X, y = loans
    labels = np.where(y == "yes", yes, no)
    model = linear(positive=yes).fit(X, labels)

    assert model.positive_class_ == yes
    assert_array_equal(model.predict(X), np.where(fitted.predict(X) == "yes", yes, no), strict=True)


@pytest.mark.parametrize("missing", [None, ["?", "NA"], {"job": ["?"]}])
def test_a_label_is_never_taken_for_missing(loans, fitted, missing):
    X, y = loans
    labels = np.where(y == "yes", "NA", "EU")
    model = linear(positive="NA", missing=missing).fit(X, labels)

    decisions = model.predict(X)

    assert_array_equal(decisions == "NA", fitted.predict(X) == "yes")
    error = pytest.approx(np.mean(decisions != labels))
    assert model.audit(X, labels, require="error <= 0.5").loc[0, "value"] == error
    assert distopt.audit(labels, decisions, require="error <= 0.5").loc[0, "value"] == error


@pytest.mark.filterwarnings("error::distopt.DistOptWarning")
@pytest.mark.parametrize("then, now", [(bool, float), (bool, int), (int, bool)])
def test_true_and_1_are_one_value_in_later_rows(loans, then, now):
    X = pd.get_dummies(loans[0], dtype=then)
    model = linear(None).fit(X, loans[1])

    pd.testing.assert_frame_equal(model.decide(pd.get_dummies(loans[0], dtype=now)), model.decide(X))


@pytest.mark.parametrize("choice", [{"ignore": ["tags", "notes"]}, {"features": ["income", "debt", "job"]}])
def test_a_column_that_is_not_learnt_from_may_hold_anything(loans, fitted, choice):
    X = loans[0].assign(tags=[["a", "b"]] * 1500, notes=[{1: "a"}, [2]] * 750)
    model = linear(**choice).fit(X, loans[1])

    assert_array_equal(model.predict(X), fitted.predict(X))
    assert model.audit(X, loans[1]).attrs["status"] == "met"


def test_labels_that_the_engine_would_merge_are_refused(loans):
    X, y = loans
    with pytest.raises(ValueError, match="'YES' is not a class of its own"):
        linear().fit(X, y.where((y == "no") | (y.index > 50), "YES"))


def test_categories_that_look_like_numbers_stay_categories():
    codes = np.tile([1, 2, 3], 100)
    X = pd.DataFrame({"code": pd.Categorical(codes)})

    assert linear(None).fit(X, codes == 2).score(X, codes == 2) == 1


def test_dates_durations_and_mixed_columns_are_read():
    days = np.random.default_rng(0).integers(0, 400, 300)
    for column in (
        pd.Timestamp("2024-01-01", tz="Europe/Oslo") + pd.to_timedelta(days, "D"),
        [datetime.date(2024, 1, 1) + datetime.timedelta(int(day)) for day in days],
        pd.to_timedelta(days, "D"),
        [str(day) if day % 2 else int(day) for day in days],
        days.astype(np.float16),
        days.astype(">i4"),
        pd.arrays.SparseArray(days),
    ):
        X = pd.DataFrame({"when": column})
        assert linear(None).fit(X, days > 200).score(X, days > 200) > 0.97


def test_predict_finds_columns_by_name_and_needs_no_others(loans, fitted):
    X = loans[0]
    other = X[["job", "debt", "income"]].assign(notes=[{"any": "thing"}] * len(X))

    assert_array_equal(fitted.predict(other), fitted.predict(X))
    with pytest.raises(ValueError, match="no column 'debt'"):
        fitted.predict(X.drop(columns="debt"))


def test_every_row_gets_a_decision_even_if_it_is_empty_or_there_are_none(loans, fitted):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DistOptWarning)
        assert len(fitted.predict([dict.fromkeys(loans[0].columns)] * 2)) == 2
    assert len(fitted.predict(loans[0][:0])) == 0


def test_weights_count_in_the_rates(loans):
    X, y = loans
    weights = np.where(X["job"] == "nurse", 5.0, 1.0)
    decisions = linear("positive_rate <= 0.3").fit(X, y, sample_weight=weights).predict(X)

    assert 0.27 < np.average(decisions == "yes", weights=weights) <= 0.3


def test_columns_of_x_may_have_the_names_of_the_label_and_the_weights(loans, fitted):
    X, y = loans
    renamed = X.rename(columns={"income": "label", "debt": "sample_weight"})

    assert_array_equal(linear().fit(renamed, y.to_numpy(), sample_weight=np.ones(len(y))).predict(renamed), fitted.predict(X))


@pytest.mark.parametrize("form", [scipy.sparse.csr_matrix, scipy.sparse.coo_array])
def test_a_sparse_matrix_is_never_made_dense(form):
    random = np.random.default_rng(0)
    rows, width = 2000, 50_000_000
    words = np.sort(random.integers(0, 200, (rows, 6)), axis=1)
    X = scipy.sparse.csr_array((np.ones(words.size), words.ravel() * (width // 200), np.arange(rows + 1) * 6), shape=(rows, width))
    y = np.where((words < 100).sum(axis=1) + random.normal(0, 0.3, rows) > 3.5, "yes", "no")
    sex = np.where(words[:, 0] < 20, "female", "male")

    model = linear().fit(form(X), y, sensitive_features=pd.Series(sex, name="sex"))

    decisions = model.predict(form(X))
    assert gap(decisions, sex) <= 0.03
    assert np.mean(decisions == y) > 0.75
    assert model.groups_["group"].tolist()[:2] == ["female", "male"]


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_sparse_and_dense_rows_get_the_same_decisions(share):
    random = np.random.default_rng(0)
    dense = random.normal(size=(400, 12)) * (random.random((400, 12)) < share)
    sparse, y = scipy.sparse.csr_array(dense), dense[:, :6].sum(axis=1) > 0

    for model in (linear(None).fit(sparse, y), linear(None).fit(dense, y)):
        assert model.score(sparse, y) > 0.9
        assert_array_equal(model.predict(sparse), model.predict(dense))


def test_a_sparse_matrix_has_columns_by_position_and_is_left_as_it_was():
    random = np.random.default_rng(0)
    dense = (random.random((600, 40)) < 0.2).astype(float)
    y = np.where(dense[:, 7] + dense[:, 30] + dense[:, 3] * (random.random(600) < 0.5) > 0, "yes", "no")
    halves = scipy.sparse.csr_array(dense / 2)
    repeated = scipy.sparse.csr_array((halves.data.repeat(2), halves.indices.repeat(2), halves.indptr * 2), shape=dense.shape)

    model = linear("gap(positive_rate by x3) <= 0.1", ignore=[30]).fit(repeated, y)

    assert repeated.nnz == 2 * halves.nnz
    assert gap(model.predict(dense), dense[:, 3]) <= 0.1
    reasons = model.reasons(repeated, 40)
    assert set(reasons["reason_1"][dense[:, 7] == 1]) == {"x7"}
    assert not reasons.isin(["x3", "x30"]).any(axis=None)


def test_a_missing_entry_of_a_sparse_matrix_is_announced():
    X = scipy.sparse.csr_array(np.random.default_rng(0).poisson(0.2, (300, 20)).astype(float))
    model = linear(None).fit(X, X.toarray()[:, 0] > 0)
    X.data[0] = np.nan

    with pytest.warns(DistOptWarning, match="count as zero"):
        model.predict(X)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"require": "gap(recal by sex) <= 0.1"}, "Did you mean 'recall'"),
        ({"require": "gap(recall by gender) <= 0.1"}, "no column 'gender'"),
        ({"model": "forest"}, "forest"),
        ({"confidence": 95}, "confidence"),
        ({"positive": "maybe"}, "'maybe' is not a value"),
        ({"ignore": [9]}, "position 9"),
        ({"settings": {"data.train": "other.csv"}}, "comes from the arguments"),
        ({"settings": {"sharts": 2}}, "shards"),
        ({"y": ["yes"] * 1500}, "one class"),
        ({"y": ["yes", None] * 750}, "NaN, first at position 1"),
        ({"y": ["yes", "no"]}, "y has 2, not 1500"),
        ({"y": np.array(["yes", 1] * 750, dtype=object)}, "int and str"),
        ({"sample_weight": np.full(1500, -1)}, "row 1"),
        ({"sensitive_features": ["a", "b"]}, "sensitive_features has 2"),
        ({"sensitive_features": "sex"}, "not a name"),
        ({"X": pd.DataFrame(np.ones((1500, 2)), columns=["a", "a"])}, "more than one column named 'a'"),
        ({"X": pl.LazyFrame({"a": [1]})}, "Collect it"),
    ],
)
def test_bad_input_is_a_value_error_that_names_the_cause(loans, change, message):
    arguments = {"X": loans[0], "y": loans[1], "sample_weight": None, "sensitive_features": None}
    parameters = {key: value for key, value in change.items() if key not in arguments}

    with pytest.raises(ValueError, match=message) as refusal:
        linear(**parameters).fit(**{key: change.get(key, value) for key, value in arguments.items()})
    assert "job.json" not in str(refusal.value)
