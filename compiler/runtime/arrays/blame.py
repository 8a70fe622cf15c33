"""Which groups a warning is about."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

import numpy as np

from ..shared.types import _Array

_MOST_NAMED = 3
_SEARCHED = 4096  # groups at a time


def _groups_with(keys: _Array | None, statuses_of: Callable[[slice], int]) -> Callable[[int], str]:
    """The words for those that have a status. A batch has one bit for each, so it is halved."""

    @cache
    def among(start: int, stop: int) -> int:
        return statuses_of(slice(start, stop))

    def having(status: int, start: int, stop: int) -> Iterator[int]:
        if among(start, stop) >> status & 1:
            if (middle := (start + stop) // 2) == start:
                yield start
            else:
                yield from having(status, start, middle)
                yield from having(status, middle, stop)

    def words(status: int) -> str:
        if keys is None:
            return ""
        batches = ((k, min(k + _SEARCHED, len(keys))) for k in range(0, len(keys), _SEARCHED))
        found = [*islice((k for each in batches for k in having(status, *each)), _MOST_NAMED + 1)]
        names = [repr(str(keys[k])) if isinstance(keys[k], str) else str(keys[k]) for k in found]
        text = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(found) > _MOST_NAMED)
        return f" (in the group{'s' * (len(found) > 1)} {text})" if found else ""

    return words


def _groups_without(keys: _Array | None, values: _Array) -> Callable[[int], str]:
    """A jackknife's statuses are not kept apart, so each names the groups that have no value."""
    return _groups_with(keys, lambda groups: -int(np.isnan(values[groups]).any()))
