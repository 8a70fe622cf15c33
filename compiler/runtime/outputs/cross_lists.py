"""Cross sums in pure Python."""

from collections.abc import Sequence
from typing import Any

from ..holders.fits import _OfMoments, _parameters_of, _tables_of
from ..printed.constants import _Real, _Record
from ..python.compute import _packed
from ..python.rows import _moments
from ..shared.records import _Output
from ..shared.types import _Parameters
from .terms import _Combination, _Square, _tangents, _term_count, _terms_at


def _zeros(size: int) -> _Square:
    return [[0.0] * size for _ in range(size)]


def _plus_square(a: _Square, b: _Square) -> _Square:
    return [[x + y for x, y in zip(*rows)] for rows in zip(a, b)]


def _between(combinations: Sequence[_Combination], sums: _Square) -> _Square:
    """The cross sums of these combinations of the terms."""
    for _ in range(2):
        sums = [[sum(w * row[k] for k, w in c.items()) for row in sums] for c in combinations]
    return sums


def _share(sums: _Square, term: int) -> _Real:
    return 1 / sums[term][term] if sums[term][term] else 0.0


def _cross_sums(fit: _OfMoments, table: Any, shape: tuple[int, ...]) -> _Square:
    spec, tangents = fit.spec, _tangents(fit.spec, fit.p, fit.records)
    sums = _zeros(_term_count(spec.blocks[table.sample]))
    for row, weight in zip(zip(*table.columns), table.weights):
        terms = _terms_at(spec, table.sample, row, tangents, fit.p)
        for own, term in zip(sums, terms) if weight else ():
            own[:] = [total + weight * term * other for total, other in zip(own, terms)]
    return sums


def _tangent_records(output: _Output, tables: Sequence[Any], p: _Parameters) -> list[_Record]:
    stat, values = output.stat, _parameters_of(output, p)
    own: list[Any] = _tables_of(output, tables)
    return [_packed(stat, _moments(stat, t, values, stat.degrees["tangent"][0])) for t in own]
