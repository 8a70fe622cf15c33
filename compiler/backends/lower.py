"""The second half of lowering: values are put in order, and in the block where they are needed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ..graph.node import ONE, Node
from ..graph.routine import Routine
from ..graph.walk import postorder
from .inputs import Arguments
from .products import arrange_products
from .values import Value, Values

_LONGEST_INLINE = 24  # operands; more could not fit on a line


@dataclass(frozen=True)
class Exit:
    """A case: `steps`, and then `own_steps` and the return if `when` holds."""

    steps: list[Value]
    when: Value | None
    own_steps: list[Value]
    result: Value | Mapping[str, Value]


@dataclass(frozen=True)
class Repetition:
    """A loop. Its values have no steps: each is a call, or a test of the variable."""

    variable: str
    start: Value
    following: Value
    until: Value
    most: int


@dataclass(frozen=True)
class Program:
    """A routine as steps, ready to print in any language."""

    name: str
    routine: Routine
    loop: Repetition | None
    exits: list[Exit]
    values: list[Value]
    steps: list[Value]  # those that need a name, since they are shared or were given one

    @cached_property
    def operations(self) -> int:
        counted = (value for value in self.values if value.operation not in ("member", "invoke"))
        return sum(1 if v.operation == "call" else max(len(v.args) - 1, 0) for v in counted)

    @property
    def callees(self) -> list[Routine]:
        return [value.data for value in self.values if value.operation == "invoke"]

    @property
    def unread(self) -> list[str]:
        read = {value.data.source for value in self.values if value.operation == "input"}
        indices = (v.data.partition("[")[2] for v in self.values if v.operation == "member")
        read.update(index.rstrip("]") for index in indices)
        return [argument.name for argument in self.routine.signature if argument.name not in read]


def lower(routine: Routine, inputs: Arguments, suffix: str = "") -> Program:
    values = Values(inputs, divides=routine.divides)
    loop, looped = None, []
    if routine.loop:
        looped = start, following, until = list(map(values.of, routine.loop.nodes))
        loop = Repetition(
            routine.loop.variable.data.name, start, following, until, routine.loop.most
        )
    apart = list(map(values.of, routine.nodes_apart))
    conditions = [None if case.when is ONE else values.of(case.when) for case in routine.cases]
    results = [list(map(values.of, case.nodes)) for case in routine.cases]
    roots = [[c, *each] if c else each for c, each in zip(conditions, results, strict=True)]
    used = [*looped, *(value for each in roots for value in each)]
    arrange_products(apart, used)
    every = list(postorder(used))
    steps = _steps(every, used)

    def ordered(found: Iterable[Value]) -> list[Value]:
        chosen = [value for value in found if value in steps]
        reads = sorted((v for v in chosen if v.operation == "input"), key=lambda v: v.rank)
        return reads + [value for value in chosen if value.operation != "input"]

    exits = []
    done: set[Value] = set()
    for k, (case, when) in enumerate(zip(routine.cases, conditions, strict=True)):
        later = set(postorder((value for each in roots[k + 1 :] for value in each), seen=set(done)))
        before = list(postorder([when] if when else [], seen=done))
        found = list(postorder(results[k], seen=set(done)))
        before += [value for value in found if value in later or not when]
        done.update(before)
        result = (
            results[k][0]
            if isinstance(case.result, Node)
            else dict(zip(case.result, results[k], strict=True))
        )
        exits.append(
            Exit(ordered(before), when, ordered(v for v in found if v not in done), result)
        )
    in_scope = {argument.name for argument in routine.signature} | {loop and loop.variable}
    if unknown := {v.data.source for v in every if v.operation == "input"} - in_scope:
        raise TypeError(f"{routine.name} reads {sorted(unknown)}, which its signature lacks")
    in_order = [value for value in every if value in steps]
    return Program(routine.name + suffix, routine, loop, exits, every, in_order)


def _is_slight(value: Value) -> bool:
    """A field or a multiple reads better repeated than under a name."""
    if value.operation == "product":
        return len(value.args) == 2 and value.args[0].operation == "number"
    return value.operation == "member"


def _steps(every: list[Value], results: list[Value]) -> set[Value]:
    steps = {value for value in every if value.named}
    for value in every:  # what does not depend on the row is done before the loop over the rows
        if value.per_row:
            fixed = (arg for arg in value.args if arg.args and not arg.per_row)
            steps.update(arg for arg in fixed if arg.operation != "member")
    uses = Counter(results)
    for value in reversed(every):
        if value.args and uses[value] > 1 and not _is_slight(value):
            steps.add(value)
        for arg in value.args:
            uses[arg] += 1 if value in steps else uses[value]
    for value in every:  # a name for what is read once helps only among the terms of a formula
        if len(value.args) == 1 and value.named:
            value = value.args[0]
        elif value.operation in ("sum", "product") and not value.named:
            continue
        steps -= {arg for arg in value.args if arg.operation == "input" and uses[arg] == 1}
    lengths: dict[Value, int] = {}
    for value in every:
        if len(value.args) > 1:
            steps.update(arg for arg in value.args if lengths[arg] > _LONGEST_INLINE)
        length = sum(1 if arg in steps else lengths[arg] for arg in value.args)
        lengths[value] = 1 if value in steps else max(length, 1)
    return steps
