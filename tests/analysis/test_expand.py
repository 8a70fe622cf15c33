"""`momentc.expand`, by putting concrete functionals and functions into its results."""

import re
from itertools import product
from math import prod

import pytest
import sympy
from oracle import Oracle, mp
from support import X

import momentc

ROWS = 4
SAMPLE = {"x": X[:ROWS]}
CONCRETE = {"U": lambda f: f.central(f.x, 3) / f.mean(f.x), "S": lambda f: f.std(f.x) / f.mean(f.x)}
PARTS = {name: Oracle(functional, SAMPLE) for name, functional in CONCRETE.items()}
U, S = PARTS["U"].plugin, PARTS["S"].plugin

# g(s) is exp(2s), and f(s, t) is exp(2s - t/3).
CASES = {
    "U*g(S)": lambda u, s: u * mp.exp(2 * s),
    "g(S)": lambda u, s: mp.exp(2 * s),
    "f(S, U)": lambda u, s: mp.exp(2 * s - u / 3),
    "U*S": lambda u, s: u * s,
    "U/sqrt(1 + S^2)": lambda u, s: u / mp.sqrt(1 + s**2),
}


def value_of(name):
    if name in PARTS:
        return PARTS[name].plugin
    if match := re.fullmatch(r"g(\d)", name):
        return 2 ** int(match[1]) * mp.exp(2 * S)
    if match := re.fullmatch(r"f_d(\d)_(\d)", name):
        return 2 ** int(match[1]) * mp.exp(2 * S - U / 3) / (-3) ** int(match[2])
    factors = re.findall(r"(\w)_\{(\d+)\}(?:\^(\d))?", name)
    choices = list(product(range(ROWS), repeat=3)) if name.startswith("[") else [range(ROWS)]
    return sum(
        prod(
            PARTS[part].derivative(tuple(sorted((0, rows[int(k) - 1]) for k in labels)))
            ** int(power or 1)
            for part, labels, power in factors
        )
        for rows in choices
    ) / len(choices)


def number(formula):
    values = {s: sympy.Float(str(value_of(s.name)), 50) for s in formula.free_symbols}
    return float(formula.xreplace(values))


@pytest.mark.parametrize("text", CASES)
def test_against_the_oracle(text):
    oracle = Oracle(lambda f: CASES[text](CONCRETE["U"](f), CONCRETE["S"](f)), SAMPLE)
    for bracket in ("1^3", "1122", "1,2^2,12", "1,2,13,23", "12,23,13", "1,2,1122", "1,12"):
        expected = pytest.approx(float(oracle.bracket(bracket)), rel=1e-13, abs=1e-20)
        assert number(momentc.expand(text, bracket)) == expected, bracket
    for order in range(1, 5):
        expected = oracle.derivative(tuple((0, row) for row in range(order)))
        assert number(momentc.expand(text, order)) == pytest.approx(float(expected), rel=1e-13)


def test_symbols_are_plain_and_typeset_as_brackets():
    g1, g2, mixed, square = map(sympy.Symbol, ["g1", "g2", "[S_{11}]", "[S_{1}^2]"])
    assert momentc.expand("g(S)", "11") == g1 * mixed + g2 * square
    assert sympy.latex(g2 * square) == "[S_{1}^2] g_{2}"


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (("U*g(S)", "1,,2"), ValueError),
        (("U*g(S)", 0), ValueError),
        (("U*g(S)", None), TypeError),
        ((3, "11"), TypeError),
        (("U*k(S)", "11"), momentc.SpecError),
        (("2 + 2", "11"), momentc.SpecError),
        (("__import__('os')", "11"), momentc.SpecError),
    ],
)
def test_wrong_requests(arguments, error):
    with pytest.raises(error):
        momentc.expand(*arguments)
