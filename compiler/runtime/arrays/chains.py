"""The rows of a time series, chain by chain: their order, and whether the chains agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..printed.constants import _Real
from ..printed.rules import _student_quantile
from ..shared.causes import _warn
from ..shared.records import _Spec
from ..shared.scalars import _normal_quantile
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .labels import _labels
from .plans import _for_each_sample, _numbered
from .tables import _changed, _Table, _tables
from .totals import _Design, _plain


def _dates_of(values: Any, axis: Any) -> list[Any]:
    """The levels of a pandas or xarray index that hold dates or periods, and are not in order."""
    labels = _labels(values)
    if "index" not in labels and "dimensions" not in labels:
        return []
    along = (axis or 0) % len(values.shape) if values.shape else 0
    dims = labels.get("dimensions")
    index: Any = labels.get(f"index of {dims[along]}" if dims else ("index", "columns")[along])
    levels = (index.get_level_values(k) for k in range(getattr(index, "nlevels", 0)))
    dated = (each for each in levels if each.inferred_type.startswith(("date", "period")))
    return [each for each in dated if not each.is_monotonic_increasing]


def _warn_of_dates(
    spec: _Spec, columns: Sequence[Any], axis: Any, order: Any, ends: _Array
) -> None:
    """Each chain may run forward or backward."""
    for dates in (each for values in columns for each in _dates_of(values, axis)):
        ranks = np.split(dates.factorize(sort=True)[0][order], ends[:-1])
        steps = (np.diff(each[each >= 0]) for each in ranks)
        if any((each > 0).any() and (each < 0).any() for each in steps):
            cause = "the dates of the index are out of order, and rows are taken as they come"
            remedy = "sort them, or give the keys of separate runs as chain"
            return _warn(spec.name, [f"{cause}; {remedy}"])


def _in_chains(
    spec: _Spec, chain: Any, data: _Samples, p: _Parameters, options: _Options
) -> tuple[list[_Table], list[_Array], tuple[int, ...]]:
    """A copy of the rows with those of each chain together; where they end; the series' shape."""
    (given, shape), tables, ends = _tables(spec, data, options, p), [], []
    axis: Any = options[0]
    if axis is None or isinstance(axis, tuple):
        first = np.ravel(axis or 0).tolist()[0]
        if math.prod(_tables(spec, data, (first, *options[1:]), p)[1]) != math.prod(shape):
            raise ValueError(
                "a series runs along one axis; for several walkers or chains, give their rows as "
                "one column, and their keys as chain"
            )
        axis = first
    keys = _for_each_sample(spec, "chain", chain) if spec.has_several_samples else [chain]
    for table, own in zip(given, keys):
        order: Any = np.s_[:]
        if own is None:
            tables.append(_changed(table, np.array))
            ends.append(np.array([table.length]))
        else:
            _, codes = _numbered(spec, "chain", own, table, data)
            order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
            tables.append(table.part(np.s_[:], order))
            ends.append(np.bincount(codes[order], minlength=1).cumsum())
        _warn_of_dates(spec, data[table.sample], axis, order, ends[-1])
    return tables, ends, shape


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
    """The rows of some series, with those of each chain together."""

    ends: list[_Array]  # of each sample's chains
    shape: tuple[int, ...]
    # It gives each sample's influence over n, by series and then row; and the causes of any doubt.
    scores: Callable[[], tuple[list[_Array], list[str]]]

    def influences(self) -> tuple[list[list[_Array]], list[str]]:
        """Returns the scores by sample and chain, with 0 for a row that is left out."""
        by_sample, causes = self.scores()
        for values in by_sample:
            values[np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True)] = 0.0
        return [np.split(v, ends[:-1], axis=1) for v, ends in zip(by_sample, self.ends)], causes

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
        for values in (run for sample in by_sample for run in sample):
            window = min(lags + 1, values.shape[1])
            sums = np.pad(values, ((0, 0), (window, window - 1))).cumsum(axis=1)
            squares = ((sums[:, window:] - sums[:, :-window]) ** 2).sum(axis=1)
            variance += (squares + (lags + 1 - window) * sums[:, -1] ** 2) / (lags + 1)
        return [_plain(np.sqrt(variance).reshape(self.shape))], causes

    @np.errstate(all="ignore")
    def ewc_limits(self, plugin: Any, level: float, alternative: str) -> list[Any]:
        """Chains pool with Satterthwaite's degrees of freedom."""
        z = _normal_quantile(level if alternative in ("less", "greater") else (1 + level) / 2)
        spreads = list(map(_Spread.of, self.influences()[0]))
        variances = [each.variance for each in spreads]
        freedoms = [each.freedom for each in spreads]
        total = sum(variances)
        freedom: _Real = 1 / sum((v / total) ** 2 / f for v, f in zip(variances, freedoms))
        t = np.array([_student_quantile(abs(z), each) for each in freedom.tolist()])
        step = np.reshape(math.copysign(1, z) * t * np.sqrt(total), self.shape)
        low = plugin - (math.inf if alternative == "less" else step)
        return [_plain(low), _plain(plugin + (math.inf if alternative == "greater" else step))]


def _cosine_variance(values: _Array, terms: int) -> _Array:
    """Of the sum of each series, from its lowest cosine transforms."""
    length = max(values.shape[1], 1)
    transforms = np.fft.rfft(values, 2 * length)[:, 1 : terms + 1]
    cosines = (transforms * np.exp(-0.5j * np.pi * np.arange(1, terms + 1) / length)).real
    return np.asarray(2 * (cosines**2).mean(axis=1))
