"""Which group, arm and unit each row is in."""

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ..frontend.forms import columns_of
from ..runtime.arrays.report import _portable
from ..runtime.arrays.two_way import _crossing
from .frames import Array, Frame, Keys, keys_of, offer, shown
from .outputs import Output
from .question import KEY_ROLES, NUMERIC_ROLES, Question, listed


def joint(columns: Sequence[Keys]) -> tuple[list[Array], Array]:
    """Of each combination that occurs, in order, the code in each column; and each row's place."""
    codes, each = columns[0].codes, [np.arange(len(columns[0].labels))]
    for column in columns[1:]:
        pairs = keys_of(codes * len(column.labels) + column.codes)
        before, own = np.divmod(pairs.labels, len(column.labels))
        codes, each = pairs.codes, [*(earlier[before] for earlier in each), own]
    return each, codes


class Cells:
    """A cell is a group's rows of one arm. The last of a group's cells has those of no arm."""

    def __init__(self, frame: Frame, question: Question, length: int) -> None:
        self.keys: dict[Hashable, Any] = {}  # of each group, by column
        self.group, self.groups = np.zeros(length, np.int8), 1
        if columns := [frame.keys(name) for name in question.by]:
            each, self.group = joint(columns)
            labels = (own.labels[codes] for own, codes in zip(columns, each, strict=True))
            self.keys, self.groups = dict(zip(question.by, labels, strict=True)), len(each[0])
        self.arms, self.arm, self.baseline = np.empty(0), np.zeros(length, np.int8), 0
        if question.compare is not None:
            keys = frame.keys(question.compare)
            self.arms, self.arm = keys.labels[: keys.present], keys.codes
            self.baseline = _baseline(self.arms, question)
        self.width = len(self.arms) + 1

    @cached_property
    def cell(self) -> Array:
        return self.group * self.width + self.arm if self.keys else self.arm

    @property
    def compared(self) -> list[int]:
        """The arm of each line of a group. With no arms, every row is in the cell 0."""
        return [k for k in range(len(self.arms)) if k != self.baseline] or [0]

    def name_of(self, group: int) -> str:
        return ", ".join(
            shown(_portable(labels[group : group + 1])[0]) for labels in self.keys.values()
        )

    def count(self, rows: Any) -> Array:
        found = np.bincount(self.cell[rows], minlength=self.groups * self.width)
        return found.reshape(self.groups, self.width)


def _baseline(arms: Array, question: Question) -> int:
    name, wanted, values = shown(question.compare), question.baseline, list(_portable(arms))
    if len(arms) < 2:
        raise ValueError(f"compare needs two values or more, and the column {name} has {len(arms)}")
    if wanted is None:
        return 0
    with suppress(ValueError):
        wanted = np.datetime64(str(wanted)) if arms.dtype.kind == "M" else wanted
    # A flag's value is text, whatever the column holds.
    for keys, key in ((values, wanted), ([*map(str, values)], str(wanted))):
        if key in keys:
            return list[object](keys).index(key)
    raise ValueError(f"the column {name} has no {shown(wanted)}; {offer(wanted, values, 'values')}")


class Chosen:
    """Some rows. Many outputs read the same columns of them, so each is gathered once."""

    def __init__(self, places: Any) -> None:
        self.places, self._gathered = places, dict[int, tuple[Array, Array]]()
        self.design: dict[str, Array] | None = None

    def of(self, column: Array) -> Array:
        if id(column) not in self._gathered:  # holding the column keeps its id its own
            self._gathered[id(column)] = column, column[self.places]
        return self._gathered[id(column)][1]


