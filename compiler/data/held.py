"""What is kept of a column, by which to judge its rows when all are read."""

import numpy as np

from .table import Array

_MOST = 50_000


class Held:
    """The first finite values, with their lines; past those, only each chunk's extremes."""

    def __init__(self) -> None:
        self.values, self.lines = np.empty(0), np.empty(0, np.int64)
        self.count, self.sum = 0, 0.0

    @np.errstate(all="ignore")
    def update(self, values: Array, lines: Array) -> None:
        if not (finite := np.isfinite(values)).all():
            values, lines = values[finite], lines[finite]
        rows = np.arange(min(len(values), _MOST - self.count))
        for end in (values.min(), values.max()) if len(rows) < len(values) else ():
            rows = np.union1d(rows, np.flatnonzero(values == end)[:2])
        self.values = np.append(self.values, values[rows])
        self.lines = np.append(self.lines, lines[rows])
        self.count, self.sum = self.count + len(values), self.sum + float(values.sum())
