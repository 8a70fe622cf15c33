"""A table as a forest plot."""

from typing import Any

import numpy as np

from ..extras import optional
from .table import Table
from .text import visible

_INCHES_A_LINE = 0.32


def forest(table: Table, ax: Any, arms: Table | None) -> Any:
    if "estimate" not in table:
        raise ValueError("only a table of estimates has a plot")
    count = len(table["estimate"])
    if ax is None:
        size = 7.5, 0.9 + _INCHES_A_LINE * count
        ax = optional("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    estimate, low, high = (np.asarray(table[name]) for name in ("estimate", "low", "high"))
    nulls = set(() if table._nulls is None else table._nulls[~np.isnan(table._nulls)])
    lines, null = np.arange(count), nulls.pop() if len(nulls) == 1 else table._null
    ax.plot(estimate, lines, "o", color="C0", markersize=5, zorder=3)
    ax.update_datalim([(x, 0) for x in (*low, *high) if np.isfinite(x)])
    if null is not None:
        ax.axvline(null, color="0.35", linewidth=0.9, linestyle="--")
    ax.autoscale_view()
    left, right = ax.set_xlim(ax.get_xlim())  # an infinite limit goes to the edge
    ax.hlines(lines, np.clip(low, left, right), np.clip(high, left, right), color="C0")
    ax.set_ylim(count - 0.5, -0.5)
    is_lift = table._measure.startswith("lift")
    if is_lift:
        ax.xaxis.set_major_formatter(optional("matplotlib.ticker", "plot").PercentFormatter(1))
    cells = table._cells(range(count))[1:]
    labels = [", ".join(row[: len(table._labels)]) for row in cells]
    ax.set_yticks(lines, labels, parse_math=False)
    figures = [_figures(*each, is_lift) for each in zip(estimate, low, high, strict=True)]
    if arms:
        figures = [f"{a}:  {b}" for a, b in zip(_own_values(table, arms), figures, strict=True)]
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(lines, figures)
    for each in (ax, beside):
        each.tick_params(axis="y", length=0)
        each.spines[["left", "right", "top"]].set_visible(False)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    kind = "simultaneous " * table._simultaneous
    label = f"{visible(table._measure)}, with {kind}{100 * table._level:g}% intervals"
    ax.set_xlabel(label, parse_math=False)
    return ax


def _own_values(table: Table, arms: Table) -> list[str]:
    """Returns for each line the baseline's value and the arm's."""
    cells = (t._cells(range(len(t["n"])))[1:] for t in (table, arms))
    lines, of_arms = ([(*row[: len(table._labels)],) for row in rows] for rows in cells)
    values = dict(zip(of_arms, arms["estimate"], strict=True))
    (baseline,) = {key[-1] for key in of_arms} - {key[-1] for key in lines}
    return [
        f"{values[*key[:-1], baseline]:.4g} \N{RIGHTWARDS ARROW} {values[key]:.4g}" for key in lines
    ]


def _figures(estimate: float, low: float, high: float, as_percent: bool) -> str:
    """To the second digit of the interval's width."""
    values = np.array([estimate, low, high]) * (100 if as_percent else 1)
    width = values[2] - values[1]
    places = 1 - int(np.floor(np.log10(width))) if 0 < width < np.inf else 99
    form = f".{max(places, 0)}f" if -7 < places < 7 else ".3g"
    return "{} ({}, {})".format(*(f"{value:z{form}}{'%' * as_percent}" for value in values))
