"""Which moments generated code holds, and where.

All samples share one layout, so that one kernel serves them all: a sample with fewer features
repeats its first. Moments are sorted by degree, so what an entry point needs is a prefix.
"""

from collections.abc import Iterable
from itertools import product
from math import prod

from .functional import Functional
from .symbols import Feature, Monomial

Exponents = tuple[int, ...]
MOST_MOMENTS = 2000
MOST_DEGREE = 64


class TooManyMoments(Exception):
    pass


class Layout:
    """A row's columns are its variables, and then the features that are derived from them.

    `tiers` are the degrees at which some entry point stops.
    """

    def __init__(
        self, functional: Functional, monomials: Iterable[Monomial], tiers: Iterable[int] = ()
    ) -> None:
        self.features = [functional.features_of(s) for s in range(len(functional.samples))]
        self.width = max(map(len, self.features))
        self.columns = [
            [*variables, *functional.derived(s)] for s, variables in enumerate(functional.samples)
        ]
        # Second moments are always taken: they tell how well a block has been centred.
        variances = ((feature, feature) for feature in functional.features)
        needed = set(map(self.exponents_of, [*monomials, *variances]))
        self.degree = max(map(sum, needed))
        self.tiers = sorted({*tiers, self.degree})
        # Moving the centre makes each moment depend on all those below it.
        held: set[Exponents] = set()
        for top in sorted(needed, reverse=True):
            if top not in held:
                held.update(product(*(range(power + 1) for power in top)))
            if len(held) > MOST_MOMENTS or self.degree > MOST_DEGREE:
                raise TooManyMoments
        self.exponents = sorted(held, key=lambda e: (sum(e), [-power for power in e]))
        self.index = {exponents: k for k, exponents in enumerate(self.exponents)}

    def column(self, feature: Feature) -> int:
        return self.columns[feature.sample].index(feature.text)

    def feature_columns(self) -> list[list[int]]:
        """For each sample, the column that each of the `width` features is."""
        padded = (each + each[:1] * (self.width - len(each)) for each in self.features)
        return [list(map(self.column, each)) for each in padded]

    def position(self, feature: Feature) -> int:
        return self.features[feature.sample].index(feature)

    def exponents_of(self, monomial: Monomial) -> Exponents:
        positions = [self.position(feature) for feature in monomial]
        return tuple(positions.count(position) for position in range(self.width))

    def count(self, degree: int) -> int:
        """How many moments have this degree or less."""
        return sum(sum(exponents) <= degree for exponents in self.exponents)

    def counts(self) -> list[int]:
        return list(map(self.count, range(self.degree + 1)))

    def one_lower(self) -> list[list[int]]:
        """By feature, then moment: the moment with one power less, if there is one."""
        return [
            [self.lowered(k, f, 1) if powers[f] else 0 for k, powers in enumerate(self.exponents)]
            for f in range(self.width)
        ]

    def with_feature(self, feature: int, above: int, up_to: int) -> list[int]:
        """The moments of these degrees that hold the feature, highest first."""
        within = range(self.count(above), self.count(up_to))
        return [k for k in reversed(within) if self.exponents[k][feature]]

    def lowered(self, k: int, feature: int, by: int) -> int:
        exponents = self.exponents[k]
        return self.index[tuple(p - by * (f == feature) for f, p in enumerate(exponents))]

    def halves(self, k: int) -> tuple[int, int]:
        """Two earlier monomials whose product is this one. Even halves keep the chains short."""
        factors = [f for f, power in enumerate(self.exponents[k]) for _ in range(power)]
        left, right = (
            self.index[tuple(half.count(f) for f in range(self.width))]
            for half in (factors[0::2], factors[1::2])
        )
        return left, right

    def every_half(self) -> list[tuple[int, int]]:
        return list(map(self.halves, range(len(self.exponents))))

    def cubature_nodes(self) -> list[float]:
        """A Leja sequence, in standard deviations: each node is as far as can be from the rest."""
        nodes, grid = [0.0], [k / 16 for k in range(40, -41, -1)]
        for _ in range(max(map(max, self.exponents))):
            nodes.append(max(grid, key=lambda x: prod(abs(x - node) for node in nodes)))
        return nodes

    def variances(self) -> list[int]:
        """Where each feature's second moment is."""
        unit = range(self.width)
        return [self.index[tuple(2 * (f == g) for g in unit)] for f in unit]
