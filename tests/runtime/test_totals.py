"""Totals: the sum with its weights, whose error is that of the units' own totals."""

import numpy as np
import pandas as pd
import pytest
from support import public_data

import momentc

RANDOM = np.random.RandomState(0)
UNIT = RANDOM.randint(0, 30, 400)
Y, W = RANDOM.gamma(3, size=400), RANDOM.gamma(4, size=400) * 1e3


def error(values):
    return np.sqrt(30 * np.bincount(UNIT, values, 30).var(ddof=1))


def test_independent_rows(backend):
    total = momentc.compile("total(x)", backend=backend)
    summary = total.summary(Y)
    assert (summary.estimate, summary.stderr) == pytest.approx((Y.sum(), 20 * Y.std()))
    assert total.State().update(Y[:9]).update(Y[9:]).estimate() == pytest.approx(Y.sum())


def test_a_design(array_backend):
    total, domain = momentc.compile("total(x)", backend=array_backend), Y > 3
    fit = total.weighted(Y, weights=W, cluster=UNIT, by=domain)
    parts = [W * Y * (domain == key) for key in (False, True)]
    for estimate in (fit.estimate(), fit.estimate(method="jackknife")):
        assert estimate == pytest.approx([*map(sum, parts)], rel=1e-10)
    assert fit.stderr() == pytest.approx([*map(error, parts)], rel=1e-10)
    assert total.grouped(Y, by=UNIT).pooled().stderr() == pytest.approx(error(Y))
    size = total.weighted(np.ones(400), weights=W, cluster=UNIT).summary()
    assert (size.plugin, size.stderr) == pytest.approx((W.sum(), error(W)), rel=1e-10)
    assert 4 * error(W) < size.high - size.low < 5 * error(W)


def test_functions_of_totals_and_means():
    outputs = {"ratio": "total(y | y > 3) / total(y)", "size": "total(y) / mean(y)"}
    table = momentc.run(outputs, {"y": Y, "w": W, "unit": UNIT}, weights="w", cluster="unit")
    share = W @ (Y * (Y > 3)) / (W @ Y)
    assert table["plugin"] == pytest.approx([share, W.sum()])
    assert table["stderr"] == pytest.approx([error(W * Y * ((Y > 3) - share)) / (W @ Y), error(W)])


@pytest.mark.parametrize(
    ("file", "column", "design", "total", "stderr"),
    [
        (
            "apiclus1",
            "enroll",
            {"weights": "pw", "cluster": "dnum", "fpc": "fpc"},
            3404940.135,
            932235.027,
        ),
        (
            "nhanes",
            "HI_CHOL",
            {"weights": "WTMEC2YR", "cluster": "SDMVPSU", "strata": "SDMVSTRA"},
            28635245.25,
            2020710.74,
        ),
    ],
)
def test_svytotal(file, column, design, total, stderr):
    table = momentc.run(f"total({column})", pd.read_csv(public_data(f"data/{file}.csv")), **design)
    assert (table["plugin"][0], table["stderr"][0]) == pytest.approx((total, stderr), rel=1e-8)


def test_a_law_has_none():
    with pytest.raises(momentc.SpecError, match="a law has no total"):
        momentc.derive("total(x)")
