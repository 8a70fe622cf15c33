"""From the rows that count to their solution, in pure Python and NumPy."""

from __future__ import annotations

import math

from ..printed.constants import _BAD_FEATURE, _INFINITE, _MISSING, _OK, _TOO_FEW_ROWS
from ..shared.records import _System
from ..shared.types import _Parameters
from .blocks import _Reader, _Sample
from .brackets import _brackets_of
from .expansion import _Expansion
from .newton import _root_of
from .solution import _failed, _Solution
from .vectors import _is_finite


def _fault_of(reader: _Reader) -> int:
    fault = _OK
    for block in reader.blocks():
        for k, column in enumerate(block.row):
            if not _is_finite(column):
                of_data = _MISSING if any(map(math.isnan, column)) else _INFINITE
                fault = max(fault, of_data if k <= len(block.rows.data) else _BAD_FEATURE)
    return fault


def _solution_of(system: _System, sample: _Sample, p: _Parameters, more: str) -> _Solution:
    """`more` may ask for the "series", or for the "influence" of each block."""
    if not sample.strata:
        return _failed(system, _TOO_FEW_ROWS, 0)
    if fault := _fault_of(reader := _Reader(system, sample, p)):
        return _failed(system, fault, sample.n)
    root, inverse = _root_of(reader)
    if root.status:
        return _failed(system, root.status, sample.n, root.culprit)
    expansion = _Expansion(reader, root, inverse, p)
    covariance = expansion.covariance()
    found = _Solution(sample.n, -1, [*expansion.figures(covariance)], covariance)
    if more == "series":
        each = enumerate(found.figures)
        return found._replace(
            sums=[_brackets_of(system, expansion, o, own.bias) for o, own in each]
        )
    return found._replace(influence=[*expansion.influence()]) if more == "influence" else found
