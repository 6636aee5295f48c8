"""A frame's types, labels and index mean the same in Python as in the files that it is saved to."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.sparse
from conftest import linear, make_loans
from numpy.testing import assert_array_equal
from sklearn.ensemble import VotingClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score

import distopt
from distopt._pool import warm_engine

pytestmark = pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")

ROWS = 300
Save = Callable[[pd.DataFrame, Path], object]
FILES: dict[str, Save] = {
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "csv": lambda frame, path: frame.to_csv(path, index=False),
}


def engine(*arguments: object) -> dict[str, Any]:
    """A command in the warm engine, which is quicker than a process of its own."""
    with warm_engine() as warm:
        return warm.run(*arguments)


def saved(frame: pd.DataFrame, folder: Path, form: str) -> Path:
    FILES[form](frame, path := folder / f"table.{form}")
    return path


def rows_in(path: Path, part: str) -> int:
    """How many rows of a file a slice selects."""
    result = engine("audit", path, "--decision", "y", "--require", f"positive_rate[{part}] <= 1")
    return int(result["requirements"][0]["train"]["rows"])


def mixed_frame(seed: int) -> pd.DataFrame:
    """Columns of many types, in a random order and with missing cells, which all bear on the label `y`."""
    random = np.random.default_rng(seed)
    zone, frequency = random.choice(["UTC", "Europe/Paris", "America/Chicago"]), random.choice(["M", "Q", "W", "D", "Y", "h"])
    kinds: dict[str, Callable[[Any], Any]] = {
        "double": lambda k: k * 0.37,
        "single": lambda k: (k / 10).astype("float32"),
        "whole": lambda k: pd.array(k, dtype=random.choice(["Int8", "UInt16", "Int64"])),
        "flag": lambda k: pd.array(k > 2, dtype="boolean"),
        "text": lambda k: np.array(["clerk", "Nurse", "driver", "Zürich", "a b", "-"])[k],
        "levels": lambda k: pd.Categorical.from_codes(k, pd.Index(["aK", "ak", "AK", "b", "c", "d"])),
        "codes": lambda k: pd.Categorical(k * 100_000),
        "moment": lambda k: pd.Timestamp("2024-03-01", tz=zone) + pd.to_timedelta(k * 250, "h"),
        "day": lambda k: [datetime.date(2020 + int(i), 1, 31) for i in k],
        "period": lambda k: pd.period_range("2023-01-01", periods=6, freq=frequency)[k],
        "waited": lambda k: pd.to_timedelta(k * 7, "h"),
        "clock": lambda k: [datetime.time(3 * i, 30) for i in k],
    }
    draws = {name: random.integers(0, 6, ROWS) for name in random.permutation(list(kinds)).tolist()}
    frame = pd.DataFrame({name: pd.Series(kinds[name](k)).mask(random.random(ROWS) < 0.05) for name, k in draws.items()})
    score = sum(random.normal() * (k - 2.5) for k in draws.values())
    return frame.assign(y=(score + random.logistic(size=ROWS) > 0).astype(int))


def onnx_decisions(graph: bytes, frame: pd.DataFrame) -> Any:
    """Feeds each column as the manual says: dates as days since 1970, durations as seconds, and the rest as it is spelt."""
    onnxruntime = pytest.importorskip("onnxruntime")

    def number(cell: Any) -> float:
        cell = cell.start_time if isinstance(cell, pd.Period) else cell
        if isinstance(cell, datetime.time):
            return 3600.0 * cell.hour + 60 * cell.minute
        if isinstance(cell, datetime.date):
            return pd.Timestamp(cell).timestamp() / 86_400
        return cell.total_seconds() if isinstance(cell, pd.Timedelta) else float(cell)

    session = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    inputs = {}
    for port in session.get_inputs():
        convert, blank, kind = (str, "", object) if port.type == "tensor(string)" else (number, np.nan, float)
        inputs[port.name] = np.array([[blank if pd.isna(cell) else convert(cell)] for cell in frame[port.name].astype(object)], kind)
    return session.run(None, inputs)[0].ravel().astype(int)


@pytest.mark.parametrize("seed, kind", list(enumerate(["linear", "trees", "linear", "trees", "linear", "mlp"])))
def test_a_frame_of_mixed_types_gives_one_model_and_one_decision_on_every_route(tmp_path: Path, seed: int, kind: str) -> None:
    frame, later = mixed_frame(seed), mixed_frame(seed).sample(frac=0.5, random_state=seed).reset_index(drop=True)
    model = linear(None, model=kind, holds_on=None).fit(frame.drop(columns="y"), frame["y"])
    decisions = model.predict(later)

    assert np.mean(decisions == later["y"]) > 0.75
    for form in ("parquet", "feather"):
        result = engine("train", saved(frame, tmp_path, form), "--label", "y", "--model", kind, "--in-process", "--out", tmp_path / form)
        assert result["modelChecksum"] == model.result_["modelChecksum"]
    # CSV spells a year as a bare number, which is refused where a date is due.
    for form in [form for form in FILES if form != "csv" or not frame["period"].dtype.name.startswith("period[Y")]:
        engine("predict", tmp_path / "parquet", saved(later, tmp_path, form), "--out", tmp_path / f"decisions-{form}.csv")
        assert_array_equal(pd.read_csv(tmp_path / f"decisions-{form}.csv")["prediction"], decisions)
    assert_array_equal(onnx_decisions(model.to_onnx(), later), decisions)


@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "h", "min", "s", "ms"])
def test_a_period_is_spelt_and_starts_as_in_pandas(tmp_path: Path, frequency: str) -> None:
    periods = pd.period_range(end="1970-01-02", periods=3, freq=frequency).append(pd.period_range("2023-12-30", periods=5, freq=frequency))
    path = saved(pd.DataFrame({"p": periods, "y": [0, 1] * 4}), tmp_path, "parquet")
    result = engine("audit", path, "--decision", "y", "--require", "gap(positive_rate by p) <= 1")

    assert {group["name"] for group in result["requirements"][0]["train"]["groups"]} == set(map(str, periods))
    start = f'"{periods[5].asfreq(frequency.lstrip("2"), "start").start_time}"'
    assert (rows_in(path, f"p >= {start}"), rows_in(path, f"p > {start}")) == (3, 2)


@pytest.mark.parametrize("form", FILES)
def test_slices_and_bands_follow_the_precision_and_the_zone_of_their_column(tmp_path: Path, form: str) -> None:
    ltv = np.array([0.6, 0.7, 0.8, 0.9])
    times = pd.date_range("2024-02-29 23:30", periods=4, freq="30min", tz="Europe/Paris")
    frame = pd.DataFrame({"single": ltv.astype("float32"), "half": ltv.astype("float16"), "at": times, "y": [0, 1, 0, 1]})
    path = saved(frame, tmp_path, form)
    parts = ["single <= 0.8", "single >= 0.7", "half <= 0.7", 'at >= "2024-03-01"', 'at == "2024-03-01"', 'at >= "2024-03-01 00:00Z"']

    assert [rows_in(path, part) for part in parts] == [3, 3, 2, 3, 1, 1]
    for bands in ("bands(single, 0.7)", 'bands(at, "2024-03-01")'):
        result = engine("audit", path, "--decision", "y", "--require", f"gap(positive_rate by {bands}) <= 1")
        assert [group["rows"] for group in result["requirements"][0]["train"]["groups"]] == [1, 3]


def test_a_32_bit_column_keeps_the_rows_at_a_bound_and_loses_its_code_for_missing() -> None:
    ltv = pd.Series([0.7, 0.8, 0.9, -999.9] * 50, dtype="float32", name="ltv")
    counted = distopt.audit(None, y_score=ltv, threshold=0.7, require="positive_rate[ltv <= 0.8] <= 1", sensitive_features=ltv)
    model = linear(None, missing=[-999.9]).fit(ltv.to_frame(), ltv > 0.75)

    assert counted.loc[0, "value"] == pytest.approx(2 / 3)
    assert model.decide(ltv.to_frame())["score"][3] == model.decide({"ltv": [np.nan]})["score"][0]


def test_a_sparse_matrix_of_32_bits_keeps_the_rows_at_a_bound() -> None:
    X = scipy.sparse.csr_array(np.tile(np.array([[0.7, 0], [0.8, 0], [0.9, 1], [0, 0]], "float32"), (25, 1)))

    assert linear("positive_rate[x0 <= 0.8] <= 1").fit(X, np.arange(100) % 4 == 2).result_["requirements"][0]["train"]["rows"] == 75


def test_levels_that_differ_in_case_stay_apart_and_another_case_still_finds_a_lone_level(tmp_path: Path) -> None:
    office = pd.Categorical(["a0Kx"] * 20 + ["a0KX"] * 30 + ["b7Qz"] * 50)
    X, y = pd.DataFrame({"office": office}), office == "a0KX"
    groups = distopt.audit(None, y, require="gap(positive_rate by office) <= 1", sensitive_features=X, by_group=True)
    path = saved(X.assign(y=y), tmp_path, "parquet")

    assert groups.set_index("group")["rows"].to_dict() == {"a0Kx": 20, "a0KX": 30, "b7Qz": 50}
    assert [rows_in(path, f'office == "{level}"') for level in ("a0Kx", "a0KX", "B7QZ")] == [20, 30, 50]
    assert linear(None).fit(X, y).score(X, y) == 1


def test_arrow_keeps_numeric_categories_and_an_index_apart_from_features(tmp_path: Path) -> None:
    codes = np.tile([1, 2, 3], 100)
    indexed = pa.Table.from_pandas(pd.DataFrame({"code": pd.Categorical(codes)}, index=pd.Index(codes * 7 % 5, name="key")))
    pyarrow.parquet.write_table(pa.table({"code": indexed["code"], "y": codes == 2}), tmp_path / "plain.parquet")

    model = linear(None, holds_on=None).fit(indexed, pd.Series(codes == 2, name="y"))
    result = engine("train", tmp_path / "plain.parquet", "--label", "y", "--model", "linear", "--in-process", "--out", tmp_path / "out")

    assert model.score(indexed.select(["code"]), codes == 2) == 1
    assert result["modelChecksum"] == model.result_["modelChecksum"]


def test_the_wide_integers_of_polars_are_numbers() -> None:
    X = pl.DataFrame({"count": np.arange(100)})
    wide = X.cast(pl.Int128)
    model = linear(None).fit(wide, np.arange(100) > 50, sensitive_features=wide["count"].alias("other"))

    assert_array_equal(model.predict(wide), model.predict(X))
    assert model.score(X, np.arange(100) > 50) > 0.9


@pytest.mark.parametrize("argument", ["y", "sample_weight", "sensitive_features", "dictionary"])
def test_an_index_in_another_order_is_refused(fitted: Any, argument: str) -> None:
    X, y = make_loans(50)
    given = {"y": y, "sample_weight": X["income"], "sensitive_features": X["sex"]}
    given |= {"sensitive_features": {"sex": X["sex"][::-1]}} if argument == "dictionary" else {argument: given[argument][::-1]}

    for call in (linear().fit, fitted.audit):
        with pytest.raises(ValueError, match="index of .* in another order"):
            call(X, **given)
    with pytest.raises(ValueError, match="index of y_pred"):
        distopt.audit(y, y[::-1], require="error <= 0.5")


@pytest.mark.parametrize(
    "labels, require",
    [
        (pd.MultiIndex.from_product([["paid", "owed"], ["mean", "max"]]), None),
        (pd.Index([3, 1, 7, 5]), None),
        (pd.Index([3, 1, 7, 5]), "positive_rate[x1 > 0] <= 0.9"),
        (pd.RangeIndex(4), None),
    ],
)
def test_columns_are_found_by_labels_of_any_type(tmp_path: Path, labels: pd.Index, require: str | None) -> None:
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=labels)
    model = linear(require).fit(X, X.iloc[:, 0] > X.iloc[:, 3])
    decisions, turned = model.predict(X), X.iloc[:, ::-1]
    model.save(tmp_path / "model.json")

    assert_array_equal(model.predict(turned), decisions)
    assert_array_equal(model.predict(X.to_numpy()), decisions)
    with pytest.raises(ValueError, match="no column labelled"):
        model.predict(X.iloc[:, 1:])
    if isinstance(labels, pd.RangeIndex):
        with pytest.raises(ValueError, match="another order"):
            distopt.load(tmp_path / "model.json").predict(turned)
    elif require is None:
        assert_array_equal(distopt.load(tmp_path / "model.json").predict(turned), decisions)


@pytest.mark.parametrize("form", [lambda sex: sex, lambda sex: {"SEX": sex}])
def test_a_sensitive_feature_replaces_the_column_that_its_name_finds(loans: Any, fitted: Any, form: Any) -> None:
    X, y = loans
    model = linear().fit(X.rename(columns={"sex": "Sex"}), y, sensitive_features=form(X["sex"]))

    assert_array_equal(model.predict(X.drop(columns="sex")), fitted.predict(X))


def test_the_positive_class_survives_an_encoding_of_the_labels(loans: Any) -> None:
    X = loans[0].drop(columns="debt")
    y = np.where(X["income"] + np.random.default_rng(0).normal(0, 8, len(X)) < 42, "fraud", "ok")

    with pytest.raises(ValueError, match="'recall >= 0.95' depends on .* positive="):
        linear("recall >= 0.95").fit(X, y)
    with pytest.raises(ValueError, match="positive="):
        distopt.audit(y, y, require="recall >= 0.95")
    alone = linear().fit(X, y)
    chosen = VotingClassifier([("only", linear("recall >= 0.95", positive=0))]).fit(X, y)

    assert alone.positive_class_ == "ok"
    assert_array_equal(VotingClassifier([("only", linear())]).fit(X, y).predict(X), alone.predict(X))
    assert np.mean(chosen.predict(X)[y == "fraud"] == "fraud") >= 0.95


def test_a_search_sets_one_key_of_the_model(loans: Any) -> None:
    search = GridSearchCV(linear(None, model={"kind": "trees", "trees": 5}), {"model__leaves": [3]}, cv=2).fit(*loans)

    assert search.best_estimator_.result_["job"]["model"] == {"kind": "trees", "trees": 5, "leaves": 3}
    assert linear().set_params(model__leaves=8, model="trees").model == {"kind": "trees", "leaves": 8}
    with pytest.raises(ValueError, match="Invalid parameter"):
        linear().set_params(steps__most=1)


def test_a_dictionary_that_cross_validation_did_not_split_is_explained(loans: Any) -> None:
    X, y = loans

    with pytest.raises(ValueError, match="pass a data frame"):
        cross_val_score(linear(), X, y, cv=2, params={"sensitive_features": {"sex": X["sex"]}}, error_score="raise")
