"""A frame as sums: one row for each combination of its keys. Those of several frames join."""

from collections.abc import Hashable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..building.kernel import Kernel
from ..graph.outputs import SLOT
from ..runtime.arrays.keys import _joint_columns, _joint_keys
from ..tables.fits import Modules, called
from ..tables.frames import Array, Frame, Keys, joint, keys_of
from ..tables.outputs import Output, Outputs
from ..tables.question import NeedsRows, listed
from ..tables.rows import Chosen, arguments, check_counts
from ..tables.summed_rows import FPC, SummedRows, check_question, degree_for, samples_to_sum
from ..tables.sums import Summed

# With none, the data's size and place choose. "sums" raises NeedsRows where none are enough.
Route = Literal["rows", "sums", None]


class Moments(NamedTuple):
    """Those of one sample, in each row of sums."""

    records: Array
    rows: Array
    omitted: Array


class Reduced(NamedTuple):
    keys: dict[Hashable, Keys]
    counts: Array
    weights: Array
    moments: list[Moments]  # for each of the reducer's samples
    failures: Array  # of each expectation


class Reducer:
    """It knows what to sum for some outputs, and pickles."""

    def __init__(
        self, outputs: Outputs, work: float, *, keeps_rows: bool = False, has_products: bool = False
    ) -> None:
        """A caller that `keeps_rows` finds each arm's table from those, and any products."""
        question = outputs.question
        check_question(question, has_equations=bool(outputs.given[0].equations))
        if "weights" in question.roles:
            raise NeedsRows("only a database sums with weights")
        if question.needs_correlation and question.part == "grouped" and not has_products:
            raise NeedsRows("the lines' correlation needs the rows")
        self.outputs, self.modules = outputs, Modules(question, work, of_sums=True)
        if has_products:
            self.modules.only = [p for p in self.modules.only if p not in ("clustered", "weighted")]
        self.fweights, self.fpc = (listed(question.roles.get(role)) for role in ("fweights", "fpc"))
        self.keys = [*question.keys_with_units, *[FPC] * len(self.fpc)]
        # The samples of a contrast have one layout, as many outputs may, and share their sums.
        layouts: dict[Hashable, tuple[Output, int]] = {}
        wanted = samples_to_sum(outputs, self.modules, as_states=True, of_arms=not keeps_rows)
        self._shared = {own: layouts.setdefault(self._layout(*own), own) for own in wanted}
        self.samples = [*layouts.values()]

    def _layout(self, output: Output, sample: int) -> Hashable:
        stat = Kernel(self.modules.of(output)).stat
        features = [SLOT.sub(r"c_\2", text) for text in stat.features[sample]]
        return repr([output.samples[sample], features, output.params, stat.width, stat.degree])

    def reduced(self, frame: Frame) -> Reduced:
        length = len(frame.numbers(self.outputs.columns[0]))
        columns = (
            keys_of(frame.numbers(*self.fpc)) if k == FPC else frame.keys(k) for k in self.keys
        )
        keys, codes, count = self._combined([*columns], length)
        options, times = {"by": codes}, None
        if self.fweights:
            check_counts(
                times := np.nan_to_num(frame.numbers(*self.fweights), posinf=-1, neginf=-1)
            )
            options["fweights"] = times
        counts, moments = np.bincount(codes, minlength=count), []
        for output, sample in self.samples:
            chosen = [
                Chosen(np.s_[: None if s == sample else 0]) for s in range(len(output.samples))
            ]
            given = [{name: rows.of(values) for name, values in options.items()} for rows in chosen]
            module, data = self.modules.of(output), arguments(frame, output, chosen)
            groups = called(module, "grouped", output, data, given)
            records = Kernel(module).records_in(groups, sample, count)
            masks = [
                m for m in (output.gaps(sample, frame), frame.gaps(self.fweights)) if m is not None
            ]
            omitted = np.bincount(
                codes[np.logical_or.reduce(masks) if masks else []], minlength=count
            )
            rows = records[:, 0]
            if times is not None:
                rows = np.bincount(codes, (times > 0) & output.counted(sample, frame), count)
            moments.append(Moments(records, rows, omitted))
        weights = counts if times is None else np.bincount(codes, times, count)
        return Reduced(keys, counts, weights, moments, self.failures(frame))

    def failures(self, frame: Frame) -> Array:
        return np.array([check.failures(frame) for check in self.outputs.checks])

    def _combined(
        self, columns: list[Keys], length: int
    ) -> tuple[dict[Hashable, Keys], Array, int]:
        """Returns the keys of each combination, that of each row, and their number."""
        if not columns:
            return {}, np.zeros(length, np.int8), min(length, 1)
        by_column, codes = joint(columns)
        keys = (column._replace(codes=k) for column, k in zip(columns, by_column, strict=True))
        return dict(zip(self.keys, keys, strict=True)), codes, len(by_column[0])

    def joined(self, *parts: Reduced) -> Reduced:
        parts = (*(part for part in parts if len(part.counts)),) or parts[:1]
        if not parts[1:]:
            return parts[0]
        columns = [_joined([part.keys[name] for part in parts]) for name in self.keys]
        counts, weights = np.hstack([(part.counts, part.weights) for part in parts])
        keys, codes, count = self._combined(columns, len(counts))
        moments, every = [], np.arange(len(codes))
        for k, (output, _) in enumerate(self.samples):
            fields = map(np.concatenate, zip(*(part.moments[k] for part in parts), strict=True))
            kernel, whole = Kernel(self.modules.of(output)), Moments(*fields)
            records = Summed.of_records(kernel, kernel.stat.degree, *whole).by_group(
                every, codes, count
            )
            moments.append(Moments(records, *(np.bincount(codes, n, count) for n in whole[1:])))
        totals = np.bincount(codes, counts), np.bincount(codes, weights)
        return Reduced(keys, *totals, moments, np.sum([part.failures for part in parts], axis=0))

    def rows(self, reduced: Reduced) -> SummedRows:
        def summed(output: Output, sample: int) -> Summed:
            kernel = Kernel(self.modules.of(output))
            moments = reduced.moments[self.samples.index(self._shared[output, sample])]
            return Summed.of_records(kernel, degree_for(self.outputs.question, kernel), *moments)

        columns = {k: v.labels[v.codes] if k == FPC else v for k, v in reduced.keys.items()}
        sums = reduced.counts, reduced.weights, summed, [*reduced.failures]
        return SummedRows(columns, self.outputs, self.modules, *sums)


def _joined(parts: Sequence[Keys]) -> Keys:
    described = _joint_columns([keys.described for keys in parts])
    labels, places = _joint_keys([keys.labels for keys in parts], described)
    codes = [numbers[keys.codes] for numbers, keys in zip(places, parts, strict=True)]
    return Keys(labels, np.concatenate(codes), described)
