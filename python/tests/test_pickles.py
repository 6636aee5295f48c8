"""Pickles as version 0.1.0 wrote them, with the decisions and scores that it gave. Never write them again."""

import datetime
import gzip
import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from distopt import ConstrainedClassifier

FROZEN = Path(__file__).parent / "fixtures" / "pickles-0.1.0"


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
@pytest.mark.parametrize("kind", ["linear", "mlp", "trees", "auto", "classes"])
def test_a_released_pickle_opens_whole_and_decides_as_it_did(kind: str) -> None:
    model = pickle.loads(gzip.decompress((FROZEN / f"{kind}.pickle.gz").read_bytes()))
    frozen = pd.read_csv(FROZEN / "decisions.csv")
    X = frozen[model.feature_names_in_].assign(
        branch=frozen["branch"].astype("category"),
        since=pd.Timestamp("2022-01-01", tz="Europe/Paris") + pd.to_timedelta(frozen["since"], "D"),
        quarter=pd.period_range("2023Q1", periods=4, freq="Q")[frozen["quarter"]],
        clock=[datetime.time(hour) for hour in frozen["clock"]],
    )

    decided = model.decide(X)

    assert decided["prediction"].tolist() == frozen[kind].tolist()
    assert_allclose(decided["score"], frozen[f"{kind}_score"], atol=1e-5)
    assert_allclose(model.predict_proba(X)[:, -1], frozen[f"{kind}_probability"], atol=1e-5)
    assert (model.status_, model.chance_, len(model.requirements_)) == ("met", None, 1)
    assert "<html" in model.report().html and "ConstrainedClassifier" in model._repr_mimebundle_()["text/html"]
    assert clone(model).get_params()["holds_on"] is None


def test_a_pickle_from_a_newer_version_is_refused() -> None:
    state = ConstrainedClassifier().__getstate__()

    with pytest.raises(ValueError, match="newer distopt"):
        ConstrainedClassifier().__setstate__(state | {"_pickle_version": state["_pickle_version"] + 1})
