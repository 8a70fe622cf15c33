"""From the expressions of several outputs to their forms: scalar specs of numbered slots.

Columns and parameters are renamed in the order in which they appear. So outputs that are one
formula on different columns have one form, which is compiled once. Saved states of several outputs
depend on the text that is written here.
"""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import SpecError
from ..graph.outputs import SLOT
from ..graph.variables import Declared
from .diagnostics import Source, printable, suggestion
from .lacking import NEEDS_VALUES, NUMBERS_ONLY
from .spec import Spec
from .syntax import SHORTHAND, Syntax, parse

FITS = ("slope", "slopes", "resid", "intercept")  # the functions that take regressors
_ANY_SLOT = rf"{SLOT.pattern}(?:\[(\d+)\])?|\bp\d+\b"
_KEY = r"(?<!\w)'[^']*'"  # is passed over in a warning, since an arm may well be called p1
Variable = list[Hashable] | Hashable  # a set's columns, or one


def columns_of(variable: Variable) -> list[Hashable]:
    return variable if isinstance(variable, list) else [variable]


@dataclass(frozen=True)
class Form:
    """That of one output, with what stands in its slots."""

    name: str
    functional: str
    samples: tuple[tuple[Variable, ...], ...]
    parameter_names: Mapping[str, str] = field(default_factory=dict, kw_only=True)  # by slot

    @property
    def declared(self) -> list[list[str]]:
        return [
            [
                Declared(f"c{s}_{k}", len(own) if isinstance(own, list) else 0).text
                for k, own in enumerate(sample, 1)
            ]
            for s, sample in enumerate(self.samples, 1)
        ]

    def columns(self, sample: int) -> list[Hashable]:
        return [column for own in self.samples[sample] for column in columns_of(own)]

    def in_own_names(self, text: str, *, has_keys: bool = True) -> str:
        """With the columns and parameters in place of the slots."""

        def name(slot: re.Match[str]) -> str:
            if not slot[1]:
                return self.parameter_names.get(slot[0], slot[0])
            own = self.samples[min(int(slot[1]), len(self.samples)) - 1][int(slot[2]) - 1]
            if slot[3] and isinstance(own, list):
                column = own[int(slot[3]) - 1]
                key = f"[{column.key}]" if hasattr(column, "key") else ""
                return f"{getattr(column, 'column', column)}{key}"
            return ", ".join(dict.fromkeys(str(getattr(c, "column", c)) for c in columns_of(own)))

        return re.sub(f"{_ANY_SLOT}|{_KEY}" if has_keys else _ANY_SLOT, name, text)

    def blamed(self, error: SpecError) -> str:
        """An error in the form, said of the output."""
        reason = str(error).splitlines()[0].split(": ", 2)[-1]
        return f"{printable(repr(self.name))[:80]}: {self.in_own_names(reason, has_keys=False)}"


def sources_of(spec: Spec) -> dict[str, Source]:
    if not spec.outputs:
        return {spec.name: Source(spec.origin, "functional", spec.functional)}
    return {k: Source(spec.origin, printable(repr(k))[:80], v) for k, v in spec.outputs.items()}


def definitions_of(spec: Spec) -> dict[str, Source]:
    return {k: Source(spec.origin, f"define.{k}", v) for k, v in spec.define.items()}


def names_in(tree: Syntax, within: str = "") -> Iterator[tuple[str, str]]:
    """Yields each name, and the function or operator that may take it for labels, if any."""
    if tree.kind == "name":
        yield tree.word, within
    for k, operand in enumerate(tree.operands):
        role = tree.word if tree.word == "factor" or (tree.word in FITS and k > 0) else ""
        if kinds := compared_kinds(tree):
            role = "factor" if "label" in kinds else "=="
        yield from names_in(operand, role)


def compared_kinds(tree: Syntax) -> set[str]:
    """Returns those of its sides, if it may be a comparison of labels."""
    kinds = {operand.kind for operand in tree.operands}
    is_test = tree.kind == "comparison" and tree.operators in (("==",), ("!=",))
    return {*kinds} if is_test and kinds <= {"name", "label"} else set()


