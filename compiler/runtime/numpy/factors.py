"""The factor of the units' sum of squares, for batches of series and of units."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays.slices import _slices
from ..inference.moments import _Coordinates
from ..printed.constants import _LEAST_PIVOT, _Real
from ..shared.records import _Statistic
from ..shared.types import _Array

# Here a value is a matrix: its series, by the units or directions of a batch.
_Factor = _Array  # by series, row and coordinate


def _sum_of_batch(values: _Real) -> _Real:
    return values.sum(axis=-1, keepdims=True) if np.ndim(values) else values


def _in_batches(stat: _Statistic, count: int, series: int) -> list[slice]:
    return _slices(count, max(1, stat.directions // series))


def _by_coordinate(rows: _Array) -> list[_Array]:
    return list(np.ascontiguousarray(np.moveaxis(rows, -1, 0)))


class _SumOfSquares:
    """Of vectors, as a factor R with R'R equal to it. QR keeps the digits of collinear data.

    It cannot take a negative count, so with `signed` it is summed first and factored last.
    """

    def __init__(self, size: int, signed: bool) -> None:
        self.signed = signed
        self.so_far: _Real = np.zeros((1, size if signed else 0, size))

    def add(self, vector: _Coordinates, count: _Real) -> None:
        count, *vector = np.broadcast_arrays(count, *vector)
        rows = np.nan_to_num(np.stack(vector, axis=-1), posinf=0, neginf=0)  # jets show those
        if self.signed:
            counted = np.nan_to_num(count)[..., None] * rows
            self.so_far = self.so_far + counted.swapaxes(1, 2) @ rows
        else:
            before = np.broadcast_to(self.so_far, (len(rows), *self.so_far.shape[1:]))
            stacked = np.concatenate([before, np.sqrt(count)[..., None] * rows], axis=1)
            self.so_far = np.linalg.qr(stacked, mode="r")

    def factor(self) -> _Factor:
        if not self.signed:
            return np.asarray(self.so_far)
        found, rest = np.zeros(self.so_far.shape), self.so_far
        for j in range(rest.shape[1]):
            pivot, least = rest[:, j, j, None], _LEAST_PIVOT * self.so_far[:, j, j, None]
            found[:, j] = np.where((pivot > least) & (least > 0), rest[:, j] / np.sqrt(pivot), 0.0)
            rest = rest - found[:, j, :, None] * found[:, j, None, :]
        return found


def _rank_of(factor: _Factor) -> int:
    return int(factor.shape[1])


def _column_lengths(factor: _Factor, size: int) -> list[_Array]:
    return [np.linalg.norm(factor[..., k], axis=1, keepdims=True) for k in range(size)]


def _each_axis(stat: _Statistic, lengths: _Coordinates) -> Iterator[_Coordinates]:
    axes = np.eye(len(lengths))
    for batch in _in_batches(stat, len(axes), max(map(np.size, lengths))):
        yield [length * axis[batch] for length, axis in zip(lengths, axes)]


def _each_row(stat: _Statistic, factor: _Factor) -> Iterator[_Coordinates]:
    for rows in _in_batches(stat, factor.shape[1], len(factor)):
        yield _by_coordinate(factor[:, rows])


def _each_pair(
    stat: _Statistic, first: _Factor, second: _Factor
) -> Iterator[tuple[_Coordinates, _Coordinates, _Real]]:
    """Within one factor, a pair stands for its mirror image too."""
    times = np.ones((first.shape[1], second.shape[1]))
    times = np.triu(times) + np.triu(times, 1) if first is second else times
    every = np.nonzero(times)
    for batch in _in_batches(stat, len(every[0]), max(len(first), len(second))):
        i, j = every[0][batch], every[1][batch]
        yield _by_coordinate(first[:, i]), _by_coordinate(second[:, j]), times[i, j]


def _each_point(stat: _Statistic, weights: Sequence[_Real]) -> Iterator[tuple[_Coordinates, _Real]]:
    nodes, every = np.take(stat.nodes, stat.exponents).T, np.hstack(np.broadcast_arrays(*weights))
    return ((list(nodes[:, k]), every[:, k]) for k in _in_batches(stat, len(weights), len(every)))
