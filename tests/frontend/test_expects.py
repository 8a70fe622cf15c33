"""`[expects]`: a warning in the spec's own words, which is no part of what a state is."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from support import one_warning

import momentc

RANDOM = np.random.RandomState(0)
X = RANDOM.normal(size=(600, 2))
COUNTS = RANDOM.poisson(np.exp(1 + X[:, 0] / 3))
CODED = np.where(np.arange(600) < 8, -99, COUNTS)


def test_a_condition_on_rows(backend):
    fit = momentc.compile("poisson_regression", backend=backend)
    with one_warning(r"a count cannot be negative \(y >= 0 fails in 8 of 600 rows of y\)"):
        fit.estimate(CODED, X, order=0)
    fit.estimate(CODED, X, fweights=1 * (CODED >= 0))
    fit.estimate(np.where(CODED < 0, np.nan, CODED), X, nan_policy="omit")


def test_a_condition_on_unknowns(backend):
    expects = {
        "slope[1] < 0.1": "it is steep",
        "intercept + sum(slope * x) < log(3 * mean(y))": "far",
    }
    fit = momentc.compile("poisson_regression", expects=expects, only="estimate", backend=backend)
    with one_warning(r"it is steep \(slope\[1\] < 0.1 fails\)$"):
        fit.estimate(COUNTS, X / 1.0, order=0)
    far = np.r_[[[6, 0]], X[1:]]
    with one_warning(r"far \(.* fails in 1 of 600 rows of"):
        fit.estimate(np.r_[20, COUNTS[1:]], far * [-1, 1], order=0)


def test_a_state_knows_nothing_of_them(backend):
    words = 'a "{brace}" */ \\N stays text'
    checked = momentc.compile(
        "mean", expects={"x >= low": words}, parameters={"low": 0}, backend=backend
    )
    plain = momentc.compile("mean", parameters={"low": 0}, backend=backend)
    with pytest.warns(RuntimeWarning) as caught:
        state = checked.State(low=1).update([0.5, 2, 3])
    assert str(caught[0].message) == f"mean: {words} (x >= low fails in 1 of 3 rows of x)"
    assert state.to_dict() == plain.State(low=1).update([0.5, 2, 3]).to_dict()


def test_a_table_names_the_column_from_every_source(tmp_path, monkeypatch):
    frame = pd.DataFrame({"first": 1 + (X[:, 0] > 0), "second": 1 + (X.sum(axis=1) > 0)})
    frame.to_csv(tmp_path / "t.csv", index=False)
    (connection := duckdb.connect()).register("t", frame)
    monkeypatch.setattr("momentc.sources.files._MOST_HELD", 0)
    count = (frame > 1).any(axis=1).sum()
    for data, where in ((frame, {}), (tmp_path / "t.csv", {}), (connection, {"table": "t"})):
        with pytest.warns(
            RuntimeWarning, match=f"must be 0 or 1.* {count} of 600 rows of first, second"
        ):
            momentc.run("cohens_kappa", data, **where, columns={"x": "first", "y": "second"})


def test_an_outcome_of_one_and_two():
    data = {"cured": 1 + (X[:, 0] + X[:, 1] > 0), "age": X[:, 0]}
    with pytest.warns(RuntimeWarning, match=r"the outcome must be 0 or 1.* rows of cured\)"):
        momentc.run("logistic_regression", data, columns={"y": "cured", "x": ["age"]})


def test_a_proportion_of_codes_points_to_factor():
    with one_warning(r"write mean\(factor\(x\)\)"):
        momentc.run("proportion", {"x": 1 + np.arange(40) % 4})
    for x in (np.ones(40), np.arange(40) % 4):
        assert not momentc.run("proportion", {"x": x}).warnings


@pytest.mark.parametrize(
    ("expects", "message"),
    [
        ({"x + 1": "a"}, "must be a condition"),
        ({"z > 0": "a"}, "unknown name 'z'"),
        ({"x > 0": 1}, "string"),
    ],
)
def test_refusals(expects, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile("mean", expects=expects, backend="python")
