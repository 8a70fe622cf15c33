"""What `momentc.run` returns."""

import html
import math
from collections.abc import Sequence
from typing import Any

from .text import aligned, rounded, visible

FIGURES = ("plugin", "estimate", "bias", "stderr", "low", "high")
_MOST_SHOWN = 60


class Table(dict[str, Any]):
    """A dict of columns, which pandas, polars and Arrow take as it is.

    It has `output`, the keys, the compared column, `n`, `plugin`, `estimate`, `bias`, `stderr`,
    `low`, `high`, any `pvalue`, and `omitted`. `warnings` has the texts of those that came with it,
    and `baseline` is the value that its arms were compared with.
    """

    warnings: Sequence[str] = ()
    baseline: Any = None
    _sizes: Any = None  # `n` by line, and then sample
    _correlation: Any = None  # of the lines, if it was needed
    _level, _simultaneous, _measure = 0.95, False, "estimate"
    _null: float | None = None

    @property
    def _labels(self) -> list[str]:
        """The columns that say what a line is about."""
        names = list(self)
        return names[: names.index("n")] if "n" in self else names

    def _cells(self, lines: Sequence[int]) -> list[list[str]]:
        """The headings, and then these lines."""
        percent = f"{100 * self._level:.10g}%"
        found = [[f"{percent} {k}" if k in ("low", "high") else visible(k) for k in self]]
        for line in lines:
            row = {name: column[line] for name, column in self.items()}
            texts = {
                k: "(no key)" if v is None or v != v else visible(str(v)) for k, v in row.items()
            }
            figures = {name: row[name] for name in FIGURES if name in row}
            texts |= zip(
                figures, rounded(figures.values(), row.get("stderr", math.nan)), strict=True
            )
            if "pvalue" in row:
                texts["pvalue"] = f"{row['pvalue']:.3g}".replace("nan", "NaN")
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

    def plot(self, ax: Any = None) -> Any:
        """A forest plot of the estimates and their intervals. Returns matplotlib's axes."""
        from .plot import forest

        return forest(self, ax)
