"""Brackets, estimates and limits straight from the definition, in mpmath.

It shares nothing with the compiler. A functional here is a Python function of one `Law` for each
sample, and its derivatives are central differences in the weights of the rows.
"""

from collections import Counter
from functools import cache
from itertools import product
from math import comb, prod

import mpmath

mp = mpmath.mp.clone()
mp.dps = 220
STEP = mp.mpf(10) ** -20

# Withers and Nadarajah's S_i, and S_4 by the same expansion of the U-statistic.
S = [
    {(): 1},
    {(2,): "-1/2"},
    {(3,): "1/3", (2, 2): "1/8"},
    {(4,): "-1/4", (2, 2): "3/8", (3, 2): "-1/6", (2, 2, 2): "-1/48"},
    {(5,): "1/5", (3, 2): "-2/3", (4, 2): "1/8", (3, 3): "1/18", (2, 2, 2): "-3/16",
     (3, 2, 2): "1/24", (2, 2, 2, 2): "1/384"},
]  # fmt: skip
T = [
    {(): 1},
    {(2,): "-1/2"},
    {(3,): "1/3", (2, 2): "1/8", (2,): "-1/2"},
    {(2,): "-1/2", (3,): 1, (4,): "-1/4", (2, 2): "3/4", (3, 2): "-1/6", (2, 2, 2): "-1/48"},
]


def integers(column):
    """Its values as multiples of one power of two, and the exponent of that."""
    parts = [mp.convert(value)._mpf_ for value in column]
    least = min(exponent for _, _, exponent, _ in parts)
    return [(-1) ** sign * digits << exponent - least for sign, digits, exponent, _ in parts], least


@cache
def moved_weight(n, own, total):
    """That of one of n rows, after `total` steps towards rows, `own` of them towards this one."""
    return own * STEP + (1 - total * STEP) / n


class Law:
    """Weighted rows. `law.x` is a column, and columns combine with `law.map`."""

    def __init__(self, columns, weights):
        self.__dict__.update(columns)
        self.weights = weights

    @staticmethod
    def map(function, *columns):
        return list(map(function, *columns))

    def mean(self, column):
        return mp.fdot(self.weights, column)

    def comoment(self, *columns):
        """Summed exactly, in integers, which is also quicker than mpmath."""
        terms, exponent = weights, unit = integers(self.weights)
        for values, scale in map(integers, columns):
            mean = sum(w * v for w, v in zip(weights, values, strict=True))
            terms = [t * ((v << -unit) - mean) for t, v in zip(terms, values, strict=True)]
            exponent += unit + scale
        return mp.mpf((sum(terms), exponent))

    def central(self, column, order):
        return self.comoment(*[column] * order)

    def var(self, column):
        return self.central(column, 2)

    def std(self, column):
        return mp.sqrt(self.var(column))

    def corr(self, a, b):
        return self.comoment(a, b) / mp.sqrt(self.var(a) * self.var(b))


def parse(text):
    """`1,2^2,12` as ["1", "2", "2", "12"]."""
    factors = (factor.partition("^") for factor in text.split(","))
    return [labels for labels, _, power in factors for _ in range(int(power or 1))]


