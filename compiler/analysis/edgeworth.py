"""The Edgeworth series for a statistic's distribution, and the Cornish-Fisher for its quantiles.

Y is the statistic less its true value, in standard errors. Its first four cumulants are k1,
1 + k2, k3 and k4, where k1 and k3 are O(n^-1/2) and k2 and k4 are O(1/n).
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.polynomial import HermiteE
from numpy.typing import ArrayLike

from .numeric import Array
from .requests import whole

_BEYOND_ALL_MASS = 40.0
_Z = HermiteE([0, 1])
_normal_cdf = np.vectorize(lambda y: math.erfc(-y / math.sqrt(2)) / 2, otypes=[float])
_inverse_cdf = np.vectorize(NormalDist().inv_cdf, otypes=[float])


class _Series(ABC):
    """Each method takes numbers or arrays, and `order` in place of the distribution's own."""

    order: int
    _centre: float
    _unit: float

    def cdf(self, t: ArrayLike, *, order: int | None = None) -> Any:
        """P(statistic <= t), with an error of O(n^(-order/2))."""
        return self._at(t, order, lambda y, k: self._tail(y, k, 1))

    def sf(self, t: ArrayLike, *, order: int | None = None) -> Any:
        """1 - cdf, without losing the digits of a small tail."""
        return self._at(t, order, lambda y, k: self._tail(y, k, -1))

    def pdf(self, t: ArrayLike, *, order: int | None = None) -> Any:
        """The derivative of the cdf."""
        return self._at(t, order, self._density)

    def ppf(self, p: ArrayLike, *, order: int | None = None) -> Any:
        """The quantile, by the Cornish-Fisher series. It inverts the cdf to the same order."""
        order = self._order(order)
        z, quantile = self._normal_quantile(_numbers("p", p)), self._quantile(order)
        if self._valid(order) == (0.0, 0.0):
            message = "the series is no distribution anywhere; use a larger n or a lower order"
            warnings.warn(message, UserWarning, stacklevel=2)
        else:
            rising = _positive_range(quantile.deriv())
            _warn_beyond(z[np.isfinite(z)], rising, "quantiles turn back")
        with np.errstate(invalid="ignore"):
            return (self._centre + self._unit * np.where(np.isinf(z), z, quantile(z)))[()]

    def valid_range(self, *, order: int | None = None) -> tuple[float, float]:
        """The values around the centre for which the pdf is positive and the cdf within [0, 1]."""
        low, high = self._valid(self._order(order))
        return self._centre + self._unit * low, self._centre + self._unit * high

    def _at(self, t: ArrayLike, order: int | None, function: Callable[[Array, int], Array]) -> Any:
        order = self._order(order)
        with np.errstate(over="ignore"):
            y = (_numbers("t", t) - self._centre) / self._unit
        values = function(np.clip(y, -_BEYOND_ALL_MASS, _BEYOND_ALL_MASS), order)
        _warn_beyond(y[self._in_support(y)], self._valid(order), "series is no distribution", 4)
        return values[()]

    def _order(self, order: int | None) -> int:
        return self.order if order is None else whole("order", order, 1, 3)

    @abstractmethod
    def _tail(self, y: Array, order: int, sign: int) -> Array: ...

    @abstractmethod
    def _density(self, y: Array, order: int) -> Array: ...

    @abstractmethod
    def _quantile(self, order: int) -> HermiteE: ...

    @abstractmethod
    def _normal_quantile(self, p: Array) -> Array: ...

    @abstractmethod
    def _valid(self, order: int) -> tuple[float, float]: ...

    @abstractmethod
    def _in_support(self, y: Array) -> Any: ...


class Distribution(_Series):
    """The sampling distribution of a statistic, about its true `value`, with this `stderr`.

    Far in the tails a series stops being a distribution. Its values there are returned as they
    stand, with a warning; `valid_range` says where that begins.
    """

    def __init__(
        self, value: float, stderr: float, terms: Callable[[int], list[float]], order: int
    ) -> None:
        """`terms` gives k1 and k3 for order 2, and k2 and k4 for order 3."""
        self.value = self._centre = value
        self.stderr = self._unit = stderr
        self.order = whole("order", order, 1, 3)
        self._terms = cache(terms)
        self._cumulants(self.order)

    def absolute(self) -> "AbsoluteError":
        """The distribution of |statistic - value|."""
        return AbsoluteError(self)

    def _cumulants(self, order: int) -> tuple[float, float, float, float]:
        k1, k3 = self._terms(2) if order > 1 else (0.0, 0.0)
        k2, k4 = self._terms(3) if order > 2 else (0.0, 0.0)
        return k1, k2, k3, k4

    def _corrections(self, order: int) -> tuple[HermiteE, HermiteE]:
        """The paper's h1 / sqrt(n) and h2 / n."""
        k1, k2, k3, k4 = self._cumulants(order)
        odd = [0, (k2 + k1**2) / 2, 0, (k4 + 4 * k1 * k3) / 24, 0, k3**2 / 72]
        return HermiteE([k1, 0, k3 / 6]), HermiteE(odd if order > 2 else [0])

    def _correction(self, order: int) -> HermiteE:
        even, odd = self._corrections(order)
        return even + odd

    def _tail(self, y: Array, order: int, sign: int) -> Array:
        return _series_tail(y, self._correction(order), sign)

    def _density(self, y: Array, order: int) -> Array:
        return np.asarray(_normal_pdf(y) * _tilt(self._correction(order))(y) / self.stderr)

    def _quantile(self, order: int) -> HermiteE:
        _, k2, k3, k4 = self._cumulants(order)
        third = k2 * _Z / 2 + k4 * (_Z**3 - 3 * _Z) / 24 - k3**2 * (2 * _Z**3 - 5 * _Z) / 36
        return _Z + self._corrections(order)[0] + third * int(order > 2)

    def _normal_quantile(self, p: Array) -> Array:
        return _normal_ppf(p)

    def _valid(self, order: int) -> tuple[float, float]:
        return _proper_range(tuple(self._correction(order).coef))

    def _in_support(self, y: Array) -> Any:
        return np.isfinite(y)

    def __repr__(self) -> str:
        return f"<series of order {self.order}: value={self.value:.6g}, stderr={self.stderr:.6g}>"


