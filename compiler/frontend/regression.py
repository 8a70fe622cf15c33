"""Least squares, as Gaussian elimination on the covariances."""

from collections.abc import Sequence

from ..graph.functional import Pivot, Slope, moment
from ..graph.node import Node, add, factors_of, group, split_coefficient
from ..graph.symbols import Central
from .expectation import Expectations


class Regression:
    """Of `response` on a constant and the regressors, which are eliminated in their order."""

    def __init__(self, moments: Expectations, response: Node, regressors: Sequence[Node]) -> None:
        self.moments, self.columns = moments, [*regressors, response]
        # Entry j of row k is the covariance of columns k and j, given those before k.
        self.rows: list[dict[int, Node]] = []
        self.pivots: list[Pivot] = []
        for k, column in enumerate(regressors):
            plain = {j: moments.central([column, c]) for j, c in enumerate(self.columns) if j >= k}
            self.rows.append({j: self._reduced(value, k, j) for j, value in plain.items()})
            self.pivots.append(Pivot(self.rows[k][k], plain[k]))

    def _reduced(self, covariance: Node, k: int, j: int) -> Node:
        return group(covariance - add(row[k] * row[j] / row[i] for i, row in enumerate(self.rows)))

    def last_slope(self) -> Slope:
        k = len(self.rows)
        remaining = self._reduced(self.moments.central([self.columns[k]] * 2), k, k)
        return Slope(self.rows[-1][k], self.rows[-1][k - 1], remaining)

    def _less_fit(self, values: Sequence[Node]) -> Node:
        """The last of these, less each other times its slope."""
        last = len(self.rows)
        slopes: dict[int, Node] = {}
        for k, row in reversed(list(enumerate(self.rows))):
            slopes[k] = group(row[last] - add(row[j] * b for j, b in slopes.items())) / row[k]
        return values[last] - add(slope * values[k] for k, slope in slopes.items())

    def residual(self) -> Node:
        return self._less_fit([column - self.moments.raw(column) for column in self.columns])

    def intercept(self) -> Node:
        return self._less_fit([self.moments.raw(column) for column in self.columns])


def slopes_in(product: Node) -> list[Slope]:
    """Those that are written out, as cov(x, y) / var(x)."""
    exponents = dict(factors_of(split_coefficient(product)[1]))
    found = []
    for covariance, exponent in exponents.items():
        if exponent == 1 and isinstance(covariance.data, Central):
            pair = covariance.data.monomial
            for x, y in (pair, pair[::-1]) if len(pair) == 2 else ():
                if exponents.get(variance := moment((x, x))) == -1:
                    remaining = group(moment((y, y)) - covariance**2 / variance)
                    found.append(Slope(covariance, variance, remaining))
    return found
