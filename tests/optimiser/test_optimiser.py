"""The optimiser: short formulas, with the values and the digits of the long ones."""

import re
import warnings
from functools import cache

import mpmath
import numpy as np
import pytest
from support import OF_MOMENTS, X, Y, Z, quietly, slow

import momentc
from momentc.calculus.request import derive_formulas
from momentc.calculus.terms import Terms
from momentc.frontend.analyse import analyse
from momentc.frontend.files import load
from momentc.graph import symbols
from momentc.graph.node import Op
from momentc.graph.routine import called
from momentc.graph.walk import fold, postorder
from momentc.optimiser.stage import optimise
from momentc.pipeline import generate, lowered

# The most operations in the corrections and in the expansion. Lower them as the formulas shorten.
MOST = {
    "binder": (1035, 1552),
    "cohens_d": (702, 1052),
    "correlation": (664, 1318),
    "coskewness": (984, 2549),
    "cronbach_alpha": (0, 0),
    "cumulant_ratio": (237, 822),
    "cuped_difference": (2183, 2593),
    "cv": (250, 414),
    "dispersion_index": (117, 381),
    "fisher_z": (1972, 1371),
    "fourth_cumulant": (49, 537),
    "geometric_mean": (91, 209),
    "indirect_effect": (10107, 5087),
    "kurtosis": (218, 687),
    "log_cv_ratio": (260, 632),
    "log_mean_exp": (77, 210),
    "log_response_ratio": (153, 335),
    "mean": (0, 112),
    "mean_difference": (0, 177),
    "partial_correlation": (45015, 8688),
    "process_capability": (141, 276),
    "proportion": (0, 115),
    "r_squared": (0, 0),
    "ratio_of_means": (160, 343),
    "regression_coefficient": (0, 0),
    "regression_slope": (220, 636),
    "relative_lift": (394, 851),
    "relative_moment": (165, 473),
    "sharpe": (160, 384),
    "sharpe_difference": (351, 1127),
    "skewness": (165, 494),
    "sortino": (176, 355),
    "std": (135, 264),
    "theil": (229, 520),
    "third_cumulant": (30, 302),
    "variance": (20, 209),
    "cohens_kappa": (674, 737),
    "icc": (0, 0),
    "information_ratio": (158, 385),
    "odds_ratio": (264, 439),
    "risk_ratio": (117, 355),
    "accuracy": (0, 115),
    "f1": (506, 433),
    "kappa": (674, 745),
    "macro_f1": (588, 999),
    "matthews": (667, 1326),
    "precision": (0, 115),
    "recall": (0, 115),
    "mu3 / (mu * mu2)": (318, 643),
}
LONGEST = ("indirect_effect", "partial_correlation")
XY = {"variables": ["x", "y"]}


@pytest.mark.parametrize(
    "spec", [slow(s) if s in LONGEST else s for s in sorted({*OF_MOMENTS, *MOST})]
)
def test_the_counts_do_not_grow(spec):
    routines = lowered(load(spec)).routines
    for name, most in zip(("correction", "expansion"), MOST[spec], strict=True):
        assert (routines[name].operations if name in routines else 0) <= most


def evaluator(functional, columns):
    """Of nodes, in 60 digits, at the exact moments of these columns. Each scale is 3."""
    names = [name for sample in functional.samples for name in sample]
    data = {name: list(map(mpmath.mpf, x)) for name, x in zip(names, columns, strict=False)}

    @cache
    def mean(feature):
        return mpmath.fsum(data[feature.text]) / len(columns[0])

    def leaf(symbol):
        match symbol:
            case symbols.Central(monomial):
                deviations = ([(x - mean(f)) / 3 for x in data[f.text]] for f in monomial)
                rows = zip(*deviations, strict=True)
                return mpmath.fsum(map(mpmath.fprod, rows)) / len(columns[0])
            case symbols.Mean(feature):
                return mean(feature)
        return mpmath.mpf({symbols.Scale: 3, symbols.Size: len(columns[0])}.get(type(symbol), 0))

    def real(number):
        return mpmath.mpf(number.numerator) / number.denominator

    rules = {
        "abs": abs,
        "max": max,
        "equal": lambda a, b: a == b,
        "both": min,
        "either": max,
        "where": lambda flag, a, b: a if flag else b,
    }

    def value(node, args):
        if node.op is Op.ADD:
            return real(node.data[0]) + mpmath.fdot(map(real, node.data[1]), args)
        if node.op is Op.MUL:
            return mpmath.fprod(map(mpmath.power, args, map(real, node.data)))
        if node.op is Op.CALL:
            return (rules.get(node.data) or getattr(mpmath, node.data))(*args)
        if node.op is Op.SYMBOL:
            return leaf(node.data)
        return real(node.data) if node.op is Op.CONST else args[0]

    known = {}
    return mpmath.workdps(60)(lambda node: fold(node, value, known))


