"""A spec's expectations, checked on the columns that its variables are given."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..graph.equations import Unknown
from ..graph.evaluate import at_rows
from ..graph.expectations import Expectation
from ..graph.symbols import Depends
from .frames import Frame


class Check(NamedTuple):
    expectation: Expectation
    columns: Mapping[str, Hashable]  # by variable
    params: Mapping[str, float]

    def failures(self, frame: Frame) -> int:
        """Returns in how many rows it fails. One of moments alone fails in all, or in none."""
        values: dict[Any, Any] = {name: frame.numbers(c) for name, c in self.columns.items()}
        length, expectation = len(next(iter(values.values()))), self.expectation
        values |= self.params
        for k, node in enumerate(expectation.means):
            terms = at_rows(node, values)
            values[Unknown(k)] = np.nan if np.isnan(terms).all() else np.nanmean(terms)
        return int(np.count_nonzero(np.broadcast_to(at_rows(expectation.fails, values), length)))


def unmet(checks: Iterable[Check], failures: Iterable[float], rows: float) -> list[str]:
    """Returns their warnings."""
    texts = []
    for (expectation, columns, _), count in zip(checks, failures, strict=True):
        if count >= (1 if expectation.fails.depends & Depends.ROW else rows):
            text = expectation.warning({name: str(column) for name, column in columns.items()})
            texts.append(text.format(f"{count:.0f} of {rows:.0f}"))
    return texts
