import html
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import PARITY, gap, linear, make_loans
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import distopt
from distopt import DistOptWarning, RequirementError

IMPOSSIBLE = ["recall >= 0.99", "false_positive_rate <= 0.01"]


def test_the_frames_hold_what_a_recount_gives(loans, fitted):
    X = loans[0]
    decisions = fitted.predict(X)
    groups = fitted.groups_.query("split == 'train'").set_index("group")

    assert fitted.status_ == "met"
    assert fitted.requirements_.loc[0, "train"] == pytest.approx(gap(decisions, X["sex"]))
    assert groups["rows"].to_dict() == X["sex"].value_counts().to_dict()
    assert groups.loc["male", "value"] == pytest.approx(np.mean(decisions[X["sex"] == "male"] == "yes"))
    assert fitted.certificates_.empty


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
def test_a_miss_raises_and_leaves_no_model_but_the_one_in_the_error(loans):
    model = linear().fit(*loans).set_params(require=IMPOSSIBLE)

    with pytest.raises(RequirementError, match="is missed: the nearest model reaches") as miss:
        model.fit(*loans)

    with pytest.raises(NotFittedError):
        model.predict(loans[0])
    nearest = pickle.loads(pickle.dumps(miss.value)).model
    assert nearest.status_ == "missed"
    assert len(nearest.predict(loans[0])) == len(loans[0])


def test_an_allowed_miss_warns(loans):
    with pytest.warns(DistOptWarning) as caught:
        model = linear(IMPOSSIBLE, allow_miss=True).fit(*loans)

    assert model.status_ == "missed"
    assert "requirements-missed" in [warning.message.code for warning in caught]


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
def test_certificates_are_given_or_the_fit_raises(loans):
    certificate = linear("false_positive_rate <= 0.2", confidence=0.9, holds_on="new").fit(*loans).certificates_.iloc[0]
    assert certificate["certified"] and 0 < certificate["limit"] <= 0.2

    with pytest.raises(RequirementError, match="is not certified"):
        linear(confidence=0.99, holds_on="new").fit(*loans)


def test_a_warning_of_the_engine_has_its_code_and_points_at_the_caller(loans, fitted):
    with pytest.warns(DistOptWarning, match="'pilot'") as caught:
        fitted.predict(loans[0].assign(job="pilot"))

    assert (caught[0].message.code, caught[0].filename) == ("unseen-values", __file__)


@pytest.mark.parametrize("positive", ["yes", "no"])
def test_probabilities_follow_the_order_of_the_classes_and_are_calibrated(loans, positive):
    X, y = make_loans(4000, seed=2)
    model = linear(None, positive=positive).fit(*loans)

    likely = model.predict_proba(X)[:, model.classes_.tolist().index("yes")]

    for rows in (likely < 0.3, likely > 0.7):
        assert np.mean(y[rows] == "yes") == pytest.approx(likely[rows].mean(), abs=0.04)


