"""Equations on a time series. Their errors come from the influence, as those of moments do."""

import math
from typing import Any

import numpy as np

from ..arrays.chains import _Chains, _Spread
from ..arrays.series_blocks import _long_blocks, _slices_of, _whitened_blocks
from ..arrays.tables import _Table
from ..holders.fits import _Asked
from ..printed.constants import _SHORT_SERIES
from ..printed.rules import _is_short_series
from ..printed.switches import PARTS
from ..shared.checks import _level, _one_of, _whole
from ..shared.records import _Spec
from ..shared.types import _Answer, _Array, _Parameters
from .data_sets import _NO_SERIES, _solver
from .results import _ALTERNATIVES, _estimate_rule, _Solved
from .solution import _Solution, _with_figures


def _long_run_spread(scores: _Array, is_counted: Any) -> tuple[float, float, float]:
    """Returns the variance of their sum, its freedom, and the correlation of their blocks."""
    cuts: Any = _slices_of(len(scores))
    slices = [np.bincount(cuts.unit, values, cuts.units) for values in (scores, is_counted)]
    blocks, design, correlation = _whitened_blocks(np.transpose(slices), np.array([1.0, 0.0]))
    times: Any = design.times
    variance = blocks[:, 0].var() * times.sum() ** 2 / (times.sum() - 1)
    return variance, max(times[blocks[:, 1] > 0].sum() - 1, 1), correlation


class _SolvedInTime(_Solved):
    """Long blocks, taken for clusters, give the bias, the leverage and the outputs' correlation."""

    def __init__(
        self,
        spec: _Spec,
        table: _Table,
        ends: _Array,
        shape: tuple[int, ...],
        p: _Parameters,
        workers: int,
    ) -> None:
        super().__init__(spec, _solver(spec, table, None, [np.s_[:]], p, workers), shape)
        plain, self.is_short = self.solve("influence"), False
        outputs = (self.system.output_count,) * spec.has_outputs
        scores = np.reshape(
            [np.transpose(solution.influence) / max(solution.n, 1) for solution in plain],
            (len(plain), self.system.output_count, table.length),
        )
        flat = scores.reshape(math.prod(scores.shape[:2]), table.length)
        self.chains = _Chains([ends], (*shape, *outputs), lambda: ([flat.copy()], []))
        blocks = _solver(spec, table, _long_blocks(table.length), [np.s_[:]], p, workers)("")
        self.solved = {"as independent": [solution._replace(influence=None) for solution in plain]}
        self.solved[""] = [*map(self.in_time, plain, blocks, scores)]

    @np.errstate(all="ignore")
    def in_time(self, plain: _Solution, blocks: _Solution, scores: _Array) -> _Solution:
        if plain.figures[0].status or blocks.figures[0].status or plain.n < 2:
            return blocks
        is_counted, scores, figures = ~np.isnan(scores).all(axis=0), np.nan_to_num(scores), []
        apart = _Spread.of(np.split(scores, self.chains.ends[0][:-1], axis=1))
        for k, (of_rows, f) in enumerate(zip(plain.figures, blocks.figures)):
            variance, freedom, correlation = _long_run_spread(scores[k], is_counted)
            if apart.disagrees[k]:
                variance, freedom = apart.variance[k], apart.freedom[k]
            elif variance > 0:
                effect = variance / of_rows.error**2 * (plain.n - 1) / plain.n
                self.is_short |= bool(_is_short_series(plain.n, effect, correlation))
            error = float(np.sqrt(variance))
            widened = error * max(f.jackknife_error / f.error if f.error else 1.0, 1.0)
            figures.append(
                f._replace(error=error, jackknife_error=widened, freedom=freedom, is_design=0.0)
            )
        return _with_figures(blocks, figures, np.array(blocks.covariance))

    def answer(self, result: str, options: _Asked) -> _Answer:
        lags, options = options.get("lags"), {k: v for k, v in options.items() if k != "lags"}
        if options.get("method") == "series":
            raise ValueError(_NO_SERIES)
        if lags is None and options.get("method") != "ewc":
            fields, causes = super().answer(result, options)
        else:
            (plugin,), causes = self.by_rule(_estimate_rule(self.system, 0, "guarded"), 1)
            if lags is None:
                _one_of("alternative", options["alternative"], _ALTERNATIVES)
                level = _level("level", options["level"])
                fields = self.chains.ewc_limits(plugin, level, options["alternative"])
            else:
                return self.chains.newey_west(_whole("lags", lags, 0))[0], causes
        return fields, causes + [_SHORT_SERIES] * (self.is_short and result != "estimate")

    if "interval" in PARTS:

        def limits_at(self, levels: list[float], options: _Asked) -> _Answer:
            _one_of("method", options["method"], ("jackknife",))  # of all outputs at once
            return super().limits_at(levels, options)
