"""What each part costs: the work of deriving it, and the moments that it reads."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

from ..graph.budget import TooLarge, budget
from ..graph.functional import moment
from ..graph.moment_layout import MOST_DEGREE, MOST_MOMENTS, Layout, TooManyMoments
from ..graph.node import Node
from ..graph.options import Allows
from ..graph.parts import PARTS, results_in
from ..graph.symbols import Central, Monomial
from ..graph.walk import symbols_in
from .confidence import Stage
from .terms import Terms
from .ways import fourfold_products

DERIVATION_STEPS = 2_000_000


def _of_stage(stage: Stage) -> list[Node]:
    return [*stage.terms.values(), stage.doubt]


# The costly formulas, each as the nodes that it adds at each of its orders.
_FORMULAS: dict[str, Callable[[Terms], Iterable[Iterable[Node]]]] = {
    "plugin": lambda terms: [terms.plugin.nodes],
    "corrections": lambda terms: [term[:-1] for term in terms.by_moments.corrections],
    "first_order": lambda terms: [_of_stage(terms.by_moments.first_order)],
    "expansion": lambda terms: map(_of_stage, terms.by_moments.stages),
    "abc": lambda terms: [terms.by_moments.abc_limit.nodes],
    "influence": lambda terms: [routine.nodes for routine in terms.influence],
    "leave_out": lambda terms: [routine.nodes for routine in terms.leave_out],
    "cubature": lambda terms: [map(moment, fourfold_products(terms.coordinates))],
}
# Contraction stands in for these in a wide functional, which alone needs a cubature.
_CONTRACTED = ("first_order", "expansion", "abc")


class Account:
    """Derives each formula once, under a budget of its own, and keeps the moments that it reads."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.moments: dict[str, list[set[Monomial]]] = {}
        self.refusals: dict[str, str] = {}
        if terms.is_wide and terms.functional.order < 3:
            self.moments["corrections"] = [set() for _ in range(terms.functional.order)]

    def refusal(self, part: str) -> str:
        """Why the part cannot be had; empty if it can."""
        record, spared = PARTS[part], _CONTRACTED if self.terms.is_wide else ("cubature",)
        of_values = (f for option in record.options for v in option.values for f in v.formulas)
        for formula in (f for f in ("plugin", *record.formulas, *of_values) if f not in spared):
            if formula not in self.moments and formula not in self.refusals:
                self._derive(formula)
            if formula in self.refusals:
                return self.refusals[formula]
        return ""

    def _derive(self, formula: str) -> None:
        try:
            with budget(DERIVATION_STEPS):
                orders = [symbols_in(nodes, Central) for nodes in _FORMULAS[formula](self.terms)]
            found = [{leaf.monomial for leaf in leaves} for leaves in orders]
            Layout(self.terms.functional, [*self.monomials(), *(m for each in found for m in each)])
        except TooLarge:
            self.refusals[formula] = (
                f"its derivation is over the limit of {DERIVATION_STEPS:,} steps"
            )
        except TooManyMoments:
            self.refusals[formula] = (
                f"it needs more than the limit of {MOST_MOMENTS} moments, "
                f"or one of degree above {MOST_DEGREE}"
            )
        else:
            self.moments[formula] = found

    def monomials(self) -> Iterator[Monomial]:
        return (m for orders in self.moments.values() for each in orders for m in each)

    def degrees(self, *formulas: str) -> tuple[int, ...]:
        """Those of the plug-in, and then of each order of these formulas with all before it."""
        orders = (each for formula in ("plugin", *formulas) for each in self.moments[formula])
        return tuple(accumulate((max([2, *map(len, each)]) for each in orders), max))

    def _degree(self, formulas: Iterable[str], order: int | None = None) -> int:
        """At that order, or the highest. Contraction reads no more moments than the plug-in."""
        found = list(self.degrees())
        for formula in formulas:
            if self.terms.is_wide and formula in _CONTRACTED:
                continue
            by_order = self.degrees(formula)[: None if order is None else order + 1]
            found += by_order[3 * self.terms.is_wide :]
        return max(found)

    def degrees_by_part(self, parts: tuple[str, ...]) -> dict[str, tuple[int, ...]]:
        """By order; and for each value of an option that has an order of its own, by its name."""
        degrees: dict[str, tuple[int, ...]] = {}
        for name, result in results_in(parts).items():
            degrees[name] = (self._degree(result.formulas),)
            for option in result.options:
                if option.allows is Allows.ORDER:
                    orders = range(
                        option.least, int(option.default or self.terms.functional.order) + 1
                    )
                    degrees[name] = tuple(self._degree(result.formulas, k) for k in orders)
                for value in option.values:
                    if value.order is not None and value.part in ("", *parts):
                        formulas = result.formulas + value.formulas
                        degrees[value.name] = (self._degree(formulas, value.order),)
        if "influence" in parts:
            degrees["influence"] = self.degrees()
        return degrees
