"""A module's warning knows a group by its code. These put its keys there."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_GROUPS = re.compile(r" \(in the (groups?) ([\d, ]*\d)( and others)?\)")


def with_groups_named(text: str, name_of: Callable[[int], str], only: int | None = None) -> str:
    """`only` is the group of a result that has no keys. Without `by`, a group's name is empty."""

    def named(match: re.Match[str]) -> str:
        names = [name_of(int(code)) for code in match[2].split(",")]
        return f" (in the {match[1]} {'; '.join(names)}{match[3] or ''})" if names[0] else ""

    is_unnamed = only is not None and not _GROUPS.search(text)
    return _GROUPS.sub(named, f"{text} (in the group {only})" if is_unnamed else text)


@contextmanager
def naming_groups(name_of: Callable[[int], str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for each in caught:
        warnings.warn(with_groups_named(str(each.message), name_of), each.category, 3)
