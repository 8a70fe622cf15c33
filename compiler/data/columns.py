"""Which column each variable reads."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from .spelling import folded
from .table import Table, Wanted, listed, quoted

_Names = Sequence[str]
_Given = Mapping[str, str]  # by variable, the column that its flag names


class ColumnChooser:
    """For one file after another. The `indices` are of the samples that a file holds."""

    def __init__(self, variables: Sequence[_Names], given: _Given, *, is_split: bool) -> None:
        self.variables, self.given, self.is_split = variables, given, is_split
        self.headings: dict[str, tuple[str, str]] = {}  # by variable: its first column and file

    def wanted(self, indices: Sequence[int], keys: _Names) -> Wanted:
        by_sample = [[self.given.get(name, name) for name in each] for each in self.variables]
        names = [name for each in by_sample for name in each]
        own = {name for i in indices[: 1 if self.is_split else None] for name in by_sample[i]}
        numbers = [int(name) for name in names if name.isdecimal() and len(name) == 1]
        return Wanted([*names, *keys], max(len({*own, *keys}), *numbers, 1))

    def positions(
        self, table: Table, indices: Sequence[int], reserved: Collection[int]
    ) -> dict[str, int]:
        variables, found = self.variables, dict[str, int]()
        side_by_side = not self.is_split and len(indices) > 1
        samples = [variables[index] for index in indices]
        for sample in [[name for each in samples for name in each]] if side_by_side else samples:
            peers = [peer for peer in variables if len(peer) == len(sample) and peer != sample]
            try:
                places = positions_of(table, sample, peers, self.given, reserved)
                found |= dict(zip(sample, places, strict=True))
            except ValueError as error:
                hint = ". If a column says which sample each row is in, name it with --split"
                raise ValueError(f"{error}{hint if side_by_side else ''}") from None
        for variable, place in found.items():
            self._check_pooling(table, variable, place)
        return found

    def _check_pooling(self, table: Table, variable: str, place: int) -> None:
        """A column's number may mean another column in the next file."""
        own = table.columns[place]
        heading, file = self.headings.setdefault(variable, (own, table.name))
        if heading and folded(heading) in {*map(folded, table.columns)} - {folded(own)}:
            fault = f"{variable} is {table.label(place)} here, but {quoted(heading)} in {file}"
            raise table.error(f"{fault}; give --column {variable} a name, not a number")


def locate(table: Table, reference: str, flag: str) -> int:
    """The position of a column given by name or by number. `#2` is always a number."""
    if (position := _find(table, reference, flag)) is None:
        raise table.error(f"there is no column {quoted(reference)} for {flag}; {_offer(table)}")
    return position


def positions_of(
    table: Table, sample: _Names, peers: Sequence[_Names], given: _Given, taken: Collection[int]
) -> Iterator[int]:
    """The `peers` are samples in other rows or files. A variable may read its counterpart's."""
    free = [p for p in range(len(table.columns)) if p not in table.unused and p not in taken]
    for variable, *others in zip(sample, *peers, strict=True):
        names = [*(given[name] for name in others if name in given), variable, *others]
        found = (_find(table, name, "--column") for name in names)
        if variable in given:
            yield locate(table, given[variable], f"--column {variable}")
        elif (place := next((p for p in found if p not in (None, *taken)), None)) is not None:
            yield place
        elif len(free) == len(sample) == 1:
            if table.columns[free[0]]:
                table.say(f"{variable} is {table.label(free[0])}")
            yield free[0]
        elif (place := _find(table, variable, "--column")) is not None:
            yield place
        else:
            remedy = f"Name it with --column {variable}=NAME; {_offer(table)}"
            raise table.error(f"which column is {variable}? {remedy}")


def _find(table: Table, reference: str, flag: str) -> int | None:
    names = list(enumerate(table.columns))
    found = [p for p, name in names if name and name == reference.strip()]
    found = found or [p for p, name in names if name and folded(name) == folded(reference)]
    if len(found) > 1:
        numbers = " and ".join(str(position + 1) for position in found)
        fault = f"columns {numbers} are each named {quoted(reference)}"
        raise table.error(f"{fault}; give {flag} the number of one")
    number = re.fullmatch(r"#?([0-9]{1,9})", reference.strip())
    position = int(number[1]) - 1 if number and 0 < int(number[1]) <= len(names) else None
    if found and position not in (None, found[0]):
        table.say(f"{quoted(reference)} is taken as a name; '#{reference}' gives the position")
    if not found and position is not None and table.columns[position]:
        table.say(f"column {position + 1} is headed {quoted(table.columns[position])}")
    return found[0] if found else position


def _offer(table: Table) -> str:
    if not any(table.columns):
        numbers = f"1 to {len(table.columns)}" if table.columns[1:] else "only 1"
        return f"there is no header, so the columns go by number: {numbers}"
    names = [(p, name) for p, name in enumerate(table.columns) if name or p not in table.unused]
    shown = [quoted(name) if name else f"{place + 1} (no name)" for place, name in names]
    doubt = " (if they look wrong, give --encoding)" if table.legacy_encoding else ""
    return f"the columns are {listed(shown)}{doubt}"
