"""The doubts that come with a value, and that no term of the expansion shows."""

from collections.abc import Sequence
from fractions import Fraction

from ..graph.functional import Functional, moment
from ..graph.functions import call
from ..graph.logic import all_of, any_of, at_most, less, where
from ..graph.node import Node, Op, add, factors_of, hold, magnitude, sqrt, symbol, terms_of
from ..graph.routine import member
from ..graph.statuses import status
from ..graph.symbols import Central, Feature, Mean, Scale
from ..graph.walk import postorder, symbols_in
from .checks import UNDEFINED
from .scaling import in_units

_FEW_ROWS = Fraction(11, 2)
_FEW_ULPS = Fraction("1e-15")
# A return or a share is left over from numbers near 1, or near 100, and has their rounding.
_OF_UNITY = Fraction("1e-17"), Fraction("1e-13")
_HALF_THE_DIGITS = Fraction("1e-8")


def _divisors(functional: Functional) -> list[tuple[Feature, ...]]:
    """The features of each denominator that is made of central moments alone."""
    output = functional.output
    products = (node for node in postorder([output.root]) if node.op is Op.MUL)
    bases = {base: None for node in products for base, p in factors_of(node) if p < 0}
    alone = {pivot.remaining: pivot.variance for pivot in output.pivots}
    found = {
        tuple(sorted({f for leaf in symbols_in([base], Central) for f in leaf.monomial})): None
        for base in (alone.get(each, each) for each in bases)
        if not symbols_in([base], Mean)
    }
    return list(filter(None, found))


def _size(functional: Functional, feature: Feature) -> Node:
    """That to which its rounding is proportional. A sum has the rounding of its terms."""
    own, others = functional.features[feature], {v: k for k, v in functional.features.items()}
    terms = [(w, others[t]) for w, t in terms_of(own) if t in others and t is not own]
    sizes = (magnitude(w) * (call("abs", symbol(Mean(f))) + symbol(Scale(f))) for w, f in terms)
    return call("abs", symbol(Mean(feature))) + add(sizes)


def rests_on_rounding(functional: Functional) -> Node:
    """Whether it divides by a variance that is only the rounding of the data."""

    def spread(feature: Feature) -> Node:
        return hold(symbol(Scale(feature)) * sqrt(moment((feature, feature))), "spread")

    def is_rounding(feature: Feature) -> Node:
        own, size = spread(feature), _size(functional, feature)
        is_left_over = all_of([less(_OF_UNITY[0], own), less(own, _OF_UNITY[1])])
        return at_most(own, where(is_left_over, _HALF_THE_DIGITS, _FEW_ULPS) * size)

    flag = any_of(all_of(map(is_rounding, each)) for each in _divisors(functional))
    return hold(flag, "is_rounding")


def with_few_rows(found: Node, counts: Sequence[Node]) -> Node:
    """Given the status of a result, and how many rows meet each condition."""
    are_few = any_of(less(in_units(count), _FEW_ROWS) for count in counts)
    return where(all_of([are_few, less(found, UNDEFINED)]), status("FEW_MEET"), found)


def doubted(found: Node, is_rounding: Node, e: Node | None = None) -> Node:
    """The status that is reported. `e` is the expansion, if the result is made of one."""
    reported = found
    if e is not None:
        is_hidden = less(0, member(e, "is_leveraged"))
        is_lesser = less(found, status("CONSTANT_SAMPLE_1"))
        reported = where(all_of([is_hidden, is_lesser]), status("LEVERAGE"), found)
    return where(all_of([is_rounding, less(found, UNDEFINED)]), status("ROUNDED"), reported)
