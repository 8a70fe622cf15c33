"""Moments of doubles, and expectations over a small discrete law, in rational arithmetic."""

from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement
from math import factorial, lcm, prod

from sympy.utilities.iterables import multiset_partitions


def mean(values):
    return sum(map(Fraction, values)) / len(values)


def central(values, order):
    """In integers, over one denominator: a sum of fractions is slow."""
    ratios, n = [Fraction(value).as_integer_ratio() for value in values], len(values)
    unit = lcm(*(int(below) for _, below in ratios))
    whole = [int(above) * (unit // int(below)) for above, below in ratios]
    total = sum(whole)
    return Fraction(sum((n * value - total) ** order for value in whole), n * (n * unit) ** order)


def variance(values):
    return float(central(values, 2) * len(values) / (len(values) - 1))


def skewness(values):
    third = central(values, 3)
    return float(third**2 / central(values, 2) ** 3) ** 0.5 * (1 if third > 0 else -1)


def kurtosis(values):
    return float(central(values, 4) / central(values, 2) ** 2 - 3)


def cumulant(law, columns):
    """The joint cumulant of these columns of a law's rows, from its raw moments."""

    def raw(block):
        return sum(p * prod(Fraction(row[columns[i]]) for i in block) for row, p in law.items())

    return sum(
        (-1) ** (len(blocks) - 1) * factorial(len(blocks) - 1) * prod(map(raw, blocks))
        for blocks in multiset_partitions(len(columns))
    )


def samples(law, n):
    """Every sample of n rows, as (probability, how often each row of the law occurs)."""
    for rows in combinations_with_replacement(law, n):
        counts = Counter(rows)
        ways = factorial(n) // prod(map(factorial, counts.values()))
        yield ways * prod(law[row] ** k for row, k in counts.items()), [counts[row] for row in law]
