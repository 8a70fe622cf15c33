"""A fit, and the columns of a table that it gives under the question's options."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from statistics import NormalDist
from types import ModuleType
from typing import Any

import numpy as np

from ..building.kernel import causes_of
from .diagnostics import Diagnostic, noting
from .fits import Holders
from .frames import Array
from .outputs import Output
from .question import Question
from .rows import Rows
from .table import FIGURES

_NODES = np.arange(-112, 113) / 16  # normal quantiles; a level beyond them would round to 1


@dataclass
class Fit:
    """An output in some arms. Its results are by group, and then by the module's own outputs."""

    output: Output
    arms: Sequence[int | None]
    module: ModuleType
    holders: Holders
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        names = getattr(self.module, "OUTPUTS", ()) if self.output.equations else ()
        return [*map(self.output.in_own_names, names)] or [self.output.name]

    def results(
        self, question: Question, groups: int, level: float, nulls: Sequence[float] = ()
    ) -> dict[str, Array]:
        """`n` has a first axis more, of the samples. A null is NaN where there is none."""
        shape = groups, len(self.names)
        fields = {name: np.full(shape, np.nan) for name in (*FIGURES, "pvalue")}
        fields["n"] = np.zeros((len(self.output.samples), *shape), np.int64)
        for holder, places in self.holders:
            unnamed = places.tolist() if holder.keys is None else ()
            with noting(self.diagnostics, self.module, self.output, self.arms, unnamed):
                figures = self._figures(holder, question, level)
            if not np.isnan(nulls).all():
                with causes_of(self.module):  # its doubts are those of the limits
                    pvalues = _pvalues(holder, question, level, np.nan_to_num(nulls))
                figures["pvalue"] = np.where(np.isnan(nulls), np.nan, pvalues)
            for name, values in figures.items():
                chosen = fields[name][..., places, :]
                fields[name][..., places, :] = np.reshape(values, chosen.shape)
        return fields

    @np.errstate(all="ignore")
    def curves(self, question: Question, groups: int, nodes: Array) -> Array:
        """Returns each result's limits at these positive normal quantiles, and their negatives."""
        is_symmetric = question.alternative == "symmetric"
        question = question if is_symmetric else replace(question, alternative="two-sided")
        limits = np.full((2, len(nodes), groups, len(self.names)), np.nan)
        plugins = limits[0, 0].copy()
        with causes_of(self.module):  # its doubts are those of the table's own limits
            for holder, places in self.holders:
                plugins[places] = np.reshape(holder.estimate(order=0), (len(places), -1))
            for (holder, places), (k, z) in product(self.holders, enumerate(nodes)):
                ends = _limits(holder, question, math.erf(z / math.sqrt(2)))
                limits[:, k, places] = np.reshape(ends, (2, len(places), -1))
        middles = limits[:, 0].mean(axis=0)
        middles = np.where(self.output.is_ranked | ~np.isfinite(middles), plugins, middles)
        return np.concatenate([limits[0, ::-1], middles[None], limits[1]])

    def _figures(self, holder: Any, question: Question, level: float) -> dict[str, Any]:
        if question.has_defaults:
            return dict(holder.summary(level=level)._asdict())
        options: dict[str, Any] = {"method": question.estimator} if question.estimator else {}
        if question.order is not None:
            most = 3 if question.part == "grouped" else 2
            options["order"] = min(question.order, self.module.ORDER, most)
        plugin, estimate = holder.estimate(order=0), holder.estimate(**options)
        figures = plugin, estimate, np.subtract(plugin, estimate), holder.stderr()
        limits = _limits(holder, question, level)
        return dict(zip(FIGURES, (*figures, *limits), strict=True), n=holder.n)


def fitted(rows: Rows, output: Output, arms: Sequence[int | None]) -> Fit:
    fit = Fit(output, arms, rows.module(output), [])
    with noting(fit.diagnostics, fit.module, output, arms):
        fit.holders = rows.holders(output, arms)
    return fit


def _limits(holder: Any, question: Question, level: float) -> Any:
    options: dict[str, Any] = {"method": question.method} if question.method else {}
    options |= {} if question.order is None else {"order": min(max(question.order, 1), 3)}
    return holder.interval(level=level, alternative=question.alternative, **options)


def _pvalues(holder: Any, question: Question, level: float, nulls: Array) -> Array:
    """A module's test inverts its default interval. Any other interval is inverted here."""
    if question.method is None and (question.order is None or question.order >= 3):
        null = nulls.tolist() if nulls[1:].size else float(nulls[0])
        pvalues = holder.pvalue(null=null, alternative=question.alternative)
        return np.reshape(pvalues, (-1, len(nulls)))

    def margin(level: float) -> Array:
        low, high = np.reshape(_limits(holder, question, level), (2, -1, len(nulls)))
        return np.asarray(np.minimum(nulls - low, high - nulls))

    return _inverted(margin, 1 if question.alternative in ("less", "greater") else 2, level)


@np.errstate(all="ignore")
def _inverted(margin: Callable[[float], Array], sides: int, level: float) -> Array:
    """Finds the tail at which a margin turns positive. It is exact at the table's own level."""
    tail = np.vectorize(lambda z: sides * math.erfc(z / math.sqrt(2)) / 2, "d")
    nodes = np.union1d(_NODES if sides == 1 else _NODES[_NODES > 0], [1e-9])
    nodes = np.union1d(nodes, [-NormalDist().inv_cdf((1 - level) / sides)])
    before = margin(1 - float(tail(nodes[0])))
    crossing, is_open = np.where(before >= 0, nodes[0], nodes[-1] + 0 * before), before < 0
    for start, end in pairwise(nodes):
        if not is_open.any():
            break
        after = margin(1 - float(tail(end)))
        between = start + (end - start) * np.nan_to_num(before / (before - after))
        crossing = np.where(is_open & (after >= 0), between, crossing)
        before, is_open = after, is_open & ~(after >= 0)
    return np.asarray(tail(crossing))
