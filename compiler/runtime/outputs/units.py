"""The outputs' covariance in a design, from each unit's total of their influence."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..arrays.totals import _Design
from ..arrays.two_way import _each_way, _two_way_products
from ..holders.fits import _OfMoments
from ..shared.types import _Array
from .cross import _recentred
from .cross_arrays import _add_squares, _between, _per_weight, _scores, _term_strips
from .terms import _influences_in, _Square, _tangents


def _totals_by(codes: _Array, values: _Array) -> tuple[_Array, _Array]:
    """The codes that occur, in order, and the total along the last axis for each."""
    labels, places = np.unique(codes, return_inverse=True)
    flat = values.reshape(math.prod(values.shape[:-1]), len(codes))
    totals = [np.bincount(places, each, len(labels)) for each in flat]
    return labels, np.reshape(totals, (*values.shape[:-1], len(labels)))


def _strata_of(design: _Design) -> tuple[_Array, _Array, _Array]:
    """Returns each unit's stratum; and each stratum's size, and the factor of its squares."""
    of_units = np.zeros(design.units, int) if design.stratum is None else design.stratum
    sizes = np.bincount(of_units, minlength=design.strata)
    unsampled = 1 - sizes / (math.inf if design.population is None else design.population)
    return of_units, sizes, unsampled * sizes / np.maximum(sizes - 1, 1)


def _add_products(sums: _Array, design: _Design, unit: _Array, group: Any, scores: _Array) -> None:
    """Adds to each group's covariance, given the unit, the group and the scores of some rows."""
    cells, totals = _totals_by(group * design.units + unit, scores)
    of_cells, unit = np.divmod(cells, max(design.units, 1))
    of_units, sizes, factors = _strata_of(design)
    _add_squares(sums, totals, factors[of_units[unit]], of_cells)
    cells, totals = _totals_by(of_cells * design.strata + of_units[unit], totals)
    of_cells, stratum = np.divmod(cells, max(design.strata, 1))
    _add_squares(sums, totals, -(factors / sizes)[stratum], of_cells)


def _products_in(design: _Design, of_way: Callable[[_Design], _Array]) -> _Array:
    if design.second is None:
        return of_way(design)
    return _two_way_products(*map(of_way, _each_way(design)))


def _products_of_units(
    fit: _OfMoments,
    table: _Table,
    shape: tuple[int, ...],
    design: _Design,
    kept: Any,
    groups: _Array | None,
) -> _Square:
    """Of the rows of one sample that are kept; in each domain, if there are any."""
    spec, count = fit.spec, 0 if groups is None else len(fit.keys)
    tangents, order = _tangents(spec, fit.p, fit.records), np.arange(table.length)[kept]
    chosen = np.s_[:] if groups is None else groups[order] < count
    order, weight = order[chosen], design.weight
    weight = np.ones(len(order)) if weight is None else weight[chosen] / weight.max(initial=1e-300)
    group = np.zeros(len(order), int) if groups is None else groups[order]
    scores, counts = np.empty((2, *shape, len(tangents), len(order)))
    domain = None if groups is None else group
    for strip, own, terms, _ in _term_strips(spec, table, shape, fit.p, tangents, order, domain):
        found = np.where(weight[strip] > 0, _scores(spec.blocks[table.sample], own, terms), 0.0)
        scores[..., strip], counts[..., strip] = found * weight[strip]
    weights = np.zeros((count if groups is not None else 1, *shape, len(tangents)))
    occurring, totals = _totals_by(group, counts)
    weights[occurring] = np.moveaxis(totals, -1, 0)

    def of_way(way: _Design) -> _Array:
        sums = np.zeros((*weights.shape, len(tangents)))
        unit = np.arange(way.units) if way.unit is None else way.unit
        _add_products(sums, way, unit[chosen], group, scores)
        return sums

    return _per_weight(_products_in(design, of_way), weights)[0 if groups is None else ...]


@np.errstate(all="ignore")
def _products_of_designs(
    fit: _OfMoments,
    tables: list[_Table],
    shape: tuple[int, ...],
    designs: Sequence[tuple[_Design, Any]],
    domains: Sequence[_Array],
) -> _Square:
    """Given each sample's design with the rows that it keeps, and any domains of its rows."""
    groups: Any = domains or [None] * len(tables)
    return sum(
        _products_of_units(fit, t, shape, *designs[s], groups[s]) for s, t in enumerate(tables)
    )


@np.errstate(all="ignore")
def _products_of_groups(whole: _OfMoments, groups: _OfMoments, cross: Sequence[_Array]) -> _Square:
    """With each group as a unit. A term's total is its cross sum with the first of its block."""
    spec, total = whole.spec, 0.0
    tangents = _tangents(spec, whole.p, whole.records)
    for blocks, sums in zip(spec.blocks, _recentred(groups, cross, whole)):
        firsts = [block.start for block in blocks for _ in block.terms]
        totals = np.moveaxis(sums[..., range(len(firsts)), firsts], 0, -1)
        influences = _influences_in(blocks, tangents)
        by_output = [influences.get(k, {}) for k in range(len(tangents))]
        weights = totals.sum(axis=-1)[..., [min(terms, default=0) for terms in by_output]]
        units = np.count_nonzero(totals.any(axis=-2), axis=-1)[..., None, None]
        squares = _between(by_output, totals @ totals.swapaxes(-1, -2))
        total += _per_weight(squares, weights) * units / np.maximum(units - 1, 1)
    return total
