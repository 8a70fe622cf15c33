"""Rows that are labelled as totals or means. A label raises the doubt; arithmetic settles it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .coincidences import rounding
from .held import Held
from .table import Array, Doubt, quoted

_SUM = "(?:grand|sub|zwischen)?[ -]?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt)"
_SUM += "|итого|合计|合計|합계|小计|小計"
_MEAN, _WHOLE = "mean|average|avg|mittelwert|moyenne", "all|overall|world"
_SPREAD = r"median|variance|st(?:d|andard)?[. ]*(?:dev|deviation|err|error)"
_PLAIN = re.compile(rf"(?:{_SUM}|{_MEAN}|{_SPREAD})[\s.:]*")
# These are as often names, states and titles.
_LOOSE = rf"(?:.*\s)?(?:{_SUM}|{_MEAN})(?:[\s:(].*)?|(?:{_WHOLE})(?:\s.*)?"
_LOOSE += r"|s\.?[de]\.?|std|sem|cv|n|count|min|max|minimum|maximum|range"
LABEL = rf"^\s*(?:{_SPREAD}|{_LOOSE})[\s.:]*$"
MOST_LABELS = 10_000  # that are remembered, which is enough to judge by
_MOST_AT_AN_END = 10


class _Labelled(NamedTuple):
    line: int
    label: str
    position: int
    own: Array  # the count and the sum of each column that is read, in this row
    above: Array  # and in the rows above that have no such label

    @property
    def kind(self) -> tuple[str, bool]:
        """`North total` and `South total` are judged together, and apart from `Total`."""
        label = self.label.lower()
        word = re.search(rf"\b(?:{_SUM}|{_MEAN})\b|^(?:{_WHOLE})\b", label)
        return (word[0] if word else label).strip(), bool(_PLAIN.fullmatch(label))

    def describes(self, others: Array) -> bool:
        n, sd, value = len(others), others.std(ddof=1), self.own[1, 0]
        ranked = {"min": [others.min()], "max": [others.max()], "med": [np.median(others)]}
        named = ranked | {"n": [n], "cou": [n], "ran": [np.ptp(others)], "var": [sd**2]}
        found = named.get(self.label.lower()[:3], [sd, others.std(), sd / n**0.5])
        return any(abs(each - value) <= rounding(value) for each in found)


class Totals:
    def __init__(self, columns: Sequence[Held]) -> None:
        self.rows: list[_Labelled] = []
        self.columns, self.plain = columns, np.zeros((2, len(columns)))

    def update(self, lines: Array, values: Array, labels: Mapping[int, tuple[str, int]]) -> None:
        """The values are columns by rows. The labels go by row, each with its column."""
        present = ~np.isnan(values)
        terms = present, np.where(present, values, 0)
        rows = [row for row in sorted(labels) if present[:, row].any()]
        if rows := rows[: MOST_LABELS - len(self.rows)]:
            table = np.array(terms)
            own = table[..., rows]
            above = self.plain[..., None] + table.cumsum(axis=2)[..., rows] - own.cumsum(axis=2)
            for k, row in enumerate(rows):
                self.rows.append(_Labelled(lines[row], *labels[row], own[..., k], above[..., k]))
            self.plain -= own.sum(axis=2)
        self.plain += [each.sum(axis=1) for each in terms]

    def doubts(self) -> Iterator[Doubt]:
        """A labelled row counts as data until the sums show that it is none."""
        kinds = [row.kind for row in self.rows]
        # Rows that touch have the same number of others above them.
        places = np.array([row.above[0].sum() for row in self.rows])
        order, at_foot = np.arange(len(places)), places == self.plain[0].sum()
        ends = [order <= k for k in order[places == 0][:_MOST_AT_AN_END]]
        ends += [order >= k for k in order[at_foot][::-1][:_MOST_AT_AN_END]]
        fits, is_data = max([order < 0, *ends], key=self._described), np.ones(len(order), bool)
        sure, likely = ~is_data, ~is_data
        for (word, is_plain), count in Counter(kinds).most_common():  # subtotals come first
            is_mean, is_sum = bool(re.fullmatch(_MEAN, word)), bool(re.fullmatch(_SUM, word))
            if not (is_mean or is_sum or is_plain or re.fullmatch(_WHOLE, word)):
                continue
            own = np.array([kind == (word, is_plain) for kind in kinds])
            touching, opens = np.isin(places, places[own]), places[own][0] == 0
            below = touching & (places == places[np.maximum.accumulate(order * own)])
            below &= order >= own.argmax()
            closes, with_foot = at_foot[own][-1], own | (below & at_foot)
            # What must be left out for the arithmetic to hold, from the likeliest on.
            tried = [own | (touching & fits), own, below, touching] * (not re.match(_SPREAD, word))
            rows = next((r for r in tried if self._agree(own, is_data & ~r, is_mean)), None)
            # Ratings called Average are also near the mean, so its place must bear it out.
            if rows is not None and (not is_mean or closes or (opens and count == 1)):
                (likely if is_mean and count > 1 else sure)[rows | with_foot] = True
                is_data &= ~(rows | with_foot)
            elif len({*places[own]}) < count or not self.plain[0].any():
                continue  # a label that neighbours share is a category
            elif is_sum:  # the total of a column of rates is no sum
                likely |= with_foot & (closes or (opens and is_plain) or "sub" in word)
            else:
                likely |= with_foot & (closes and is_plain and count == 1)
        for chosen, claim in (sure, "sums up others"), (likely, "may sum up others"):
            if found := [self.rows[k] for k in np.flatnonzero(chosen)]:
                claim = f"is labelled {quoted(found[0].label)}, and {claim}"
                yield Doubt([row.line for row in found], claim, chosen is sure, found[0].position)

    def _described(self, chosen: Array) -> int:
        """How many of these rows hold the statistic of all the others that their label names."""
        rows, first = list(compress(self.rows, chosen)), self.columns[0]
        others = first.values[~np.isin(first.lines, [row.line for row in rows])]
        return sum(row.describes(others) for row in rows) if len(others) > 1 else 0

    def _agree(self, judged: Array, is_data: Array, is_mean: bool) -> bool:
        """Whether most are the sum, or mean, of the data up to them, from them on, or of all."""
        own = np.array([row.own for row in self.rows])
        labelled = (own * is_data[:, None, None]).cumsum(axis=0)
        above = (np.array([row.above for row in self.rows]) + labelled)[judged]
        whole, values = self.plain + labelled[-1], own[judged, 1]
        spans = np.diff([0 * whole, *above, whole], axis=0)
        count, total = np.moveaxis(np.array([spans[:-1], spans[1:], whole + 0 * above]), 2, 0)
        if is_mean:
            close = abs(total / count - values) <= np.vectorize(rounding, [float])(values)
        else:  # the terms may have been rounded after they were added
            close = abs(total - values) < 0.01 * abs(values)
        return bool((close & (count > 1) & (own[judged, 0] > 0)).any(axis=(0, 2)).mean() > 0.5)
