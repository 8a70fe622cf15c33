"""Whether the units went to the arms as they should have."""

from collections.abc import Mapping

import numpy as np

from ..runtime.arrays.report import _portable
from ..runtime.outputs.joint import _chi_square_tail
from ..runtime.shared.checks import _real
from .cells import place_of
from .frames import Array, keys_of, shown
from .rows import Rows

_CHANCE = 0.001
_FEW = 0.1  # of the clusters. If more are in several arms, that was the design


def doubts_of_allocation(rows: Rows) -> list[str]:
    cells, planned, doubts = rows.cells, rows.question.allocation, list[str]()
    has_clusters = "cluster" in rows.roles
    if not cells.is_compared or not (planned or (has_clusters and rows.arms_share_units)):
        return doubts
    counts = rows.units[:, :-1].sum(axis=0) if not has_clusters else np.zeros(0)
    if has_clusters:
        unit, arm = (values[~rows.left_out] for values in (rows.unit, cells.arm))
        unit, arm = np.divmod(keys_of(unit * np.int64(cells.width) + arm).labels, cells.width)
        arms = np.unique(unit, return_counts=True)[1]
        counts, shared = np.bincount(arm, minlength=len(cells.arms)), np.count_nonzero(arms > 1)
        if 0 < shared <= _FEW * len(arms):
            doubts.append(
                f"{shared} of the {len(arms)} clusters {'is' if shared == 1 else 'are'} in several "
                "arms, and the rest in one; if they were assigned, that has a fault"
            )
    if planned:
        expected = counts.sum() * _shares(planned, rows)
        square = float(((counts - expected) ** 2 / expected).sum())
        if square and (pvalue := _chi_square_tail(square, len(counts) - 1)) < _CHANCE:
            listed = zip(map(shown, cells.arms), counts, expected, strict=True)
            text = "; ".join(f"{arm} has {n} for {due:.0f}" for arm, n, due in listed)
            doubts.append(
                f"the {'clusters' if has_clusters else 'rows'} do not follow the allocation "
                f"({text}; p = {pvalue:.2g}), so the assignment or the log may have a fault"
            )
    return doubts


def _shares(planned: str | Mapping[object, float], rows: Rows) -> Array:
    arms, column = [*_portable(rows.cells.arms)], rows.question.compare
    shares = np.ones(len(arms)) * isinstance(planned, str)
    for arm, share in () if isinstance(planned, str) else planned.items():
        shares[place_of(arm, arms, column)] = _real("a share of allocation", share)
    if not (shares > 0).all():
        raise ValueError(f"allocation needs a positive share for {shown(arms[shares.argmin()])}")
    return np.asarray(shares / shares.sum())
