"""`momentc.derive` and `momentc.moment_bracket`, against the oracle and exact results."""

from fractions import Fraction
from itertools import product
from math import comb, prod

import pytest
import sympy
from catalogue_definitions import DEFINITIONS, PARAMETERS
from oracle import Law, Oracle, mp
from support import X
from sympy import ff, symbols
from sympy.polys.matrices import DomainMatrix

import momentc

mu, mu2, mu3, mu4, mu5 = symbols("mu mu2 mu3 mu4 mu5")
NORMAL = {f"mu{k}": 0 if k % 2 else sympy.factorial2(k - 1) for k in range(2, 17)}
FEATURES = {"theil": mp.log, "sortino": lambda r: min(r - 3, 0) ** 2}


def small(name):
    """A catalogue entry's oracle on five rows, and the value of each symbol there."""
    samples, functional = DEFINITIONS[name]
    oracle = Oracle(functional, *({k: c[:5] for k, c in s.items()} for s in samples))
    columns = {k: column for sample in oracle.samples for k, column in sample.items()}
    first = next(iter(columns))
    if name in FEATURES:
        columns["u"] = list(map(FEATURES[name], columns[first]))
    law = Law({}, [mp.mpf(1) / 5] * 5)

    def value(symbol):
        stem, _, letters = symbol.partition("_")
        if symbol in PARAMETERS.get(name, {}):
            return PARAMETERS[name][symbol]
        if stem.startswith("h"):  # point k is row k
            return columns[letters or first][int(stem[1:])] - law.mean(columns[letters or first])
        chosen = [columns[k] for k in letters or first * int(stem[2:] or 1)]
        return law.comoment(*chosen) if len(chosen) > 1 else law.mean(chosen[0])

    def at(formula, **given):
        values = {s: given.get(s.name) or value(s.name) for s in formula.free_symbols}
        return float(formula.xreplace({s: sympy.Float(str(v), 50) for s, v in values.items()}))

    return oracle, at


def close(value):
    return pytest.approx(float(value), rel=1e-13, abs=1e-20)


@pytest.mark.parametrize(
    "name", ["skewness", "cv", "sharpe", "sortino", "theil", "regression_slope", "correlation"]
)
def test_brackets_and_derivatives(name):
    d, (oracle, at) = momentc.derive(name), small(name)
    for bracket in ("1^2", "11", "1,2^2,12", "12,23,13", "1,2,1122", "11,122", "1,2,3,123"):
        assert at(d.bracket(bracket)) == close(oracle.bracket(bracket)), bracket
    for order in range(5):
        points = tuple((0, row) for row in range(1, order + 1))
        assert at(d.derivative(order)) == close(oracle.derivative(points))


@pytest.mark.parametrize("name", ["fisher_z", "binder"])
def test_sums_as_divisors(name):
    d, (oracle, at) = momentc.derive(name), small(name)
    for bracket in ("1^2", "111", "1,2,12", "12^2"):
        assert at(d.bracket(bracket)) == close(oracle.bracket(bracket)), bracket
    assert d.studentized().coefficient(2, 1) == 1


def test_corrections():
    d, (oracle, at) = momentc.derive("cv"), small("cv")
    factorial = sum(at(d.correction(i)) / int(ff(4, i)) for i in range(5))
    power = sum(at(d.correction(i, method="power")) / 5**i for i in range(4))
    assert factorial == close(oracle.estimate(4))
    assert power == close(oracle.estimate(3, "power"))


def test_two_samples():
    d, (oracle, at) = momentc.derive("cohens_d"), small("cohens_d")
    assert at(d.bracket("1,2,12", samples=["x", "y"])) == close(oracle.bracket("1,2,12", (0, 1)))
    assert at(d.derivative(2, samples=(1, 0))) == close(oracle.derivative(((0, 2), (1, 1))))
    assert at(d.bracket("1,122"), lambda_x=5, lambda_y=5) == close(oracle.scaled("1,122"))
    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    estimate = sum(at(d.correction(o)) / prod(int(ff(4, i)) for i in o) for o in orders)
    assert estimate == close(oracle.estimate(2))


