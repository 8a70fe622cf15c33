"""The rows of a question: which unit each is in, and what a module finds from them."""

import sys
from collections.abc import Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from ..frontend.forms import columns_of
from ..graph.expectations import RATES
from ..runtime.arrays.slices import _slices
from ..runtime.arrays.two_way import _crossing
from .cells import Cells
from .fits import Holders, Modules, called
from .frames import Array, Frame, joint, keys_of
from .outputs import Output, Outputs
from .question import KEY_ROLES, NUMERIC_ROLES, Question, listed

_LARGEST_COUNT = 2.0**44  # `influence` takes counts, and weights keep thirteen digits as such
Options = Sequence[dict[str, Any]]  # of a call, for each sample


class Chosen:
    """Some rows. Many outputs read the same columns of them, so each is gathered once."""

    def __init__(self, places: Any) -> None:
        self.places, self._gathered = places, dict[int, tuple[Array, Array]]()
        self.designs: dict[int, dict[str, Array]] = {}  # by the sample that they are

    def of(self, column: Array) -> Array:
        if id(column) not in self._gathered:  # holding the column keeps its id its own
            self._gathered[id(column)] = column, column[self.places]
        return self._gathered[id(column)][1]


def arguments(frame: Frame, output: Output, chosen: Sequence[Chosen]) -> list[Array]:
    data = []
    for sample, rows in zip(output.samples, chosen, strict=True):
        for variable in sample:
            columns = [rows.of(frame.numbers(c)) for c in columns_of(variable)]
            data.append(np.array(columns).T if isinstance(variable, list) else columns[0])
    return data


def check_counts(counts: Array) -> None:
    if not (counts == np.abs(np.floor(counts * 1.0))).all():
        raise ValueError("fweights must be whole numbers, 0 or more; else give weights")


