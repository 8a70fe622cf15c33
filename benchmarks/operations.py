"""Operations in the generated formulas, beside what SymPy's `horner` and `cse` leave of them.

python benchmarks/operations.py [SPEC]...

SymPy is given the polynomials with every variance set to 1, and each root, call and reciprocal as
a symbol. The matching count of ours is of the named values, given the standardised moments. A whole
routine also standardises, divides by the sample size, and guards against rounding and divergence.
"""

import re
import sys
from collections import defaultdict

import sympy
from timing import heading, row

import momentc
from momentc.backends.lower import Program
from momentc.frontend.files import load
from momentc.pipeline import lowered

SPECS = (
    *("skewness", "kurtosis", "ratio_of_means", "cv", "mu3 / (mu * mu2)", "correlation"),
    *("std", "sharpe", "regression_slope", "theil", "coskewness", "mu5 / mu2^(5/2)", "fisher_z"),
)
OF_LIMITS = "1^2 12^2 1^3 11 1,2,12 1^4 1,11 1,122 1,2^2,12 1,2,13,23 1,2,3,123"


def by_sympy(formulas: list[sympy.Expr]) -> int:
    atoms: defaultdict[sympy.Expr, sympy.Expr] = defaultdict(sympy.Dummy)

    def as_polynomial(e: sympy.Expr) -> sympy.Expr:
        if e.is_Add or e.is_Mul:
            return e.func(*map(as_polynomial, e.args))
        if e.is_Pow and e.exp.is_Integer and e.exp > 0:
            return as_polynomial(e.base) ** e.exp
        if e.is_Pow and e.exp.is_Rational:
            return atoms[e.base, e.exp.q, e.exp > 0] ** abs(e.exp.p)
        return e if e.is_Atom else atoms[e]

    nested = []
    for formula in formulas:
        variances = (s for s in formula.free_symbols if re.fullmatch(r"mu2|mu_(\w)\1", s.name))
        polynomial = sympy.expand(as_polynomial(formula.xreplace(dict.fromkeys(variances, 1))))
        nested.append(sympy.horner(polynomial) if polynomial.free_symbols else polynomial)
    shared, results = sympy.cse(nested)
    return sum(map(sympy.count_ops, [*(e for _, e in shared), *results]))


def of_named(program: Program, pattern: str) -> int:
    waiting = [value for value in program.values if re.match(pattern, value.hint)]
    seen, count = set(), 0
    while waiting:
        value = waiting.pop()
        is_given = re.fullmatch(r"(std_mu[\d_]*|ratio|sd(_[a-z])?|stderr_bound)", value.hint)
        if value not in seen and not is_given:
            seen.add(value)
            count += 1 if value.operation == "call" else max(len(value.args) - 1, 0)
            waiting += value.args
    return count


def main() -> None:
    heading("spec", "S1, S2, S3", "SymPy", "whole", "limits' brackets", "SymPy", "whole")
    for spec in sys.argv[1:] or SPECS:
        routines, d = lowered(load(spec)).routines, momentc.derive(spec)
        d.steps = 20_000_000
        counts = (
            of_named(routines["correction"], r"s_\d"),
            by_sympy([d.correction(order) for order in (1, 2, 3)]),
            routines["correction"].operations,
            of_named(routines["expansion"], r"b_\d"),
            by_sympy(list(map(d.bracket, OF_LIMITS.split()))),
            routines["expansion"].operations,
        )
        row(spec, *(f"{count:,}" for count in counts))


if __name__ == "__main__":
    main()
