"""Rows that each stand for all the data's rows of some keys: what every source of sums gives."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..building.kernel import Kernel, Parameters
from .fits import Modules
from .frames import Array, Frame, shown
from .outputs import Output, Outputs
from .question import NeedsRows, Question
from .rows import Chosen, Options, Rows
from .sums import Merged, Summed

_WEIGHT, FPC = ("sums", "weight"), ("sums", "fpc")  # names that no column has


def check_question(question: Question, *, has_equations: bool) -> None:
    """Refuses what no sums are enough for."""
    if question.part == "timeseries":
        raise NeedsRows("a series needs its rows, in order")
    if question.part != "grouped" and "cluster" not in question.roles:
        raise NeedsRows("with no cluster, each row of a survey is a unit, and so is needed")
    if has_equations:
        raise NeedsRows("equations need the rows to be solved")
    if question.part == "grouped" and question.has_jackknife:
        raise NeedsRows("the jackknife leaves out each row, and so needs them")


def samples_to_sum(
    outputs: Outputs, modules: Modules, *, as_states: bool, of_arms: bool
) -> list[tuple[Output, int]]:
    """Returns each with its output. Arms that prove to share clusters are each fitted alone."""
    if outputs.given[0].is_opaque:
        raise NeedsRows("a generated file does not say what to sum, as its spec would")
    if any(output.is_ranked for output in outputs.of_an_arm):
        raise NeedsRows("ranks and quantiles need the rows, to sort them")
    question = outputs.question
    of_arms |= question.part != "grouped" or question.has_arms or bool(outputs.covariates)
    wanted = dict.fromkeys([*outputs.asked, *outputs.of_an_arm * of_arms])
    for output in (o for o in wanted if as_states and not Kernel.suits(modules.of(o))):
        raise NeedsRows(f"{shown(output.name)} has no State, and so needs the rows")
    return [(output, sample) for output in wanted for sample in range(len(output.samples))]


def degree_for(question: Question, kernel: Kernel) -> int:
    """Returns that of the highest moments that the question needs."""
    stat, order = kernel.stat, question.order
    if question.part != "grouped":
        return stat.degrees["units"][0]
    if order is None or order >= 3 or question.method == "abc":
        return stat.degree
    estimate, limits = stat.degrees["estimate"][: order + 1], stat.degrees["interval"][: order or 1]
    return max(*estimate, *limits, *stat.degrees["stderr"])


class SummedRows(Rows):
    """`columns` has their keys, and any fpc. `counts` and `weights` total the data's rows."""

    def __init__(
        self,
        columns: Mapping[Hashable, Any],
        outputs: Outputs,
        modules: Modules,
        counts: Array,
        weights: Array,
        summed: Callable[[Output, int], Summed],
        failures: Sequence[float],
    ) -> None:
        question, self.counts, self.summed = outputs.question, counts, cache(summed)
        self.plain: Rows | None = None  # the rows themselves, if they are at hand
        self.products: Any = None  # of their columns, if the covariance needs them
        self._failures = [*failures, counts.sum()]
        roles: dict[str, Any] = {
            k: v for k, v in question.roles.items() if k not in ("weights", "fweights")
        }
        roles["fweights" if question.part == "grouped" else "weights"] = [_WEIGHT]
        roles |= {"fpc": [FPC]} if "fpc" in roles else {}
        frame = Frame.of({**columns, _WEIGHT: weights})
        super().__init__(frame, outputs, modules, len(counts), replace(question, roles=roles))

    def module(self, output: Output) -> ModuleType:
        return self.kernel(output)[0].module

    def kernel(self, output: Output) -> tuple[Kernel, Parameters]:
        kernel, p = self.modules.kernel(output)
        return kernel if self.part == "grouped" else kernel.in_numpy(), p

    def is_binary(self, output: Output, asked: Output) -> bool:
        return all(self.summed(asked, s).is_binary() for s in range(len(output.samples)))

    def covariance(self, lines: Sequence[tuple[Output, Sequence[int | None]]]) -> Array | None:
        return self.products.covariance(lines) if self.products else None

    def for_arms(self) -> Rows:
        return self.plain or self

    def failures(self) -> Sequence[float]:
        return self._failures

    def holder(self, output: Output, part: str, chosen: Sequence[Chosen], options: Options) -> Any:
        kernel, p = self.kernel(output)
        places = [np.arange(self.length)[rows.places] for rows in chosen]
        if part == "grouped":
            is_used = np.bincount(np.concatenate([o["by"] for o in options]), minlength=1) > 0
            keys, numbers = np.flatnonzero(is_used), is_used.cumsum() - 1
            given = zip(
                range(len(places)), places, (numbers[o["by"]] for o in options), strict=True
            )
            records = [self.summed(output, s).by_group(a, b, len(keys)) for s, a, b in given]
            return kernel.grouped(keys, records, p)

        @np.errstate(all="ignore")
        def totals_of(rows: list[Array], designs: list[Any]) -> Array:
            counted = [np.flatnonzero(design.weight > 0) for design in designs]
            used = (a[b[c]] for a, b, c in zip(places, rows, counted, strict=True))
            merged, gradients = self.tangent(output, [*used])
            totals, variance = [], 0.0
            for s, (whole, design) in enumerate(zip(merged, designs, strict=True)):
                unit = design.unit[counted[s]]
                by_unit = [np.bincount(unit, values, design.units) for values in whole.totals(s)]
                totals.append(np.transpose(by_unit))
                variance += gradients[s] @ gradients[s] / (whole.rows[0] - 1)
            records = [
                kernel.weighing(s, np.r_[whole.rows, whole.records[0, 1:]], whole.records[0, 0])
                for s, whole in enumerate(merged)
            ]
            # The error of independent rows only sets the scale of rounding, so its size is enough.
            return kernel.totals(records, totals, designs, p, np.sqrt(variance))

        return kernel.surveyed(options, p, totals_of)

    @np.errstate(all="ignore")
    def tangent(self, output: Output, rows: Sequence[Array]) -> tuple[list[Merged], list[Array]]:
        """Returns each sample's rows merged, and the statistic's slopes along its coordinates."""
        kernel, p = self.kernel(output)
        merged = [self.summed(output, sample).merged(places) for sample, places in enumerate(rows)]
        records = [kernel.weighing(s, m.records, m.records[0, 0]) for s, m in enumerate(merged)]
        slopes = kernel.gradients(records, p)
        # One sample that is empty or at fault leaves no value.
        is_sound = all(whole.rows[0] and not whole.records[0, 1] for whole in merged)
        return merged, slopes if is_sound else [values * np.nan for values in slopes]

    @np.errstate(all="ignore")
    def scores(self, output: Output, arms: Sequence[int | None], width: int) -> Array:
        scores, every = np.zeros((width, self.length)), np.arange(self.length)
        for chosen in zip(*(self.by_group(self.of_arm(arm)) for arm in arms), strict=True):
            places = [every[rows.places] for rows in chosen]
            for s, (whole, slopes) in enumerate(zip(*self.tangent(output, places), strict=True)):
                scores[0, places[s]] += np.nan_to_num(slopes @ whole.totals(s), posinf=0, neginf=0)
        return scores

    def sizes(self, output: Output, sample: int) -> Array:
        summed = self.summed(output, sample)
        sizes = summed.weight if "fweights" in self.question.roles else summed.rows
        return self.cells.count(~self.unusable, sizes)

    def omitted(self, output: Output, sample: int) -> Array:
        summed = self.summed(output, sample)
        is_left_out = self.left_out & summed.is_given
        return self.cells.count(np.s_[:], np.where(is_left_out, self.counts, summed.omitted))
