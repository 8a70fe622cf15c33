"""The blocks of a time series, whose totals serve as independent units."""

import numpy as np

from ..printed.constants import _PIECES, _SLICES, _Real
from ..printed.rules import _blocks_for, _whitening_of
from ..shared.types import _Array
from .totals import _Design


def _slices_of(length: int) -> _Design:
    blocks, multiple = _blocks_for(np.float64(length))
    count = _PIECES * _SLICES * int(blocks // multiple * multiple)
    return _Design(np.arange(length) * count // max(length, 1), count)


def _whitened_blocks(slices: _Array, gradient: _Array) -> tuple[_Array, _Design, float]:
    """One starts at each slice, with the first following the last. Last is their correlation."""
    while True:
        pieces: _Real = sum(np.roll(slices, -k, axis=0) for k in range(_SLICES))
        influence = pieces[: 1 - _SLICES] @ gradient
        sums = influence @ influence, influence[_SLICES:] @ influence[:-_SLICES]
        blocks = len(slices) / (_PIECES * _SLICES)
        correlation, carried, doubles, share, scale = _whitening_of(*sums, blocks)
        if not doubles:
            break
        slices = slices[::2] + slices[1::2]
    before, *own = (np.roll(pieces, -k * _SLICES, axis=0) for k in range(-1, _PIECES))
    moved = carried * (own[-1] - before)
    moved[:, -1] = 0.0  # weights are not carried
    design = _Design(None, len(slices), times=np.full(len(slices), share))
    return (sum(own) + moved) * scale, design, correlation


def _long_blocks(length: int) -> _Design:
    """They give the correlation of several results. `c/output_terms.c` cuts the same."""
    count = max(int(0.8 * length ** (2 / 3) + 1e-6), 8)
    return _Design(np.arange(length) * count // max(length, 1), count)
