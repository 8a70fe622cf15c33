"""Rows that sum up others, found by arithmetic alone, whatever their labels say.

Ordinary data also add up now and then, small counts often. So a match counts only if it is unlikely
by chance, given the step between the values that the column can take.
"""

import math
from decimal import Decimal
from itertools import product

import numpy as np

from .held import Held
from .table import Array, Doubt

_FALSE_ALARMS = 0.002  # for each test that a column is put to
_LEAST_TERMS = 3
_MOST_STATISTICS = 6  # rows of them below the table


def coincidence(held: Held, label: str) -> Doubt | None:
    """In a column that is too long to hold, only a sum of all the others is looked for."""
    values, lines, is_whole = held.values, held.lines, held.count == len(held.values)
    if held.count <= _LEAST_TERMS or not values.any():
        return None
    steps, row = _in_steps(values), abs(values).argmax()
    second, largest = np.sort(abs(values))[-2:]
    # A large count may have been rounded. Twice the second is a progression, as 1, 2, 4, 8.
    if abs(held.sum / values[row] - 2) < _FALSE_ALARMS / 2 and largest not in (second, 2 * second):
        is_plain = row == len(values) - 1 or abs(steps[row]) >= 100
        if not is_whole or (is_plain and np.count_nonzero(steps) > 4):
            return Doubt([lines[row]], f"of {label} is the sum of the others")
    if is_whole and (rows := _sums_of_runs(steps)):
        return Doubt(lines[rows].tolist(), f"of {label} is the sum of the rows next to it")
    if is_whole and (count := _statistics_below(values)):
        return Doubt(lines[-count:].tolist(), f"of {label} is a statistic of the rows above")
    return None


def rounding(value: float) -> float:
    """Half a unit in the last place that was written."""
    if not math.isfinite(value):
        return 0
    return 0.501 * 10.0 ** min(0, int(Decimal(f"{value:.12g}").as_tuple().exponent))


def _in_steps(values: Array) -> Array:
    """As whole multiples of their common step, such as 0.1 or 50, to twelve digits."""
    scale = np.float64(10) ** min(300, 11 - math.floor(math.log10(abs(values).max() or 1)))
    whole = np.rint(values * scale).astype(np.int64)
    return np.asarray(whole // max(1, np.gcd.reduce(whole)))


def _sums_of_runs(steps: Array) -> list[int]:
    """The rows that are the sum of those just below, or just above, as a region of countries."""
    rows = np.flatnonzero(steps > 0)
    # Long runs are also tried alone, as the many short ones in a long table would drown them.
    for least_terms, ordered in product((_LEAST_TERMS, 20), (rows, rows[::-1])):
        chances = _chances_of_sums(steps[ordered], least_terms)
        # Where each row is the sum of the rest, as in 8, 4, 2, 1, they are a progression.
        matched = np.pad(chances < 1, 1)
        chances[matched[1:-1] & (matched[:-2] | matched[2:])] = 1
        tried, count = np.count_nonzero(np.isfinite(chances)), np.count_nonzero(chances < 1)
        best, ranks = np.argsort(chances)[:count], np.arange(1, count + 1)
        # The logarithm of a bound on the chance that so many of those tried match so well.
        bounds = np.log((tried + 1 - ranks) / ranks).cumsum() + ranks * np.log(chances[best])
        if count and bounds.min() < math.log(_FALSE_ALARMS / count):
            return sorted(ordered[best[: bounds.argmin() + 1]].tolist())
    return []


def _chances_of_sums(steps: Array, least_terms: int) -> Array:
    """For each row, the chance that some run below it comes as near to it as one does.

    It is 1 where none comes within rounding, and infinite where the row cannot be a sum.
    """
    running = steps.cumsum()
    sought = running + steps
    beyond = np.searchsorted(running, sought).clip(1, len(steps) - 1)
    ends = beyond - (sought - running[beyond - 1] < running[beyond] - sought)
    misses, terms = abs(running[ends] - sought), ends - np.arange(len(steps))
    _, inverse, repeats = np.unique(steps, return_inverse=True, return_counts=True)
    tried = (terms >= least_terms) & (repeats[inverse] == 1)  # a value that recurs is a level
    chances = np.where(tried, 1, np.inf)
    for row in np.flatnonzero(tried & (misses**2.0 <= terms)):
        step = np.gcd.reduce(steps[row : ends[row] + 1])  # round values match more readily
        chances[row] = min(1, (2 * misses[row] + step) * terms[row] / steps[row])
    return chances


def _statistics_below(values: Array) -> int:
    """How many of the last rows are statistics of the rest: its mean, with its SD or alone."""
    for count in range(min(_MOST_STATISTICS, len(values) - _LEAST_TERMS), 0, -1):
        body, below = values[:-count], values[-count:]
        spread, slack = body.std(ddof=1), np.array([*map(rounding, below)])
        is_mean = abs(below - body.mean()) <= slack
        is_spread = np.minimum(abs(below - spread), abs(below - body.std())) <= slack
        if spread > 0 and is_mean.any() and (is_mean[0] or is_spread[0]):
            step = abs(values).max() / abs(_in_steps(values)).max()
            chances = count * np.maximum(2 * slack, step) / spread
            chance = chances[is_mean].min() * chances[is_spread & ~is_mean].min(initial=1)
            if chance < _FALSE_ALARMS:
                return count
    return 0
