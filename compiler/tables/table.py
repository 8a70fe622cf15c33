"""What `momentc.run` returns."""

import html
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, cast

from .text import aligned, as_percentages, rounded, visible

FIGURES = ("plugin", "estimate", "bias", "stderr", "low", "high")
_MOST_SHOWN = 60
_ROUNDING = 1e-7  # a bias below so many standard errors is shown as 0


class Table(dict[str, Any]):
    """A dict of columns, which pandas, polars and Arrow take as it is.

    It has `output`, the keys, the compared column, `n`, `plugin`, `estimate`, `bias`, `stderr`,
    `low`, `high`, any `pvalue`, and `omitted`. `warnings` has the texts of those that came with it,
    and `baseline` is the value that its arms were compared with.
    """

    warnings: Sequence[str] = ()
    baseline: Any = None
    _sizes: Any = None  # `n` by line, and then sample
    _nulls: Any = None  # by line
    _correlation: Any = None  # of the lines, if it was needed
    _curves: Any = None  # their limits at other levels, if the covariance was asked for
    _freedom = math.inf  # of that covariance
    _arms: Any = None  # their table, or what finds it
    _level, _alternative, _simultaneous, _measure = 0.95, "two-sided", False, "estimate"
    _null: float | None = None  # in an earlier release's pickle

    @property
    def arms(self) -> "Table":
        """Each arm's own statistics, before any adjustment. They are found when first asked for."""
        if callable(self._arms):
            self._arms = _warned(self._arms())
        if self._arms is None:
            raise AttributeError("only a table from run with compare, of one sample, has arms")
        return cast(Table, self._arms)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"_arms": self._arms()} if callable(self._arms) else {})

    def covariance(self) -> Any:
        """The covariance matrix of the lines, in their order."""
        from .arithmetic import covariance_of_table

        return covariance_of_table(self, "covariance")

    def joint_pvalue(self, null: Any = None) -> float:
        """The test that every line has its null: a number, a dict by output, or the table's own."""
        from .arithmetic import joint_test

        return joint_test(self, null)

    def compare(
        self, column: str, baseline: object = None, contrast: str = "difference"
    ) -> "Table":
        """Contrasts of the lines that differ only in that key, or in "output"."""
        from .arithmetic import compared

        return _warned(compared(self, column, baseline, contrast))

    def combine(self, expressions: str | Sequence[str] | Mapping[str, str]) -> "Table":
        """New outputs, as functions of the outputs by name, within each group and arm."""
        from .arithmetic import combined

        return _warned(combined(self, expressions))

    def transform(self, f: str) -> "Table":
        """Maps the estimates and limits by a monotone function: "exp", or an expression in t."""
        from .arithmetic import transformed

        return transformed(self, f)

    @property
    def _labels(self) -> list[str]:
        """The columns that say what a line is about."""
        names = list(self)
        is_plan = "power" in self and "estimate" not in self
        return names[: 1 if is_plan else names.index("n")] if "n" in self else names

    def _cells(self, lines: Sequence[int], *, is_literal: bool = False) -> list[list[str]]:
        """Returns the headings, and then these lines. A program may read those that are literal."""
        is_lift = self._measure.startswith("lift") and not is_literal
        percent = f"{100 * self._level:.10g}%"
        found = [[f"{percent} {k}" if k in ("low", "high") else visible(k) for k in self]]
        for line in lines:
            row = {name: column[line] for name, column in self.items()}
            texts = {k: visible(str(v)) for k, v in row.items()}
            gaps = (k for k, v in row.items() if v is None or v != v)
            texts |= {k: "(no key)" if k in self._labels else "NaN" for k in gaps}
            names = [name for name in (*FIGURES, "effect") if name in {*row} - {*self._labels}]
            error = row.get("stderr", math.nan)
            if not is_literal and abs(row.get("bias", math.nan)) < _ROUNDING * error:
                row["bias"] = 0.0
            figures = [row[name] for name in names]
            shown = as_percentages(figures, error) if is_lift else rounded(figures, error)
            texts |= zip(names, shown, strict=True)
            for name in {"pvalue", "power"} & {*row} - {*self._labels}:
                texts[name] = f"{row[name]:.3g}".replace("nan", "NaN")
            found.append(list(texts.values()))
        return found

    def _shown(self) -> list[list[str]]:
        length = len(next(iter(self.values()), ()))
        if length <= _MOST_SHOWN:
            return self._cells(range(length))
        cells = self._cells([*range(10), *range(length - 10, length)])
        return [*cells[:11], ["..."] * len(self), *cells[11:]]

    def __repr__(self) -> str:
        text = aligned(self._shown(), len(self._labels))
        return f"{text}({self._caption})" if self._caption else text.rstrip("\n")

    @property
    def _caption(self) -> str:
        return visible(self._measure) if self._measure != Table._measure else ""

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))  # IPython would print it as any dict

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            sides = ["left"] * len(self._labels) + ["right"] * len(cells)
            each = zip(cells, sides, strict=False)
            return "".join(
                f'<{tag} style="text-align: {s}">{html.escape(c)}</{tag}>' for c, s in each
            )

        head, *body = self._shown()
        lines = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in body)
        caption = f"<caption>{html.escape(self._caption)}</caption>" * bool(self._caption)
        heading = f"<thead><tr>{row(head, 'th')}</tr></thead>"
        return f"<table>{caption}{heading}<tbody>{lines}</tbody></table>"

    def plot(self, ax: Any = None, *, arms: bool = False) -> Any:
        """A forest plot, with each arm's own value if `arms`. Returns matplotlib's axes."""
        from .plot import forest

        return forest(self, ax, self.arms if arms else None)


def _warned(table: Table) -> Table:
    for text in table.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=3)
    return table
