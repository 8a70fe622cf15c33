"""From files to a summary for each group, in one pass."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..tables.naming import naming_groups
from ..tables.question import KEY_ROLES, NUMERIC_ROLES
from .autocorrelation import warning
from .columns import ColumnChooser, locate
from .doubts import Doubts
from .keys import Groups, Keys, natural
from .numbers import NumberColumn
from .reduction import Rows, Sample, summaries
from .request import Request
from .series import looks_like_series
from .source import open_table
from .splitting import Split
from .table import Array, Chunk, Options, Table, counted, quoted


class Result(NamedTuple):
    key: tuple[str | None, ...]  # for each column of --by
    n: tuple[int, ...]  # for each sample
    values: dict[str, float]  # the other fields of the summary
    omitted: int


def summarise(request: Request, options: Options) -> list[Result]:
    run = _Run(request, replace(options, is_one_of_several=len(request.files) > 1))
    samples = range(len(request.module.SAMPLES))
    is_pooled = request.split is not None or len(request.files) != len(samples) or len(samples) == 1
    if is_pooled and len({*map(os.path.realpath, request.files)}) < len(request.files):
        raise ValueError("a file is given twice, so its rows would count twice")
    for index, path in enumerate(request.files):
        run.read(path, samples if is_pooled else [index], index == len(request.files) - 1)
    return run.results()


class _Run:
    def __init__(self, request: Request, options: Options) -> None:
        self.request, self.options = request, options
        self.chooser, self.split = ColumnChooser(request), Split(request)
        self.groups, self.role_keys = Groups(len(request.by)), {role: Keys() for role in KEY_ROLES}
        # Samples go by their index and their value of --split, which is "" without that flag.
        self.samples: dict[tuple[int, str], Sample] = {}
        self.chosen = [""] * len(request.declared)
        self.has_series = False

    def read(self, path: str, indices: Sequence[int], is_last: bool) -> None:
        request = self.request
        with open_table(path, self.options, self.chooser.wanted(indices)) as table:
            by = [locate(table, name, "--by") for name in request.by]
            split = None if request.split is None else locate(table, request.split, "--split")
            roles = {role: locate(table, name, f"--{role}") for role, name in request.roles.items()}
            keyed = {position for position in (*by, split) if position is not None}
            reserved = {*keyed, *roles.values()}
            positions = self.chooser.positions(table, indices, reserved)
            parsers = {p: NumberColumn(table, p) for each in positions.values() for p in each}
            doubts = Doubts(table, parsers, keyed, roles.values())
            of_numbers = {r: NumberColumn(table, roles[r]) for r in NUMERIC_ROLES if r in roles}
            chunks = table.chunks(sorted({*parsers, *reserved, *doubts.positions}))
            for chunk in (chunk for chunk in chunks if len(chunk.lines)):
                numbers = {position: column.read(chunk) for position, column in parsers.items()}
                doubts.update(chunk, numbers)
                groups = self.groups.read(table, chunk, by)
                design = {role: column.read(chunk) for role, column in of_numbers.items()}
                design |= self._role_keys(table, chunk, roles)
                parts: Iterable[tuple[int, str, Any]] = [(i, "", slice(None)) for i in indices]
                if split is not None:
                    parts = self.split.parts(table, chunk, split, groups)
                for index, value, own in parts:
                    rows = Rows([numbers[p] for p in positions[index]], groups, design)
                    sample = self.samples.setdefault((index, value), Sample(request, index))
                    sample.update(rows.at(own))
            if not self.has_series and self._of_autocorrelation(self.samples.values()):
                self.has_series = looks_like_series(table, parsers, keyed)
        for column in (*parsers.values(), *of_numbers.values()):
            column.codes.report(column.held)
        doubts.report()
        if split is not None and is_last:
            self.chosen = self.split.chosen(table, split)

    def _role_keys(self, table: Table, chunk: Chunk, roles: Mapping[str, int]) -> dict[str, Array]:
        given = [role for role in KEY_ROLES if role in roles]
        found = {r: self.role_keys[r].read_present(table, chunk, roles[r]) for r in given}
        if self.request.part == "timeseries":  # each file has chains of its own
            codes = found.get("chain", np.zeros(len(chunk.lines), np.int64))
            file = self.request.files.index(table.options.file)
            found["chain"] = np.where(codes < 0, -1, codes + (file << 32))
        return found

    def results(self) -> list[Result]:
        used = list(enumerate(self.chosen))
        if any(pair not in self.samples for pair in used):
            raise ValueError("there are no rows of data")
        samples = [self.samples[pair] for pair in used]
        missing = sum((sample.incomplete for sample in samples), Counter[int]())
        if missing:
            self.options.say(f"left out {counted(missing.total(), 'row')} with a missing value")
        omitted = self.split.unassigned + missing
        codes = self.groups.codes
        if self.has_series and (message := self._of_autocorrelation(samples)):
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        with naming_groups(lambda code: ", ".join(map(quoted, [*codes][code]))):
            found = summaries(self.request, samples, list(self.role_keys["strata"].codes))
        # For a group all of whose rows --split has left out.
        fields = self.request.module.Summary._fields
        blank = dict.fromkeys(fields, math.nan) | {"n": [0] * len(used)}
        results = []
        for key in sorted(codes, key=lambda key: [*map(natural, key)]):
            values: dict[str, Any] = dict(found.get(codes[key], blank))
            texts, n = tuple(text or None for text in key), tuple(map(int, values.pop("n")))
            results.append(Result(texts, n, values, omitted[codes[key]]))
        return results

    def _of_autocorrelation(self, samples: Iterable[Sample]) -> str:
        return warning([pair for s in samples for pair in s.serial.items()], [*self.groups.codes])
