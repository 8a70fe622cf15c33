"""The printed routines that are the same for every spec. `calculus/` defines them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from . import printed
from .constants import _Real

if TYPE_CHECKING:
    from ..inference.moments import _Moments


class _Stratum(NamedTuple):
    unsampled: _Real
    scale: _Real
    share: _Real
    step: _Real


_inverse: Callable[[_Real], _Real] = printed
_is_count: Callable[[_Real], _Real] = printed
_status_of_datum: Callable[[_Real], _Real] = printed
_status_of_feature: Callable[[_Real], _Real] = printed
_two_sum: Callable[[_Real, _Real], tuple[_Real, _Real]] = printed
_merge_step: Callable[[_Moments, _Moments, int], Sequence[_Real]] = printed
_student_quantile: Callable[[float, float], float] = printed
_stratum_factors: Callable[[_Real, _Real, _Real], _Stratum] = printed
_blocks_for: Callable[[_Real], tuple[_Real, _Real]] = printed
_is_short_series: Callable[[float, float, float], float] = printed
_whitening_of: Callable[[_Real, _Real, _Real], Sequence[_Real]] = printed


class _Figures(NamedTuple):
    """Of one output of equations. The rules below read them."""

    status: float
    plugin: float
    bias: float
    error: float
    jackknife_error: float
    amplification: float
    wobble: float
    gross: float
    net: float
    units: float
    freedom: float
    heaviest: float
    is_design: float
    is_census: float
    lower: float
    upper: float
    is_mapped: float
    trials: float = 0.0  # and then a quantile's curve


class _NoFields(NamedTuple):
    pass


_Sums: Any = _NoFields
_estimate_of: Callable[[Any, _Figures], tuple[float, float]] = printed
_stderr_of: Callable[[_Figures], tuple[float, float]] = printed
_pvalue_of: Callable[[Any, _Figures], tuple[float, float]] = printed
_limits_of: Callable[[Any, _Figures, Any], Sequence[float]] = printed
