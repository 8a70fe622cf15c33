"""The factor of the units' sum of squares, one unit at a time."""

import math
from collections.abc import Iterator, Sequence

from ..inference.moments import _Coordinates
from ..printed.constants import _LEAST_PIVOT
from ..shared.records import _Statistic

_Factor = list[list[float]]


def _sum_of_batch(value: float) -> float:
    """Here a batch is one unit or direction."""
    return value


def _plus(row: _Coordinates, times: float, other: _Coordinates) -> list[float]:
    return [a + times * b for a, b in zip(row, other)]


class _SumOfSquares:
    """Of vectors, as a factor R with R'R equal to it. Rotations keep the digits of collinear data.

    They cannot take a negative count, so with `signed` it is summed first and factored last.
    """

    def __init__(self, size: int, signed: bool) -> None:
        self.signed, self.rows = signed, [[0.0] * size for _ in range(size)]

    def add(self, vector: _Coordinates, count: float) -> None:
        if self.signed:
            self.rows = [_plus(row, count * v, vector) for row, v in zip(self.rows, vector)]
            return
        rest = [math.sqrt(count) * each for each in vector]
        for j, row in enumerate(self.rows):
            if rest[j]:
                length = math.hypot(row[j], rest[j])
                cosine, sine = row[j] / length, rest[j] / length
                for k in range(j, len(row)):
                    a, b = row[k], rest[k]
                    row[k], rest[k] = cosine * a + sine * b, cosine * b - sine * a

    def factor(self) -> _Factor:
        if not self.signed:
            return [row for row in self.rows if any(row)]
        found, rest = [], self.rows
        for j, diagonal in enumerate([row[j] for j, row in enumerate(rest)]):
            if rest[j][j] > _LEAST_PIVOT * diagonal > 0:
                found.append([each / math.sqrt(rest[j][j]) for each in rest[j]])
                rest = [_plus(row, -r, found[-1]) for row, r in zip(rest, found[-1])]
        return found


def _rank_of(factor: _Factor) -> int:
    return len(factor)


def _column_lengths(factor: _Factor, size: int) -> list[float]:
    return [math.hypot(*(row[k] for row in factor)) for k in range(size)]


def _each_axis(stat: _Statistic, lengths: _Coordinates) -> Iterator[_Coordinates]:
    return ([length * (j == k) for j in range(len(lengths))] for k, length in enumerate(lengths))


def _each_row(stat: _Statistic, factor: _Factor) -> Iterator[_Coordinates]:
    return iter(factor)


def _each_pair(
    stat: _Statistic, first: _Factor, second: _Factor
) -> Iterator[tuple[_Coordinates, _Coordinates, float]]:
    """Within one factor, a pair stands for its mirror image too."""
    for i, p in enumerate(first):
        for j in range(i if first is second else 0, len(second)):
            yield p, second[j], 1.0 + (first is second and i < j)


def _each_point(stat: _Statistic, weights: Sequence[float]) -> Iterator[tuple[_Coordinates, float]]:
    return zip(([stat.nodes[power] for power in powers] for powers in stat.exponents), weights)
