"""Figures and labels, set out for a terminal."""

import math
import unicodedata
from collections.abc import Iterable


def rounded(values: Iterable[float], error: float) -> list[str]:
    """Six digits, or as many as it takes to show the standard error's first three."""
    texts = []
    for value in values:
        ratio = abs(value) / error if error > 0 else 0
        digits = min(17, math.ceil(math.log10(ratio)) + 3) if 1000 < ratio < math.inf else 6
        texts.append("NaN" if math.isnan(value) else f"{value + 0.0:.{digits}g}")
    return texts


def as_percentages(values: Iterable[float], error: float) -> list[str]:
    """To two places, or as many as it takes to show the standard error's first two digits."""
    places = max(2, min(12, -math.floor(math.log10(error)) - 1)) if 0 < error < math.inf else 2
    rest = {"nan%": "NaN", "inf%": "inf", "-inf%": "-inf"}
    texts = (f"{round(100 * value, places) + 0.0:.{places}f}%" for value in map(float, values))
    return [rest.get(text, text) for text in texts]


def visible(text: str) -> str:
    """Control characters would break the table, or drive the terminal."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    shown = (c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def aligned(rows: list[list[str]], labels: int = 1) -> str:
    """The first columns are labels, set to the left; the rest are figures."""
    columns = []
    for place, cells in enumerate(zip(*rows, strict=True)):
        if place < labels:
            width = max(widths := [*map(_width, cells)])
            columns.append([c + " " * (width - own) for c, own in zip(cells, widths, strict=True)])
        else:
            width = max(map(len, cells))
            columns.append([cell.rjust(width) for cell in cells])
    return "".join("  ".join(cells) + "\n" for cells in zip(*columns, strict=True))