class Oracle:
    def __init__(self, functional, *samples):
        """Each sample maps its variables' names to their values."""
        self.functional = functional
        self.samples = [{k: [mp.mpf(float(v)) for v in c] for k, c in s.items()} for s in samples]
        self.sizes = [len(next(iter(sample.values()))) for sample in samples]
        self.moved = cache(self._moved)
        self.derivative = cache(self._derivative)
        self.bracket = cache(self._bracket)
        self.plugin = self.moved(())

    def at(self, weights):
        return self.functional(*map(Law, self.samples, weights))

    def uniform(self):
        return [[mp.mpf(1) / n] * n for n in self.sizes]

    def _moved(self, steps):
        counts = [[0] * n for n in self.sizes]
        for (sample, row), count in steps:
            counts[sample][row] = count
        return self.at([[moved_weight(len(c), own, sum(c)) for own in c] for c in counts])

    def _derivative(self, points):
        """T at these sorted (sample, row) points."""
        counts, total = Counter(points), 0
        for backward in product(*(range(count + 1) for count in counts.values())):
            pairs = list(zip(counts.items(), backward, strict=True))
            steps = tuple((point, count - 2 * k) for (point, count), k in pairs if count != 2 * k)
            total += prod((-1) ** k * comb(c, k) for (_, c), k in pairs) * self.moved(steps)
        return total / (2 * STEP) ** len(points)

    def _bracket(self, text, samples=None):
        """`samples` has the sample of each label, in ascending order; by default the first."""
        factors = parse(text)
        labels = sorted(set("".join(factors)))
        samples = samples or (0,) * len(labels)
        total = 0
        for rows in product(*(range(self.sizes[sample]) for sample in samples)):
            point = dict(zip(labels, zip(samples, rows, strict=True), strict=True))
            total += prod(self.derivative(tuple(sorted(map(point.get, f)))) for f in factors)
        return total / prod(self.sizes[sample] for sample in samples)

    def scaled(self, text):
        counts = sorted(Counter("".join(parse(text))).items())
        return sum(
            self.bracket(text, samples)
            / prod(self.sizes[s] ** (c - 1) for s, (_, c) in zip(samples, counts, strict=True))
            for samples in product(range(len(self.sizes)), repeat=len(counts))
        )

    def estimate(self, order, method="factorial"):
        table, divisor = {
            "factorial": (S, lambda n, i: mp.ff(n - 1, i)),
            "power": (T, lambda n, i: mp.mpf(n) ** i),
        }[method]
        total = self.plugin
        for orders in product(range(order + 1), repeat=len(self.sizes)):
            if not 0 < sum(orders) <= order:
                continue
            for choice in product(*(table[i].items() for i in orders)):
                parts = [(s, size) for s, (sizes, _) in enumerate(choice) for size in sizes]
                text = "".join(str(label) * size for label, (_, size) in enumerate(parts, 1))
                weight = prod(mp.mpf(w) for _, w in choice) / prod(map(divisor, self.sizes, orders))
                total += weight * self.bracket(text, tuple(s for s, _ in parts))
        return float(total)

    def guarded(self, low, high):
        """It stops before a term that leaves the range, or outgrows the last and the error."""
        value, previous = self.estimate(0), float("inf")
        for order in (1, 2, 3):
            following = self.estimate(order)
            term = abs(following - value)
            if not low <= following <= high or term > max(previous, self.stderr()):
                break
            value, previous = following, term
        return value

    def jackknife(self):
        total = self.plugin
        for sample, n in enumerate(self.sizes):
            for row in range(n):
                weights = self.uniform()
                weights[sample] = [mp.mpf(i != row) / (n - 1) for i in range(n)]
                total -= (n - 1) * (self.at(weights) - self.plugin) / n
        return float(total)

    def influence(self, sample=0):
        return [float(self.derivative(((sample, row),))) for row in range(self.sizes[sample])]

    def stderr(self):
        return float(mp.sqrt(self.scaled("1^2")))

    def series(self, probability, order):
        b, z = self.scaled, quantile(probability)
        v, c, d = b("1^2"), b("1^3"), b("1,2,12")
        s = mp.sqrt(v)
        own = [(self.bracket("1^2", (a,)), n) for a, n in enumerate(self.sizes)]
        v1, v2 = sum(a21 / n**2 for a21, n in own), sum(a21**2 / n**3 for a21, n in own)
        terms = [s * z, -b("11") / 2 + (c * (1 + 2 * z**2) + 3 * d * (1 + z**2)) / (6 * v)]
        if order == 3:
            linear = z * (2 * v1 - 4 * b("1,11") - b("12^2") - 2 * b("1,122")) / (4 * s)
            quartic = (
                b("1^4") * (5 * z + 3 * z**3)
                + 6 * b("1,2^2,12") * (5 * z + 2 * z**3)
                + (6 * b("1,2,13,23") + 2 * b("1,2,3,123")) * (3 * z + z**3)
                - 6 * v2 * (2 * z + z**3)
            )
            squares = (
                c**2 * (23 * z + 16 * z**3)
                + 48 * c * d * (2 * z + z**3)
                + 18 * d**2 * (5 * z + 2 * z**3)
            )
            terms.append(linear + quartic / (12 * s**3) - squares / (72 * s**5))
        return float(self.plugin + sum(terms[:order]))

    def abc(self, probability):
        b = self.scaled
        s = mp.sqrt(b("1^2"))
        a, sag = b("1^3") / (6 * s**3), b("11") / (2 * s) - b("1,2,12") / (2 * s**3)
        w = quantile(2 * mp.ncdf(a) * mp.ncdf(-sag)) + quantile(probability)
        step = w / (1 - a * w) ** 2
        weights = [
            [(1 + step * self.derivative(((sample, row),)) / (n * s)) / n for row in range(n)]
            for sample, n in enumerate(self.sizes)
        ]
        return float(self.at(weights))


def quantile(probability):
    with mp.workdps(40):
        return mp.sqrt(2) * mp.erfinv(2 * mp.mpf(probability) - 1)
