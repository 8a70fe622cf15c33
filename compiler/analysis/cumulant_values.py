"""From a statistic and a law to the numbers that its distribution's series needs."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

from ..graph.functional import Functional
from ..graph.node import Node
from ..graph.symbols import Central, Size, Symbol
from .edgeworth import Distribution
from .expansion import Expansion
from .laws import Law, MissingMoment
from .numeric import Number, at_moments, mp
from .requests import limited, whole

_NEW_AT_ORDER = {1: [(1, 0), (2, 1)], 2: [(1, 1), (3, 2)], 3: [(2, 2), (4, 3)]}


def distribution(
    functional: Functional,
    expansion: Expansion,
    given: Any,
    n: int | Sequence[int] | None,
    order: int,
    parameters: Mapping[str, float],
) -> Distribution:
    if functional.output.is_unspecified:
        raise ValueError("a statistic with an unspecified function has no numerical distribution")
    law = Law(functional, given, parameters)
    sizes = _sizes(n, law)
    total = sum(sizes)

    def value_of(leaf: Symbol) -> Number:
        return mp.mpf(sizes[leaf.sample]) / total if isinstance(leaf, Size) else law(leaf)

    def evaluated(order: int) -> dict[tuple[int, int], Number]:
        with limited(f"the series of order {order}"):
            formulas = {key: expansion.coefficient(*key) for key in _NEW_AT_ORDER[order]}
        try:
            law.require(list(formulas.values()))
        except MissingMoment as error:
            hint = f"; order={order - 1} does without it" if order > 1 else ""
            raise MissingMoment(
                f"the series of order {order} needs a moment: {error}{hint}"
            ) from None
        values = {key: at_moments(formula, value_of) for key, formula in formulas.items()}
        if not all(map(mp.isfinite, values.values())):
            raise ValueError(f"{functional.name} is undefined, or not smooth, under this law")
        return values

    values = evaluated(1)
    _require_spread(functional.name, expansion.plain.coefficient(2, 1), value_of)
    error = mp.sqrt(values[2, 1] / total)

    def terms(order: int) -> list[float]:
        """The cumulants' terms that are new at this order, in units of the standard error."""
        found = evaluated(order).items()
        return [float(value / mp.mpf(total) ** i / error**r) for (r, i), value in found]

    return Distribution(float(values[1, 0]), float(error), terms, order)


def _sizes(n: int | Sequence[int] | None, law: Law) -> list[int]:
    count = len(law.functional.samples)
    if n is None and (not law.sizes or None in law.sizes):
        raise TypeError("give n, the number of rows")
    given = law.sizes if n is None else n if isinstance(n, list | tuple) else [n] * count
    if len(given) != count:
        raise ValueError(f"n must be one number, or {count}: one for each sample")
    return [whole("n", size, 1) for size in given]


def _require_spread(name: str, variance: Node, value_of: Callable[[Symbol], Number]) -> None:
    """An a21 that a nudge to the moments' last digits overturns is a zero, but for rounding."""
    random = Random(0)

    def nudged(leaf: Symbol) -> Number:
        return value_of(leaf) * (1 + 1e-13 * random.uniform(-1, 1) * isinstance(leaf, Central))

    value = at_moments(variance, value_of)
    if not all(abs(at_moments(variance, nudged) - value) < value / 100 for _ in range(3)):
        raise ValueError(
            f"a21 of {name} is not positive under this law, so the statistic has no normal "
            "limit to expand about"
        )
