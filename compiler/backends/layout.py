"""Which moments generated code holds, and where.

All samples share one layout, so that one kernel serves them all: a sample with fewer features
repeats its first. Moments are sorted by degree, so what an entry point needs is a prefix.
"""

from collections.abc import Iterable
from itertools import product

from ..errors import SpecError
from ..graph.formulas import Formulas, Routine
from ..graph.node import Node
from ..graph.symbols import Central, Feature, Monomial
from ..graph.walk import symbols_in

Exponents = tuple[int, ...]
MOST_MOMENTS = 2000
MOST_DEGREE = 64


def degree_of(nodes: Iterable[Node]) -> int:
    """Second moments are always taken: they tell how well a block has been centred."""
    return max([2, *(len(leaf.monomial) for leaf in symbols_in(nodes, Central))])


def results_of(routine: Routine, stages: int | None = None) -> list[Node]:
    return [node for stage in routine.stages[:stages] for node in stage.values()]


class Layout:
    def __init__(self, formulas: Formulas, origin: str) -> None:
        functional = formulas.functional
        self.features = [functional.features_of(s) for s in range(len(functional.samples))]
        self.width = max(map(len, self.features))
        self.plain = [  # which of its sample's variables each feature is, or -1
            [variables.index(f.text) if f.text in variables else -1 for f in features]
            for variables, features in zip(functional.samples, self.features, strict=True)
        ]
        routines = [*formulas.routines.values()]
        routines += [routine for each in formulas.row_routines.values() for routine in each]
        roots = [node for routine in routines for node in results_of(routine)]
        needed = {self.exponents_of(leaf.monomial) for leaf in symbols_in(roots, Central)}
        needed.update(self.exponents_of((feature, feature)) for feature in functional.features)
        self.degree = max(map(sum, needed))
        # Moving the centre makes each moment depend on all those below it.
        held: set[Exponents] = set()
        for top in sorted(needed, reverse=True):
            if top not in held:
                held.update(product(*(range(power + 1) for power in top)))
            if len(held) > MOST_MOMENTS or self.degree > MOST_DEGREE:
                raise SpecError(
                    f"{origin}: order: this needs more than the limit of {MOST_MOMENTS} moments, "
                    f"or one of degree above {MOST_DEGREE}; lower the order, the number of "
                    "variables, or the order of the moments"
                )
        self.exponents = sorted(held, key=lambda e: (sum(e), [-power for power in e]))
        self.index = {exponents: k for k, exponents in enumerate(self.exponents)}

        plugin = results_of(formulas.routines["plugin"])
        correction, expansion = formulas.routines["correction"], formulas.routines["expansion"]
        self.estimate_degrees = [
            degree_of(plugin + results_of(correction, order))
            for order in range(functional.order + 1)
        ]
        self.interval_degrees = [degree_of(plugin + results_of(expansion, k)) for k in (1, 2, 3)]
        self.abc_degree = max(
            self.interval_degrees[1], degree_of(results_of(formulas.routines["abc_limit"]))
        )
        self.tiers = sorted({*self.estimate_degrees, *self.interval_degrees, self.abc_degree})

    def position(self, feature: Feature) -> int:
        return self.features[feature.sample].index(feature)

    def exponents_of(self, monomial: Monomial) -> Exponents:
        positions = [self.position(feature) for feature in monomial]
        return tuple(positions.count(position) for position in range(self.width))

    def count(self, degree: int) -> int:
        """How many moments have this degree or less."""
        return sum(sum(exponents) <= degree for exponents in self.exponents)

    def with_feature(self, feature: int, above: int, up_to: int) -> list[int]:
        """The moments of these degrees that hold the feature, highest first."""
        span = range(self.count(above), self.count(up_to))
        return [k for k in reversed(span) if self.exponents[k][feature]]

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

    def variances(self) -> list[int]:
        """Where each feature's second moment is."""
        unit = range(self.width)
        return [self.index[tuple(2 * (f == g) for g in unit)] for f in unit]
