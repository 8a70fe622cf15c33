"""Brackets by contraction: what the runtime sums over units and directions, and what that gives.

Each derivative of g comes from Taylor coefficients along one line: with D_r(v) = r! c_r,

    D(p,q)     = (D_2(p+q) - D_2(p-q)) / 4
    D(a,q,q)   = (D_3(q+a) - D_3(q-a) - 2 D_3(a)) / 6
    D(p,p,q,q) = (D_4(p+q) + D_4(p-q) - 2 D_4(p) - 2 D_4(q)) / 12.

p and q are rows of a factor R of the units' sum of squares. a and b are the sums of the units,
weighted by their standardised influence and by its square.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.gradient import gradient
from ..graph.logic import INFINITY, all_of, equal, less, where
from ..graph.node import ONE, ZERO, Node, add, hold, mul, sqrt, symbol
from ..graph.routine import BRACKETS, MOMENTS, PARAMETERS, ROW, Case, Routine, argument, member
from ..graph.symbols import Kind, Mean, Monomial, Record, Scale
from .bases import centred_at, recentring
from .coordinates import Coordinates
from .difference import reweighted
from .leverage import leverage_terms
from .naming import bracket_name, named
from .notation import Bracket, parse_bracket
from .rounding import EPSILON
from .rowwise import at_row

_COEFFICIENTS = ("c1", "c2", "c3", "c4")


class _Jet:
    def __init__(self, name: str, record: Record) -> None:
        self.node = argument(name, record)
        self.c1, self.c2, self.c3, self.c4 = (member(self.node, field) for field in _COEFFICIENTS)


def _terms(name: str, doc: str, jets: list[_Jet], terms: dict[str, Node]) -> Routine:
    fields = {bracket_name(parse_bracket(k)) if k[0].isdigit() else k: v for k, v in terms.items()}
    record = Record(name.replace("terms_of_", "of_"), tuple(fields))
    return Routine(name, doc, [jet.node for jet in jets], [Case(fields)], record)


def summands(*, has_slopes: bool) -> list[Routine]:
    jet = Record("jet", _COEFFICIENTS + ("model_error", "leverage") * has_slopes)
    unit, q, a, plus, minus = (_Jet(name, jet) for name in ("unit", "q", "a", "plus", "minus"))

    def of_slopes(jet: _Jet, field: str) -> dict[str, Node]:
        return {field: member(jet.node, field)} if has_slopes else {}

    influence, mixed = hold(unit.c1, "influence"), hold((plus.c2 - minus.c2) / 2, "mixed")
    return [
        _terms(
            "terms_of_unit",
            "What a unit adds to the brackets, from the jet along it.",
            [unit],
            {
                **{f"1^{k}": influence**k for k in (2, 3, 4)},
                "1,11": 2 * influence * unit.c2,
                "111": 6 * unit.c3,
            },
        ),
        _terms(
            "terms_of_direction",
            "What a row q of the factor adds, from the jets along q, a, q + a and q - a.",
            [q, a, plus, minus],
            {
                "11": 2 * q.c2,
                "1,122": hold(plus.c3 - minus.c3) - 2 * a.c3,
                "1,2,13,23": mixed**2,
                "quartic": q.c4,
                **of_slopes(q, "leverage"),
            },
        ),
        _terms(
            "terms_of_pair",
            "What two rows of the factor add, from the jets along p + q and p - q.",
            [plus, minus],
            {"12^2": mixed**2, "pair_quartic": plus.c4 + minus.c4},
        ),
        _terms(
            "terms_of_tilt",
            "The brackets that need no sum, from the jets along a, b + a and b - a.",
            [a, plus, minus],
            {"1,2,12": 2 * a.c2, "1,2^2,12": mixed, "1,2,3,123": 6 * a.c3}
            | of_slopes(a, "model_error"),
        ),
    ]


def monomials_at_row(functional: Functional, coordinates: Coordinates, sample: int) -> Routine:
    results = {
        str(k): at_row(centred_at(monomial, 0), functional)
        for k, monomial in enumerate(coordinates.monomials[sample])
    }
    doc = "Each monomial of a row's deviations, less its mean. Over n, they are the row's vector."
    record = Record("monomials", tuple(results))
    return Routine("unit_vector", doc, [MOMENTS, PARAMETERS, ROW], [Case(results)], record)


def change_along(root: Node, coordinates: Coordinates) -> Routine:
    direction, step = argument("direction", Kind.REALS), argument("step")

    def shift(monomial: Monomial) -> Node:
        weight = member(direction, f"[{coordinates.weight(monomial[0].sample)}]")
        stride = hold(step / (1 + step * weight), "stride")
        if monomial[0].is_weight:  # in proportion to its mean
            return hold(-stride * weight)
        return hold(stride * member(direction, f"[{coordinates.index(monomial)}]"))

    doc = "The exact change of the functional, as the mean of the units takes a step."
    signature = [MOMENTS, PARAMETERS, direction, step]
    return Routine("change_along", doc, signature, [Case(reweighted(root, shift))])


def first_changes(root: Node, sample: int) -> Iterator[tuple[Node, dict[Monomial, Node]]]:
    """The slope by each moment, and that moment's by each monomial about the fixed centre."""
    for leaf, slope in gradient(root).items():
        own = (leaf.data.feature,) if isinstance(leaf.data, Mean) else leaf.data.monomial
        if own[0].sample == sample:
            unit = symbol(Scale(own[0])) if len(own) == 1 else ONE
            yield hold(slope * unit), {k[0]: c for k, c in recentring(own).items() if len(k) == 1}


