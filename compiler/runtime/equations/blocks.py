"""A block of rows, with the features of the equations, and the terms' derivatives there."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from ..shared.records import _System
from ..shared.types import _Parameters
from .vectors import _at_rows, _filled, _matrix_of, _Vector, _vector

_MOST_HELD = 1 << 21  # values, in a block's largest array or in the blocks that are kept
_CENTRED_ON = 63  # rows


class _Rows(NamedTuple):
    """Some that make up whole units."""

    data: list[_Vector]
    weight: _Vector
    times: _Vector  # how many units each unit stands for; only plain rows count more than once
    starts: Any = None  # of the clusters
    unit: Any = None  # of each row, among these


class _StratumRows(NamedTuple):
    blocks: list[Callable[[], _Rows]]
    units: float  # with those that have no rows here
    unsampled: float = 1.0  # of its population


class _Sample(NamedTuple):
    """The rows that count. Only a stratum that has some is listed."""

    strata: list[_StratumRows]
    n: float
    units: float
    freedom: float
    heaviest: float = 0.0  # unit's share of the weight
    is_design: bool = False


class _Form(NamedTuple):
    """A vector for each row, over the unknowns or the equations."""

    features: _Vector  # by entry, then row
    places: _Vector  # a row of the identity for each entry

    def along(self, direction: _Vector) -> _Vector:
        return self.places @ direction @ self.features

    def total(self, factor: _Vector) -> _Vector:
        return self.features @ factor @ self.places

    def outer(self, factor: _Vector, other: _Form) -> _Vector:
        return self.places.T @ ((self.features * factor) @ other.features.T) @ other.places


@cache
def _places_of(form: tuple[tuple[int, ...], ...], size: int) -> _Vector:
    return _matrix_of(((e, k, 1.0) for e, (k, _) in enumerate(form)), len(form), size)


class _Block:
    def __init__(
        self, system: _System, rows: _Rows, row: list[_Vector], centres: Sequence[float]
    ) -> None:
        self.system, self.rows, self.row = system, rows, row
        self.counted = rows.weight * rows.times
        each = [row[k] - row[by] * centres[of] if of else row[k] for k, by, of in system.features]
        matrices: dict[tuple[int, ...], _Vector] = {}

        def form_of(form: tuple[tuple[int, ...], ...]) -> _Form:
            if (features := tuple(feature for _, feature in form)) not in matrices:
                matrices[features] = _vector([each[feature] for feature in features])
            return _Form(matrices[features], _places_of(form, system.size))

        self.predictors = [*map(form_of, system.predictors)]
        self.terms = [*map(form_of, system.terms)]

    def values(self, function: Any, root: _Vector, weight: _Vector) -> list[_Vector]:
        predictors = [form.along(root) for form in self.predictors]
        return [each * weight for each in _at_rows(function, self.row + predictors)]


class _Reader:
    """Reads a sample as often as it is asked to. The unknowns are held as `basis` takes them."""

    def __init__(self, system: _System, sample: _Sample, p: _Parameters) -> None:
        self.system, self.sample, self.p, self.kept = system, sample, p, dict[int, _Block]()
        # The median is exact for a constant, and an outlier does not move it.
        first = self.row_of(sample.strata[0].blocks[0]())
        count = min(len(first[0]), _CENTRED_ON)
        self.centres = [sorted(each[i] for i in range(count))[count // 2] for each in first]
        ones = [(k, k, 1.0) for k in range(system.size)]
        shifts = [(anchor, k, -self.centres[of]) for k, anchor, of in system.shifts]
        self.basis = _matrix_of(ones + shifts, system.size, system.size)

    def row_of(self, rows: _Rows) -> list[_Vector]:
        row = [_filled(1.0, len(rows.weight)), *rows.data]
        return row + _at_rows(self.system.derive(self.p), row) if self.system.derived else row

    def blocks(self, *strata: _StratumRows) -> Iterator[_Block]:
        for read in (read for stratum in strata or self.sample.strata for read in stratum.blocks):
            block = self.kept.get(id(read))
            if not block:
                block = _Block(self.system, rows := read(), self.row_of(rows), self.centres)
                size = len(rows.weight) * len(self.system.features)
                if (len(self.kept) + 1) * size <= _MOST_HELD:
                    self.kept[id(read)] = block
            yield block
