"""Which column each variable reads."""

import re
from collections.abc import Collection, Mapping, Sequence

from .spelling import folded
from .table import Table, listed, quoted


def locate(table: Table, reference: str, flag: str) -> int:
    """The position of a column given by name or by number. `#2` is always a number."""
    position = _find(table, reference, flag)
    if position is None:
        raise table.error(f"there is no column {quoted(reference)} for {flag}; {_offer(table)}")
    return position


def positions_of(
    table: Table,
    sample: Sequence[str],
    peers: Sequence[Sequence[str]],
    given: Mapping[str, str],
    reserved: Collection[int],
) -> list[int]:
    """A column for each variable of the sample.

    The `peers` are the other samples, where they come from other rows or files: a variable may then
    read the column of its counterpart in one of them.
    """
    free = [p for p in range(len(table.columns)) if p not in table.unused and p not in reserved]
    positions = []
    for index, variable in enumerate(sample):
        if variable in given:
            positions.append(locate(table, given[variable], f"--column {variable}"))
            continue
        counterparts = [peer[index] for peer in peers if len(peer) == len(sample)]
        inherited = [given[name] for name in counterparts if name in given]
        found = (_find(table, name, "--column") for name in (*inherited, variable, *counterparts))
        position = next((p for p in found if p is not None and p not in reserved), None)
        if position is None:
            if len(free) != 1 or len(sample) != 1:
                raise table.error(
                    f"which column is {variable}? Name it with --column {variable}=NAME; "
                    f"{_offer(table)}"
                )
            position = free[0]
            if table.columns[position]:
                table.say(f"{variable} is {table.label(position)}")
        positions.append(position)
    return positions


def _find(table: Table, reference: str, flag: str) -> int | None:
    names = list(enumerate(table.columns))
    found = [p for p, name in names if name and name == reference.strip()] or [
        p for p, name in names if name and folded(name) == folded(reference)
    ]
    if len(found) > 1:
        numbers = " and ".join(str(position + 1) for position in found)
        raise table.error(
            f"columns {numbers} are each named {quoted(reference)}; give {flag} the number of one"
        )
    number = re.fullmatch(r"#?([0-9]{1,9})", reference.strip())
    position = int(number[1]) - 1 if number and 0 < int(number[1]) <= len(names) else None
    if found and position not in (None, found[0]):
        table.say(f"{quoted(reference)} is taken as a name; '#{reference}' gives the position")
    if not found and position is not None and table.columns[position]:
        table.say(f"column {position + 1} is headed {quoted(table.columns[position])}")
    return found[0] if found else position


def _offer(table: Table) -> str:
    if not any(table.columns):
        count = len(table.columns)
        numbers = f"1 to {count}" if count > 1 else "only 1"
        return f"there is no header, so the columns go by number: {numbers}"
    shown = [
        quoted(name) if name else f"{position + 1} (no name)"
        for position, name in enumerate(table.columns)
        if name or position not in table.unused
    ]
    doubt = " (if they look wrong, give --encoding)" if table.legacy_encoding else ""
    return f"the columns are {listed(shown)}{doubt}"
