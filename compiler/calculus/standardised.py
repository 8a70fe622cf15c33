"""The brackets that confidence limits need, in units of the standard error."""

from functools import cache
from itertools import product

from ..graph.functional import Functional, moment
from ..graph.functions import call
from ..graph.node import ZERO, Fence, Node, add, hold, mul, sqrt, symbol
from ..graph.symbols import Monomial, Size
from .bases import centred_product
from .engine import Engine
from .leverage import in_quadrature, leverage_terms, regressors_of
from .naming import named, unless_constant
from .notation import in_samples, labels_of, parse_bracket
from .rounding import EPSILON, gross_correction


class Standardised:
    """Brackets are summed over the samples that their labels can come from.

    A label that occurs c times in a sample of n rows weighs n^(1-c), so that [1^2] is the variance
    of the plug-in. The partial derivatives of g are first divided by `stderr_bound`, which keeps
    their products in range whatever the statistic's units.
    """

    def __init__(self, functional: Functional, root: Node) -> None:
        self.functional = functional
        self.sizes = [symbol(Size(sample)) for sample in range(len(functional.samples))]
        plain = Engine(root, scaled=True)
        self.monomials = plain.linear_basis.monomials
        self.stderr_bound = hold(
            add(
                unless_constant(
                    call("abs", plain.linear.partial((i,)))
                    * sqrt(moment(m * 2) / self.sizes[m[0].sample]),
                    functional,
                    [m[0].sample],
                )
                for i, m in enumerate(self.monomials)
                if plain.linear.partial((i,)) is not ZERO
            ),
            "stderr_bound",
            "the standard error, were nothing to cancel",
        )
        self.engine = Engine(
            root,
            scaled=True,
            finish=lambda g: hold(g / self.stderr_bound, "partial", fence=Fence.KEPT),
        )
        self.bracket = cache(self._bracket)
        self.variances = [self.scaled("1^2", [sample]) for sample in range(len(self.sizes))]
        variance = call("max", add(self.variances), 0)
        self.variance = hold(variance, "b_1p2", "[1^2], in units of that bound")
        self.stderr = self.reported_stderr = self.stderr_bound * sqrt(self.variance)
        self.is_design = self.is_census = ZERO

    def scaled(self, text: str, samples: list[int]) -> Node:
        bracket = in_samples(parse_bracket(text), samples)
        points = [point for block in bracket for point in block]
        weight = mul(self.sizes[p.sample] ** (1 - points.count(p)) for p in set(points))
        return unless_constant(self.engine.bracket(bracket) * weight, self.functional, samples)

    def _bracket(self, text: str) -> Node:
        bracket = parse_bracket(text)
        choices = product(range(len(self.sizes)), repeat=len(labels_of(bracket)))
        total = hold(add(self.scaled(text, list(samples)) for samples in choices))
        return named(total / sqrt(self.variance) ** len(bracket), bracket)

    def per_row(self, power: int) -> Node:
        """The sum over samples of (the sample's part of the variance)^power / n."""
        return add(
            hold(self.scaled("1^2", [sample]) / self.variance) ** power / n if len(self.sizes) > 1
            else 1 / n
            for sample, n in enumerate(self.sizes)
        )  # fmt: skip

    def leverage_terms(self) -> dict[str, Node]:
        regressors = regressors_of(self.functional.output)
        error, shares = in_quadrature([each.model_error for each in regressors])
        logs = (Standardised(self.functional, call("log", each.variance)) for each in regressors)
        leverage = add(
            share * hold(log.stderr) ** 2 for share, log in zip(shares, logs, strict=True)
        )
        return leverage_terms(leverage, error / self.stderr, hold(self.per_row(1)), ZERO)

    def rounding_error(self, order: int) -> Node:
        """Of the limits' term of this order, in standard errors."""
        return EPSILON * sqrt(self.per_row(1)) ** (order - 1) / sqrt(self.variance) ** (order + 1)

    @property
    def curvature_error(self) -> Node:
        """What rounding may add to [12^2]."""
        gross = gross_correction(self.functional, self.engine.linear, self.monomials, 1)
        return 40 * EPSILON * gross**2 / self.variance

    def tilt(self, monomial: Monomial) -> Node:
        """The moment's shift, for weights that move the plug-in by one standard error."""
        sample = monomial[0].sample
        covariance = add(
            self.engine.linear.partial((i,)) * centred_product(tuple(sorted([monomial, other])))
            for i, other in enumerate(self.monomials)
            if other[0].sample == sample
        )
        shift = hold(covariance) / (self.sizes[sample] * sqrt(self.variance))
        return hold(unless_constant(shift, self.functional, [sample]), "tilt")
