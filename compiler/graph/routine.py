"""Functions of generated code, in no particular language: signature, control flow and results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import NamedTuple

from .node import ONE, ZERO, Node, Op, applied, hold, symbol
from .symbols import Argument, Kind, Record


def argument(name: str, kind: Kind | Record = Kind.REAL) -> Node:
    return symbol(Argument(name, kind))


# Moments, sizes and parameters are read from the first two, and a row's values from the third.
MOMENTS = argument("m", Kind.SAMPLES)
PARAMETERS = argument("p", Kind.PARAMETERS)
ROW = argument("row", Kind.ROW)
QUERY = argument("query", Kind.QUERY)
BRACKETS = argument("b", Kind.BRACKETS)


class Member(NamedTuple):
    """A field of a record, as in `c0` or `mean[f]`, or an entry of a list, as in `[0]`."""

    access: str


def member(record: Node, access: str) -> Node:
    return applied(Member(access), (record,))


class Case(NamedTuple):
    """What a routine returns if `when` holds. That may depend on options, but not on the data."""

    result: Node | Mapping[str, Node]  # fields of the record that are not named are zero
    when: Node = ONE

    @property
    def nodes(self) -> list[Node]:
        return [self.result] if isinstance(self.result, Node) else list(self.result.values())


class Loop(NamedTuple):
    """Comes before the cases, which read its variable.

    In arrays it ends when `until` holds everywhere, so a further turn must then do no harm.
    """

    variable: Node  # an argument that is not in the signature
    start: Node
    following: Node
    until: Node
    most: int  # turns

    @property
    def nodes(self) -> list[Node]:
        return [self.start, self.following, self.until]


@dataclass(frozen=True, eq=False, repr=False)
class Routine:
    """It returns the result of its first case that holds.

    An option that a request does not let vary is a constant among `arguments`. It is no part of
    the signature, and the cases that it rules out are left out.
    """

    name: str
    doc: str
    arguments: Sequence[Node]
    alternatives: Sequence[Case]
    returns: Kind | Record = Kind.REAL
    loop: Loop | None = None
    divides: bool = False  # round each quotient once, where others multiply by a reciprocal
    on_scalars: bool = False  # it is never given arrays, so its cases may depend on the data
    apart: str = ""  # a field that `only` may ask for alone, so its form owes nothing to the others

    @cached_property
    def signature(self) -> list[Argument]:
        return [node.data for node in self.arguments if isinstance(node.data, Argument)]

    @cached_property
    def cases(self) -> list[Case]:
        possible = [case for case in self.alternatives if case.when is not ZERO]
        return possible[: [case.when for case in possible].index(ONE) + 1]

    @property
    def nodes(self) -> list[Node]:
        nodes = [node for case in self.cases for node in (case.when, *case.nodes)]
        return nodes + (self.loop.nodes if self.loop else [])

    @property
    def nodes_apart(self) -> list[Node]:
        result = self.cases[0].result
        return [] if isinstance(result, Node) or not self.apart else [result[self.apart]]

    def mapped(self, change: Callable[[Node], Node]) -> "Routine":
        """With each of its `nodes` changed."""

        def changed(case: Case) -> Case:
            if isinstance(case.result, Node):
                return Case(change(case.result), change(case.when))
            return Case({k: change(value) for k, value in case.result.items()}, change(case.when))

        loop = self.loop
        if loop:
            start, following, until = map(change, loop.nodes)
            loop = Loop(loop.variable, start, following, until, loop.most)
        return replace(self, alternatives=list(map(changed, self.cases)), loop=loop)

    def __call__(self, *given: Node, name: str = "") -> Node:
        """A call of it. One that gives a record needs a name."""
        pairs = zip(self.arguments, given, strict=True)
        passed = tuple(value for node, value in pairs if isinstance(node.data, Argument))
        return hold(applied(self, passed), name) if name else applied(self, passed)

    def __repr__(self) -> str:
        """Calls are interned by this text, so it must tell the routines of two specs apart."""
        keys = b"".join(node.key for node in (*self.arguments, *self.nodes))
        digest = blake2b(keys + f"{self.doc}{self.returns}".encode(), digest_size=16)
        return f"{self.name}#{digest.hexdigest()}"


def called(nodes: Iterable[Node]) -> list[Routine]:
    return [n.data for n in nodes if n.op is Op.CALL and isinstance(n.data, Routine)]