class Rows:
    """Every source gives one of these. One that has summed its rows overrides the last methods."""

    is_long = False  # so that threads are worth starting

    def __init__(
        self, frame: Frame, outputs: Outputs, modules: Modules, length: int, design: Question
    ) -> None:
        """`design` names the frame's columns, and is the question unless the rows are sums."""
        if not length:
            raise ValueError("there are no rows of data")
        self.frame, self.outputs, self.modules, self.length = frame, outputs, modules, length
        self.question, self.part = outputs.question, design.part
        self.cells, self.doubts = Cells(frame, design, length), frame.doubts
        self.roles: dict[str, Array] = {}
        self.unusable = np.zeros(length, bool)  # they belong to no unit
        for role in (role for role in NUMERIC_ROLES if role in design.roles):
            self.roles[role] = frame.numbers(listed(design.roles[role])[0])
            self.unusable |= np.isnan(self.roles[role]) & (role != "fpc")
        for role in (role for role in KEY_ROLES if role in design.roles):
            columns = [frame.keys(name, in_order=False) for name in listed(design.roles[role])]
            for keys in (keys for keys in columns if keys.present < len(keys.labels)):
                self.unusable |= keys.codes == keys.present
            codes, self.roles[role] = joint(columns)
            if role == "strata":  # an error names the stratum
                texts = [map(str, keys.labels[k]) for keys, k in zip(columns, codes, strict=True)]
                names = zip(*texts, strict=True)
                self._strata = np.array([str(key if key[1:] else key[0]) for key in names])
            if role == "cluster" and len(columns) > 1 and "cluster2" not in design.roles:
                self.doubts += _crossing(np.fromiter(zip(*codes, strict=True), object))
        self.usable = Chosen(np.flatnonzero(~self.unusable) if self.unusable.any() else np.s_[:])
        if "fweights" in self.roles:
            check_counts(self.usable.of(self.roles["fweights"]))
        self._of_arms: dict[int, Chosen] = {}
        if self.part == "timeseries" and self.cells.is_compared and self._arms_share_dates():
            cause = "the arms share dates, but are taken for independent series"
            self.doubts.append(f"{cause}; give them as columns of one row")

    @property
    def weights(self) -> Array:
        weights = self.roles.get("weights", self.roles.get("fweights"))
        return np.ones(self.length) if weights is None else weights

    @cached_property
    def unit(self) -> Array:
        """Cluster keys count within their stratum."""
        unit = self.roles.get("cluster", np.arange(self.length))
        if "cluster" in self.roles and "strata" in self.roles:
            return keys_of(self.roles["strata"].astype(np.int64) * self.length + unit).codes
        return unit

    @property
    def has_random_sizes(self) -> bool:
        """Whether they matter, as they do to a total."""
        return self.question.has_totals and self.part in ("weighted", "clustered")

    @cached_property
    def arms_share_units(self) -> bool:
        """Whether they are domains of one design, and not independent samples."""
        if self.cells.is_compared and self.has_random_sizes:
            return True
        if not self.cells.is_compared or not {*self.roles} & {"cluster", "strata", "fpc"}:
            return False
        if {*self.roles} & {"cluster2", "strata", "fpc"}:
            return True
        has_arm = (self.cells.arm < len(self.cells.arms)) & ~self.unusable
        chosen: Any = np.s_[:] if has_arm.all() else has_arm
        unit, arm = self.unit[chosen], self.cells.arm[chosen]
        of_units = np.zeros(self.length, np.int32)
        of_units[unit] = arm
        return bool((of_units[unit] != arm).any())

    def _arms_share_dates(self) -> bool:
        for dates in self.frame.dates():
            codes = keys_of(dates, in_order=False).codes.astype(np.int64)
            if len(np.unique(codes * self.cells.width + self.cells.arm)) > 1.5 * (codes.max() + 1):
                return True
        return False

    def of_arm(self, arm: int | None) -> Chosen:
        """Those of each cluster come together, which keeps its totals in the cache."""
        if arm is None or not len(self.cells.arms):
            return self.usable
        if arm not in self._of_arms:
            rows = np.flatnonzero((self.cells.arm == arm) & ~self.unusable)
            if "cluster" in self.roles:
                rows = rows[np.argsort(self.roles["cluster"][rows], kind="stable")]
            self._of_arms[arm] = Chosen(rows)
        return self._of_arms[arm]

    def by_group(self, rows: Chosen) -> list[Chosen]:
        if not self.cells.keys:
            return [rows]
        places, group = np.arange(self.length)[rows.places], rows.of(self.cells.group)
        ends = np.bincount(group, minlength=self.cells.groups).cumsum()
        return list(map(Chosen, np.split(places[np.argsort(group, kind="stable")], ends[:-1])))

    def design(self, rows: Chosen, sample: int) -> dict[str, Array]:
        """Returns the options of a call, for these rows as one of its samples."""
        if sample not in rows.designs:
            options = rows.designs[sample] = {k: rows.of(v) for k, v in self.roles.items()}
            if "strata" in options:
                options["strata"] = self._strata[options["strata"]]
            if "cluster" in options and self.cells.is_compared:
                # A module need not hash keys that lie close together. Each arm's stay its own.
                options["cluster"] = keys_of(options["cluster"]).codes + np.int64(
                    sample * self.length
                )
            if self.part == "weighted" and "weights" not in options:
                options["weights"] = options.pop("fweights", self.weights[rows.places])
            if self.part != "timeseries" and (self.cells.keys or self.part == "grouped"):
                options["by"] = rows.of(self.cells.group)
        return dict(rows.designs[sample])

    def standing_in(self, frame: Frame) -> "Rows":
        """Returns plain rows of the same cells and units, with other columns of numbers."""
        twin = object.__new__(Rows)
        vars(twin).update(vars(self), frame=frame, usable=Chosen(self.usable.places), _of_arms={})
        twin.usable.designs = self.usable.designs
        return twin

    @cached_property
    def units(self) -> Array:
        """How many have rows, by group and arm."""
        if "cluster" not in self.roles:
            return self.cells.count(self.usable.places, self.roles.get("fweights"))
        cell, unit = self.usable.of(self.cells.cell), self.usable.of(self.unit)
        pairs = keys_of(unit * np.int64(size := self.cells.groups * self.cells.width) + cell).labels
        return np.bincount(pairs % size, minlength=size).reshape(self.cells.groups, -1)

    def for_arms(self) -> "Rows":
        """Returns those from which each arm's own table can be found."""
        return self

    def look_for_rates(self) -> None:
        for given, asked in zip(self.outputs.given, self.outputs.asked, strict=True):
            if given.must_be_told and not given.told:
                given.told[RATES] = float(self.is_binary(given, asked))

    def is_binary(self, output: Output, asked: Output) -> bool:
        """Whether each of its features is 0 or 1 in every row. Others show it in their first."""
        features = output.analysed.features.items()
        spans = np.s_[:64], *_slices(self.length, 1 << 16)
        values = (output.values(v, f.sample, self.frame, r) for r in spans for f, v in features)
        return not any(((part != 0) & (part != 1) & (part == part)).any() for part in values)

    def failures(self) -> Sequence[float]:
        """Returns in how many rows each expectation fails, and then the number of rows."""
        return [*(check.failures(self.frame) for check in self.outputs.checks), self.length]

    def holders(self, output: Output, arms: Sequence[int | None]) -> Holders:
        """Takes these arms for independent samples. None stands for all the rows."""
        chosen = [*map(self.of_arm, arms)]
        by_group = (
            [*zip(*map(self.by_group, chosen), strict=True)] if self.part == "timeseries" else []
        )
        holders = []
        for group, rows in enumerate(by_group or [(*chosen,)]):
            options = [self.design(own, sample) for sample, own in enumerate(rows)]
            holder = self.holder(output, self.part, rows, options)
            holders.append((holder, np.array([group]) if holder.keys is None else holder.keys))
        return holders

    def holder(self, output: Output, part: str, chosen: Sequence[Chosen], options: Options) -> Any:
        """Returns what the module's function of that name does."""
        data, module = arguments(self.frame, output, chosen), self.module(output)
        if part == "timeseries" and self.frame.index is not None and data[0].ndim == 1:
            dates = self.frame.index[chosen[0].places]  # which the module checks
            data[0] = sys.modules["pandas"].Series(data[0], dates)
        keeps_rows = part == "grouped" and self.question.has_jackknife
        keeps_rows &= not (output.equations or output.is_ranked)
        return called(
            module, part, output, data, options, **{"jackknife": True} if keeps_rows else {}
        )

    def module(self, output: Output) -> ModuleType:
        is_linearised = self.arms_share_units or (self.cells.is_compared and output.is_system)
        return self.modules.of(output, *["weighted", "influence"] * is_linearised)

    def scores(self, output: Output, arms: Sequence[int | None], width: int) -> Array:
        """Returns each row's part in the error of each result, within its group.

        That is its influence, times its share of its sample's weight there.
        """
        scores, every = np.zeros((width, self.length)), np.arange(self.length)
        weights, is_weighted = self.weights, bool({"weights", "fweights"} & {*self.roles})
        for chosen in zip(*(self.by_group(self.of_arm(arm)) for arm in arms), strict=True):
            counts = [rows.of(weights) for rows in chosen]
            if output.has_totals and self.has_random_sizes:
                kernel, p = self.modules.kernel(output)
                read = ([*map(self.frame.numbers, output.columns(s))] for s in range(len(chosen)))
                given = [([*map(r.of, c)], w) for r, c, w in zip(chosen, read, counts, strict=True)]
                for rows, values in zip(chosen, kernel.in_numpy().scores(given, p), strict=True):
                    scores[0, every[rows.places]] += np.nan_to_num(values)
                continue
            if "weights" in self.roles:
                counts = [np.round(w / w.max(initial=1e-300) * _LARGEST_COUNT) for w in counts]
            data = arguments(self.frame, output, chosen)
            options = [{"fweights": c} if is_weighted else {} for c in counts]
            influences = called(self.module(output), "influence", output, data, options)
            by_sample = influences if chosen[1:] else [influences]
            for rows, count, values in zip(chosen, counts, by_sample, strict=True):
                values = np.reshape(values, (-1, width)).T
                if not is_weighted and np.isfinite(values.sum()):
                    scores[:, rows.places] += values / max(values.shape[1], 1)
                    continue
                shares = np.where(np.isfinite(values), count, 0.0)
                shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
                scores[:, every[rows.places]] += np.where(shares > 0, values, 0.0) * shares
        return scores

    def covariance(self, lines: Sequence[tuple[Output, Sequence[int | None]]]) -> Array | None:
        """A source whose rows are no units gives it here, but for a factor of each line."""
        return None

    def sizes(self, output: Output, sample: int) -> Array:
        """Returns `n` by group and arm. A row counts as often as `fweights` says."""
        is_used = ~self.unusable & (self.weights > 0) & output.counted(sample, self.frame)
        return self.cells.count(is_used, self.roles.get("fweights"))

    def omitted(self, output: Output, sample: int) -> Array:
        """Returns how many rows lack a value that this sample needs, by group and arm."""
        gaps = output.gaps(sample, self.frame)
        return self._counts_left_out if gaps is None else self.cells.count(self.left_out | gaps)

    @cached_property
    def left_out(self) -> Array:
        """The rows that have no unit, or no arm."""
        arms = len(self.cells.arms)
        return self.unusable | (self.cells.arm == arms) if arms else self.unusable

    @cached_property
    def _counts_left_out(self) -> Array:
        return self.cells.count(np.flatnonzero(self.left_out))
