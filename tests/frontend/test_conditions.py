"""Conditions in a module: a conditional moment is that of the rows that meet its condition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import one_warning

import momentc

RANDOM = np.random.RandomState(0)
X, C = RANDOM.gamma(3, size=300), RANDOM.normal(size=300)
Y = X + RANDOM.gamma(2, size=300)
MEETS = C > 0.3
GAPPY = np.where(MEETS, Y, np.nan)


def module(text, backend="numpy", variables=("y", "x", "c"), **keys):
    return momentc.compile(text, variables=variables, backend=backend, **keys)


def test_one_condition_gives_all_that_the_filtered_rows_do(backend):
    """So no digit is lost on data far from zero, and the other rows need no value."""
    far = 1e9 + GAPPY
    conditional = module("var(y | c > 0.3)", backend, ["y", "c"])
    plain = momentc.compile("variance", backend=backend)
    assert_allclose(conditional.summary(far, C), plain.summary(far[MEETS]), rtol=1e-9)
    jackknife = conditional.estimate(far, C, method="jackknife")
    assert jackknife == pytest.approx(plain.estimate(far[MEETS], method="jackknife"))
    state = conditional.State().update(far[:99], C[:99]).update(far[99:], C[99:])
    assert_allclose(state.summary(), plain.summary(far[MEETS]), rtol=1e-9)
    assert np.isnan(conditional.estimate(np.where(C > 2, np.nan, far), C))


def test_every_holder_leaves_the_rows_out(array_backend):
    conditional = module("var(y | c > 0.3)", array_backend, ["y", "c"])
    plain, omit = momentc.compile("variance", backend=array_backend), {"nan_policy": "omit"}
    key, i = np.arange(300) // 10, np.arange(300)
    for part, options in {
        "grouped": {"by": i % 3},
        "clustered": {"cluster": key},
        "weighted": {"weights": X, "cluster": key, "by": i % 2},
        "timeseries": {},
        "rolling": {"window": 150, "min_periods": 30},
    }.items():
        summary = getattr(conditional, part)(GAPPY, C, **options).summary()
        assert_allclose(summary, getattr(plain, part)(GAPPY, **options, **omit).summary(), 1e-9)
    short = [values.reshape(10, 30).T for values in (GAPPY, C)]
    assert_allclose(conditional.stderr(*short), plain.stderr(short[0], **omit))
    windows = conditional.rolling(GAPPY, C, window=50)
    assert (windows.n == pd.Series(MEETS).rolling(50, min_periods=1).sum()).all()


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("corr(x, y | {})", "corr(x, y)"),
        ("slope(y, x | {})", "slope(y, x)"),
        ("mean(log(y * (c - 0.3)) | {})", "mean(log(y * (c - 0.3)))"),
        ("cumulant(y, 3 | {})", "cumulant(y, 3)"),
    ],
)
def test_different_conditions_are_rewritten_in_the_moments_of_all_rows(text, plain):
    keys = {"only": ["estimate", "stderr"], "order": 1}
    both = module(f"{text.format('c > 0.3')} + mean(x | not c > 0.3)", **keys)
    alone, others = module(plain, **keys), X[~MEETS]
    rows = [values[MEETS] for values in (Y, X, C)]
    value = alone.estimate(*rows, order=0) + others.mean()
    assert both.estimate(GAPPY, X, C, order=0) == pytest.approx(value, rel=1e-12)
    error = np.hypot(alone.stderr(*rows), others.std() / np.sqrt(len(others)))
    assert both.stderr(GAPPY, X, C) == pytest.approx(error, rel=1e-9)


def test_a_moment_within_one_is_of_all_rows(backend):
    excess = module("mean(y - mean(x) | c > 0.3 and not x > 6 or c > 2)", backend, order=1)
    meets = MEETS & ~(X > 6) | (C > 2)
    assert excess.estimate(GAPPY, X, C, order=0) == pytest.approx(Y[meets].mean() - X.mean())
    missing = np.where(np.arange(300) == meets.argmax(), np.nan, GAPPY)
    assert np.isnan(excess.estimate(missing, X, C))
    assert excess.summary(missing, X, C, nan_policy="omit").n == 299


def test_outputs_of_different_conditions_have_a_covariance(backend):
    outputs = {"a": "mean(y | c > 0.3)", "b": "mean(y | c > 1)", "c": "mean(y | c > 1) - mean(x)"}
    fit = module(outputs, backend, only=["covariance"])
    first, second = (np.where(m, Y - Y[m].mean(), 0) / m.sum() for m in (MEETS, C > 1))
    scores = np.array([first, second, second - (X - X.mean()) / 300])
    assert_allclose(fit.covariance(GAPPY, X, C), scores @ scores.T, rtol=1e-9)


def test_a_condition_in_equations():
    keys = {"unknowns": ["a"], "equations": ["mean(y - exp(a) | c > 0.3)"]}
    fit = module("a", **keys).summary(Y, X, C)
    error = Y[MEETS].std() / Y[MEETS].mean() / np.sqrt(MEETS.sum())
    assert (fit.plugin, fit.stderr) == pytest.approx((np.log(Y[MEETS].mean()), error))


@pytest.mark.parametrize("text", ["mean(y | c)", "mean(y | c) - mean(y | not c)"])
def test_two_rows_of_many_are_a_tiny_sample(text):
    fit = module(text, variables=["y", "c"], only="interval")
    with one_warning("too few rows meet a condition"):
        fit.interval(Y[:202], np.arange(202) < 2)
    fit.interval(Y[:202], np.arange(202) < 20)


def test_the_words_of_logic_may_still_be_names():
    keys = {"define": {"not": "mean(x)", "or": "2", "total": "var(x)"}, "only": "estimate"}
    fit = momentc.compile("not - or * total", backend="python", **keys)
    assert fit.estimate([1, 3], order=0) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mean(x == 'US')", "a compiled module takes numbers only"),
        ("mean(factor(x))", "only momentc.run takes it"),
        ("log(x | x > 0)", "only a moment takes a condition"),
        ("mean(x | x > mean(x))", "no moment in it"),
        ("mean((x > 0) & (x < 1))", "write and"),
        ("mean((x > 0) | (x < 1) | x)", r"as in mean\(y \| a or b\)"),
        ("mean(lag(x))", "one row at a time"),
        ("precision(x, x)", r"write mean\(truth \| guess\)"),
        ("sharpe(x)", "give sharpe as the whole spec"),
        ("sum(x)", r"write total\(x\)"),
    ],
)
def test_what_to_write_instead(text, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile(text, backend="python")
