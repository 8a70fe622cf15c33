"""A table, solved in pure Python."""

import math
from itertools import compress

from ..python.tables import _Table
from ..shared.records import _System
from ..shared.types import _Parameters
from .blocks import _Rows, _Sample, _StratumRows
from .brackets import _solution_of
from .solution import _Solution
from .vectors import _filled, _vector


def _solved_table(system: _System, table: _Table, p: _Parameters, more: str) -> _Solution:
    rows = [*zip(*table.columns)]
    is_kept = (not (table.omit and any(map(math.isnan, row))) for row in rows)
    weights = [weight * kept for weight, kept in zip(table.weights, is_kept)]
    times = [*filter(None, weights)]
    data, n = [*map(_vector, zip(*compress(rows, weights)))], math.fsum(times)
    block = _Rows(data, _filled(1.0, len(times)), _vector(times))
    sample = _Sample([_StratumRows([lambda: block], n)] * (n > 0), n, n, n - 1)
    solution = _solution_of(system, sample, p, more)
    if more != "influence":
        return solution
    counted = zip(*solution.influence[0]) if solution.influence else iter(())
    missing = [math.nan] * system.output_count
    return solution._replace(influence=[next(counted, missing) if w else missing for w in weights])
