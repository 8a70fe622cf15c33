"""The covariance of a long frame's functions of means, from the products of their columns."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..graph.evaluate import at_rows
from ..graph.gradient import gradient
from ..graph.node import ZERO, symbol
from ..graph.symbols import Central, Mean
from ..graph.walk import symbols_in
from ..runtime.arrays.slices import _slices
from ..tables.frames import Array, in_threads
from ..tables.outputs import Output
from ..tables.rows import Rows
from . import strips

_STRIP = 1 << 15  # rows, all of whose columns stay in the cache
_Term = tuple[Hashable, frozenset[Hashable]]  # a column, or None for 1, in rows that lack no other


def suits(rows: Rows) -> bool:
    def is_of_means(output: Output) -> bool:
        functional = output.analysed
        are_columns = [feature.text for feature in functional.features] == [*functional.samples[0]]
        return are_columns and not symbols_in([functional.output.root], Central)

    outputs = rows.outputs.of_an_arm
    is_plain = not rows.roles and rows.part == "grouped" and strips.suits(rows)
    return is_plain and not any(o.is_system for o in outputs) and all(map(is_of_means, outputs))


class Products:
    def __init__(self, rows: Rows) -> None:
        self.rows, outputs = rows, rows.outputs.of_an_arm
        self.terms = [*dict.fromkeys(term for output in outputs for term in self._terms_of(output))]
        # Raw products would lose the digits of data far from zero.
        self.centres = {name: self._centre(name) for name, _ in self.terms if name is not None}

    def _terms_of(self, output: Output) -> list[_Term]:
        columns = output.columns(0)
        gaps = frozenset(name for name in columns if self.rows.frame.gaps([name]) is not None)
        return [(name, gaps) for name in (*columns, None)]

    def _centre(self, name: Hashable) -> float:
        values = self.rows.frame.numbers(name)[:: 1 + self.rows.length // 1024].astype(float)
        return float(np.median(values[np.isfinite(values)].tolist() or 0))

    @cached_property
    def sums(self) -> Array:
        """Those of the terms' products, by cell."""
        frame, cells = self.rows.frame, self.rows.cells
        masks = {gaps: frame.gaps([*gaps]) for _, gaps in self.terms if gaps}

        @np.errstate(all="ignore")
        def of_strip(strip: slice) -> Array:
            codes = cells.cell[strip].astype(np.uint8)
            order = np.argsort(codes, kind="stable")
            terms = np.ones((len(self.terms), len(codes)))
            for values, (name, gaps) in zip(terms, self.terms, strict=True):
                if name is not None:
                    column = frame.numbers(name)[strip].take(order, mode="clip")
                    np.subtract(column, self.centres[name], out=values)
                if gaps:
                    values[np.asarray(masks[gaps])[strip][order]] = 0.0
            ends = np.bincount(codes, minlength=cells.groups * cells.width).cumsum()
            return np.array([terms[:, a:b] @ terms[:, a:b].T for a, b in pairwise([0, *ends])])

        return np.asarray(sum(in_threads(of_strip, _slices(self.rows.length, _STRIP))))

    @np.errstate(all="ignore")
    def covariance(self, lines: Sequence[tuple[Output, Sequence[int | None]]]) -> Array:
        cells, every = self.rows.cells, range(self.rows.cells.groups)
        sums = self.sums.reshape(cells.groups, cells.width, *self.sums.shape[1:])
        factors = np.zeros((len(lines), *sums.shape[:-1]))  # of each term, in a row's score
        for of_line, (output, arms) in zip(factors, lines, strict=True):
            *places, one = map(self.terms.index, self._terms_of(output))
            shifts = sums[..., places, one] / sums[..., [one], one]
            means = shifts + [self.centres[name] for name in output.columns(0)]
            functional, samples = output.analysed, [*enumerate(arm or 0 for arm in arms)]
            leaves = [[*map(Mean, functional.features_of(s))] for s, _ in samples]
            values = {m: means[:, arm, k] for s, arm in samples for k, m in enumerate(leaves[s])}
            slopes = gradient(functional.output.root)
            for s, arm in samples:
                for k, leaf in enumerate(leaves[s]):
                    slope = at_rows(slopes.get(symbol(leaf), ZERO), values | {**output.params})
                    of_line[:, arm, places[k]] += slope / sums[:, arm, one, one]
                    of_line[:, arm, one] -= slope / sums[:, arm, one, one] * shifts[:, arm, k]
        factors, sums = (np.nan_to_num(a, posinf=0, neginf=0) for a in (factors, sums))
        products = np.zeros((len(lines), cells.groups) * 2)
        products[:, every, :, every] = np.einsum(
            "lgai,gaij,mgaj->glm", factors, sums, factors, optimize=True
        )
        return products.reshape(len(lines) * cells.groups, -1)
