"""Each output's influence is a sum of terms, which are products of a row's deviations.

So their covariance needs only the sums of the products of two terms: the cross sums.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..holders.fits import _parameters_of
from ..inference.moments import _unpacked
from ..printed.constants import _Real, _Record
from ..printed.rules import _inverse
from ..printed.switches import BACKEND
from ..shared.records import _Spec, _TermBlock
from ..shared.types import _Parameters

_Square = Any  # nested lists, or an array whose last two axes are of one length
_Combination = dict[int, _Real]  # the weight of each term


class _Tangent(NamedTuple):
    """Of one output in one sample: where its features lie, and the slope of each term."""

    mean: Sequence[_Real]
    tail: Sequence[_Real]
    scale: Sequence[_Real]
    inverse: Sequence[_Real]  # of the scale; 0 for a constant
    slopes: Sequence[_Real]


_Tangents = list[list[_Tangent]]  # by output, then its own sample


def _tangents(spec: _Spec, p: _Parameters, records: Sequence[list[_Record]]) -> _Tangents:
    tangents = []
    for output, by_sample in zip(spec.outputs, records):
        stat = output.stat
        m = [
            _unpacked(stat, r if BACKEND == "python" else [*np.moveaxis(r, -1, 0)])
            for r in by_sample
        ]
        slopes = stat.tangent_of(m, _parameters_of(output, p))
        # A common factor changes no correlation, and keeps the squares in range.
        unit, ends = _inverse(sum(map(abs, slopes))), [0, *accumulate(map(len, stat.terms))]
        scaled = [[unit * slope for slope in slopes[a:b]] for a, b in zip(ends, ends[1:])]
        inverses = ([*map(_inverse, s.scale)] for s in m)
        fields = zip(m, inverses, scaled)
        tangents.append([_Tangent(s.mean, s.tail, s.scale, *rest) for s, *rest in fields])
    return tangents


def _term_count(blocks: Sequence[_TermBlock]) -> int:
    return sum(len(block.terms) for block in blocks)


def _terms_at(
    spec: _Spec, sample: int, columns: Sequence[_Real], tangents: _Tangents, p: _Parameters
) -> list[_Real]:
    """At a row, or at some. They are 0 where their outputs leave it out."""
    found: list[_Real] = []
    for block in spec.blocks[sample]:
        k, s, *_ = block.members[0]
        output, own = spec.outputs[k], tangents[k][s]
        stat, row = output.stat, [columns[column] for column in output.columns[s]]
        if stat.derived_features:
            row += stat.derived_features[s](_parameters_of(output, p))(row)
        features = [row[column] for column in stat.feature_columns[s]]
        if stat.has_conditions:
            row = features
        each = zip(features, own.mean, own.tail, own.inverse)
        deviations = [(x - mean - tail) * inverse for x, mean, tail, inverse in each]
        if BACKEND == "python":
            counts: _Real = all(map(math.isfinite, row + deviations))
            deviations = [value if counts else 0.0 for value in deviations]
        else:
            counts = np.isfinite(np.broadcast_arrays(*row, *deviations)).all(axis=0)
            deviations = [np.where(counts, value, 0.0) for value in deviations]
        products: dict[tuple[int, ...], _Real] = {(): 1.0 * counts}
        for term in block.terms[1:]:
            products[term] = products[term[:-1]] * deviations[term[-1]]
        found += products.values()
    return found


def _influences_in(blocks: Sequence[_TermBlock], tangents: _Tangents) -> dict[int, _Combination]:
    """Of each output that reads the sample of these blocks. Its first term counts its rows."""
    found: dict[int, _Combination] = {}
    for block in blocks:
        scales = tangents[block.members[0][0]][block.members[0][1]].scale
        for k, s, features, terms in block.members:
            ratios = {f: scales[f] * unit for f, unit in zip(features, tangents[k][s].inverse)}
            found[k] = {
                block.start + place: math.prod(map(ratios.__getitem__, block.terms[place])) * slope
                for place, slope in zip(terms, tangents[k][s].slopes)
            }
    return found


def _recentring(
    blocks: Sequence[_TermBlock], before: _Tangents, after: _Tangents
) -> list[_Combination]:
    """Each term about the new means, from those about the old."""
    found = []
    for block in blocks:
        k, s, *_ = block.members[0]
        old, new = before[k][s], after[k][s]
        places = {term: place for place, term in enumerate(block.terms, block.start)}
        expanded: dict[tuple[int, ...], dict[tuple[int, ...], _Real]] = {(): {(): 1.0}}
        for term in block.terms[1:]:
            f, own = term[-1], expanded.setdefault(term, {})
            gap = (old.mean[f] - new.mean[f]) + (old.tail[f] - new.tail[f])
            for part, weight in expanded[term[:-1]].items():
                for product, factor in ((part, gap), ((*part, f), old.scale[f])):
                    own[product] = own.get(product, 0.0) + weight * (factor * new.inverse[f])
        found += [{places[part]: w for part, w in own.items()} for own in expanded.values()]
    return found
