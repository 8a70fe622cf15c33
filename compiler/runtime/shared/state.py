"""Moments that take more rows, merge, and are saved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..arrays.labels import _series_labels_of, _warn_of_order
from ..spec.constants import _NAME, _Record
from ..spec.holders import _State
from ..spec.results import _Query
from ..spec.switches import BACKEND
from .checks import _named
from .saved import _opened, _saved
from .types import _Options, _Parameters, _Samples

if BACKEND != "python":
    from ..arrays.states import _ask, _combined, _field, _sizes, _take
else:
    from ..python.states import _ask, _combined, _field, _sizes, _take


class State(_State):
    """The moments of the rows seen so far. States merge in any order, and can be saved."""

    if BACKEND != "python":
        _series: dict[str, list[Any]] | None = None  # the labels of the series, if they had any

    @property
    def n(self) -> Any:
        """The number of rows; of several samples, a tuple."""
        return _sizes([_field(record, 0) for record in self._records])

    def merge(self, other: State) -> State:
        """Add the rows of another state, in place. It may come from any back end."""
        if BACKEND != "python":
            series = getattr(other, "_series", None)
        if not isinstance(other, State):
            if not callable(getattr(other, "_absorb", None)):
                raise TypeError(f"cannot merge a state with {type(other).__name__}")
            other = State.from_dict(other.to_dict())
        if other._p != self._p:
            raise ValueError(f"the parameters differ: {_named(self._p)} and {_named(other._p)}")
        if BACKEND != "python":
            return self._absorb_labelled(other._records, series)
        else:
            return self._absorb(other._records)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, which every back end and every later release can open."""
        return _saved(self._records, self._p)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> State:
        """Raises ValueError if the state is damaged, or belongs to another functional."""
        return cls._of(*_opened(saved))

    @classmethod
    def _of(cls, records: list[_Record], p: _Parameters) -> State:
        state = cls()
        state._records, state._p = records, p
        return state

    def _update(self, data: _Samples, options: _Options) -> State:
        records = _take(data, self._p, options)
        if BACKEND != "python":
            return self._absorb_labelled(records, _series_labels_of(data, options))
        else:
            return self._absorb(records)

    if BACKEND != "python":

        def _absorb_labelled(
            self, records: list[_Record], series: dict[str, list[Any]] | None
        ) -> State:
            _warn_of_order({"the earlier data": self._series or {}, "the new": series or {}})
            self._absorb(records)
            self._series = self._series or series
            return self

    def _absorb(self, records: list[_Record]) -> State:
        while True:
            before = self._records
            after = _combined(before, records)
            if self._records is before:  # else another thread got in first
                self._records = after
                return self

    def _answer(self, query: _Query) -> Sequence[Any]:
        return _ask(query, self._records, self._p)

    def __reduce__(self) -> tuple[Any, ...]:
        return State.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value}" for key, value in _named(self._p).items())
        return f"<{_NAME} State: n={self.n}{settings}>"
