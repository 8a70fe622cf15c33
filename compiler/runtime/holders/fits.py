"""A fit is all the outputs of a spec, fitted to some data. Every public holder has one."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Optional

import numpy as np

from ..printed.constants import _Record, _Result
from ..printed.queries import _QUERIES, _Query
from ..printed.switches import (
    BACKEND,
    HAS_CORRELATION,
    HAS_HOLDERS,
    HAS_SIZES,
    PARTS,
    SEVERAL_SAMPLES,
)
from ..shared.causes import _reported
from ..shared.checks import _real
from ..shared.records import _Output, _Spec
from ..shared.types import _Answer, _Parameters

if TYPE_CHECKING or BACKEND != "python":
    from ..arrays.states import _field
    from ..arrays.tables import _Table
else:
    from ..python.compute import _field
    from ..python.tables import _Table


_Asked = dict[str, Any]  # a result's options, by name


class _Fit:
    """Moments and equations each have their own kinds."""

    spec: _Spec
    if HAS_HOLDERS:
        keys: Any = None  # of its groups or domains
        columns: Sequence[Any] = ()  # what the columns of the keys say of themselves

    def answer(self, result: str, options: _Asked) -> _Answer:
        raise NotImplementedError


def _answer(fit: _Fit, result: str, **options: Any) -> Sequence[_Result]:
    return _reported(fit.spec, fit.answer(result, options))


def _sizes(counts: Sequence[Any]) -> Any:
    """Numbers of rows, by sample, as integers. Only several samples make a tuple."""
    if BACKEND == "python":
        sizes: list[Any] = [[*map(int, n)] if isinstance(n, list) else int(n) for n in counts]
    else:
        sizes = [n.astype(np.int64) if getattr(n, "ndim", 0) else int(n) for n in counts]
    return tuple(sizes) if SEVERAL_SAMPLES and sizes[1:] else sizes[0]


def _nulls(spec: _Spec, null: Any) -> list[float]:
    """One for each output, given a number, a list, or a dict by name."""
    wanted = f"null must be a number, or one for each of the {len(spec.names)} outputs"
    if isinstance(null, Mapping):
        if {*null} != {*spec.names}:
            names = ", ".join(spec.names)
            raise ValueError(f"{wanted}; a dict must have the names of the outputs: {names:.200}")
        null = [null[name] for name in spec.names]
    if isinstance(null, str) or not hasattr(null, "__len__"):
        null = [null] * len(spec.names)
    if len(null) != len(spec.names):
        raise ValueError(wanted)
    return [_real("null", value) for value in null]


def _needs_rows_error(query: _Query) -> ValueError:
    return ValueError(f"the jackknife needs the rows themselves; pass them to {query.question}()")


def _parameters_of(output: _Output, p: _Parameters) -> _Parameters:
    values = [p[k] for k in output.parameters]
    return tuple(values if BACKEND == "python" else np.array(values, float))


def _tables_of(output: _Output, tables: Sequence[_Table]) -> list[_Table]:
    """Its own columns, of those of its samples that are given."""
    by_sample = {table.sample: table for table in tables}
    return [
        _Table(s, [by_sample[sample].columns[c] for c in columns], *by_sample[sample][2:])
        for s, (sample, columns) in enumerate(zip(output.samples, output.columns))
        if sample in by_sample
    ]


def _side_by_side(spec: _Spec, answers: Sequence[_Answer]) -> _Answer:
    """The answers of all outputs as one, in which each cause names those that have it."""
    if spec.has_outputs:
        blamed: dict[str, list[str]] = {}
        for name, (_, causes) in zip(spec.names, answers):
            for cause in causes:
                blamed.setdefault(cause, []).append(repr(name))
        by_names: dict[str, list[str]] = {}
        for cause, names in blamed.items():
            listed = ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)
            by_names.setdefault(listed, []).append(cause)
        fields = zip(*(fields for fields, _ in answers))
        return (
            [[*field] if BACKEND == "python" else np.stack(field, axis=-1) for field in fields],
            [f"{names}: {'; '.join(causes)}" for names, causes in by_names.items()],
        )
    else:
        return answers[0]


def _in_every_sample(spec: _Spec, output: _Output, values: Sequence[Any], zeros: Any) -> list[Any]:
    """An output's values by its own samples, with zeros for the spec's others."""
    read = dict(zip(output.samples, values))
    return [read[s] if s in read else zeros(s) for s in range(len(spec.samples))]


class _OfMoments(_Fit):
    """Outputs that are functions of moments. Each is answered apart, by `evaluate`."""

    records: Sequence[list[_Record]]  # by output, then its own sample

    def __init__(self, spec: _Spec, p: _Parameters) -> None:
        self.spec, self.p = spec, p
        self.parameters = [_parameters_of(output, p) for output in spec.outputs]

    def evaluate(self, k: int, query: _Query) -> _Answer:
        raise NotImplementedError

    def answer_of(self, k: int, result: str, options: _Asked) -> _Answer:
        stat = self.spec.outputs[k].stat
        if options.get("order", 0) is None:
            options = options | {"order": stat.order}
        query = _QUERIES[result](stat, **options)
        if HAS_SIZES and SEVERAL_SAMPLES and self.spec.has_outputs and query.ends_with_sizes:
            (fields, causes), first = self.evaluate(k, query), -stat.samples
            return [*fields[:first], *self.by_sample(k, fields[first:])], causes
        return self.evaluate(k, query)

    def answer(self, result: str, options: _Asked) -> _Answer:
        if not self.spec.has_outputs:
            return self.answer_of(0, result, options)
        else:
            asked = [options] * len(self.parameters)
            if "pvalue" in PARTS and "null" in options:
                asked = [options | {"null": null} for null in _nulls(self.spec, options["null"])]
            answers = [self.answer_of(k, result, given) for k, given in enumerate(asked)]
            return _side_by_side(self.spec, answers)

    if SEVERAL_SAMPLES:

        def by_sample(self, k: int, sizes: Sequence[Any]) -> list[Any]:
            return _in_every_sample(self.spec, self.spec.outputs[k], sizes, lambda _: 0 * sizes[0])

    if HAS_HOLDERS:

        def sizes_of(self, k: int) -> Sequence[Any]:
            return [_field(record, 0) for record in self.records[k]]

        def sizes(self) -> Sequence[Any]:
            sizes = [self.sizes_of(k) for k in range(len(self.parameters))]
            if SEVERAL_SAMPLES:
                sizes = [self.by_sample(k, own) for k, own in enumerate(sizes)]
            return _side_by_side(self.spec, [(own, []) for own in sizes])[0]

    if HAS_CORRELATION:

        def products(self) -> Any:
            """The outputs' covariance, but for a factor of each."""
            raise NotImplementedError

        def correlation(self) -> Any:
            """It is NaN for an output with no standard error, or one of 0."""
            ((errors,), _), products = self.answer("stderr", {}), self.products()
            if BACKEND == "python":
                sizes = [row[k] if errors[k] > 0 else 0 for k, row in enumerate(products)]
                units = [size**-0.5 if size > 0 else math.nan for size in sizes]
                return [[v * a * b for v, b in zip(row, units)] for row, a in zip(products, units)]
            else:
                variances = np.diagonal(products, axis1=-1, axis2=-2)
                per = np.where((errors > 0) & (variances > 0), variances, math.nan) ** -0.5
                return np.clip(products * per[..., None] * per[..., None, :], -1, 1)

        def freedoms(self, sizes: Sequence[Any]) -> Any:
            """Of the covariance of each series, given the rows by sample."""
            if BACKEND == "python":
                return [min((n for sample in sizes for n in sample if n), default=0) - 1]
            else:
                return np.ravel(np.where(sizes, sizes, math.inf).min(axis=(0, -1)) - 1).tolist()

        def limits_at(self, levels: list[float], options: _Asked) -> _Answer:
            """Each series at its own level."""
            if BACKEND == "python":
                return self.answer("interval", options | {"level": levels[0]})
            else:
                return _at_levels(lambda x: self.answer("interval", dict(options, level=x)), levels)


