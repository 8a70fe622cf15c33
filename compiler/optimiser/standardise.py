"""Taking the variances into the other atoms: mu3 / mu2^(3/2) becomes std_mu3.

A formula does not depend on the units in which moments are held, so this takes a variable out of
it, but for a common factor.
"""

from collections import Counter

from ..graph.functional import Functional, moment
from ..graph.node import Node, Op, Rational, factors_of, hold, mul, sqrt
from ..graph.symbols import Central, Scale
from ..graph.walk import postorder
from .terms import Powers, Sum, joined

RATIO = "ratio"  # the name of a product whose units cancel

_Degrees = dict[Node, int]
"""By a feature's variance, the power of its standard deviation that a value goes with."""


class Standardiser:
    def __init__(self, functional: Functional) -> None:
        self.functional = functional
        self.features = {moment((f, f)): f for f in functional.features}
        self.inverse_sds: dict[Node, Node] = {}  # by variance, for those that have been taken in
        self.moments: set[Node] = set()  # the standardised ones
        self._degrees: dict[Node, _Degrees] = {}
        self._atoms: dict[tuple[Node, frozenset[Node]], Node] = {}

    def __call__(self, total: Sum) -> Sum:
        """Only variances that divide it are taken in: any other may be zero and do no harm."""
        factors = Counter(factor for powers in total.terms for factor in powers)
        divisors = frozenset(b for b, exponent in factors if exponent < 0 and b in self.features)
        if not divisors or len(total.terms) < 2:
            return total
        degrees = {
            base: own
            for base in dict.fromkeys(base for base, _ in factors)
            if base not in divisors
            if (own := {v: d for v, d in self.degrees(base).items() if v in divisors})
        }
        # Under a root, an atom of odd degree would leave a fourth root of the variance.
        for base, exponent in factors:
            if exponent % 2 and any(d % 2 for d in degrees.get(base, {}).values()):
                del degrees[base]
        left = [self._variances_left(powers, degrees, divisors) for powers in total.terms]
        before = [joined(f for f in powers if f[0] in divisors) for powers in total.terms]
        new = [b for b in degrees if (b, frozenset(degrees[b])) not in self._atoms]
        cost = sum(not isinstance(base.data, Central) for base in new)
        if _spread(left) + cost > _spread(before):
            return total
        atoms = {base: self._standardised(base, own) for base, own in degrees.items()}
        terms: Counter[Powers] = Counter()
        for (powers, coefficient), variances in zip(total.terms.items(), left, strict=True):
            rest = ((atoms.get(b, b), exponent) for b, exponent in powers if b not in divisors)
            terms[joined([*rest, *variances])] += coefficient
        return Sum({powers: c for powers, c in terms.items() if c}, total.unit)

    def _variances_left(
        self, powers: Powers, degrees: dict[Node, _Degrees], divisors: frozenset[Node]
    ) -> Powers:
        taken = ((v, d * e // 2) for b, e in powers if b in degrees for v, d in degrees[b].items())
        return joined([*taken, *(factor for factor in powers if factor[0] in divisors)])

    def _standardised(self, base: Node, degrees: _Degrees) -> Node:
        key = base, frozenset(degrees)
        if key not in self._atoms:
            sds = (self._inverse_sd(v) ** d if d > 0 else sqrt(v) ** -d for v, d in degrees.items())
            value = hold(base.args[0]) if _is_ratio(base) else base  # it passes its name on
            self._atoms[key] = found = hold(value * mul(sds), self._name(base))
            self._degrees[found] = {v: d for v, d in self.degrees(base).items() if v not in degrees}
            if isinstance(base.data, Central):
                self.moments.add(found)
        return self._atoms[key]

    def _name(self, base: Node) -> str:
        if isinstance(base.data, Central):
            return f"std_{self.functional.name_of(base.data.monomial)}"
        if isinstance(base.data, Scale):
            return "sd" + self.functional.suffix_of(base.data.feature)
        if _is_ratio(base):
            return RATIO
        return f"std_{base.data.name}" if base.op is Op.HOLD and base.data.name else ""

    def _inverse_sd(self, variance: Node) -> Node:
        if variance not in self.inverse_sds:
            name = "inv_sd" + self.functional.suffix_of(self.features[variance])
            self.inverse_sds[variance] = hold(1 / sqrt(variance), name)
        return self.inverse_sds[variance]

    def degrees(self, root: Node) -> _Degrees:
        """Any would leave the value alone. These make the variances cancel."""
        if root not in self._degrees:
            for node in postorder([root], lambda node: node not in self._degrees):
                if node not in self._degrees:
                    self._degrees[node] = self._own_degrees(node)
        return self._degrees[root]

    def _own_degrees(self, node: Node) -> _Degrees:
        if isinstance(node.data, Central):
            return Counter(moment((f, f)) for f in node.data.monomial)
        if isinstance(node.data, Scale):
            return {moment((node.data.feature,) * 2): -1}
        if node.op is Op.MUL:
            total: dict[Node, Rational] = {}
            for base, exponent in factors_of(node):
                for variance, degree in self._degrees[base].items():
                    total[variance] = total.get(variance, 0) + degree * exponent
            return {v: int(d) for v, d in total.items() if d and d.denominator == 1}
        follows = node.args and (node.op is not Op.CALL or node.data == "abs")
        return self._degrees[node.args[0]] if follows else {}


def _is_ratio(node: Node) -> bool:
    return node.op is Op.HOLD and node.data.name == RATIO


def _spread(variances: list[Powers]) -> int:
    """How many factors they are, if those that all terms share count once."""
    return sum(map(len, variances if len(set(variances)) > 1 else variances[:1]))