class AbsoluteError(_Series):
    """The even terms cancel, so orders 1 and 2 are the same and err by O(1/n); 3 by O(1/n^2)."""

    def __init__(self, signed: Distribution) -> None:
        self.order = signed.order
        self._signed = signed
        self._centre, self._unit = 0.0, signed.stderr

    def _correction(self, order: int) -> HermiteE:
        return self._signed._corrections(order if order > 2 else 1)[1]

    def _tail(self, y: Array, order: int, sign: int) -> Array:
        beyond = 2 * _series_tail(np.maximum(y, 0), self._correction(order), -1)
        return 1 - beyond if sign > 0 else beyond

    def _density(self, y: Array, order: int) -> Array:
        density = 2 * _normal_pdf(y) * _tilt(self._correction(order))(y) / self._unit
        return np.where(y < 0, 0.0, density)

    def _quantile(self, order: int) -> HermiteE:
        return _Z + self._correction(order)

    def _normal_quantile(self, p: Array) -> Array:
        return np.where(p < 0, np.nan, np.abs(_normal_ppf((1 - p) / 2)))

    def _valid(self, order: int) -> tuple[float, float]:
        return 0.0, _proper_range(tuple(self._correction(order).coef))[1]

    def _in_support(self, y: Array) -> Any:
        return np.isfinite(y) & (y >= 0)

    def __repr__(self) -> str:
        return f"<absolute error of {repr(self._signed)[1:]}"


def _numbers(name: str, given: ArrayLike) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "biufO" or given is None:
        raise TypeError(f"{name} must hold real numbers, not {given!r:.60}")
    return values.astype(float)


def _normal_pdf(y: Array) -> Array:
    return np.asarray(np.exp(-y * y / 2) / math.sqrt(2 * math.pi))


def _normal_ppf(p: Array) -> Array:
    inside = (p > 0) & (p < 1)
    ends = np.where(p == 0, -np.inf, np.where(p == 1, np.inf, np.nan))
    return np.where(inside, _inverse_cdf(np.where(inside, p, 0.5)), ends)


def _series_tail(y: Array, correction: HermiteE, sign: int) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(_normal_cdf(sign * y) - sign * _normal_pdf(y) * correction(y))


def _tilt(correction: HermiteE) -> HermiteE:
    """The density over the normal's: differentiating -phi He_k gives phi He_(k+1)."""
    return HermiteE([1, *correction.coef])


def _positive_range(polynomial: HermiteE) -> tuple[float, float]:
    """Where it is positive, around 0; nowhere if it is not positive there."""
    if polynomial(0) <= 0:
        return 0.0, 0.0
    roots = polynomial.trim(1e-24).roots()
    real = np.real(roots[(np.abs(np.imag(roots)) < 1e-9) & (np.abs(roots) < _BEYOND_ALL_MASS)])
    return float(max(real[real < 0], default=-np.inf)), float(min(real[real > 0], default=np.inf))


@lru_cache
def _proper_range(coefficients: tuple[float, ...]) -> tuple[float, float]:
    """The cdf rises throughout the positive range, so each tail crosses zero at most once."""
    correction, ends = HermiteE(coefficients), []
    for end, sign in zip(_positive_range(_tilt(correction)), (1, -1), strict=True):
        if math.isfinite(end) and _series_tail(np.array(end), correction, sign) < 0:
            inner = 0.0
            for _ in range(60):
                middle = (inner + end) / 2
                proper = _series_tail(np.array(middle), correction, sign) >= 0
                inner, end = (middle, end) if proper else (inner, middle)
            end = inner
        ends.append(end)
    return ends[0], ends[1]


def _warn_beyond(y: Array, ends: tuple[float, float], what: str, depth: int = 3) -> None:
    if ((y < ends[0] - 1e-9) | (y > ends[1] + 1e-9)).any():
        warnings.warn(
            f"this far into the tail the {what}; use a larger n or a lower order",
            UserWarning,
            stacklevel=depth,
        )