def exact_cumulants(plugin, shares, degree):
    """The first four cumulants as polynomials in 1/n, over all samples of a coin with p = 1/3."""
    points = []
    for n in range(1, 4 * degree + 1):
        sizes, raw = [n * share for share in shares], [0] * 5
        for heads in product(*(range(size + 1) for size in sizes)):
            pairs = list(zip(sizes, heads, strict=True))
            chance = prod(Fraction(comb(m, k) * 2 ** (m - k), 3**m) for m, k in pairs)
            value = plugin(*(Fraction(k, m) for m, k in pairs))
            raw = [total + chance * value**r for r, total in enumerate(raw)]
        c = [
            sum(comb(r, k) * raw[k] * (-raw[1]) ** (r - k) for k in range(r + 1)) for r in range(5)
        ]
        points.append((sympy.Rational(1, n), [raw[1], c[2], c[3], c[4] - 3 * c[2] ** 2]))
    powers = sympy.Matrix([[x**k for k in range(len(points))] for x, _ in points])
    inverse = DomainMatrix.from_Matrix(powers).inv().to_Matrix()  # SymPy 1.12's own is too slow
    return inverse * sympy.Matrix([cumulants for _, cumulants in points])


def coin(order):
    third = sympy.Rational(1, 3)
    return third * (1 - third) ** order + (1 - third) * (-third) ** order if order > 1 else third


KEYS = [(1, 0), (1, 1), (1, 2), (1, 3), (1, 4), (2, 0), (2, 1), (2, 2), (3, 1), (3, 2), (4, 3)]


def test_cumulant_coefficients_are_those_of_the_exact_distribution():
    d = momentc.derive("mu3 * mu^2")
    exact = exact_cumulants(lambda p: p * (1 - p) * (1 - 2 * p) * p**2, [1], 5)
    moments = {"mu": coin(1)} | {f"mu{k}": coin(k) for k in range(2, 13)}
    for r, i in KEYS:
        assert d.coefficient(r, i).subs(moments) == exact[i, r - 1], (r, i)


def test_cumulant_coefficients_of_unequal_samples():
    d = momentc.derive("var(x) * mean(y)^2", samples=[["x"], ["y"]])
    exact = exact_cumulants(lambda p, q: p * (1 - p) * q**2, [1, 2], 4)
    moments = {f"mu_{name * k}": coin(k) for name in "xy" for k in range(1, 9)}
    for r, i in KEYS:
        value = d.coefficient(r, i).subs({**moments, "lambda_x": 1, "lambda_y": 2})
        assert value == exact[i, r - 1], (r, i)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("mu3", [0, 6, -18, 0, 3240]),
        ("skewness", [0, 6, -36, 0, 1296]),
        ("kurtosis", [-6, 24, -360, 1728, 311040]),
    ],
)
def test_normal_theory(spec, expected):
    d = momentc.derive(spec)
    keys = [(1, 1), (2, 1), (2, 2), (3, 2), (4, 3)]
    assert [d.coefficient(*key).subs(NORMAL) for key in keys] == expected


def test_studentized_mean_is_students_t():
    """The classical cumulants of the t statistic, with divisor n."""
    t, skew, excess = momentc.derive("mean").studentized(), mu3, mu4 - 3
    expected = {
        (1, 0): 0,
        (1, 1): -skew / 2,
        (2, 1): 1,
        (2, 2): (7 * skew**2 + 12) / 4,
        (3, 2): -2 * skew,
        (4, 3): 12 * skew**2 - 2 * excess + 6,
    }
    for key, value in expected.items():
        assert sympy.expand(t.coefficient(*key).subs(mu2, 1) - value) == 0, key


def test_studentized_brackets():
    plain, at = small("dispersion_index")

    def studentized(f):
        mean, variance = f.mean(f.x), f.var(f.x)
        influence = [((x - mean) ** 2 - variance * x / mean) / mean for x in f.x]
        return (variance / mean - plain.plugin) / f.std(influence)

    d, oracle = momentc.derive("dispersion_index").studentized(), Oracle(studentized, {"x": X[:5]})
    for bracket in ("1^2", "11", "1,2,12", "12,23,13", "1,122", "1122"):
        assert at(d.bracket(bracket)) == close(oracle.bracket(bracket)), bracket


