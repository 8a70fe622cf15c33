"""Results about all the outputs at once, for moments and equations alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..holders.fits import _answer, _Fit, _nulls
from ..printed.constants import _Result
from ..printed.switches import BACKEND, HAS_CORRELATION
from ..shared.causes import _reported, _warn, _without
from ..shared.checks import _level, _one_of
from ..shared.records import _Spec
from .joint import _Family, _joint_pvalue


def _check_simultaneous(spec: _Spec, simultaneous: Any) -> None:
    if simultaneous not in (True, False, None):
        raise TypeError(f"simultaneous must be True or False, not {simultaneous!r}")
    if not spec.system and "covariance" not in spec.parts and simultaneous:
        raise _without(spec.name, spec.left_out, "covariance")


def _by_series(fit: _Fit, values: Any, axes: int = 1) -> list[Any]:
    """As plain lists. The last axes are those of the outputs."""
    if BACKEND == "python":
        return [values]
    else:
        return list(np.reshape(values, (-1, *[len(fit.spec.names)] * axes)).tolist())


def _families(fit: Any, alternative: str) -> list[_Family]:
    _one_of("alternative", alternative, ("two-sided", "less", "greater", "symmetric"))
    sides = 1 if alternative in ("less", "greater") else 2
    return [_Family(correlation, sides) for correlation in _by_series(fit, fit.correlation(), 2)]


def _intervals(fit: Any, simultaneous: bool, **options: Any) -> Sequence[Any]:
    _check_simultaneous(fit.spec, simultaneous)
    if HAS_CORRELATION and fit.spec.has_outputs and simultaneous:
        level, families = _level("level", options["level"]), _families(fit, options["alternative"])
        levels = [family.level_of_each(level) for family in families]
        return _reported(fit.spec, fit.limits_at(levels, options))
    return _answer(fit, "interval", **options)


def _pvalues(fit: _Fit, simultaneous: bool, **options: Any) -> Sequence[_Result]:
    _check_simultaneous(fit.spec, simultaneous)
    pvalues: Any = _answer(fit, "pvalue", **options)[0]
    if HAS_CORRELATION and fit.spec.has_outputs and simultaneous:
        pairs = zip(_families(fit, options["alternative"]), _by_series(fit, pvalues))
        adjusted = [[*map(family.adjusted, each)] for family, each in pairs]
        pvalues = adjusted[0] if BACKEND == "python" else np.reshape(adjusted, pvalues.shape)
    return [pvalues]


def _covariance(fit: Any) -> Any:
    (errors,), correlation = _answer(fit, "stderr"), fit.correlation()
    if BACKEND == "python":
        return [
            [
                a * b * (1.0 if i == j else 0.0 if math.isnan(r) else r)
                for j, (b, r) in enumerate(zip(errors, row))
            ]
            for i, (a, row) in enumerate(zip(errors, correlation))
        ]
    else:
        known = np.where(np.eye(errors.shape[-1]), 1.0, np.nan_to_num(correlation))
        with np.errstate(all="ignore"):
            return errors[..., None] * errors[..., None, :] * (known + known.swapaxes(-1, -2)) / 2


def _joint_test(fit: Any, null: Any) -> Any:
    (pvalues,), causes = fit.answer("pvalue", {"null": null, "alternative": "two-sided"})
    (plugins, _, _, errors, _, _, *sizes), _ = fit.answer("summary", {"level": 0.95})
    fields = (_by_series(fit, values) for values in (plugins, errors, pvalues))
    correlations, nulls = _by_series(fit, fit.correlation(), 2), _nulls(fit.spec, null)
    tests, is_short = [], False
    for plugin, error, own, correlation, freedom in zip(*fields, correlations, fit.freedoms(sizes)):
        scores = [(t - t0) / s if s else 0.0 for t, s, t0 in zip(plugin, error, nulls)]
        tests.append(_joint_pvalue(scores, own, correlation, freedom))
        is_short |= math.isnan(tests[-1]) and sum(own) >= 0
    short = "there are too few rows or units to test so many outputs at once"
    _warn(fit.spec.name, causes + [short] * is_short)
    if BACKEND == "python":
        return tests[0]
    else:
        return np.reshape(tests, pvalues.shape[:-1]) if pvalues.ndim > 1 else tests[0]