def influence_by_gradient(root: Node, sample: int) -> Node:
    """In terms of `Deviation` symbols."""
    return add(
        slope * hold(add(c * centred_at(m, 0) for m, c in first.items()))
        for slope, first in first_changes(root, sample)
    )


def _field(name: str, *indices: int) -> Node:
    return member(BRACKETS, name + "".join(f"[{index}]" for index in indices))


class Contracted:
    """The brackets of `Standardised`, read from the runtime's sums. Those are in `unit`s of T."""

    # The indices that each sum has, and the standard errors by which it is yet to be divided.
    _SUMS = (
        ("1^3", 1, 3), ("1^4", 1, 4), ("1,11", 1, 2), ("11", 1, 1), ("1,122", 1, 1),
        ("1,2,13,23", 1, 2), ("12^2", 2, 2), ("1,2,12", 0, 1), ("1,2^2,12", 0, 1),
        ("1,2,3,123", 0, 1),
    )  # fmt: skip

    def __init__(self, functional: Functional, *, has_designs: bool) -> None:
        self.functional = functional
        self.samples = range(len(functional.samples))
        self.sizes = [_field("units", s) for s in self.samples]
        self.variances = [_field("b_1p2", s) for s in self.samples]
        self.total_variance = hold(add(self.variances), "b_1p2")
        self.stderr = _field("unit") * sqrt(self.total_variance)
        self.stderr_bound = _field("unit") * _field("stderr_bound")
        self.curvature_error = ZERO
        # Plain rows have no degrees of freedom to count, and no factor G/(G - 1).
        self.freedoms = [_field("freedom", s) if has_designs else ZERO for s in self.samples]
        self.is_design = less(0, self.freedoms[0])
        # No unit that has rows was drawn by chance.
        self.is_census = (
            all_of(equal(each, INFINITY) for each in self.freedoms) if has_designs else ZERO
        )
        reported = [
            hold(variance * where(self.is_design, n / (n - 1), 1), "variance" * has_designs)
            for variance, n in zip(self.variances, self.sizes, strict=True)
        ]
        self.reported_stderr = (
            _field("unit") * sqrt(hold(add(reported))) if has_designs else self.stderr
        )
        self.freedom = self.freedoms[0]
        if has_designs and len(reported) > 1:
            pairs = zip(reported, self.freedoms, strict=True)
            inverse = add(hold(v / hold(add(reported))) ** 2 / freedom for v, freedom in pairs)
            note = "Satterthwaite's degrees of freedom"
            self.freedom = hold(where(self.is_design, 1 / inverse, 0), "freedom", note)
        self.bracket: Callable[[str], Node] = cache(self._bracket)

    def _bracket(self, text: str) -> Node:
        bracket = parse_bracket(text)
        indices, errors = next(each[1:] for each in self._SUMS if each[0] == text)
        places = product(self.samples, repeat=indices)
        total = hold(add(_field(bracket_name(bracket), *place) for place in places))
        return named(total / sqrt(self.total_variance) ** errors, bracket)

    def per_row(self, power: int) -> Node:
        return add(
            (hold(variance / self.total_variance) ** power if len(self.sizes) > 1 else 1) / n
            for variance, n in zip(self.variances, self.sizes, strict=True)
        )

    def leverage_terms(self) -> dict[str, Node]:
        leverage = add(_field("leverage", s) for s in self.samples)
        ratio = _field("model_error") / sqrt(self.total_variance)
        return leverage_terms(leverage, ratio, hold(self.per_row(1)), self.is_design)

    def rounding_error(self, order: int) -> Node:
        """Rows lose to cancellation once; moments, once for each factor of a bracket."""
        loss = hold(_field("stderr_bound") / sqrt(self.total_variance), "cancellation")
        of_moments = _field("magnification") * sqrt(self.per_row(1)) ** (order - 1) * loss**order
        return EPSILON * loss * where(less(0, _field("magnification")), hold(of_moments), 1)

    def gives_order(self, order: int) -> Node:
        limited = self.is_design is not ZERO and order > 1
        return less(order - 1, _field("order")) if limited else ONE

    def units_needed(self, rows: Node) -> Node:
        """Given the rows that the order asked for would need."""
        return rows if self.is_design is ZERO else call("min", rows, _field("order") + 1)

    def of_bias(self, bracket: Bracket) -> Node:
        """[11], [111] or [1122], as a mean over its labels."""
        (points,) = bracket
        samples = [point.sample for point in dict.fromkeys(points)]
        sums = partial(_field, bracket_name(parse_bracket("".join(str(p.label) for p in points))))
        if len(samples) == 1:
            return sums(*samples) * self.sizes[samples[0]] ** (len(points) - 1) * _field("unit")
        s, t = samples
        own = (_field("rank", i) * _field("quartic", j) for i, j in ((s, t), (t, s)))
        total = hold(2 * _field("pair_quartic", s, t) - 4 * add(own), "b_1122")
        return total * mul(self.sizes[each] for each in samples) * _field("unit")
