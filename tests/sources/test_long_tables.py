"""Long frames take ways of their own to a table. They give what the plain way does."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sql_support import assert_same, with_warnings

import momentc
from momentc.sources import planner, strips
from momentc.tables import fits, frames

METRICS = {
    "per view": "mean(revenue) / mean(views)",
    "far": "mean(far)",
    "gappy": "mean(gappy) / mean(views)",
    "bought": "mean(revenue > 1)",
    "rate": "mean(is_large)",
    "never": "mean(is_never)",
    "broken": "mean(broken)",
}


def log():
    random, n = np.random.RandomState(0), 3000
    user = random.randint(0, 400, n)
    columns = {"views": 1 + random.poisson(3, n), "revenue": random.exponential(size=n)}
    columns["far"] = 1e9 + random.normal(size=n) + user % 7
    columns["gappy"] = np.where(
        (user % 11 == 0) | (random.random(n) < 0.2), np.nan, columns["revenue"]
    )
    columns["broken"] = np.where(
        np.arange(n) == np.argmax(user % 4 == 2), np.inf, columns["revenue"]
    )
    columns |= {"is_large": columns["revenue"] > 2, "is_never": np.zeros(n, bool)}
    columns["device"] = random.randint(0, 3, n)
    columns["weight"] = np.where(user == 9, np.nan, random.gamma(3, size=n))
    arm = np.array(["b", "a", "c", None], object)[user % 4]
    arm[user % 4 == 3] = np.where(user[user % 4 == 3] % 8 == 3, "a", None)
    return pd.DataFrame(
        columns
        | {"arm": pd.array(arm, "str"), "user": np.where(user == 5, np.nan, user), "day": user % 2}
    )


@pytest.mark.parametrize(
    "library",
    [
        pd.DataFrame,
        lambda f: pl.DataFrame(f.to_dict("list") | {"arm": [a if a == a else None for a in f.arm]}),
    ],
)
@pytest.mark.parametrize(
    "options",
    [
        {"compare": "arm"},
        {"compare": "arm", "by": "day"},
        {"compare": "arm", "cluster": "user"},
        {"cluster": "user", "null": 1},
        {"compare": "arm", "cluster": "user", "by": "device"},
        {"compare": "arm", "cluster": "user", "weights": "weight", "simultaneous": True},
        {"cluster": "user", "by": "day", "weights": "weight", "null": 1},
    ],
)
def test_the_same_table(monkeypatch, library, options):
    def table():
        with pytest.warns(RuntimeWarning) as caught:
            found = momentc.run(METRICS, library(log()), **options)
        assert all(
            "'broken'" in str(each.message) or "too few" in str(each.message) for each in caught
        )
        return pd.DataFrame(found)

    expected = table()
    monkeypatch.setattr(planner, "_LONG", 0)
    monkeypatch.setattr(strips, "_STRIP", 700)
    monkeypatch.setattr(frames, "_LONG_TEXT", 800)
    found = table()
    figures = ["plugin", "estimate", "bias", "stderr", "low", "high", "pvalue"]
    assert found.drop(columns=figures).equals(expected.drop(columns=figures))
    assert_allclose(found[figures], expected[figures], rtol=1e-7, atol=1e-9)


def test_clusters_of_arms_that_lie_far_apart(monkeypatch):
    monkeypatch.setattr(planner, "_LONG", 0)
    user = np.arange(3000) // 10
    arm, noise = user % 3, np.random.RandomState(0).randint(0, 99, 3000) / 64
    data = {
        "x": np.where(arm == 0, 1e14, 0) + noise * np.where(arm, 1.1, 1),
        "arm": arm,
        "user": user,
    }
    found = momentc.run("mean(x)", data, compare="arm", baseline=1, cluster="user")
    means = noise.reshape(100, 3, 10).mean(axis=2) * [1, 1.1, 1.1]
    variances = means.var(axis=0, ddof=1) / 100
    assert_allclose(found["stderr"], np.sqrt(variances[[0, 2]] + variances[1]), rtol=1e-7)


@pytest.mark.builds_c
def test_weighted_domains_of_clusters_in_c(monkeypatch):
    options = {"cluster": "user", "by": "device", "weights": "weight"}
    expected = momentc.run(METRICS["per view"], log(), **options)
    monkeypatch.setattr(planner, "_LONG", 0)
    monkeypatch.setattr(fits, "_SMALL", 0)
    table = momentc.run(METRICS["per view"], log(), **options)
    for name in ("n", "estimate", "stderr", "low", "high"):
        assert_allclose(table[name], expected[name], rtol=1e-10)


@pytest.mark.parametrize("late", [1.0, None, np.nan, np.inf])
@pytest.mark.parametrize("where", [{"table": "t"}, {"query": "select * from t"}], ids=str)
def test_outputs_share_sums_in_a_database_whatever_the_last_row_holds(late, where):
    """The first rows are complete, so the database tries the query that checks nothing."""
    n, random = 12_000, np.random.RandomState(0)
    columns = {name: random.gamma(3, size=n) for name in "abcdv"}
    data = pl.DataFrame(columns | {"arm": np.arange(n) % 2})
    data[n - 1, "a"] = late
    (connection := duckdb.connect()).register("rows", data.to_arrow())
    connection.execute("create table t as select * from rows")
    ratios = [f"mean({name}) / mean(v)" for name in "abcd"]
    table, doubts = with_warnings(ratios, connection, compare="arm", **where)
    expected, expected_doubts = with_warnings(ratios, data, compare="arm")
    assert_same(table, expected)
    assert doubts == expected_doubts