class Rows:
    def __init__(
        self,
        frame: Frame,
        question: Question,
        outputs: Sequence[Output],
        cells: Cells | None = None,
    ) -> None:
        self.frame, self.question = frame, question
        self.length = len(frame.numbers(outputs[0].columns(0)[0]))
        self.cells = cells or Cells(frame, question, self.length)
        self.roles: dict[str, Array] = {}
        self.unusable = np.zeros(self.length, bool)  # they belong to no unit
        for role, names in question.roles.items():
            if role in NUMERIC_ROLES:
                self.roles[role] = frame.numbers(listed(names)[0])
                self.unusable |= np.isnan(self.roles[role]) & (role != "fpc")
        for role in (role for role in KEY_ROLES if role in question.roles):
            columns = [
                keys_of(frame.column(n), in_order=False) for n in listed(question.roles[role])
            ]
            for each in (each for each in columns if each.present < len(each.labels)):
                self.unusable |= each.codes == each.present
            each_column, self.roles[role] = joint(columns)
            if role == "strata":  # an error names the stratum
                labels = [own.labels[k] for own, k in zip(columns, each_column, strict=True)]
                self._strata = np.array(
                    [", ".join(map(str, key)) for key in zip(*labels, strict=True)]
                )
            if role == "cluster" and len(columns) > 1 and "cluster2" not in question.roles:
                for cause in _crossing(np.fromiter(zip(*each_column, strict=True), object)):
                    warnings.warn(cause, RuntimeWarning, stacklevel=1)
        self.usable = Chosen(np.flatnonzero(~self.unusable) if self.unusable.any() else np.s_[:])
        if "fweights" in self.roles:
            counts = self.usable.of(self.roles["fweights"])
            if (counts != np.abs(np.floor(counts * 1.0))).any():
                raise ValueError("fweights must be whole numbers, 0 or more; else give weights")
        self._of_arms: dict[int, Chosen] = {}
        self._lacking: dict[Hashable, Array | None] = {}

    @property
    def weights(self) -> Array | None:
        return self.roles.get("weights", self.roles.get("fweights"))

    @cached_property
    def unit(self) -> Array:
        """Cluster keys count within their stratum."""
        unit = self.roles.get("cluster", np.arange(self.length))
        if "cluster" in self.roles and "strata" in self.roles:
            return keys_of(self.roles["strata"] * self.length + unit).codes
        return unit

    @cached_property
    def arms_share_units(self) -> bool:
        """Whether they are domains of one design, and not independent samples."""
        if self.question.compare is None or not {*self.roles} & {"cluster", "strata", "fpc"}:
            return False
        if {*self.roles} & {"cluster2", "strata", "fpc"}:
            return True
        has_arm = (self.cells.arm < len(self.cells.arms)) & ~self.unusable
        chosen: Any = np.s_[:] if has_arm.all() else has_arm
        unit, arm = self.unit[chosen], self.cells.arm[chosen]
        of_units = np.zeros(self.length, np.int32)
        of_units[unit] = arm
        return bool((of_units[unit] != arm).any())

    def arms_share_dates(self) -> bool:
        for dates in self.frame.dates():
            codes = keys_of(dates, in_order=False).codes
            if len(np.unique(codes * self.cells.width + self.cells.arm)) > 1.5 * (codes.max() + 1):
                return True
        return False

    def of_arm(self, arm: int) -> Chosen:
        """Those of each cluster come together, which keeps its totals in the cache."""
        if arm not in self._of_arms:
            rows = np.flatnonzero((self.cells.arm == arm) & ~self.unusable)
            if "cluster" in self.roles:
                rows = rows[np.argsort(self.roles["cluster"][rows], kind="stable")]
            self._of_arms[arm] = Chosen(rows)
        return self._of_arms[arm]

    def of_samples(self, output: Output, arm: int) -> list[Chosen]:
        if self.question.compare is None:
            return [self.usable] * len(output.samples)
        return [self.of_arm(arm), self.of_arm(self.cells.baseline)]

    def by_group(self, rows: Chosen) -> list[Chosen]:
        if not self.cells.keys:
            return [rows]
        own, group = np.arange(self.length)[rows.places], rows.of(self.cells.group)
        ends = np.bincount(group, minlength=self.cells.groups).cumsum()
        return list(map(Chosen, np.split(own[np.argsort(group, kind="stable")], ends[:-1])))

    def arguments(self, output: Output, chosen: Sequence[Chosen]) -> list[Array]:
        """The data of a call, given the rows of each sample."""
        found = []
        for sample, rows in zip(output.samples, chosen, strict=True):
            for own in sample:
                columns = [rows.of(self.frame.numbers(c)) for c in columns_of(own)]
                found.append(np.array(columns).T if isinstance(own, list) else columns[0])
        return found

    def design(self, rows: Chosen) -> dict[str, Array]:
        """The options of a call, for these rows of one sample."""
        if rows.design is None:
            found = rows.design = {role: values[rows.places] for role, values in self.roles.items()}
            if "strata" in found:
                found["strata"] = self._strata[found["strata"]]
            for arm in (
                k for k, own in self._of_arms.items() if own is rows and "cluster" in found
            ):
                # A module need not hash keys that lie close together. Each arm's stay its own.
                found["cluster"] = keys_of(found["cluster"]).codes + arm * self.length
            if self.question.part == "weighted" and "weights" not in found:
                found["weights"] = found.pop("fweights", np.ones(self.length)[rows.places])
        return dict(rows.design)

    def omitted(self, output: Output, sample: int) -> Array:
        """By group and arm, how many rows lack a value that this sample needs."""
        for column in (c for c in output.columns(sample) if c not in self._lacking):
            values = self.frame.numbers(column)
            self._lacking[column] = np.isnan(values) if np.isnan(values.min(initial=0)) else None
        masks = [m for c in output.columns(sample) if (m := self._lacking[c]) is not None]
        if not masks and isinstance(self.usable.places, slice):
            return self.cells.count(np.s_[:0])
        return self.cells.count(np.logical_or.reduce([self.unusable, *masks]))
