"""A SciPy distribution of one variable, as weighted points.

SciPy's own `moment` returns a number for many moments that do not exist, and its raw moments cancel
when they are centred. Here the density is integrated in the logarithm of the distance from the
centre, or from an end of the support. Every tail is then smooth, and a moment exists if its
integrand has died away by the last point.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.polynomial.legendre import Legendre

from ..graph.symbols import Feature
from .numeric import Array
from .points import Column, End, Points

Features = Mapping[Feature, Callable[[Array], Array] | None]
"""Each as a function of the variable; None for the variable itself."""

_Nodes = tuple[Array, Array, Array]
"""Points, the logarithms of their weights, and how far along the tail each one is."""

_POLYNOMIAL = Legendre.basis(11)
_NODES = np.array([-1, *np.real(_POLYNOMIAL.deriv().roots()), 1])  # Lobatto's: no jump can hide
_WEIGHTS = 2 / (12 * 11 * _POLYNOMIAL(_NODES) ** 2)
_TOLERANCE = 1e-14
_MOST_PANELS = 4000
_FARTHEST = 340  # e^340 can be squared
_TERM_BY_TERM = 16384


def is_univariate(law: Any) -> bool:
    return hasattr(law, "support") and hasattr(law, "cdf") and hasattr(law, "median")


def frozen(law: Any) -> Any:
    """`scipy.stats.norm` stands for `scipy.stats.norm()`."""
    if not hasattr(law, "freeze"):
        return law
    if law.shapes:
        raise ValueError(f"the law {law.name} needs its parameters: {law.shapes}")
    return law.freeze()


def points_of(law: Any, features: Features) -> Points:
    standard, loc, scale = _standardised(frozen(law))

    def values(z: Array) -> list[Array]:
        return [z if each is None else each(loc + scale * z) for each in features.values()]

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # SciPy is asked for values far beyond any mass
        low, high = map(float, standard.support())
        if np.isnan(low) or not (0 < scale < np.inf and np.isfinite(loc)):
            raise ValueError("the parameters of the law are not valid")
        discrete = _is_discrete(standard)
        sides = _lattice(standard) if discrete else _continuum(standard, values)
        z, log_weights, reach = (np.concatenate(each) for each in zip(*sides, strict=True))
        side = np.repeat([0, 1], [len(nodes[0]) for nodes in sides])
        found = np.array(values(z))
        # A feature that overflows ends the tail early, and the test of the end then applies there.
        overflown = np.isinf(found).any(axis=0) & (log_weights < -30)
        kept = np.isfinite(log_weights) & ~overflown
        ends = []
        for which, bound in enumerate((low, high)):
            tail = kept & (side == which)
            at_bound = zip(features, values(np.array([bound])), strict=True)
            unbounded = frozenset(f for f, value in at_bound if not np.isfinite(value[0]))
            if tail.any() and (np.isinf(bound) or not discrete):
                last = tail & (reach > reach[tail].max() - (0.01 if discrete else 0.1))
                cliff = reach[tail].max() < 10 and log_weights[last].max() > -20
                if discrete or np.isfinite(bound) or not cliff:  # some supports are overstated
                    ends.append(End(last[kept].astype(float), unbounded))
    if not abs(np.exp(log_weights[kept]).sum() - 1) < 1e-6:
        raise ValueError("the law could not be integrated; give its moments, or a large sample")
    columns = {
        feature: Column(row[kept], loc, scale) if each is None else Column(row[kept])
        for (feature, each), row in zip(features.items(), found, strict=True)
    }
    return Points(log_weights[kept], columns, ends)


def _standardised(law: Any) -> tuple[Any, float, float]:
    """The law at location 0 and scale 1, and then those two."""
    if np.ndim(law.support()[0]):
        raise ValueError("the parameters of the law must be numbers, not arrays")
    if not hasattr(law, "dist"):
        return law, 0.0, 1.0
    shapes = (law.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False), **law.kwds)
    loc, scale = given.pop("loc", 0), given.pop("scale", 1)
    return law.dist(**given), float(loc), float(scale)


def _is_discrete(law: Any) -> bool:
    return hasattr(law.dist, "pmf") if hasattr(law, "dist") else bool(law.pmf(law.median()) > 0)


def _lattice(law: Any) -> list[_Nodes]:
    """Term by term near the median; beyond, in runs that are short beside their distance."""
    if hasattr(getattr(law, "dist", None), "xk"):
        listed = np.asarray(law.dist.xk, float)
        return [(listed, np.log(law.dist.pk), np.zeros_like(listed)), (listed[:0],) * 3]
    runs = np.round(_TERM_BY_TERM * np.exp(np.arange(21 * _TERM_BY_TERM / 4) * 4 / _TERM_BY_TERM))
    edges = np.concatenate([np.arange(_TERM_BY_TERM), runs])
    centre, (low, high) = float(law.median()), law.support()
    sides = []
    for start, bound, sign in ((centre - 1, low, -1), (centre, high, 1)):
        cuts = np.unique(np.minimum(edges, sign * (bound - start) + 1))
        middles = (cuts[:-1] + cuts[1:] - 1) / 2  # between two points, if the run is even
        distances = np.concatenate([np.floor(middles), np.ceil(middles)])
        z = start + sign * distances
        log_weights = law.logpmf(z) + np.log(np.tile(np.diff(cuts), 2) / 2)
        sides.append((z, log_weights, np.log1p(distances)))
    return sides


def _continuum(law: Any, values: Callable[[Array], list[Array]]) -> list[_Nodes]:
    quantile = law.ppf if hasattr(law, "ppf") else law.icdf
    low, high = map(float, law.support())
    lower, centre, upper = map(float, quantile(np.array([0.25, 0.5, 0.75])))
    if not low < centre < high or not lower < upper:
        raise ValueError("the law could not be integrated; give its moments, or a large sample")
    spread = min(upper - lower, centre - low, high - centre)
    return [_side(law, values, centre, bound, spread) for bound in (low, high)]


def _side(
    law: Any, values: Callable[[Array], list[Array]], centre: float, bound: float, spread: float
) -> _Nodes:
    """From the centre outwards, at the points anchor + length * e^t."""
    if np.isinf(bound):
        anchor, length = centre - np.sign(bound) * spread, np.sign(bound) * spread
        first, last = 0.0, max(_FARTHEST - max(np.log(spread), 0), 1.0)
    else:
        anchor, length = bound, centre - bound
        # Next to a pole of the density, the rounding of the points would swamp it.
        gap = abs(bound) * (1e-9 if law.logpdf(bound) == np.inf else 1e-14)
        first, last = min(np.log(max(gap, 1e-300) / abs(length)), -1.0), 0.0

    def nodes(left: Array, right: Array) -> _Nodes:
        half = (right - left)[:, None] / 2
        t = left[:, None] + half * (1 + _NODES)
        z = anchor + length * np.exp(t)
        log_weights = law.logpdf(z) + t + np.log(abs(length)) + np.log(half * _WEIGHTS)
        return z, np.where(log_weights < np.inf, log_weights, -np.inf), np.abs(t)

    def integrals(panels: _Nodes) -> Array:
        """Of the density, and of a bounded image of each feature, which shows its kinks."""
        images = [np.nan_to_num(np.arctan(each)) for each in values(panels[0])]
        return np.array([(np.exp(panels[1]) * image).sum(axis=1) for image in (1, *images)])

    edges = np.linspace(first, last, int(2 * (last - first)) + 1)
    left, right = edges[:-1], edges[1:]
    done: list[_Nodes] = []
    for depth in range(48):
        middle = (left + right) / 2
        halves = [nodes(left, middle), nodes(middle, right)]
        error = np.abs(integrals(nodes(left, right)) - sum(map(integrals, halves))).max(axis=0)
        rough = (error > _TOLERANCE) & (depth < 47 and len(left) < _MOST_PANELS)
        done += [(z[~rough], weights[~rough], t[~rough]) for z, weights, t in halves]
        if not rough.any():
            break
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    z, log_weights, reach = (np.concatenate(each).ravel() for each in zip(*done, strict=True))
    if np.isfinite(bound):  # what lies closer to the bound than a double can tell is one point
        edge = anchor + length * np.exp(first)
        rest = law.cdf(edge) if bound < centre else 1 - law.cdf(edge)
        if rest > _TOLERANCE:
            return (
                np.append(z, edge),
                np.append(log_weights, np.log(rest)),
                np.append(reach, -first),
            )
    return z, log_weights, reach