def test_an_unspecified_function():
    d, (g1, g2, g3, g4) = momentc.derive("g(mu)"), symbols("g1:5")
    assert d.coefficient(3, 2) == g1**3 * mu3 + 3 * g1**2 * g2 * mu2**2
    assert d.correction(2) == g3 * mu3 / 3 + g4 * mu2**2 / 8
    twice = momentc.derive("g(mu) - g(mu2)").coefficient(1, 1)
    assert {str(call) for call in twice.atoms(sympy.Function)} == {"g2(mu)", "g1(mu2)", "g2(mu2)"}


def test_results_are_tidy_and_in_plain_symbols():
    assert momentc.derive("variance").coefficient(2, 1) == mu4 - mu2**2
    assert momentc.derive("variance").correction(2) == 0
    sharpe = momentc.derive("sharpe")
    assert sharpe.expression == (mu - sympy.Symbol("risk_free")) / sympy.sqrt(mu2)
    assert r"\sqrt{\mu_{2}}" in sharpe._repr_latex_()
    assert momentc.derive("geometric_mean").legend() == {sympy.Symbol("mu_u"): "E(log(x))"}
    lengths = momentc.derive("cov(arm, leg)", variables=["arm", "leg"])
    assert lengths.expression == sympy.Symbol("mu_arm_leg")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: d.bracket("1;2"), ValueError, "not a bracket"),
        (lambda d: d.bracket(12), TypeError, "a string"),
        (lambda d: d.coefficient(5, 4), ValueError, "no formula"),
        (lambda d: d.derivative(-1), ValueError, "from 0 to"),
        (lambda d: d.derivative(1.5), TypeError, "integer"),
        (lambda d: d.correction(1, method="jackknife"), ValueError, "'factorial' or 'power'"),
        (lambda d: d.bracket("1^99,2^99,12^99"), ValueError, "too large"),
        (lambda d: d.studentized().studentized(), ValueError, "already"),
        (lambda _: momentc.derive("cohens_d").correction(1), ValueError, "for each sample"),
        (lambda _: momentc.derive("cohens_d").derivative(1), ValueError, "which sample"),
        (lambda _: momentc.derive("mu3 /"), momentc.SpecError, "functional"),
        (lambda _: momentc.derive("h1*mu", parameters={"h1": 1}).derivative(1), ValueError, "two"),
        (lambda _: momentc.moment_bracket("1_2 11"), ValueError, "not an entry"),
        (lambda _: momentc.moment_bracket(40), ValueError, "from 2 to"),
    ],
)
def test_wrong_requests(call, error, message):
    d = momentc.derive("kurtosis")
    d.steps = 50_000
    with pytest.raises(error, match=message):
        call(d)


def test_moment_brackets_against_the_oracle():
    _, at = small("variance")
    oracles = {r: Oracle(lambda f, r=r: f.central(f.x, r), {"x": X[:5]}) for r in range(2, 12)}
    oracles[1] = Oracle(lambda f: f.mean(f.x), {"x": X[:5]})
    beyond = ["1_9 112_11 2_1^2", "12_3 23_4 13_5", "1_2 12_3", "111_2"]
    entries = momentc.moment_bracket(6) | {entry: momentc.moment_bracket(entry) for entry in beyond}
    for entry, value in entries.items():
        factors = [factor.replace("^", "_").split("_") for factor in entry.split()]
        labels = sorted({label for factor in factors for label in factor[0]})
        total = sum(
            prod(
                oracles[int(r)].derivative(tuple(sorted((0, rows[labels.index(k)]) for k in block)))
                ** int(*power or [1])
                for block, r, *power in factors
            )
            for rows in product(range(5), repeat=len(labels))
        )
        assert at(value) == close(total / 5 ** len(labels)), entry


def test_a_table_has_every_connected_entry_once():
    assert set(momentc.moment_bracket(4)) == {
        *("1_1^4", "1_1^2 1_2", "1_1^2 11_2", "1_1 2_1 12_2"),
        *("1_1 1_3", "1_1 11_3", "1_1 111_3", "1_1 122_3"),
        *("1_2^2", "1_2 11_2", "11_2^2", "12_2^2"),
        *("11_4", "111_4", "1111_4", "1122_4"),
    }
    assert momentc.moment_bracket("(1_{2} 11_3)") == 12 * mu2 * mu3 - 6 * mu5
