"""What cross sums say of the outputs, and how they merge."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from ..holders.fits import _OfMoments
from ..printed.switches import BACKEND
from .terms import _influences_in, _recentring, _Square, _tangents

if TYPE_CHECKING or BACKEND != "python":
    from .cross_arrays import _between, _plus_square, _share, _zeros
else:
    from .cross_lists import _between, _plus_square, _share, _zeros


def _quietly() -> Any:
    return nullcontext() if BACKEND == "python" else np.errstate(all="ignore")


def _products_of_cross(fit: _OfMoments, cross: Sequence[_Square]) -> _Square:
    """The outputs' covariance, but for a factor of each, from the cross sums of each sample."""
    spec = fit.spec
    with _quietly():
        tangents, products = _tangents(spec, fit.p, fit.records), _zeros(len(spec.outputs))
        for blocks, sums in zip(spec.blocks, cross):
            influences = _influences_in(blocks, tangents)
            each = (influences.get(k, {}) for k in range(len(spec.outputs)))
            means = [{term: w * _share(sums, min(own)) for term, w in own.items()} for own in each]
            products = _plus_square(products, _between(means, sums))
    return products


def _recentred(part: _OfMoments, cross: Sequence[_Square], whole: _OfMoments) -> list[_Square]:
    """The cross sums of a part, about the means of the whole."""
    before, after = (_tangents(part.spec, part.p, fit.records) for fit in (part, whole))
    pairs = zip(part.spec.blocks, cross)
    return [_between(_recentring(blocks, before, after), sums) for blocks, sums in pairs]


def _merged_cross(whole: _OfMoments, *parts: Any) -> list[_Square]:
    with _quietly():
        return [*map(_plus_square, *(_recentred(part, part.cross, whole) for part in parts))]
