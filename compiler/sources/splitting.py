"""Which sample each row is in, by the column of --split."""

from collections.abc import Sequence

import numpy as np

from ..data.keys import normalised
from ..data.table import Array, Chunk, Table, counted, listed, quoted
from ..tables.frames import Keys
from .file_keys import TextKeys


class Split(TextKeys):
    """Unless its values are `named`, which of them is which sample is known only at the end."""

    def __init__(self, variables: Sequence[Sequence[str]], named: Sequence[str]) -> None:
        super().__init__(are_units=False, as_written=True)
        self.variables, self.named = variables, [*map(normalised, named)]
        self.counts, self.unassigned = np.zeros(0, int), 0

    def read(self, table: Table, chunk: Chunk, position: int) -> Array:
        codes = super().read(table, chunk, position)
        if not self.named and len(self.in_order()) > len(self.variables):
            raise self._wrong_count(table)
        counts = np.bincount(codes, minlength=len(self.texts.codes))
        self.counts = counts + np.pad(self.counts, (0, len(counts) - len(self.counts)))
        return codes

    @property
    def codes(self) -> list[int]:
        """That of each sample, as far as is known."""
        return [self.texts.codes.get(value, -1) for value in self.named or self.in_order()]

    def check(self, table: Table, position: int) -> None:
        """It is called once all rows are read."""
        values = self.named or self.in_order()
        if absent := [value for value in values if value not in self.texts.codes]:
            message = f"{table.label(position)} never has the --sample {quoted(absent[0])}"
            raise table.error(f"{message}; it has {self._listed() or 'no value'}")
        if len(values) != len(self.variables):
            raise self._wrong_count(table)
        if not self.named:
            pairs = zip(self.variables, values, strict=True)
            roles = "; ".join(f"{', '.join(names)} from {quoted(value)}" for names, value in pairs)
            table.say(f"{roles}; --sample VALUE, once for each sample, sets another order")
        self.unassigned = int(self.counts.sum() - self.counts[self.codes].sum())
        if self.unassigned:
            table.say(f"left out {counted(self.unassigned, 'row')} in none of the samples")

    def finished(self, codes: Array) -> Keys:
        samples = np.full(len(self.texts.codes), len(self.variables))
        samples[self.codes] = range(len(self.variables))
        return Keys(np.array([*range(len(self.variables)), None]), samples[codes])

    def _listed(self) -> str:
        return listed([*map(quoted, self.in_order())], 10)

    def _wrong_count(self, table: Table) -> ValueError:
        needs = f"--split needs a value for each of {len(self.variables)} samples"
        remedy = "choose among them with --sample VALUE, once for each sample"
        return table.error(f"{needs}, and finds {self._listed() or 'none'}; {remedy}")
