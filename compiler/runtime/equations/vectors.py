"""Vectors and matrices. Pure Python has as much of NumPy's arithmetic as the solver uses."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from ..printed.switches import BACKEND
from ..shared.scalars import _divide
from ..shared.types import _RowFunction

_Vector = Any  # or a matrix, which is a vector of vectors


def _entry_by_entry(operation: Callable[[Any, Any], Any]) -> Callable[[_List, Any], _List]:
    def method(self: _List, other: Any) -> _List:
        is_alike = isinstance(other, _List) and other.ndim == self.ndim
        return _List(map(operation, self, other if is_alike else repeat(other)))

    return method


class _List:
    """In arithmetic, the operand with more dimensions must come first."""

    def __init__(self, entries: Iterable[Any]) -> None:
        self.entries = list(entries)
        self.ndim = 2 if self.entries and isinstance(self.entries[0], _List) else 1

    __add__, __sub__ = _entry_by_entry(operator.add), _entry_by_entry(operator.sub)
    __mul__, __lt__ = _entry_by_entry(operator.mul), _entry_by_entry(operator.lt)
    __truediv__ = _entry_by_entry(lambda a, b: a / b if isinstance(a, _List) else _divide(a, b))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, place: int) -> Any:
        return self.entries[place]

    def __abs__(self) -> _List:
        return _List(map(abs, self))

    def __matmul__(self, other: _List) -> Any:
        if other.ndim == 1 == self.ndim:
            return sum(map(operator.mul, self.entries, other.entries))
        if self.ndim == 2:
            return _List(row @ other for row in self)
        parts = [row * weight for weight, row in zip(self, other) if weight] or [other[0] * 0.0]
        return sum(parts[1:], parts[0])

    @property
    def T(self) -> _List:
        return _List(map(_List, zip(*self)))

    def sum(self, axis: int = 0) -> Any:
        if axis:
            return _List(row.sum() for row in self)
        return sum(self.entries[1:], self.entries[0])

    def max(self) -> Any:
        return max(self.entries)


def _vector(entries: Sequence[Any]) -> _Vector:
    """Of numbers, or of vectors."""
    return _List(entries) if BACKEND == "python" else np.array(entries, float)


def _filled(value: float, length: int) -> _Vector:
    return _List([value] * length) if BACKEND == "python" else np.full(length, value)


def _matrix_of(entries: Iterable[tuple[int, int, float]], height: int, width: int) -> _Vector:
    """Entries at one place add up, and the others are zero."""
    rows = [[0.0] * width for _ in range(height)]
    for i, j, value in entries:
        rows[i][j] += value
    return _vector([*map(_vector, rows)])


def _outer(left: _Vector, right: _Vector) -> _Vector:
    return _vector([right * each for each in left])


def _is_finite(vector: _Vector) -> bool:
    return math.isfinite((vector * 0.0).sum())


def _at_rows(function: _RowFunction, columns: Sequence[_Vector]) -> list[_Vector]:
    if BACKEND == "python":
        return [*map(_List, zip(*map(function, zip(*columns))))]
    else:
        each = function(columns)
        return [own if np.ndim(own) else np.full(len(columns[0]), own) for own in each]
