"""Each line's confidence limit as a function of the normal quantile z.

A line's own limits have its skewness and its few degrees of freedom. Those of anything that is made
of several lines are found from these curves and the lines' correlation.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..runtime.outputs.joint import _MOST_CORRELATED, _Family
from .frames import Array

_NODES = (0.4, 1.0, 1.5, 2.4, 3.0, 3.8, 5.0, 7.0)
_FAR = 1e150  # stands for an infinite limit, in arithmetic
_STEPS = 12


def sides_of(alternative: str) -> int:
    return 1 if alternative in ("less", "greater") else 2


def quantile_for(level: float, alternative: str) -> float:
    return -NormalDist().inv_cdf((1 - level) / sides_of(alternative))


def nodes_for(level: float, alternative: str) -> Array:
    """They include those of the table's own limits."""
    z = abs(quantile_for(level, alternative))
    positive = np.union1d([node for node in _NODES if abs(node - z) > 0.1], [z] if z else [])
    return np.concatenate([-positive[::-1], [0], positive])


def family_of(correlation: Array | None, count: int, alternative: str) -> _Family:
    is_known = correlation is not None and 1 < count <= _MOST_CORRELATED
    return _Family(np.asarray(correlation).tolist() if is_known else count, sides_of(alternative))


class Curves(NamedTuple):
    nodes: Array
    limits: Array  # by line, and then node
    are_rough: bool = False  # as a quantile's are, which step from row to row

    @np.errstate(all="ignore")
    def at(self, z: Array, lines: Array) -> Array:
        """Returns these lines' limits. They are straight between the nodes, and beyond them."""
        k = np.clip(np.searchsorted(self.nodes, z), 1, len(self.nodes) - 1)
        share = (z - self.nodes[k - 1]) / (self.nodes[k] - self.nodes[k - 1])
        before, after = self.limits[lines, k - 1], self.limits[lines, k]
        between = np.where(np.isinf(before), before, before + share * (after - before))
        return np.where(share == 1, after, np.where(share == 0, before, between))

    def interval(self, level: float, alternative: str) -> tuple[Array, Array]:
        lines, z = np.arange(len(self.limits)), np.array(quantile_for(level, alternative))
        low, high = self.at(-z, lines), self.at(z, lines)
        if sides_of(alternative) == 1:
            return (0 * high - np.inf, high) if alternative == "less" else (low, 0 * low + np.inf)
        return low, high

    @np.errstate(all="ignore")
    def pvalues(self, nulls: Array, alternative: str) -> Array:
        limits, lines = np.clip(self.limits, -_FAR, _FAR), np.arange(len(self.limits))
        below, above = (limits < nulls[:, None]).sum(axis=1), (limits > nulls[:, None]).sum(axis=1)
        middle = len(self.nodes) // 2  # where a curve is flat, the z that is nearest to it
        k = np.clip(np.clip(middle, below, len(self.nodes) - above), 1, len(self.nodes) - 1)
        before, after = limits[lines, k - 1], limits[lines, k]
        share = np.where(after == nulls, 1, (nulls - before) / (after - before))
        z = self.nodes[k - 1] + share * (self.nodes[k] - self.nodes[k - 1])
        z = np.where(np.isnan(limits).any(axis=1), np.nan, z)
        z = {"less": z, "greater": -z}.get(alternative, np.abs(z))
        return np.array([sides_of(alternative) * math.erfc(t / math.sqrt(2)) / 2 for t in z])

    @np.errstate(all="ignore")
    def of_function(
        self, lines: Array, among: Array, function: Callable[[Array], tuple[Array, Array]]
    ) -> "Curves":
        """Returns those of new lines, each a function of a row of `lines` with this correlation.

        Given their values along the first axis, it gives its own and its slopes. Its limit at z is
        its extreme while the lines' own z lie in the ellipsoid of that radius.
        """
        lines, z = lines.T[..., None], self.nodes
        among = among.copy()
        among[np.diag_indices(len(lines))] = 1.0  # a rate with no events has a curve, and no error
        centre = self.at(0 * z, lines)

        def at(moves: Array) -> Array:
            """At each node, a rough curve is taken for straight from its middle (MOVER)."""
            if not self.are_rough:
                return self.at(moves, lines)
            steps = self.at(np.sign(moves) * np.abs(z), lines) - centre
            return np.where(moves == 0, centre, centre + steps * np.abs(moves / z))

        moves = outward = np.sign(function(centre)[1]) * z
        for step in range(_STEPS):
            values = at(moves)
            secants = np.where(moves != 0, (values - centre) / moves, 0)
            slopes = np.nan_to_num(function(values)[1] * secants, posinf=_FAR, neginf=-_FAR)
            slopes /= np.abs(slopes).max(axis=0, initial=1e-300)
            pulls = np.einsum("ijl,jlz->ilz", among, slopes)
            size = np.sqrt(np.maximum((slopes * pulls).sum(axis=0), 1e-24))
            moves = (moves + z * pulls / size) / 2 if 0 < step < _STEPS - 1 else z * pulls / size
        limits, sides = function(at(moves))[0], np.sign(z)
        # A line with no limit shows no slope out there, so each line's own extreme is tried too.
        for k in range(len(lines)) if np.isinf(self.limits[lines]).any() else ():
            moves = among[:, k, :, None] * outward[k]
            alone = function(np.clip(at(moves), -_FAR, _FAR))[0]
            alone = np.where(np.abs(alone) > math.sqrt(_FAR), alone * np.inf, alone)
            limits = np.where(sides * alone > sides * limits, alone, limits)
        is_known = ~np.isnan(self.limits[lines]).any(axis=(0, -1))
        return self._replace(limits=np.where(np.isnan(limits) & is_known, z * np.inf, limits))
