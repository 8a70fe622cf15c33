"""From a statistic to the scale on which its limits are found, and back.

That scale is its core's, so the limits of a standard deviation are the roots of a variance's. A
ratio goes on to y / (1 + B y / 2), the fractional linear scale on which B = [1,2,12] is 0. Its
reciprocal has the same one. All of these are maps of y, the distance from the plug-in in standard
errors, and have the slope 1 at 0.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial, reduce

from ..graph.core import Affine, Applied, Core, Power
from ..graph.functions import FUNCTIONS, call
from ..graph.logic import INFINITY, less, where
from ..graph.node import ONE, ZERO, Node, Op, const, hold, power
from ..graph.routine import member
from ..graph.taylor import coefficients_of
from .difference import function_change, power_change

Map = Callable[[Node], Node]


def _coefficients(core: Core) -> Iterator[Node]:
    return (each for step in core.steps if isinstance(step, Affine) for each in step)


def given_fields(core: Core) -> dict[Node, str]:
    """The coefficients that depend on parameters or signs, which an expansion must carry."""
    given = dict.fromkeys(each for each in _coefficients(core) if each.op is not Op.CONST)
    return {node: f"coefficient_{k}" for k, node in enumerate(given, 1)}


class Rescaled:
    """An expansion on that scale."""

    def __init__(self, core: Core, e: Node, plugin: Node) -> None:
        self.core, self.e = core, e
        # The core's value and standard error are not held, so that their units can cancel.
        self.value, self.error = plugin, member(e, "standard_error")
        self.second = self.third = ZERO  # the derivatives of the map
        self.ways_back: list[Map] = []
        for step in core.steps:
            if isinstance(step, Affine):
                self._affine(step)
            elif isinstance(step, Power):
                self._power(step)
            else:
                self._applied(step)
        self.curvature = hold(member(e, "b_1_2_12") + self.second, "curvature")
        if core.is_ratio:
            self._compose(-self.curvature, 3 * self.curvature**2 / 2, self._past_pole)
        self.terms = self._terms()

    def _affine(self, step: Affine) -> None:
        fields = given_fields(self.core)
        weight, offset = (member(self.e, fields[c]) if c in fields else c for c in step)
        shifted = self.value if offset is ZERO else hold(self.value - offset)
        self.value, self.error = shifted / weight, self.error / weight

    def _power(self, step: Power) -> None:
        k, relative = Fraction(step.exponent), hold(self.error / self.value, "relative_error")

        has_end = k < 0 or k.denominator > 1

        def back(y: Node) -> Node:
            change = hold(relative * y / k, "change")
            found = power_change(ONE, change, k) / relative
            return where(less(-1, change), found, y * INFINITY) if has_end else found

        self._compose((1 / k - 1) * relative, (1 / k - 1) * (1 / k - 2) * relative**2, back)
        if k % 2 == 1 and abs(k) > 1:  # an odd root keeps the sign
            self.value *= power(hold(call("abs", self.value)), 1 / k - 1)
        else:
            self.value = power(self.value, 1 / k)
        self.error = self.value * relative / k

    def _applied(self, step: Applied) -> None:
        function, error = FUNCTIONS[step.function], self.error
        inner = call(function.inverse, self.value)
        first, second, third = coefficients_of(function.inverse, self.value, 3)

        def back(y: Node) -> Node:
            found = hold(function_change(function, inner, error * first * y) / error)
            return where(call("is_nan", found), y * INFINITY, found)  # past its domain

        self._compose(2 * error * second / first, 6 * error**2 * third / first, back)
        self.value, self.error = inner, error * first

    def _past_pole(self, y: Node) -> Node:
        left = hold(1 - self.curvature * y / 2, "to_pole")
        return where(less(0, left), y / left, y * INFINITY)

    def _compose(self, second: Node, third: Node, back: Map) -> None:
        self.third = hold(self.third + third + 3 * self.second * second)
        self.second = hold(self.second + second)
        self.ways_back.append(back)

    def _terms(self) -> dict[str, Node]:
        """Those that change. A term that is left out of the expansion stays out."""
        if not self.ways_back:
            return {}
        term = partial(member, self.e)
        e = hold(where(less(0, term("is_expanded")), self.second, 0), "rescaling")
        own, has_third = term("b_1_2_12"), less(0, term("per_row"))
        higher = {
            "c1": term("c1") + e * term("c0"),
            "c3": term("c3") + e * term("c2") + self.third / 6,
            "b_12p2": term("b_12p2") + e * (2 * own + e),
        }
        found = {name: where(has_third, value, 0) for name, value in higher.items()}
        found |= {"c2": term("c2") + e / 2, "b_1_2_12": ZERO if self.core.is_ratio else own + e}
        return {name: hold(value, name) for name, value in found.items()}

    def term(self, name: str) -> Node:
        return self.terms.get(name) or member(self.e, name)

    def back(self, y: Node) -> Node:
        return reduce(lambda inner, way: hold(way(inner), "y"), self.ways_back[::-1], y)

    def end_at(self, bound: float) -> Node:
        return hold((const(Fraction(bound)) - self.value) / self.error, "end")

    def ends(self) -> list[Node]:
        """Where the core meets its bounds; a ratio, also zero and infinity."""
        bounds = {*filter(math.isfinite, self.core.bounds), *[0] * self.core.is_ratio}
        ends = list(map(self.end_at, sorted(bounds)))
        if not self.core.is_ratio:
            return ends
        inverses = [*(1 / end for end in ends), ZERO]
        return [hold(1 / hold(each + self.curvature / 2), "end") for each in inverses]
