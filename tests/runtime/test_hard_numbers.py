"""Inputs that have given wrong answers in widely used tools, against exact arithmetic."""

import math
from fractions import Fraction

import exact
import numpy as np
import pytest
from support import X, Y, one_warning, quietly

import momentc

RESULTS = ["estimate", "stderr", "interval", "summary", "influence"]
LEAN = {"only": "estimate"}  # for a module that no other test needs whole
BUILT = ("cv", "sortino", "variance", "geometric_mean")


@pytest.fixture
def compiled(backend):
    return lambda spec, **keys: momentc.compile(spec, backend=backend, **keys)


@pytest.mark.parametrize("count", [7, 5000])
@pytest.mark.parametrize("value", [14.3, -1e-300, 0.0, 1.7e308])
def test_constant_data(compiled, value, count):
    x = [value] * count
    for method in ("factorial", "power", "jackknife"):
        assert compiled("variance").estimate(x, method=method) == 0
        assert compiled("std").estimate(x, method=method) == 0
        assert compiled("mean").estimate(x, method=method) == value
        with one_warning("constant"):
            assert math.isnan(compiled("skewness").estimate(x, method=method))
    assert compiled("std").stderr(x) == 0
    assert not any(compiled("std").influence(x))
    with one_warning("x is constant"):
        assert compiled("mean").interval(x) == (value, value)


def test_one_constant_sample_has_no_brackets(compiled):
    difference = compiled("std(x) - std(y)", samples=[["x"], ["y"]], only="summary")
    alone = compiled("std")
    with one_warning("y is constant"):
        found = difference.summary(X * 9, [14.3] * 5)
    assert found.estimate == pytest.approx(alone.estimate(X * 9))
    assert found.stderr == pytest.approx(alone.stderr(X * 9))


@pytest.mark.parametrize("unit", [1e-30, 1e30, 1e-140, 1e140])
@pytest.mark.parametrize(
    ("name", "power"),
    [("kurtosis", 0), ("cv", 0), ("variance", 2), ("std", 1), ("cohens_d", 0), ("sortino", 0),
     ("regression_slope", 0), ("log_cv_ratio", 0)],
)  # fmt: skip
def test_any_units(compiled, name, power, unit):
    module = compiled(name)
    data = np.array([X * 4, Y * 4])[: len(module.VARIABLES)] - 1
    for call in (
        lambda data: module.summary(*data)[1:],
        lambda data: module.interval(*data, method="abc", level=0.5),
        lambda data: [module.estimate(*data, method="jackknife")],
    ):
        with quietly():
            assert np.divide(call(data * unit), unit**power) == pytest.approx(call(data), rel=1e-10)


def test_a_small_spread_is_not_taken_for_none(compiled):
    assert compiled("kurtosis").estimate([0, 0, 0, 0, 5e-5], order=0) == pytest.approx(0.25, 1e-14)
    with quietly():
        tiny, plain = (compiled("kurtosis").summary([0, 0, 0, 0, last]) for last in (5e-5, 1))
    assert tiny == pytest.approx(plain, rel=1e-10)


def test_a_large_offset_whole_or_merged(compiled):
    variance, x = compiled("variance"), [1e9 + 1, 1e9 + 2, 1e9 + 3]
    assert variance.estimate(x) == 1
    assert variance.State().update(x[:1]).merge(variance.State().update(x[1:])).estimate() == 1


@pytest.mark.parametrize("count", [9, 5000])
@pytest.mark.parametrize("base", [1.0, 1e15, -3e-200])
def test_a_spread_of_a_few_ulps(compiled, base, count):
    steps = np.random.default_rng(0).choice([0, 0, 1, 1, 2, 5], count)
    x = base + steps * np.spacing(base)
    in_parts = compiled("kurtosis").State()
    for part in np.array_split(x, 7):
        in_parts.update(part)
    with pytest.warns(RuntimeWarning, match="only the rounding of the data"):
        found = [
            in_parts.estimate(order=0),
            compiled("skewness").estimate(x, order=0),
            compiled("kurtosis").estimate(x, method="factorial"),
        ]
    assert found[:2] == pytest.approx([exact.kurtosis(x), exact.skewness(x)], rel=1e-13)
    assert found[2] == pytest.approx(
        compiled("kurtosis").estimate(steps, method="factorial"), 1e-11
    )
    assert compiled("mean").estimate(x) == float(exact.mean(x))


def test_means_that_nearly_cancel(compiled):
    x, y = 1e15 + np.array([1.0, 2.0, 4.0]), 1e15 + np.array([0.0, 1.0, 1.0, 2.0, 5.0, 0.0, 1.0])
    expected = float(exact.mean(x) - exact.mean(y))
    assert compiled("mean_difference").estimate(x, y) == pytest.approx(expected, rel=1e-15)


def test_raw_moments_that_cancel_are_reduced_first(compiled):
    x = 1e9 + np.array(X)
    found = compiled("E(x^3) - 3*E(x)*E(x^2) + 2*E(x)^3", **LEAN).estimate(x, order=0)
    assert found == pytest.approx(float(exact.central(x, 3)), rel=1e-14)


def test_a_million_float32_rows(array_backend):
    x = np.tile(np.float32([100, -100]), (1_000_000, 1))
    assert momentc.compile("std", backend=array_backend).estimate(x, axis=0).tolist() == [0, 0]


