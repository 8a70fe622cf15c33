"""Which group and arm each row is in."""

import datetime
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.arrays.report import _portable
from .frames import Array, Frame, joint, offer, shown
from .question import Question


class Cells:
    """A cell is a group's rows of one arm. The last of a group's cells has those of no arm."""

    def __init__(self, frame: Frame, question: Question, length: int) -> None:
        self.keys: dict[Hashable, Any] = {}  # of each group, by column
        self.codes: dict[Hashable, Array] = {}  # likewise, among that column's keys
        self.group, self.groups = np.zeros(length, np.int8), 1
        if columns := [frame.keys(name) for name in question.by]:
            codes, self.group = joint(columns)
            self.codes = dict(zip(question.by, codes, strict=True))
            labels = (column.labels[k] for column, k in zip(columns, codes, strict=True))
            self.keys, self.groups = dict(zip(question.by, labels, strict=True)), len(codes[0])
        self.arms, self.arm, self.baseline = np.empty(0), np.zeros(length, np.int8), 0
        self.compared, self.is_compared = [0], question.compare is not None
        for name in question.keys[len(question.by) :]:
            keys = frame.keys(name)
            self.arms, self.arm = keys.labels[: keys.present], keys.codes
        if self.is_compared:
            self.baseline = place_of(question.baseline, [*_portable(self.arms)], question.compare)
            self.compared = [k for k in range(len(self.arms)) if k != self.baseline]
        self.width = len(self.arms) + 1

    @cached_property
    def cell(self) -> Array:
        return self.group.astype(np.int64) * self.width + self.arm if self.keys else self.arm

    def arms_of(self, arm: int, samples: int) -> list[int]:
        """Returns the arm of each sample in a line. With no arms, every row is in the arm 0."""
        if self.is_compared:
            return [arm, self.baseline]
        return [*range(len(self.arms))] or [0] * samples

    def name_of(self, group: int) -> str:
        keys = (_portable(labels[group : group + 1])[0] for labels in self.keys.values())
        return ", ".join(map(shown, keys))

    def count(self, rows: Any, times: Array | None = None) -> Array:
        """Returns how many of these rows there are, by group and arm."""
        times = None if times is None else times[rows]
        counts = np.bincount(self.cell[rows], times, self.groups * self.width)
        return counts.astype(np.int64).reshape(self.groups, self.width)


def place_of(wanted: object, values: list[Any], column: Hashable) -> int:
    """Returns that of an arm among the column's values; by default, the first."""
    name = shown(column)
    if len(values) < 2:
        raise ValueError(
            f"compare needs two values or more, and the column {name} has {len(values)}"
        )
    if wanted is None:
        return 0
    # A flag's value is text, whatever the column holds, and a text file's keys are too.
    for spelled in (lambda key: key, str, _as_truth, _as_number, _as_date):
        with suppress(ValueError, TypeError):
            return [*map(spelled, values)].index(spelled(wanted))
    raise ValueError(f"the column {name} has no {shown(wanted)}; {offer(wanted, values, 'values')}")


def _as_truth(key: object) -> int:
    return ["false", "true", "0", "1"].index(str(key).lower()) % 2


def _as_number(key: object) -> float:
    return float(str(key))


def _as_date(key: object) -> datetime.datetime:
    return datetime.datetime.fromisoformat(str(key))