class Writer:
    """Prints an expression again, in full parentheses, for each of its outputs.

    Its columns are those that are declared. `momentc.run` finds them in a frame instead.
    """

    keeps_sets = False  # even where only one of their columns is read

    def __init__(
        self,
        declared: Sequence[Sequence[Declared]],
        parameters: Mapping[str, float],
        definitions: Mapping[str, Source],
    ) -> None:
        self.declared, self.parameters, self.definitions = declared, parameters, definitions
        self.sample_of = {v.name: s for s, each in enumerate(declared) for v in each}

    def forms(self, name: str, source: Source, *, is_named: bool) -> Iterator[Form]:
        """While each is current, `params` has the slot of each parameter that it reads."""
        self.source, self.defining = source, list[str]()
        self.labels: list[str] = []  # of its values, if it has several: printing finds them
        self.tree, self.place = (tree := parse(source)), 0
        while self.place < max(len(self.labels), 1):
            self.samples: list[list[Variable]] = [[] for _ in range(max(len(self.declared), 1))]
            self.params: dict[str, str] = {}
            for variable in self.sample_of if self.keeps_sets else ():  # in their declared order
                self.slot(self.variable(variable), self.sample_of[variable])
            text, label = self.text(tree), self.labels[self.place] if self.labels else ""
            if not any(self.samples):
                raise self.error("this does not depend on the data; use a moment of them", tree)
            label = f"{name}: {label}" if label and is_named else label or name
            names = {slot: own for own, slot in self.params.items()}
            yield Form(label, text, (*map(tuple, self.samples),), parameter_names=names)
            self.place += 1

    def error(self, message: str, tree: Syntax) -> SpecError:
        return self.source.error(message, tree.start, tree.end)

    def variable(self, name: str) -> Variable:
        own = next((v for each in self.declared for v in each if v.name == name), Declared(name))
        return [*own.columns] if own.width else name

    def is_column(self, tree: Syntax) -> bool:
        return tree.kind == "name" and tree.word in self.sample_of

    def indicators(self, column: Hashable, tree: Syntax) -> Sequence[tuple[str, Hashable]]:
        """The label and the column of each regressor that this one stands for."""
        if tree.kind == "call":
            raise self.error(NEEDS_VALUES, tree)
        return [(str(column), column)]

    def factor(self, tree: Syntax, whole_sets: bool) -> str:
        """Writes one that is no regressor."""
        if not whole_sets:
            raise self.error(NEEDS_VALUES, tree)
        return f"factor({', '.join(map(self.text, tree.operands))})"

    def matching(self, tree: Syntax) -> str | None:
        """Writes a comparison as 1 for equal and 0 for unequal, if it is one of labels."""
        return None

    def slot(self, variable: Variable, sample: int) -> str:
        if variable not in self.samples[sample]:
            self.samples[sample].append(variable)
        return f"c{sample + 1}_{self.samples[sample].index(variable) + 1}"

    def one_of(self, labels: list[str], tree: Syntax) -> int:
        """Which of several values this output takes."""
        if self.labels and len(self.labels) != len(labels):
            message = f"this pairs sets of {len(self.labels)} and {len(labels)} columns"
            raise self.error(message, tree)
        self.labels = self.labels or labels
        return self.place

    def text(self, tree: Syntax, *, whole_sets: bool = False) -> str:
        if tree.kind == "number":
            return f"({tree.word})" if "/" in tree.word else tree.word
        if tree.kind == "name":
            return self.name(tree, whole_sets)
        if tree.kind == "index":
            return self.index(*tree.operands)
        if tree.kind == "call" and tree.word in FITS and len(tree.operands) > 1:
            return self.fit(tree, whole_sets)
        if tree.kind == "call" and tree.word == "factor":
            return self.factor(tree, whole_sets)
        if compared_kinds(tree) and (equal := self.matching(tree)):
            return f"({equal} {'!=' if tree.operators[0] == '==' else '=='} 0)"
        if tree.kind == "label":
            raise self.error(NUMBERS_ONLY, tree)
        whole_sets |= tree.word in ("sum", "count")
        parts = [self.text(each, whole_sets=whole_sets) for each in tree.operands]
        if tree.kind == "call":
            return f"{tree.word}({', '.join(parts)})"
        if tree.kind == "given":
            return f"{parts[0][:-1]} | {parts[1]})"
        between = [tree.kind] * len(parts[1:]) if tree.kind in ("and", "or") else tree.operators
        signs = {"negate": ["-"], "not": ["not"], "power": ["", "^"]}.get(tree.kind, ["", *between])
        signed = (f"{sign} {part}" for sign, part in zip(signs, parts, strict=True))
        return f"({' '.join(signed).strip()})"

    def index(self, name: Syntax, number: Syntax) -> str:
        columns = self.variable(name.word) if self.is_column(name) else None
        if self.keeps_sets or not isinstance(columns, list):
            return f"{self.text(name, whole_sets=True)}[{number.word}]"
        if not 1 <= int(number.word) <= len(columns):
            raise self.error(f"the columns of '{name.word}' are 1 to {len(columns)}", number)
        return self.slot(columns[int(number.word) - 1], self.sample_of.get(name.word, 0))

    def name(self, tree: Syntax, whole_sets: bool) -> str:
        name = tree.word
        if self.is_column(tree):
            variable = self.variable(name)
            if isinstance(variable, list) and not whole_sets:
                is_known = len(self.labels) == len(variable)  # naming them anew takes long
                labels = self.labels if is_known else [*map(str, variable)]
                variable = variable[self.one_of(labels, tree)]
            return self.slot(variable, self.sample_of.get(name, 0))
        if name in self.parameters:
            return self.params.setdefault(name, f"p{len(self.params) + 1}")
        if name in self.definitions:
            if name in self.defining:
                raise self.error(f"the definition of {name} is circular", tree)
            outer, self.source = self.source, self.definitions[name]
            self.defining.append(name)
            text = self.text(parse(self.source), whole_sets=whole_sets)
            self.source, _ = outer, self.defining.pop()
            return text
        only, *others = self.sample_of or ["x"]
        if (match := SHORTHAND.fullmatch(name)) and not others:
            slot, order = self.slot(self.variable(only), 0), match[2] or "1"
            family = "central" if match[1] == "mu" and order != "1" else "cumulant"
            return f"{family}({slot}, {order})"
        if name != "pi":
            hint = suggestion(name, [*self.sample_of, *self.parameters, *self.definitions])
            hint = hint or "; declare it in variables, or as a parameter"
            raise self.error(f"unknown name '{printable(name)[:60]}'{hint}", tree)
        return name

    def regressors(self, tree: Syntax) -> Iterator[tuple[str, Syntax | tuple[Any, int]]]:
        """The label of each, and its expression or else its column and sample."""
        is_factor = tree.kind == "call" and tree.word == "factor"
        if is_factor and not (len(tree.operands) == 1 and self.is_column(tree.operands[0])):
            raise self.error("factor() takes the name of a column", tree)
        own = tree.operands[0] if is_factor else tree
        if not self.is_column(own) or (self.keeps_sets and not is_factor):
            yield _as_written(self.source.text, tree), tree
            return
        for column in columns_of(self.variable(own.word)):
            for label, each in self.indicators(column, tree):
                yield label, (each, self.sample_of.get(own.word, 0))

    def fit(self, tree: Syntax, whole_sets: bool) -> str:
        response, *given = tree.operands
        each = [list(self.regressors(own)) for own in given]
        regressors = [one for own in each for one in own]
        choices = regressors if tree.word == "slopes" else each[0] if tree.word == "slope" else []
        if len(choices) > 1 or tree.word == "slopes":
            regressors.insert(0, regressors.pop(self.one_of([own[0] for own in choices], tree)))
        texts = [self.text(response, whole_sets=whole_sets)]
        for _, own in regressors:
            texts.append(
                self.text(own, whole_sets=True) if isinstance(own, Syntax) else self.slot(*own)
            )
        return f"{tree.word.replace('slopes', 'slope')}({', '.join(texts)})"


def _as_written(text: str, tree: Syntax) -> str:
    """A node's span leaves out the parentheses of a name at either end."""
    own = text[tree.start : tree.end]
    lacking = own.count(")") - own.count("(")
    return "(" * lacking + own + ")" * -lacking
