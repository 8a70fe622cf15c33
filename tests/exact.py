"""Moments of doubles, and expectations over a small discrete law, in rational arithmetic."""

from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement
from math import factorial, prod

from sympy.utilities.iterables import multiset_partitions


def mean(values):
    return sum(map(Fraction, values)) / len(values)


def central(values, order):
    centre = mean(values)
    return sum((Fraction(value) - centre) ** order for value in values) / len(values)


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
        yield ways * prod(map(law.get, rows)), [counts[row] for row in law]
