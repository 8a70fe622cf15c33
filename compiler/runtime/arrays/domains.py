"""The part of a design that a domain needs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..shared.types import _Array
from .totals import _Design


def _in_domains(design: _Design) -> Callable[[_Array], _Design]:
    """Given a domain's rows, their own design. Its size is theirs, and not that of the whole.

    The units outside it are alike within a stratum, so one stands for them; and one more, for
    all those of the strata that it does not touch.
    """
    of_units = np.zeros(design.units, int) if design.stratum is None else design.stratum
    sizes = np.bincount(of_units, minlength=design.strata)

    def of_rows(rows: _Array) -> _Design:
        own = rows if design.unit is None else design.unit[rows]
        units, unit = np.unique(own, return_inverse=True)
        strata, stratum = np.unique(of_units[units], return_inverse=True)
        outside = np.r_[sizes[strata] - np.bincount(stratum), design.units - sizes[strata].sum()]
        stratum = np.r_[stratum, np.flatnonzero(outside)]
        count, population = min(len(strata) + 1, design.strata), design.population
        return _Design(
            unit,
            len(stratum),
            None if design.weight is None else design.weight[rows],
            None if design.stratum is None else stratum,
            count,
            None if population is None else np.r_[population[strata], math.inf][:count],
            np.r_[np.ones(len(units)), outside[outside > 0]],
        )

    return of_rows
