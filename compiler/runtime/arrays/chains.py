"""The chains of a time series: whether they agree, and their classical variances."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..printed.constants import _Real
from ..printed.rules import _student_quantile
from ..printed.switches import BACKEND
from ..shared.causes import _causes
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Array, _Parameters
from .tables import _Table
from .totals import _Design, _plain

if BACKEND != "c":
    from ..numpy.records import _records
    from ..numpy.rowwise import _influence_rows
else:
    from ..cffi.calls import _influence_rows
    from ..cffi.records import _records


_FEW_BLOCKS = 8
_DISAGREEMENT = 1.28  # the normal quantile of the test for it


class _Spread(NamedTuple):
    """Of the total influence of one sample's chains, for each series."""

    variance: _Array  # within the chains; or between them, if they disagree
    freedom: _Array
    disagrees: _Array

    @staticmethod
    @np.errstate(all="ignore")
    def of(chains: list[_Array]) -> _Spread:
        lengths = np.array([values.shape[1] for values in chains])
        terms = np.maximum(np.floor(0.4 * np.cbrt(lengths**2.0) + 1e-9), 1)
        within = np.sum([*map(_cosine_variance, chains, terms.astype(int))], axis=0)
        freedom, others = lengths.sum() ** 2 / (lengths**2 / terms).sum(), len(chains) - 1
        squares = np.array([values.sum(axis=1) ** 2 for values in chains])
        # The analysis of variance, with Paulson's normal approximation to F.
        root = np.cbrt(lengths.sum() / lengths @ squares / np.float64(others) / within)
        a, b = 2 / np.float64(9 * others), 2 / (9 * freedom)
        z = ((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a)
        disagrees = (others > 0) & ((z > _DISAGREEMENT) | np.isinf(root))
        between = squares.sum(axis=0) * len(chains) / np.float64(others)
        return _Spread(
            np.where(disagrees, between, within), np.where(disagrees, others, freedom), disagrees
        )


class _Chains(NamedTuple):
    """The rows of a series, with those of each chain together."""

    stat: _Statistic
    tables: list[_Table]
    ends: list[_Array]  # of each sample's chains
    shape: tuple[int, ...]
    p: _Parameters

    def influences(self) -> tuple[list[list[_Array]], list[str]]:
        """By sample and chain: each row's influence over n, or 0 if it is left out; and causes."""
        stat, statuses = self.stat, 0
        records = [_records(stat, table, self.p, stat.degrees["units"][0]) for table in self.tables]
        found = [np.empty(table.columns[0].shape) for table in self.tables]
        if len(records[0]):
            statuses = _influence_rows(stat, self.tables, records, self.p, found)
        for values, record in zip(found, records):
            values[np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True)] = 0.0
            values /= np.where(record[:, :1] > 1, record[:, :1], math.nan)
        chains = [np.split(values, ends[:-1], axis=1) for values, ends in zip(found, self.ends)]
        return chains, _causes(stat, statuses, (2,) * stat.samples)

    def disagree(self) -> _Array:
        """For each series, whether the chains of some sample do."""
        if max(map(len, self.ends)) < 2:
            return np.zeros(math.prod(self.shape), bool)
        spreads = map(_Spread.of, self.influences()[0])
        return np.asarray(np.any([each.disagrees for each in spreads], axis=0))

    def as_clusters(self) -> list[_Design]:
        """A sample of one chain is cut into a few long blocks."""
        found = []
        for ends in self.ends:
            cuts = ends if len(ends) > 1 else np.arange(1, _FEW_BLOCKS + 1) * ends / _FEW_BLOCKS
            found.append(_Design(np.searchsorted(cuts, np.arange(ends[-1]), "right"), len(cuts)))
        return found

    def newey_west(self, lags: int) -> _Answer:
        """Bartlett's weights are the overlaps of a window of lags + 1 rows with itself."""
        variance, (by_sample, causes) = np.zeros(math.prod(self.shape)), self.influences()
        for values in (chain for sample in by_sample for chain in sample):
            window = min(lags + 1, values.shape[1])
            sums = np.pad(values, ((0, 0), (window, window - 1))).cumsum(axis=1)
            squares = ((sums[:, window:] - sums[:, :-window]) ** 2).sum(axis=1)
            variance += (squares + (lags + 1 - window) * sums[:, -1] ** 2) / (lags + 1)
        return [_plain(np.sqrt(variance).reshape(self.shape))], causes

    @np.errstate(all="ignore")
    def ewc_step(self, z: float) -> _Array:
        """From the plug-in to the limit. Chains pool with Satterthwaite's degrees of freedom."""
        spreads = list(map(_Spread.of, self.influences()[0]))
        variances, freedoms = (
            [each.variance for each in spreads],
            [each.freedom for each in spreads],
        )
        total = sum(variances)
        freedom: _Real = 1 / sum(
            (own / total) ** 2 / each for own, each in zip(variances, freedoms)
        )
        t = np.array([_student_quantile(abs(z), each) for each in freedom.tolist()])
        return np.reshape(math.copysign(1, z) * t * np.sqrt(total), self.shape)


def _cosine_variance(values: _Array, terms: int) -> _Array:
    """Of the sum of each series, from its lowest cosine transforms."""
    length = max(values.shape[1], 1)
    transforms = np.fft.rfft(values, 2 * length)[:, 1 : terms + 1]
    cosines = (transforms * np.exp(-0.5j * np.pi * np.arange(1, terms + 1) / length)).real
    return np.asarray(2 * (cosines**2).mean(axis=1))
