"""Each row's part in a result's error, and the contrast of arms that share units.

Such arms are domains of one design. To first order each arm's statistic is the weighted mean of its
value plus its rows' influence, so their contrast is one of two means, of the same rows.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from ..frontend.analyse import analyse
from ..frontend.files import load
from ..graph.outputs import SLOT
from .fits import Fit, Modules, called
from .frames import Array
from .outputs import Output
from .question import CONTRASTS
from .rows import Chosen, Rows

_LARGEST_COUNT = 2.0**44  # `influence` takes counts, and weights keep thirteen digits as such


def scores(module: ModuleType, output: Output, rows: Rows, chosen: Sequence[Chosen]) -> Array:
    """Each row's influence within its group, times its share of its sample's weight there."""
    found, every = np.zeros(rows.length), np.arange(rows.length)
    weights = np.ones(rows.length) if rows.weights is None else rows.weights
    each = [rows.by_group(own) for own in chosen]
    for own in zip(*each, strict=True):
        counts = [_as_counts(weights[k.places]) for k in own]
        data, options = rows.arguments(output, own), [{"fweights": c} for c in counts]
        influences = called(module, "influence", output, data, options)
        for k, count, values in zip(
            own, counts, influences if own[1:] else [influences], strict=True
        ):
            is_used = np.isfinite(values)
            found[every[k.places][is_used]] += (
                values[is_used] * count[is_used] / count[is_used].sum()
            )
    return found


def _as_counts(weights: Array) -> Array:
    return np.round(weights / max(weights.max(initial=0), 1e-300) * _LARGEST_COUNT)


def _bounds(output: Output) -> dict[str, Any]:
    """As a key of a spec. The stand-ins must not take a ratio of proportions below 0."""
    if output.functional == "0":
        return {}
    return {"bounds": analyse(load(f"({output.functional})", **output.spec_keys)).output.bounds}


def of_shared_units(modules: Modules, output: Output, rows: Rows, arm: int) -> Fit:
    """`output` is of one sample, and is to be contrasted; or of two, the arm and the baseline."""
    module, used, cells = modules.of(output, "weighted", "influence"), rows.usable, rows.cells
    design = rows.design(used) | {"by": used.of(cells.group)}
    weights = design.setdefault("weights", np.ones(len(design["by"])))
    total = np.bincount(design["by"], weights, cells.groups)[design["by"]]
    arms = [[arm], [cells.baseline]] if len(output.samples) == 1 else [[arm, cells.baseline]]
    stand_ins = []
    values = np.full((2, len(arms), cells.groups), np.nan)
    sizes = np.zeros(cells.groups)
    for k, own in enumerate(arms):
        options = [design | {"weights": weights * (used.of(cells.arm) == each)} for each in own]
        with warnings.catch_warnings():  # the doubts of an arm are the contrast's too
            warnings.filterwarnings("ignore", ".*key occurs in two samples")
            holder = called(
                module, "weighted", output, rows.arguments(output, [used] * len(own)), options
            )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            summary = holder.summary()
        for doubt in caught:  # of the baseline, it must name the second sample
            text = SLOT.sub(r"c2_\2", str(doubt.message)) if k else str(doubt.message)
            warnings.warn(text, doubt.category, 1)
        values[:, k, holder.keys] = summary.plugin, summary.estimate
        sizes[holder.keys] += np.sum(summary.n, axis=0) if own[1:] else summary.n
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            shares = scores(module, output, rows, [*map(rows.of_arm, own)])[used.places]
            stand_ins.append(values[0, k, design["by"]] + np.nan_to_num(shares * total / weights))
    means = [f"mean(c1_{k + 1})" for k in range(len(arms))]
    formula = CONTRASTS[rows.question.contrast].formula if arms[1:] else "{0}"
    of_means = replace(
        output,
        functional=formula.format(*means),
        samples=((*means,),),
        params={},
        keys=_bounds(output.contrasted(rows.question.contrast) if arms[1:] else output),
        module=None,
    )
    contrast = modules.of(of_means, "weighted")
    holder = called(contrast, "weighted", of_means, stand_ins, [design])
    with warnings.catch_warnings():  # the contrast of the arms' own values, and of their estimates
        warnings.simplefilter("ignore", RuntimeWarning)
        plugin, reduced = (contrast.summary(*each[:, None], axis=0).plugin for each in values)
    return Fit([(holder, holder.keys)], plugin - reduced, sizes)
