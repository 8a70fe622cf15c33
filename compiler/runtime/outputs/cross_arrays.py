"""Cross sums in NumPy, for any series and groups."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays.slices import _slices
from ..arrays.tables import _changed, _Table
from ..holders.fits import _OfMoments, _parameters_of, _tables_of
from ..printed.constants import _Real
from ..printed.switches import BACKEND
from ..shared.records import _Output, _Spec, _TermBlock
from ..shared.types import _Array, _Options, _Parameters
from .terms import (
    _Combination,
    _influences_in,
    _Square,
    _Tangent,
    _Tangents,
    _tangents,
    _term_count,
    _terms_at,
)

if BACKEND != "c":
    from ..numpy.records import _records, _workers
else:
    from ..cffi.compute import _records
    from ..cffi.threads import _workers


def _zeros(size: int) -> _Square:
    return np.zeros((size, size))


def _plus_square(a: _Square, b: _Square) -> _Square:
    return a + b


def _between(combinations: Sequence[_Combination], sums: _Square) -> _Square:
    """The cross sums of these combinations of the terms."""
    shape = np.broadcast_shapes(*{np.shape(w) for c in combinations for w in c.values()})
    matrix = np.zeros((*shape, len(combinations), sums.shape[-1]))
    for k, combination in enumerate(combinations):
        for term, weight in combination.items():
            matrix[..., k, term] = weight
    return matrix @ sums @ matrix.swapaxes(-1, -2)


def _share(sums: _Square, term: int) -> _Real:
    return 1 / np.where(sums[..., term, term] > 0, sums[..., term, term], math.inf)


def _add_squares(sums: _Array, vectors: _Array, weights: _Real, groups: _Array | None) -> None:
    """The vectors lie side by side along the last axis, in the order of their groups."""
    weighted = vectors * np.atleast_1d(weights)[..., None, :]
    if groups is None:
        sums += weighted @ vectors.swapaxes(-1, -2)
        return
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    if len(starts) * 2000 > vectors.size * vectors.shape[-2]:  # the groups are short
        for k in range(vectors.shape[-2]):
            own = np.add.reduceat(weighted[..., k, None, :] * vectors, starts, axis=-1)
            sums[groups[starts], ..., k, :] += np.moveaxis(own, -1, 0)
    else:
        for run in map(slice, starts, [*starts[1:], None]):
            sums[groups[run.start]] += weighted[..., run] @ vectors[..., run].swapaxes(-1, -2)


def _term_strips(
    spec: _Spec,
    table: _Table,
    shape: tuple[int, ...],
    p: _Parameters,
    tangents: _Tangents,
    order: Any = None,
    groups: Any = None,
) -> Iterator[tuple[slice, _Tangents, list[_Array], _Real]]:
    """Some rows at a time, in this order: their tangents, terms and weights."""
    length, count = table.length, _term_count(spec.blocks[table.sample])
    sample, data, weights, _ = _changed(table, lambda rows: rows.reshape(*shape, length))
    size = max(1, (1 << 19) // max(1, math.prod(shape) * count))
    for strip in _slices(length if order is None else len(order), size):
        chosen = strip if order is None else order[strip]

        def at(values: _Real, strip: slice = strip) -> _Real:
            if groups is None or not np.ndim(values):
                return np.expand_dims(values, -1)
            return np.moveaxis(values[groups[strip]], 0, -1)

        own = [[_Tangent(*([*map(at, f)] for f in t)) for t in each] for each in tangents]
        columns = [np.asarray(each[..., chosen], float) for each in data]
        terms = _terms_at(spec, sample, columns, own, p)
        weight = 1.0 if weights is None else weights[..., chosen]
        terms = [np.where(weight, term, 0.0) for term in terms] if np.ndim(weight) else terms
        yield strip, own, terms, weight


def _in_group_order(groups: _Array, count: int) -> tuple[_Array, _Array]:
    """The rows that have a group, in their order, and those groups."""
    order = np.argsort(groups.astype(np.min_scalar_type(count)), kind="stable")
    order = order[: np.count_nonzero(groups < count)]
    return order, groups[order]


@np.errstate(all="ignore")
def _cross_sums(
    fit: _OfMoments, table: _Table, shape: tuple[int, ...], groups: Any = None
) -> _Square:
    spec, order, axes = fit.spec, None, shape
    if groups is not None:
        (order, groups), axes = _in_group_order(groups, len(fit.keys)), (len(fit.keys), *shape)
    size, tangents = _term_count(spec.blocks[table.sample]), _tangents(spec, fit.p, fit.records)
    sums = np.zeros((*axes, size, size))
    for strip, _, terms, weights in _term_strips(
        spec, table, shape, fit.p, tangents, order, groups
    ):
        _add_squares(sums, np.stack(terms, -2), weights, None if order is None else groups[strip])
    return sums


def _scores(
    blocks: Sequence[_TermBlock], tangents: _Tangents, terms: list[_Array]
) -> tuple[_Array, _Array]:
    """Each output's influence at these rows, and whether they count for it."""
    scores, counts = np.zeros((2, *terms[0].shape[:-1], len(tangents), terms[0].shape[-1]))
    for k, influence in _influences_in(blocks, tangents).items():
        scores[..., k, :] = sum(slope * terms[place] for place, slope in influence.items())
        counts[..., k, :] = terms[min(influence)]
    return scores, counts


def _per_weight(sums: _Square, totals: _Array) -> _Square:
    shares = 1 / np.where(totals > 0, totals, math.inf)
    return sums * shares[..., None] * shares[..., None, :]


@np.errstate(all="ignore")
def _products_of_rows(
    spec: _Spec, tables: list[_Table], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Square:
    """From the influence itself, which keeps the digits of collinear columns."""

    def record(output: _Output, table: _Table) -> _Array:
        stat, values = output.stat, _parameters_of(output, p)
        if not math.prod(shape):
            return np.empty((*shape, stat.size))
        flat = _records(stat, table, values, stat.degrees["tangent"][0], _workers(options))
        return flat.reshape(*shape, stat.size)

    records = [[record(o, table) for table in _tables_of(o, tables)] for o in spec.outputs]
    tangents, products = _tangents(spec, p, records), 0.0
    for blocks, table in zip(spec.blocks, tables):
        sums = np.zeros((*shape, len(tangents), len(tangents)))
        totals = np.zeros(sums.shape[:-1])
        for _, own, terms, weights in _term_strips(spec, table, shape, p, tangents):
            scores, counts = _scores(blocks, own, terms)
            _add_squares(sums, scores, weights, None)
            totals += (counts * np.atleast_1d(weights)[..., None, :]).sum(axis=-1)
        products += _per_weight(sums, totals)
    return products
