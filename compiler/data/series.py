"""Whether the order of a table's rows is that of a series or a panel, and not merely a sorting."""

import re
from collections.abc import Collection

import numpy as np

from .keys import natural
from .spelling import is_missing, is_value
from .table import Table

_CLOCK = "t|time|timestamp|date|datetime|year|yr|quarter|month|week|day|hour|period|wave|visit"
_CLOCK += "|step|iter|iteration|draw|frame|epoch|jahr|datum|zeit|fecha|année"
_UNIT = "id|subject|patient|person|user|firm|household|family|cluster|chain"
_DATE = re.compile(r"(1[6-9]|20)\d\d([-/ ]?[QMW]?\d\d?\b.*)?$|\d\d?([-/.])\w+\3\d\d|\d\d?:\d\d")


def looks_like_series(table: Table, read: Collection[int], keys: Collection[int]) -> bool:
    """By its first rows: time advances, or units keep together, or else it is unsorted numbers."""
    rows, is_trace = table.first_rows(), True
    for place, (name, *cells) in enumerate(zip(table.columns, *rows, strict=False)):
        cells = [cell.strip() for cell in cells if not is_missing(cell)]
        if place in keys or place in table.unused or len(cells) < 2:
            continue
        ranks = {cell: rank for rank, cell in enumerate(sorted({*cells}, key=natural))}
        steps = np.diff([ranks[cell] for cell in cells])
        runs, onward = 1 + len(steps[steps != 0]), max((steps > 0).mean(), (steps < 0).mean())
        is_sorted = runs > 1 and not steps.min() < 0 < steps.max()
        in_blocks = 1 < runs == len(ranks) <= len(cells) / 2
        is_text, is_dated = not all(map(is_value, ranks)), all(map(_DATE.match, ranks))
        words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
        is_clock = is_dated or any(re.fullmatch(f"({_CLOCK})s?", word) for word in words)
        is_unit = any(re.fullmatch(_UNIT, word) for word in words)
        is_unit |= runs >= 10 and (is_text or [*ranks][:3] in ([*"012"], [*"123"]))
        # Dates and names of months may not sort as time does.
        advances = onward > 0.7 or ((is_dated or is_text) and 1 < runs == len(ranks))
        if place not in read and ((is_clock and advances) or (is_unit and in_blocks)):
            return True
        is_counter = place == 0 and onward == 1 and place not in read
        is_trace &= not (is_text and not is_dated) and (is_counter or not (is_sorted or in_blocks))
    return is_trace
