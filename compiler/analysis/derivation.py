"""`momentc.derive`: the formulas of one statistic, as SymPy expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy

from ..calculus.notation import Point, in_samples, labels_of, parse_bracket
from ..frontend.analyse import analyse
from ..frontend.files import SpecLike, load
from ..graph.functional import Functional
from ..graph.node import Node, Partial
from .expansion import CORRECTIONS, Expansion
from .names import Names
from .requests import HIGHEST_ORDER, STEPS, limited, text, whole
from .symbolic import Expr, Writer
from .tidy import tidy

if TYPE_CHECKING:
    from .edgeworth import Distribution

Samples = Sequence[int | str] | None


def derive(spec: SpecLike, **keys: Any) -> Derivation:
    """The formulas for a spec file, a catalogue name or an expression.

    Keywords such as `variables` and `parameters` are the spec's keys. The expression may use f, g
    and h as unspecified functions of moments, as in "g(mu)".
    """
    return Derivation(analyse(load(spec, **keys), free_functions=True))


class Derivation:
    """Each method returns a SymPy expression in plain symbols: `mu`, `mu2`, `mu3`, ...

    With several variables they are `mu_x`, `mu_xxy`, ...; `legend` says what each one means.
    """

    steps = STEPS
    """The work allowed for one formula. Raise it to wait for a longer one."""

    most_terms: int | None = None
    """If set, a formula is given up as soon as it grows longer than this."""

    def __init__(self, functional: Functional, plain: Derivation | None = None) -> None:
        """Given `plain`, this is its Studentized form."""
        self._functional = functional
        self._plain = plain
        self._names = Names(functional)
        self._writer: Writer = (
            plain._writer if plain else Writer(self._names, functional.output.root)
        )
        with limited("the Studentized statistic", plain.steps if plain else STEPS):
            self._expansion: Expansion = (
                plain._expansion.studentized() if plain else Expansion.of(functional)
            )

    @property
    def expression(self) -> Expr:
        """The statistic. In a Studentized one, the symbol `T` is the true value."""
        if self._plain is None:
            return self._writer.as_written(self._functional.output.root)
        error = self._plain.expression - sympy.Symbol("T")
        return error / sympy.sqrt(self._plain.coefficient(2, 1))

    def derivative(self, order: int = 1, *, samples: Samples = None) -> Expr:
        """T(x1, ..., xr), in the deviations `h1` = x1 - mu, ... The first is the influence.

        With several samples, `samples` gives each point's: a position, or a variable's name.
        """
        order = whole("order", order, 0, HIGHEST_ORDER)
        if order == 0:
            return self.coefficient(1, 0)
        block = tuple(map(Point, range(1, order + 1), self._positions(samples, order)))
        what = f"the derivative of order {order}"
        return self._formula(what, lambda: self._expansion.engine.derivative(block))

    def bracket(self, bracket: str, *, samples: Samples = None) -> Expr:
        """The expectation of a product of derivatives: "1,2^2,12" is E T(X1) T(X2)^2 T(X1, X2).

        With several samples, `samples` gives each label's. By default the result is summed over
        them all, a label that occurs c times in the sample of x weighing `lambda_x`^(1 - c).
        """
        which = parse_bracket(text("a bracket", bracket, "1,2^2,12"))
        what = f"the bracket {bracket!r}"
        if samples is None:
            return self._formula(what, lambda: self._expansion.over_samples(which))
        placed = in_samples(which, self._positions(samples, len(labels_of(which))))
        return self._formula(what, lambda: self._expansion.bracket(placed))

    def coefficient(self, r: int, i: int) -> Expr:
        """a_ri, the coefficient of 1/n^i in the r-th cumulant of the plug-in.

        There are a21, a22, a32, a43 and every a1i. With several samples, that of x has
        `lambda_x` times n rows.
        """
        r, i = whole("r", r, 1), whole("i", i, 0, HIGHEST_ORDER)
        return self._formula(f"a{r}{i}", lambda: self._expansion.coefficient(r, i))

    def correction(self, order: int | Sequence[int], *, method: str = "factorial") -> Expr:
        """S_i, the coefficient of 1/(n-1)_i in the estimate; with method="power", T_i, of 1/n^i.

        With several samples, give an order for each: (2, 1) goes with 1/((n1-1)_2 (n2-1)_1).
        """
        if method not in list(CORRECTIONS):
            raise ValueError(f"method must be 'factorial' or 'power', not {method!r}")
        given = order if isinstance(order, list | tuple) else [order]
        orders = [whole("order", each, 0, HIGHEST_ORDER) for each in given]
        if len(orders) != (count := len(self._functional.samples)):
            example = (1,) + (0,) * (count - 1) if count > 1 else 1
            raise ValueError(f"a correction takes one order for each sample, such as {example}")
        what = f"the correction of order {order}"
        return self._formula(what, lambda: self._expansion.correction(orders, method))

    def studentized(self) -> Derivation:
        """The same for (plug-in - T) / sqrt(a21 at the sample), where T is the true value."""
        if self._plain is not None:
            raise ValueError("this statistic is already Studentized")
        return self._studentized

    @cached_property
    def _studentized(self) -> Derivation:
        return Derivation(self._functional, self)

    def distribution(
        self, law: Any, n: int | Sequence[int] | None = None, *, order: int = 3, **parameters: float
    ) -> Distribution:
        """The Edgeworth and Cornish-Fisher series for this statistic, on n rows from a law.

        The law is a SciPy distribution, a sample (whose size is the default n), or a mapping of
        moments such as {"mu2": 1, "mu3": 0, ...}. Further keywords are the spec's parameters.
        """
        from .cumulant_values import distribution

        return distribution(self._functional, self._expansion, law, n, order, parameters)

    def legend(self, *formulas: Expr) -> dict[Expr, str]:
        """What each symbol in these formulas means; by default, those of the statistic."""
        symbols = set().union(*(each.free_symbols for each in formulas or [self.expression]))
        leaves = self._writer.leaves
        return {
            symbol: f"the derivative of {leaf.name} of order {', '.join(map(str, leaf.orders))}"
            if isinstance(leaf := leaves[symbol], Partial)
            else self._names.meaning(leaf)
            for symbol in sorted(symbols & set(leaves), key=lambda s: (len(s.name), s.name))
        }

    def _formula(self, what: str, work_out: Callable[[], Node]) -> Expr:
        with limited(what, self.steps):
            return self._writer.collected(tidy(work_out(), self.most_terms))

    def _positions(self, samples: Samples, count: int) -> list[int]:
        declared = self._functional.samples
        if samples is None and len(declared) == 1:
            return [0] * count
        if not isinstance(samples, list | tuple) or len(samples) != count:
            example = [declared[k % len(declared)][0] for k in range(count)]
            raise ValueError(f"say which sample each point is from, as in samples={example}")
        by_name = {name: position for position, names in enumerate(declared) for name in names}
        for sample in samples:
            if isinstance(sample, str) and sample not in by_name:
                raise ValueError(f"no sample has {sample!r}; they have {', '.join(by_name)}")
        return [
            by_name[s] if isinstance(s, str) else whole("a sample", s, 0, len(declared) - 1)
            for s in samples
        ]

    def _title(self) -> str:
        return "Studentized " * (self._plain is not None) + self._functional.name

    def __repr__(self) -> str:
        return f"<{self._title()}: {self.expression}>"

    def _repr_latex_(self) -> str:
        title = self._title().replace("_", " ")
        return rf"$\displaystyle \text{{{title}}} = {sympy.latex(self.expression)}$"
