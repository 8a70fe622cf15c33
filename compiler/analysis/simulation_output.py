"""A simulation's results as a table, JSON, CSV or a plot."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..extras import optional
from .simulation import Accuracy, Coverage, Simulation, Sizes


@dataclass(frozen=True)
class Results:
    title: str
    simulation: Simulation
    estimates: Sequence[Accuracy]
    intervals: Sequence[Coverage]

    def table(self) -> str:
        s = self.simulation
        estimates = [
            [_sizes(r.n), r.method, _with_error(r.bias, r.bias_error, "+"),
             _with_error(r.rmse, r.rmse_error), str(r.undefined)]
            for r in self.estimates
        ]  # fmt: skip
        intervals = [
            [_sizes(r.n), r.method, f"{r.coverage:.4f} ({r.coverage_error:.4f})",
             f"{r.too_low:.4f}", f"{r.too_high:.4f}", f"{r.median_width:#.4g}", str(r.undefined)]
            for r in self.intervals
        ]  # fmt: skip
        heads = ["coverage", "too low", "too high", "median width", "undefined"]
        parts = [
            f"{self.title}: true value {s.truth:.8g}\n{s.replications:,} replications, seed "
            f"{s.seed}; Monte Carlo standard errors in parentheses",
            _aligned(["n", "estimate", "bias", "RMSE", "undefined"], estimates),
            _aligned(["n", f"{100 * s.level:g}% interval", *heads], intervals),
            _defaults(s.module.ORDER),
        ]
        if any(row.undefined for row in self.estimates) or any(r.undefined for r in self.intervals):
            parts.append(
                "Bias and RMSE leave undefined values out; coverage counts them as misses."
            )
        return "\n\n".join(parts)

    def json(self) -> str:
        def record(row: Accuracy | Coverage) -> dict[str, Any]:
            plain = {
                key: None if isinstance(value, float) and not math.isfinite(value) else value
                for key, value in row._asdict().items()
            }
            return {**plain, "n": row.n if len(row.n) > 1 else row.n[0]}

        settings = ("truth", "replications", "seed", "level")
        found = {name: getattr(self.simulation, name) for name in settings}
        found["estimates"] = [*map(record, self.estimates)]
        found["intervals"] = [*map(record, self.intervals)]
        return json.dumps(found, indent=2)

    def csv(self) -> str:
        text = io.StringIO()
        fields = ["kind", *Accuracy._fields[:-1], *Coverage._fields[2:]]
        writer = csv.DictWriter(text, fields, lineterminator="\n")
        writer.writeheader()
        for kind, rows in (("estimate", self.estimates), ("interval", self.intervals)):
            writer.writerows({**row._asdict(), "kind": kind, "n": _sizes(row.n)} for row in rows)
        return text.getvalue().rstrip("\n")

    def plot(self, path: Path) -> None:
        figure = new_figure()
        bias, rmse, coverage = figure.subplots(1, 3)
        _panel(bias, self.estimates, "bias", "Bias")
        _panel(rmse, self.estimates, "rmse", "RMSE")
        level = self.simulation.level
        _panel(coverage, self.intervals, "coverage", f"Coverage of the {100 * level:g}% interval")
        for axes, target in ((bias, 0), (coverage, level)):
            axes.axhline(target, color="grey", linewidth=0.8, linestyle="--")
            axes.legend(frameon=False)
        rmse.set_ylim(bottom=0)
        title = f"{self.title} (bars: two Monte Carlo standard errors)"
        figure.suptitle(title, parse_math=False)
        figure.savefig(path, format=path.suffix[1:] or "png")


def new_figure() -> Any:
    """Without pyplot, so that no display is needed."""
    return optional("matplotlib.figure", "plot").Figure((12, 4), dpi=100, layout="constrained")


def _panel(axes: Any, rows: Sequence[Accuracy | Coverage], field: str, title: str) -> None:
    rows = sorted(rows, key=lambda row: sum(row.n))
    for index, method in enumerate(dict.fromkeys(row.method for row in rows)):
        own = [row for row in rows if row.method == method]
        axes.errorbar(
            [sum(row.n) for row in own],
            [getattr(row, field) for row in own],
            [2 * getattr(row, f"{field}_error") for row in own],
            label=method,
            color=None if index else "black",
            marker="osD^vx"[index % 6],
            markersize=4,
            linewidth=1.2,
        )
    ticks = {sum(row.n): _sizes(row.n) for row in rows}
    axes.set(xscale="log", xlabel="n", title=title)
    if len(ticks) <= 10:
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.minorticks_off()


def _defaults(order: int) -> str:
    if not order:
        return "The defaults are the plug-in and the nested interval."
    return (
        f"The defaults are order {order} and the nested interval. Each order is by the guarded "
        "method,\nwhich stops early on a sample where the series would go astray."
    )


def _sizes(n: Sizes) -> str:
    return ":".join(map(str, n))


def _with_error(value: float, error: float, sign: str = "") -> str:
    """To the second digit of the error."""
    if math.isnan(value):
        return "-"
    if not 1e-8 < error < 1e6:
        return f"{value:{sign}.4g} ({error:.2g})"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:{sign}.{places}f} ({error:.{places}f})"


def _aligned(heads: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column == 1 else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in (heads, *rows)
    )
