"""Definitions, and which of them are reached. It knows no language."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto


class BundleError(Exception):
    """A fault in the runtime or a template, and never in a spec."""


class Role(Enum):
    CODE = auto()  # kept if it is reached, or if it provides no name
    HEADING = auto()  # kept if some code before the next heading is
    REMARK = auto()  # a comment that stands apart; likewise
    MARK = auto()  # of a whole part of the file. It always stays


@dataclass(frozen=True)
class Definition:
    text: str  # with the comment that touches it
    gap: int  # blank lines before it
    provides: frozenset[str] = frozenset()
    needs: frozenset[str] = frozenset()
    role: Role = Role.CODE
    stands_apart: bool = False  # by two blank lines, as a function does in Python


def reached(definitions: Sequence[Definition], roots: Iterable[str]) -> set[str]:
    """Every name that is needed, whether or not something here provides it."""
    providers = defaultdict(list)
    for definition in definitions:
        for name in definition.provides:
            providers[name].append(definition)
    waiting = [*roots, *(name for d in definitions if not d.provides for name in d.needs)]
    found = set()
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += [need for definition in providers[name] for need in definition.needs]
    return found


def kept(definitions: Iterable[Definition], names: set[str]) -> Iterator[Definition]:
    """A blank line stays between two that had one anywhere between them."""
    comments: list[Definition] = []
    gap = 0
    for definition in definitions:
        gap = max(gap, definition.gap)
        if definition.role is Role.MARK:
            yield definition
            comments = []
        elif definition.role is not Role.CODE:
            comments = [*comments, definition] if definition.role is Role.REMARK else [definition]
        elif not definition.provides or definition.provides & names:
            yield from comments
            yield replace(definition, gap=gap)
            comments, gap = [], 0