def named_values(formulas, evaluate):
    """The brackets and the corrections."""
    found, waiting, seen = {}, list(formulas.routines), set()
    while waiting:
        routine = waiting.pop()
        nodes = list(postorder(routine.nodes, seen=seen if routine.name.endswith("_of") else None))
        waiting += called(nodes)
        for node in nodes if routine.name in ("correction", "expansion") else ():
            if node.op is Op.HOLD and re.match(r"[bs]_\d", node.data.name):
                found[routine.name, node.data.name] = evaluate(node)
    return found


@pytest.mark.parametrize(
    ("spec", "keys", "steps"),
    [
        ("mu3 / (mu * mu2)", {}, None),
        ("mu2^(1/3) * mu^(-5/3) + sqrt(2 * mu4)", {"order": 2}, None),
        ("tanh(mu / sqrt(mu2)) + exp(mu)", {"order": 2}, None),
        ("cv", {"order": 4}, None),
        ("correlation", {}, None),
        ("correlation", {}, 3000),  # the budget ends part way
        ("cohens_d", {"order": 2}, None),
        ("log(var(x) * var(y) - cov(x, y)^2)", {**XY, "order": 2}, None),
    ],
)
def test_rewriting_is_exact(monkeypatch, spec, keys, steps):
    if steps:
        monkeypatch.setattr("momentc.optimiser.rewrite.REWRITING_STEPS", steps)
    functional = analyse(load(spec, only=["estimate", "interval"], **keys))
    long = derive_formulas(functional, "")
    evaluate = evaluator(functional, [X, Y, Z])
    before, after = named_values(long, evaluate), named_values(optimise(long), evaluate)
    assert len(before) > 15
    assert after.keys() == before.keys()
    for name, value in before.items():
        assert abs(after[name] - value) <= 1e-45 * abs(value), name


@pytest.mark.parametrize(
    ("spec", "noise"), [("log(mu4 / mu2^2 - 1)", 0.003), ("atanh(corr(x, y))", 0.1)]
)
def test_a_power_of_a_small_variance_keeps_its_digits(spec, noise):
    """Multiplied out, these would be wrong in the first digit and in the fourth."""
    keys = {"only": ["estimate"], **(XY if "y" in spec else {})}
    functional = analyse(load(spec, **keys))
    columns = np.tile([1.0, 3.0], (2, 15)) + noise * np.random.default_rng(8).normal(size=(2, 30))
    evaluate = evaluator(functional, columns.tolist())
    terms = Terms(functional)
    expected = evaluate(terms.root) + sum(evaluate(t[0]) for t in terms.by_moments.corrections)
    module = momentc.compile(spec, backend="python", **keys)
    found = module.estimate(*columns[: len(module.VARIABLES)], method="factorial")
    assert found == pytest.approx(float(expected), rel=1e-6)


@pytest.mark.parametrize(("name", "expected"), [("correlation", 1), ("ratio_of_means", 1.7)])
def test_terms_that_are_only_rounding_raise_no_alarm(name, expected):
    module = momentc.compile(name, backend="python", only=["estimate"])
    for x in np.random.default_rng(0).gamma(2, size=(30, 30)):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert module.estimate(x=x, y=1.7 * x) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("unit", [2.0**465, 2.0**-465])
def test_a_product_stays_in_range(unit):
    """A covariance times a mean is out of range here, though over a variance it is not."""
    keys = {"order": 0, "only": ["estimate", "stderr"]}
    module = momentc.compile("cuped_difference", backend="python", **keys)
    data = np.array([X * 4, Y * 4, Z * 4, X[::-1] * 4])
    for result in (module.estimate, module.stderr):
        assert result(*data * unit) / unit == pytest.approx(result(*data), rel=1e-12)


def test_a_variance_that_underflows_is_divided_first():
    module, unit = momentc.compile("dispersion_index", backend="python"), 2.0**-700
    found = module.summary(np.multiply(X * 9, unit))
    assert np.divide(found[1:], unit) == pytest.approx(module.summary(X * 9)[1:], rel=1e-12)


@pytest.mark.parametrize("spec", ["cv", "mu3 / (mu * mu2)"])
def test_the_estimate_alone_is_small_and_keeps_its_names(spec):
    (text,) = generate(load(spec, only=["estimate"], name="small"), ["python"]).values()
    assert text.count("\n") <= 454
    for name in ["s_1", "s_2", "s_3", "b_11", "b_111", "b_1122", "b_1111", "b_11122", "b_112233"]:
        assert f"\n    {name} = " in text
    assert not re.search(r"\d \* \([\d.]+ \* \([^()]*\)\)", text)


def test_a_constant_in_disguise_has_no_bias():
    module = momentc.compile("log(mu2^2) - 2 * log(mu2)", backend="python", only=["summary"])
    with quietly():
        assert module.summary(X).estimate == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize("factor", [1e100, 1e-100])
def test_an_extreme_coefficient_stays_where_it_is(factor):
    plain, scaled = (
        momentc.compile(f"{c} * mu3 / mu2", backend="python", only=["summary"]).summary(X * 9)
        for c in (1, factor)
    )
    assert np.divide(scaled[1:], factor) == pytest.approx(plain[1:], rel=1e-12)
