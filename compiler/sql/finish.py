"""The query's rows, as a source of sums."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..tables.frames import Array, Indicator, shown
from ..tables.outputs import Output
from ..tables.question import NeedsRows
from ..tables.summed_rows import FPC, SummedRows
from .moments import Totals, summed
from .plan import TOO_MANY_PRODUCTS, Plan, name_of_product


class Result(NamedTuple):
    keys: Mapping[Hashable, Any]  # by the names of the table's columns
    totals: Totals


class QueryRows(SummedRows):
    def __init__(self, plan: Plan, result: Result) -> None:
        _check_values(plan, result.totals)
        has_rows = result.totals["row_count"] > 0  # a day may have none
        totals = {name: values[has_rows] for name, values in result.totals.items()}
        self.plan, self.totals, counts = plan, totals, totals["row_count"]
        weights = counts if plan.weights is None else totals["weight_sum"]
        columns, of_sample = {**result.keys, FPC: totals.get("fpc")}, partial(summed, plan, totals)
        failures = [np.nansum(totals.get(name, 0)) for name in plan.checks]
        super().__init__(columns, plan.outputs, plan.modules, counts, weights, of_sample, failures)

    def covariance(self, lines: Sequence[tuple[Output, Sequence[int | None]]]) -> Array | None:
        """Without clusters, it is in the sums of products across the outputs."""
        terms, cells = self.plan.terms, self.cells
        if self.plan.has_units:
            return None
        names = [name_of_product(a, b) for a, b in product(terms, terms)]
        if not names or not all(name in self.totals for name in names):
            if self.question.needs_covariance:
                raise NeedsRows(TOO_MANY_PRODUCTS)
            return np.eye(len(lines) * cells.groups)
        products = np.nan_to_num([self.totals[name] for name in names])
        products = products.reshape(len(terms), len(terms), -1)
        covariance = np.zeros((len(lines), cells.groups) * 2)
        for group in range(cells.groups):
            rows = np.flatnonzero((cells.group == group) & ~self.unusable)
            slopes = np.array([self._slopes(*line, rows) for line in lines])
            halfway = np.einsum("iar,abr->ibr", slopes, products[..., rows])
            covariance[:, group, :, group] = np.einsum("ibr,jbr->ij", halfway, slopes)
        return covariance.reshape(len(lines) * cells.groups, -1)

    def _slopes(self, output: Output, arms: Sequence[int | None], rows: Array) -> Array:
        """Returns what each term is multiplied by in a row's part of the error, by row of sums."""
        chosen = [np.flatnonzero(self.cells.arm[rows] == arm) for arm in arms]
        merged, gradients = self.tangent(output, [rows[places] for places in chosen])
        slopes = np.zeros((len(self.plan.terms), len(rows)))
        for s, gradient in enumerate(gradients):
            block, _, monomials = self.plan.reading(output, s)
            for k, term in enumerate(self.plan.terms):
                if term.block is block:
                    sums = np.outer([m == term.monomial for m in monomials], chosen[s] >= 0)
                    slopes[k, chosen[s]] += gradient @ merged[s].totals(s, sums)
        size = np.abs(slopes).max(initial=0)
        return slopes / size if 0 < size < np.inf else np.zeros_like(slopes)


def _check_values(plan: Plan, totals: Totals) -> None:
    if not totals["row_count"].sum():
        raise ValueError("there are no rows of data")
    if place := int(np.nan_to_num(totals.get("momentc_unread", np.zeros(1))).max()):
        column = [*plan.read.values()][place - 1]
        if isinstance(column, Indicator):
            raise ValueError(f"the regressor {shown(column.column)} gained a value as it was read")
        raise ValueError(f"the column {shown(column)} holds something other than numbers")
    if plan.weights is not None and totals["weight_faults"].any():
        if "fweights" in plan.question.roles:
            raise ValueError("fweights must be whole numbers, 0 or more; else give weights")
        raise ValueError("weights must be finite and not negative")