def test_costs_entities_and_monotone_columns_reach_the_engine(loans):
    X, y = loans
    customers = {"customer": np.arange(len(X)) // 3, "sex": X["sex"]}
    costs = {"false_positive": 1, "false_negative": 9}
    model = linear(None, model="trees", minimize="cost", costs=costs, entity="customer", monotone={"debt": "increasing"})

    model.fit(X, y, sensitive_features=customers)

    assert np.mean(model.predict(X) == "yes") > 0.7
    assert (model.decide(X.assign(debt=30))["score"] >= model.decide(X.assign(debt=1))["score"]).all()
    assert model.result_["job"]["data"]["entity"] == "customer"


def test_the_report_is_framed_and_its_text_stays_text(tmp_path, loans):
    X, y = loans
    report = linear().fit(X.replace({"male": '"><script>'}), y).report()
    report.save(tmp_path / "report.html")

    assert html.escape(PARITY) in (tmp_path / "report.html").read_text()
    assert "<script>" not in report.html
    assert report._repr_html_().count("<") == 2


@pytest.mark.filterwarnings("ignore::distopt.DistOptWarning")
def test_an_audit_counts_new_rows(tmp_path, fitted):
    X, y = make_loans(800, seed=1)
    decisions = fitted.predict(X)

    own = fitted.audit(X.drop(columns="sex"), y, sensitive_features=X["sex"], report=tmp_path / "audit.html")
    other = fitted.audit(X, y, require="error <= 0.01", confidence=0.9)

    assert own.loc[0, "value"] == pytest.approx(gap(decisions, X["sex"]))
    assert html.escape(PARITY) in (tmp_path / "audit.html").read_text()
    assert other.loc[0, "value"] == pytest.approx(np.mean(decisions != y))
    assert (other.attrs["status"], other.loc[0, "met"], other.loc[0, "certified"]) == ("missed", False, False)


def test_an_audit_counts_the_decisions_of_another_system(loans):
    X, y = loans
    theirs = np.where(X["income"] > 54, "yes", "no")

    groups = distopt.audit(y, theirs, require="each(recall by sex) >= 0.5", sensitive_features=X["sex"].to_numpy(), by_group=True)

    recalls = pd.Series(theirs == "yes")[y == "yes"].groupby(X["sex"]).mean()
    assert groups.set_index("group")["value"].to_dict() == pytest.approx(recalls.to_dict())


def test_rows_with_no_label_yet_count_in_the_rates_that_need_none():
    counted = distopt.audit([1, 0, 1, None, None], [1, 0, 0, 1, 1], require=["positive_rate <= 1", "recall >= 0"])

    assert counted["value"].tolist() == [0.6, 0.5]


def test_an_audit_over_time_says_when_a_rule_stopped_holding(loans, fitted):
    days = np.arange(4000)
    approved = np.random.default_rng(0).random(4000) < np.where(days < 2000, 0.2, 0.6)
    rules = ["positive_rate <= 0.3", "positive_rate >= 0.1"]

    log = distopt.audit(None, approved, require=rules, over=days)

    assert log.attrs["status"] == "missed"
    assert 1700 < float(log.loc[0, "alarm_since"]) < 2300 and 2000 < float(log.loc[0, "alarm_at"]) < 2600
    assert pd.isna(log.loc[1, "alarm_at"])
    assert fitted.audit(loans[0].assign(day=days[:1500]), require="positive_rate <= 0.9", over="day").attrs["status"] == "met"


def test_a_frontier_has_a_fitted_model_for_each_bound(loans):
    X, y = loans
    estimator = linear(["error <= 0.4", PARITY])

    frontier = estimator.frontier(X, y, [0.2, 0.02], requirement=1)

    assert frontier["bound"].tolist() == [0.02, 0.2]
    assert frontier["objective"].is_monotonic_decreasing
    for point in frontier.itertuples():
        assert gap(point.model.predict(X), X["sex"]) == pytest.approx(point.value)
        assert point.model.require[1].endswith(f"<= {point.bound}")
    assert not hasattr(estimator, "classes_")


@pytest.mark.parametrize("no, yes, classes", [(0, 1, None), (False, True, None), ("no", "yes", None), ("0", "1", ["1", "0"])])
def test_a_loaded_model_decides_as_the_saved_one(tmp_path, loans, no, yes, classes):
    X, y = loans
    model = linear().fit(X, np.where(y == "yes", yes, no))
    model.save(tmp_path / "model.json")

    loaded = distopt.load(tmp_path / "model.json", classes=classes)

    assert loaded.predict(X).tolist() == model.predict(X).tolist()
    assert type(loaded.predict(X).tolist()[0]) is type(no)
    with pytest.raises(ValueError, match="by name"):
        loaded.predict(X.to_numpy())


def test_a_model_of_an_array_loads_and_takes_arrays(tmp_path, loans):
    X = loans[0][["income", "debt"]].to_numpy()
    model = linear(None).fit(X, loans[1])
    model.save(tmp_path / "model.json")

    assert_array_equal(distopt.load(tmp_path / "model.json").predict(X), model.predict(X))


def test_a_failure_to_save_names_the_path(tmp_path, fitted):
    with pytest.raises(FileNotFoundError, match=r"absent/model\.json'"):
        fitted.save(tmp_path / "absent/model.json")


def test_only_an_earlier_output_of_the_same_kind_is_replaced_and_its_mode_is_kept(tmp_path, loans, fitted):
    (own := tmp_path / "loans.csv").write_text("mine")
    writers = [fitted.save, fitted.to_onnx, fitted.report().save, lambda path: fitted.audit(*make_loans(200, seed=1), report=path)]

    for number, write in enumerate(writers):
        with pytest.raises(ValueError, match="loans.csv"):
            write(own)
        write(output := tmp_path / f"output{number}")
        output.chmod(0o600)
        write(output)
        assert (own.read_text(), output.stat().st_mode & 0o777) == ("mine", 0o600)


def test_too_few_rows_keep_an_unproven_model_that_leads_with_its_answer(tmp_path):
    X, y = make_loans(150)
    with pytest.warns(DistOptWarning) as caught:
        model = linear(holds_on=None).fit(X, y)
        model.save(tmp_path / "model.json")
    (warning,) = [warning.message for warning in caught if warning.message.code == "requirements-unproven"]
    headline = model.result_["answer"]["headline"]

    assert (model.status_, len(model.predict(X))) == ("unproven", 150)
    assert model.chance_ == pytest.approx(model.requirements_.loc[0, "chance"], abs=0.05) and model.chance_ < 0.8
    assert model.requirements_.loc[0, "supported_bound"] > 0.03
    assert str(warning).startswith(headline) and model._repr_mimebundle_()["text/plain"].startswith(headline)
    assert html.escape(headline) in model._repr_mimebundle_()["text/html"].partition("</div>")[0]
    assert linear(holds_on="training").fit(X, y).status_ == "met"
    with pytest.warns(DistOptWarning, match="unproven"):
        distopt.load(tmp_path / "model.json")


def test_the_time_and_the_pooling_of_rare_values_reach_the_engine(loans):
    X, y = loans
    model = linear(None, time="day", min_category_rows=3).fit(X, y, sensitive_features={"day": np.arange(len(X))})

    assert (model.result_["job"]["data"]["time"], model.result_["job"]["data"]["min_category_rows"]) == ("day", 3)


def test_an_altered_model_is_refused(tmp_path, fitted):
    path = tmp_path / "model.json"
    fitted.save(path)
    path.write_text(path.read_text().replace("nurse", "pilot"))

    with pytest.raises(ValueError, match="altered|checksum|changed") as refusal:
        distopt.load(path)
    assert str(path) in str(refusal.value)