_MOST_LEVELS = 32  # at which limits are found; those of other series are interpolated


def _at_levels(limits_at: Callable[[float], _Answer], levels: list[float]) -> _Answer:
    wanted = -np.log1p(-np.array(levels))
    nodes = np.unique(wanted) if levels else np.ones(1)
    if len(nodes) > _MOST_LEVELS:
        nodes = np.linspace(nodes[0], nodes[-1], _MOST_LEVELS)
    widest, causes = limits_at(-math.expm1(-nodes[-1]))
    limits = above = np.array(widest)
    wanted = np.broadcast_to(wanted.reshape(*limits.shape[1:-1], 1), limits.shape)
    for higher, node in zip(nodes[::-1], nodes[-2::-1]):
        below = np.array(limits_at(-math.expm1(-node))[0])
        with np.errstate(invalid="ignore"):
            between = below + (wanted - node) / (higher - node) * (above - below)
        between = np.where(wanted == node, below, np.where(np.isfinite(between), between, above))
        limits, above = np.where(wanted < higher, between, limits), below
    return [*limits], causes


_SeriesLabels = Optional[dict[str, list[Any]]]


class _Holder:
    _spec: _Spec
    _series: _SeriesLabels = None  # the labels of the series, if they had any

    def __init__(self, fit: _Fit, series: _SeriesLabels = None) -> None:
        self._fit: Any = fit
        self._series = series

    @property
    def n(self) -> Any:
        """The number of rows that count; of several samples, a tuple."""
        return _sizes(self._fit.sizes())

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))  # a fit never changes
        return twin

    def _shown(self, kind: str, details: str) -> str:
        if self._spec.has_outputs:
            details += f", {len(self._spec.names)} outputs"
        return f"<{self._spec.name} {kind}: {details}>"