@pytest.mark.parametrize("kind", [np.int64, np.uint64])
def test_integers_do_not_wrap(compiled, kind):
    values = [2**63 - 2048 * k for k in (1, 2, 5, 11)] + [0 if kind is np.uint64 else -(2**63)]
    for count in (4, 5):
        x = np.array(values[:count], kind)
        assert compiled("mean").estimate(x) == float(exact.mean(values[:count]))
        assert compiled("variance").estimate(x) == pytest.approx(
            exact.variance(values[:count]), 1e-15
        )


@pytest.mark.parametrize("place", [0, 1500, -1])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("spec", ["mean(y)", "mean(x > 1) + mean(atan(x))", "correlation"])
def test_one_bad_value_is_never_a_plausible_number(compiled, spec, bad, place):
    module = compiled(spec, variables=["x", "y"])
    x, y = np.random.default_rng(1).normal(size=(2, 3000))
    x[place] = bad
    for result in RESULTS:
        if math.isnan(bad):
            found = getattr(module, result)(x, y)  # quietly, as in SciPy
        else:
            with one_warning("infinite"):
                found = getattr(module, result)(x, y)
        assert np.isnan(found[1:] if result == "summary" else found).all()


def test_an_empty_state_leaves_huge_values_alone(compiled):
    std, x = compiled("std"), [1e200, 3e200, 4e200, 9e200]
    full = std.State().update(x)
    saved = full.to_dict()
    assert std.State().merge(full).to_dict() == saved == full.merge(std.State()).to_dict()
    expected = 1e200 * math.sqrt(exact.central([Fraction(v) / Fraction(1e200) for v in x], 2))
    assert full.estimate(order=0) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("name", "result", "options", "needed"),
    [
        ("mean", "estimate", {}, 1),
        ("mean", "estimate", {"method": "jackknife"}, 2),
        ("mean", "stderr", {}, 2),
        ("mean", "interval", {}, 2),
        ("mean", "pvalue", {"null": 0}, 2),
        ("variance", "estimate", {}, 2),
        ("std", "estimate", {"order": 2}, 3),
        ("skewness", "estimate", {"order": 0}, 2),
        ("skewness", "estimate", {}, 4),
    ],
)
def test_too_few_rows(compiled, name, result, options, needed):
    call = getattr(compiled(name), result)
    for count in range(needed):
        with one_warning(f"at least {needed} rows? "):
            assert np.isnan(call(X[:count], **options)).all()
    with quietly():
        assert np.isfinite(call(X[:needed], **options)).all()


@pytest.mark.parametrize(
    ("spec", "x", "cause"),
    [
        ("cv", [-2, -1, 0, 3], "denominator is zero"),
        ("sortino", [1, 2, 3, 5], "denominator is zero"),
        ("log(mu)", [-2, -1, 0, 1], "log of zero or a negative"),
        ("sqrt(mu)", [-2, -1, 0, 1], "root .* of a negative"),
        ("sqrt(mu)", [-2, -1, 0, 3], "derivative"),
        ("geometric_mean", [1, 2, -3, 4], r"undefined .* log\(x\)"),
        ("mean(log(x) > 0)", [1, 2, -3, 4], "undefined"),
        ("log_mean_exp", [1, 2, 3, 800], r"infinite .* exp\(x - shift\)"),
        ("variance", [1e200, -1e200, 0, 0], "overflows"),
        ("variance", [1.7e308, -1.7e308, 0, 0], "overflows"),
    ],
)
def test_an_undefined_value_names_its_cause(compiled, spec, x, cause):
    with one_warning(cause):
        assert math.isnan(compiled(spec, **({} if spec in BUILT else LEAN)).estimate(x))


def test_the_warning_points_at_the_caller(compiled):
    with pytest.warns(RuntimeWarning) as caught:
        compiled("skewness").State().update([1, 1, 1, 1]).summary()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "x", [[1, 3, -4, 0], [0.1, 0.2, -0.3, 0.5, -0.5], np.subtract(X, np.mean(X)) / 3]
)
def test_a_denominator_that_is_zero_to_rounding(compiled, x):
    with one_warning("denominator is zero"):
        assert math.isnan(compiled("cv").estimate(x))
    with one_warning("log of zero"):
        assert math.isnan(compiled("log(mu)", **LEAN).estimate(x))
    assert compiled("cv").estimate(np.add(x, 1e-12), order=0) > 1e11


def test_a_denominator_that_cancels_in_groups_and_windows(array_backend):
    cv, x = momentc.compile("cv", backend=array_backend), [2, 2, 1, 2, -7] * 4
    for found in (cv.grouped(x, by=np.arange(20) // 5), cv.rolling(x, window=5)):
        with one_warning("denominator is zero"):
            assert np.isnan(found.estimate(order=0)).all()


def test_a_denominator_that_is_zero_without_one_row(compiled):
    for x in ([1, -1, 1, -1, 1], [1, -1, 2, -2, 1]):
        with one_warning("left out"):
            assert math.isnan(compiled("cv").estimate(x, method="jackknife"))


def test_collinear_columns_have_no_partial_correlation(compiled):
    partial = compiled("partial_correlation", order=1, **LEAN)
    with one_warning("denominator is zero"):
        assert math.isnan(partial.estimate(X, Y, np.multiply(X, 0.3) + 1))


def test_a_parameter_as_an_exponent(compiled):
    x = np.array([3, -1, -1, 0, -1]) + 1e-4
    expected = float(exact.mean(x) ** 2) - exact.variance(x) / 5
    assert compiled("mu^a", parameters={"a": 2}, **LEAN).estimate(x) == pytest.approx(
        expected, rel=1e-14
    )
