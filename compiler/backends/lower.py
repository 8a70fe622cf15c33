"""The second half of lowering: values are put in order, and those that need a name get one."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..graph.formulas import Routine
from .inputs import Inputs
from .values import Value, Values

_ARGUMENT_ORDER = ("m", "p", "e", "plugin", "z", "symmetric", "factorial", "bare")
_LONGEST_INLINE = 10  # operands; a longer part of an expression gets a line of its own


@dataclass(frozen=True)
class Stage:
    steps: list[Value]
    row_steps: list[Value]
    results: dict[str, Value]


@dataclass(frozen=True)
class Program:
    """A routine as straight-line code, ready to print in any language."""

    name: str
    doc: str
    stages: list[Stage]
    names: dict[Value, str]  # of the values that are steps
    arguments: list[str]  # those that it reads
    functions: set[str]  # those that it calls
    operations: int

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for stage in self.stages for name in stage.results))

    def inputs(self, argument: str) -> list[str]:
        """The parts of an argument that it reads, such as `[0].moment[2]`."""
        return [v.data.path for v in self.names if v.kind == "input" and v.data.source == argument]


def lower(routine: Routine, inputs: Inputs, suffix: str = "") -> Program:
    values = Values(inputs, divides=routine.divides)
    results = [{name: values.of(node) for name, node in s.items()} for s in routine.stages]
    seen: set[Value] = set()
    reached = [list(_postorder(stage.values(), seen)) for stage in results]
    every = [value for stage in reached for value in stage]
    names = _names(every, [value for stage in results for value in stage.values()])
    stages = []
    for found, outputs in zip(reached, results, strict=True):
        steps = [value for value in found if value in names]
        reads = sorted((step for step in steps if step.kind == "input"), key=lambda v: v.rank)
        steps = reads + [step for step in steps if step.kind != "input"]
        fixed, per_row = ([s for s in steps if s.per_row is flag] for flag in (False, True))
        stages.append(Stage(fixed, per_row, outputs))
    sources = {value.data.source for value in every if value.kind == "input"}
    return Program(
        name=routine.name + suffix,
        doc=routine.doc,
        stages=stages,
        names=names,
        arguments=[name for name in (*_ARGUMENT_ORDER, "row") if name in sources],
        functions={value.data for value in every if value.kind == "call"},
        operations=sum(1 if v.kind == "call" else max(len(v.args) - 1, 0) for v in every),
    )


def _postorder(roots: Iterable[Value], seen: set[Value]) -> Iterator[Value]:
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        value, ready = stack.pop()
        if ready:
            yield value
        elif value not in seen:
            seen.add(value)
            stack += [(value, True), *((arg, False) for arg in reversed(value.args))]


def _names(every: list[Value], results: list[Value]) -> dict[Value, str]:
    uses = Counter([*results, *(arg for value in every for arg in value.args)])
    hoisted = {arg for value in every if value.per_row for arg in value.args if not arg.per_row}
    lengths: dict[Value, int] = {}
    steps = {value for value in every if value.named}
    for value in every:
        if value.args and (uses[value] > 1 or value in hoisted):
            steps.add(value)
        if len(value.args) > 1:
            steps.update(arg for arg in value.args if lengths[arg] > _LONGEST_INLINE)
        length = sum(1 if arg in steps else lengths[arg] for arg in value.args)
        lengths[value] = 1 if value in steps else max(length, 1)

    names: dict[Value, str] = {}
    wanted = Counter(value.hint or "v" for value in steps)
    taken = {*_ARGUMENT_ORDER, "v", *(hint for hint, count in wanted.items() if count > 1)}
    numbers: Counter[str] = Counter()
    for value in (value for value in every if value in steps):
        name = stem = value.hint or "v"
        while name in taken:
            numbers[stem] += 1
            name = f"{stem}{'' if stem.isalpha() else '_'}{numbers[stem]}"
        taken.add(name)
        names[value] = name
    return names
