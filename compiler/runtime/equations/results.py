"""The results of solved data sets. The rules are printed routines; these are the loops."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays.report import _groups_with
from ..holders.fits import _Asked, _Fit, _nulls
from ..printed.constants import _CAUSES_OF_ROOTS, _NOT_SMOOTH
from ..printed.rules import _estimate_of, _Figures, _limits_of, _pvalue_of, _stderr_of
from ..printed.switches import BACKEND, HAS_CORRELATION, HAS_HOLDERS, PARTS
from ..shared.checks import _level, _one_of, _whole
from ..shared.records import _Spec, _System
from ..shared.types import _Answer
from .solution import _NO_SUMS, _Solution

_ALTERNATIVES = ("two-sided", "less", "greater", "symmetric")
# Given a data set's place and its solution, it finds for each output values, and then a status.
_Rule = Callable[[int, _Solution], Sequence[Sequence[float]]]


class _RootQuery(NamedTuple):
    order: int
    estimator: str = "guarded"
    method: str = "jackknife"
    alternative: str = "two-sided"
    level: float = 0.95
    null_value: float = 0.0


def _estimate_rule(system: _System, order: int | None, method: str) -> _Rule:
    _one_of("method", method, ("guarded", "factorial", "power"))
    order = system.order if order is None else _whole("order", order, 0, system.order)
    query = _RootQuery(order, method)
    return lambda _, solution: [_estimate_of(query, f) for f in solution.figures]


def _interval_rule(
    level_of: Callable[[int], float], order: int, method: str, alternative: str
) -> _Rule:
    _one_of("method", method, ("jackknife", "series"))
    _one_of("alternative", alternative, _ALTERNATIVES)
    query = _RootQuery(_whole("order", order, 1, 3), "", method, alternative)

    def limits(place: int, solution: _Solution) -> list[Sequence[float]]:
        own = query._replace(level=level_of(place))
        sums = solution.sums or [_NO_SUMS] * len(solution.figures)
        return [_limits_of(own, *output) for output in zip(solution.figures, sums)]

    return limits


def _pvalue_rule(spec: _Spec, null: Any, alternative: str) -> _Rule:
    _one_of("alternative", alternative, _ALTERNATIVES)
    queries = [_RootQuery(0, alternative=alternative, null_value=t) for t in _nulls(spec, null)]
    return lambda _, solution: [*map(_pvalue_of, queries, solution.figures)]


def _summary_rule(system: _System, level: float) -> _Rule:
    query = _RootQuery(system.order, level=_level("level", level))

    def summary(f: _Figures, n: float) -> Sequence[float]:
        plugin, _ = _estimate_of(_RootQuery(0), f)
        (estimate, first), (error, second) = _estimate_of(query, f), _stderr_of(f)
        low, high, _ = _limits_of(query, f, _NO_SUMS)
        return plugin, estimate, plugin - estimate, error, low, high, round(n), max(first, second)

    return lambda _, solution: [summary(f, solution.n) for f in solution.figures]


class _Solved(_Fit):
    """Equations, solved for each data set: a series, in a group or domain if there are any.

    `solve` may be asked for more: the "series", the "influence", or the rows "as independent".
    """

    clusters: Any = None

    def __init__(
        self, spec: _Spec, solve: Callable[[str], list[_Solution]], shape: tuple[int, ...]
    ) -> None:
        assert spec.system
        self.spec, self.system, self.solve, self.shape = spec, spec.system, solve, shape
        self.solved = dict[str, list[_Solution]]()

    def solutions(self, more: str = "") -> list[_Solution]:
        if more not in self.solved:
            self.solved[more] = self.solve(more)
        return self.solved[more]

    def shaped(self, values: list[Any], axes: int = 1) -> Any:
        """Given those of each data set, with so many axes of the outputs."""
        if BACKEND == "python":
            return values[0] if self.spec.has_outputs else values[0][0]
        else:
            outputs = (self.system.output_count,) * axes if self.spec.has_outputs else ()
            shape = (*self.shape, *outputs)
            return np.reshape(values, shape) if shape else np.ravel(values)[0].item()

    def answer(self, result: str, options: _Asked) -> _Answer:
        if "estimate" in PARTS and result == "estimate":
            return self.by_rule(_estimate_rule(self.system, **options), 1)
        if "interval" in PARTS and result == "interval":
            level = _level("level", options["level"])
            return self.limits_by(lambda _: level, options)
        if "pvalue" in PARTS and result == "pvalue":
            return self.by_rule(_pvalue_rule(self.spec, **options), 1)
        if "summary" in PARTS and result == "summary":
            return self.by_rule(_summary_rule(self.system, **options), 7)
        if "stderr" in PARTS and result == "stderr":
            return self.by_rule(lambda _, solution: [*map(_stderr_of, solution.figures)], 1)
        raise NotImplementedError

    def by_rule(self, rule: _Rule, width: int, more: str = "") -> _Answer:
        answers = [rule(*each) for each in enumerate(self.solutions(more))]
        fields = [self.shaped([[each[k] for each in own] for own in answers]) for k in range(width)]
        return fields, self.causes([[each[-1] for each in own] for own in answers], more)

    def causes(self, statuses: list[list[float]], more: str) -> list[str]:
        """Each names the unknowns or outputs, and the groups."""
        system, causes = self.system, []
        texts = {**_CAUSES_OF_ROOTS, **system.causes}
        for status in sorted({int(s) for own in statuses for s in own} & {*texts}, reverse=True):
            having = [k for k, own in enumerate(statuses) if status in own]
            culprits = [self.solutions(more)[k].culprit for k in having]
            names = {system.unknowns[k]: None for k in culprits if 0 <= k < len(system.unknowns)}
            if self.spec.has_outputs and status <= _NOT_SMOOTH:
                pairs = (pair for k in having for pair in zip(self.spec.names, statuses[k]))
                names = {name: None for name, own in pairs if own == status}
            listed = ", ".join([*names][:3]) + " and others" * (len(names) > 3)
            causes.append(texts[status] + f": see {listed}" * bool(names))
            if BACKEND != "python" and HAS_HOLDERS and self.keys is not None:
                groups = np.floor_divide(having, len(statuses) // len(self.keys))
                has_it = np.isin(range(len(self.keys)), groups)
                causes[-1] = _in_groups(causes[-1], self.keys, has_it)
        return causes + [text for solution in self.solutions(more) for text in solution.unmet][:3]

    if "interval" in PARTS:

        def limits_by(self, level_of: Callable[[int], float], options: _Asked) -> _Answer:
            order, method = options["order"], options["method"]
            if self.system.is_ranked and method != "jackknife":
                raise ValueError("ranks and quantiles have one kind of interval; leave method out")
            rule = _interval_rule(level_of, order, method, options["alternative"])
            return self.by_rule(rule, 2, "series" * (method == "series"))

        def limits_at(self, levels: list[float], options: _Asked) -> _Answer:
            return self.limits_by(levels.__getitem__, options)

    if "influence" in PARTS:

        def influence(self, table: Any) -> _Answer:
            _, causes = self.by_rule(_estimate_rule(self.system, 0, "guarded"), 0, "influence")
            values = [solution.influence for solution in self.solutions("influence")]
            if BACKEND == "python":
                return [[[*row] if self.spec.has_outputs else row[0] for row in values[0]]], causes
            else:
                rows = np.reshape(values, (len(values), table.length, self.system.output_count))
                return [rows if self.spec.has_outputs else rows[..., 0]], causes

    if HAS_CORRELATION:

        def correlation(self) -> Any:
            return self.shaped([*map(_correlation_of, self.solutions())], 2)

        def freedoms(self, sizes: Sequence[Any]) -> list[float]:
            return [solution.figures[0].freedom for solution in self.solutions()]

    if HAS_HOLDERS:

        def sizes(self) -> Sequence[Any]:
            return [self.shaped([[round(s.n)] * len(s.figures) for s in self.solutions()])]

        def design_effect(self) -> Any:
            effects = []
            for design, plain in zip(self.solutions(), self.solutions("as independent")):
                errors = np.array([[f.error for f in each.figures] for each in (design, plain)])
                with np.errstate(all="ignore"):
                    effects.append((errors[0] / errors[1]) ** 2 * (design.n - 1) / plain.n)
            return self.shaped(effects)


def _correlation_of(solution: _Solution) -> list[list[float]]:
    units = [1 / f.error if f.error > 0 else math.nan for f in solution.figures]
    pairs = zip(solution.covariance, units)
    return [[min(max(v * a * b, -1.0), 1.0) for v, b in zip(row, units)] for row, a in pairs]


def _in_groups(words: str, keys: Any, chosen: Any) -> str:
    return _groups_with(keys, lambda groups: int(chosen[groups].any()))(0, words)
