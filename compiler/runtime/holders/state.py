"""Moments that take more rows, merge, and are saved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, cast

from ..arrays.labels import _disorder, _series_labels_of
from ..cffi.spans import _records_by_spans, _warn_of_row_order
from ..outputs.cross import _merged_cross, _products_of_cross
from ..outputs.terms import _term_count
from ..printed.constants import _Record
from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_CORRELATION, PARTS
from ..shared.causes import _warn
from ..shared.checks import _named
from ..shared.records import _Spec
from ..shared.types import _T, _Answer, _Options, _Parameters, _Samples
from .fits import _Holder, _needs_rows_error, _OfMoments, _parameters_of, _SeriesLabels, _tables_of
from .saved import _opened_state, _saved_state

if TYPE_CHECKING or BACKEND != "python":
    from ..arrays.states import _ask, _combined, _empty_records, _take
    from ..arrays.tables import _tables
    from ..outputs.cross_arrays import _cross_sums, _zeros
else:
    from ..outputs.cross_lists import _cross_sums, _zeros
    from ..python.compute import _ask, _combined, _empty_records, _take
    from ..python.tables import _tables


class _Summed(_OfMoments):
    """The moments of each output; and by sample, any sums of products across the outputs."""

    def __init__(
        self, spec: _Spec, p: _Parameters, records: Sequence[list[_Record]], cross: Any = None
    ) -> None:
        super().__init__(spec, p)
        self.records, self.cross = records, cross

    def evaluate(self, k: int, query: _Query) -> _Answer:
        if "jackknife" in PARTS and query.needs_rows:
            raise _needs_rows_error(query)
        return _ask(query, self.records[k], self.parameters[k])

    def merged(self, other: _Summed) -> _Summed:
        spec, p = self.spec, self.p
        if other.p != p:
            first, second = (_named(spec.parameters, values) for values in (p, other.p))
            raise ValueError(f"the parameters differ: {first} and {second}")
        sides = zip(spec.outputs, self.records, other.records)
        both = _Summed(spec, p, [_combined(output.stat, a, b) for output, a, b in sides])
        if HAS_CORRELATION and self.cross and other.cross:
            both.cross = _merged_cross(both, self, other)
        return both

    if HAS_CORRELATION:

        def products(self) -> Any:
            if self.cross is None:
                raise ValueError("some of this state was kept without the outputs' covariance")
            return _products_of_cross(self, self.cross)


def _no_rows(spec: _Spec, p: _Parameters) -> _Summed:
    empty = _Summed(spec, p, [_empty_records(output.stat) for output in spec.outputs])
    if HAS_CORRELATION and spec.blocks:
        empty.cross = [_zeros(_term_count(blocks)) for blocks in spec.blocks]
    return empty


def _summed(spec: _Spec, data: _Samples, p: _Parameters, options: _Options) -> _Summed:
    if BACKEND == "c" and spec.reads_spans:
        stat = spec.outputs[0].stat
        if by_sample := _records_by_spans(stat, spec, data, p, stat.degree, options):
            _warn_of_row_order(spec, data)
            return _Summed(spec, p, [[record[0] for record in by_sample]])
    tables, shape = _tables(spec, data, options, p, "state")
    records = [
        _take(output.stat, _tables_of(output, tables), shape, _parameters_of(output, p), options)
        for output in spec.outputs
    ]
    sums = _Summed(spec, p, records)
    if HAS_CORRELATION and spec.blocks:
        sums.cross = [_zeros(_term_count(blocks)) for blocks in spec.blocks]
        for table in tables:
            sums.cross[table.sample] = _cross_sums(sums, table, shape)
    return sums


class _Stream(_Holder, Generic[_T]):
    """All of `State` that does not name the spec's variables or parameters. `_T` is that class."""

    def merge(self, other: Any) -> _T:
        """Add the rows of another state, in place. It may come from any back end."""
        if not callable(getattr(other, "_absorb", None)):
            raise TypeError(f"cannot merge a state with {type(other).__name__}")
        if getattr(other, "_spec", None) is self._spec:
            sums = other._fit
        else:
            sums = _Summed(self._spec, *_opened_state(self._spec, other.to_dict()))
        return self._absorb(sums, getattr(other, "_series", None))

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, which every back end and every later release can open."""
        sums = self._fit
        return _saved_state(self._spec, sums.p, sums.records, sums.cross)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> _T:
        """Raises ValueError if the state is damaged, or belongs to another spec."""
        state = cast(Any, cls)()
        state._fit = _Summed(cls._spec, *_opened_state(cls._spec, saved))
        return cast(_T, state)

    def _update(self, data: _Samples, options: _Options) -> _T:
        sums = _summed(self._spec, data, self._fit.p, options)
        return self._absorb(sums, None if BACKEND == "python" else _series_labels_of(data, options))

    def _absorb(self, sums: _Summed, series: _SeriesLabels) -> _T:
        while True:
            before = self._fit
            after = before.merged(sums)
            if self._fit is before:  # else another thread got in first
                self._fit = after
                break
        if BACKEND != "python":
            self._series = _joint_series(self._spec, self._series, series)
        return cast(_T, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._spec.holders["State"].from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        settings = _named(self._spec.parameters, self._fit.p).items()
        return self._shown("State", f"n={self.n}" + "".join(f", {k}={v}" for k, v in settings))


def _joint_series(spec: _Spec, earlier: _SeriesLabels, later: _SeriesLabels) -> _SeriesLabels:
    _warn(spec.name, _disorder({"the earlier data": earlier or {}, "the new": later or {}}))
    return earlier or later
