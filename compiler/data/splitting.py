"""Which sample each row is in, by the column of --split."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .keys import Keys, natural, normalised
from .request import Request
from .table import Array, Chunk, Table, counted, listed, quoted


class Split:
    def __init__(self, request: Request) -> None:
        self.variables, self.keys = request.variables, Keys()
        self.named = [normalised(value) for value in request.split_values]
        self.unassigned: Counter[int] = Counter()  # by group, the rows that are in no sample

    def parts(
        self, table: Table, chunk: Chunk, position: int, groups: Array
    ) -> Iterator[tuple[int, str, Array]]:
        """Each sample, with a value and the rows that have it.

        Without --sample, which value is which sample is known only at the end, so until then each
        value is given as every sample.
        """
        codes, known = self.keys.read(table, chunk, position), self.keys.codes
        if self.named:
            pairs = [(index, value) for index, value in enumerate(self.named) if value in known]
        elif len(values := self._values()) <= len(self.variables):
            pairs = [(index, value) for index in range(len(self.variables)) for value in values]
        else:
            raise self._wrong_count(table)
        assigned = np.zeros(len(codes), bool)
        for index, value in pairs:
            assigned |= (rows := codes == known[value])
            yield index, value, rows
        self.unassigned.update(groups[~assigned].tolist())

    def chosen(self, table: Table, position: int) -> list[str]:
        """The value of each sample, once all rows are read."""
        values = self.named or self._values()
        if absent := [value for value in values if value not in self.keys.codes]:
            message = f"{table.label(position)} never has the --sample {quoted(absent[0])}"
            raise table.error(f"{message}; it has {self._found() or 'no value'}")
        if len(values) != len(self.variables):
            raise self._wrong_count(table)
        if not self.named:
            pairs = zip(self.variables, values, strict=True)
            roles = "; ".join(f"{', '.join(names)} from {quoted(value)}" for names, value in pairs)
            table.say(f"{roles}; --sample VALUE, once for each sample, sets another order")
        if count := self.unassigned.total():
            table.say(f"left out {counted(count, 'row')} in none of the samples")
        return values

    def _values(self) -> list[str]:
        return sorted(filter(None, self.keys.codes), key=natural)

    def _found(self) -> str:
        return listed([*map(quoted, self._values())], 10)

    def _wrong_count(self, table: Table) -> ValueError:
        needs = f"--split needs a value for each of {len(self.variables)} samples"
        remedy = "choose among them with --sample VALUE, once for each sample"
        return table.error(f"{needs}, and finds {self._found() or 'none'}; {remedy}")
