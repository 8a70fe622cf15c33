"""The lag-1 autocorrelation of a column within each group, from a few running sums."""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np

from .table import Array, quoted

# At 0.25 the standard error of a mean is already wrong by over a quarter.
_STRONG = 0.25
_FALSE_ALARMS = 0.001  # the chance that any series of independent rows is flagged


class Autocorrelation:
    """Values are taken from their group's first, in units of their size, so that none is too large.

    With m the mean and S the sum of squares about it, the sum of lagged products is
    S - (the sum of squared steps + (first - m)^2 + (last - m)^2) / 2.
    """

    def __init__(self) -> None:
        self.sums = np.zeros((7, 0))

    def update(self, values: Array, groups: Array) -> None:
        counts = np.bincount(groups)
        if (lacking := len(counts) - self.sums.shape[1]) > 0:
            self.sums = np.pad(self.sums, ((0, 0), (0, lacking)))
        narrow = np.min_scalar_type(self.sums.shape[1])  # up to 16 bits, the sort is by radix
        values = values.take(np.argsort(groups.astype(narrow), kind="stable"))
        present = np.flatnonzero(counts)
        sizes = counts[present]
        starts = sizes.cumsum() - sizes
        n, first, unit, last, total, squares, steps = self.sums.take(present, axis=1)
        first = np.where(n == 0, values[starts], first)
        with np.errstate(all="ignore"):
            offsets = values - np.repeat(first, sizes)
            if not unit.all():
                unit = np.where(unit == 0, np.maximum.reduceat(np.abs(offsets), starts), unit)
            offsets /= np.repeat(np.where(unit == 0, 1, unit), sizes)
            previous = np.roll(offsets, 1)
            previous[starts] = last
            total += np.add.reduceat(offsets, starts)
            squares += np.add.reduceat(offsets**2, starts)
            steps += np.add.reduceat((offsets - previous) ** 2, starts)
        last = offsets[starts + sizes - 1]
        self.sums[:, present] = n + sizes, first, unit, last, total, squares, steps

    def coefficients(self) -> Array:
        """For each group; NaN where it is constant or has no rows."""
        n, _, _, last, total, squares, steps = self.sums
        with np.errstate(all="ignore"):
            mean = total / n
            ends = mean**2 + (last - mean) ** 2
            return np.asarray(1 - (steps + ends) / (2 * (squares - total * mean)))


@np.errstate(all="ignore")
def warning(
    series: Sequence[tuple[str, Autocorrelation]], key_of: Callable[[int], list[str]]
) -> str:
    """Of the largest coefficient, if any is large and beyond chance.

    For independent rows a coefficient has mean -1/n, and a variance just below 1/n.
    """
    count = sum(np.count_nonzero(each.sums[0] > 2) for _, each in series)
    limit, found = -NormalDist().inv_cdf(_FALSE_ALARMS / (2 * max(1, count))), []
    for name, each in series:
        r, n = each.coefficients(), each.sums[0]
        is_strong = (abs(r) > _STRONG) & (abs(r) <= 1) & (abs(r * n + 1) > limit * np.sqrt(n))
        found += [(r[group], name, group) for group in np.flatnonzero(is_strong).tolist()]
    if not found:
        return ""
    largest, name, group = max(found, key=lambda each: abs(each[0]))
    key = key_of(group)
    where = f" in the group {', '.join(map(quoted, key))}" if key else ""
    others = f" (and {len(found) - 1} more series)" if found[1:] else ""
    return (
        f"{name}{where} has a lag-1 autocorrelation of {largest:.2f}{others}; the standard error "
        "and interval assume independent rows; give --timeseries for a series, or --cluster for "
        "rows that belong together"
    )
