"""From what was written to one scalar spec for each output, and the columns that it reads.

Columns and parameters are renamed in the order in which they appear. So outputs that are one
formula on different columns have one spec, which is compiled once.
"""

import math
import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

from ..errors import SpecError
from ..frontend.syntax import Syntax, parse
from ..frontend.translate import SHORTHAND
from ..graph.variables import Declared
from .frames import Frame, Indicator, offer, shown
from .question import CONTRASTS, Question, listed
from .written import FITS, Written

SLOT = re.compile(r"\bc(\d)_(\d+)\b")  # a variable: its sample and its place, from 1
_Variable = list[Hashable] | Hashable  # a set's columns, or one


def columns_of(variable: _Variable) -> list[Hashable]:
    return variable if isinstance(variable, list) else [variable]


@dataclass(frozen=True)
class Output:
    name: str
    functional: str
    samples: tuple[tuple[_Variable, ...], ...]
    params: Mapping[str, float]
    keys: Mapping[str, Any]  # the spec's others
    module: ModuleType | None = None  # the caller's own
    own_params: Mapping[str, float] = field(default_factory=dict)  # by that module's names

    @property
    def spec_keys(self) -> dict[str, Any]:
        samples = [
            [
                Declared(f"c{s}_{k}", len(own) if isinstance(own, list) else 0).text
                for k, own in enumerate(sample, 1)
            ]
            for s, sample in enumerate(self.samples, 1)
        ]
        return {"samples": samples, "parameters": dict.fromkeys(self.params, 1.0), **self.keys}

    def columns(self, sample: int) -> list[Hashable]:
        return [column for own in self.samples[sample] for column in columns_of(own)]

    def contrasted(self, contrast: str) -> "Output":
        """Of two samples: the arm, and the baseline."""
        texts = (SLOT.sub(rf"c{s}_\2", f"({self.functional})") for s in (1, 2))
        keys = {key: value for key, value in self.keys.items() if key != "bounds"}
        functional = CONTRASTS[contrast].formula.format(*texts)
        return replace(
            self, functional=functional, samples=self.samples * 2, keys=keys, module=None
        )


def outputs_of(written: Written, question: Question, frame: Frame) -> list[Output]:
    names = {name for name, _ in written.names()} | {v.name for s in written.declared for v in s}
    known = names if written.spec is None else {*written.spec.parameters}
    for option, given, allowed in (
        ("params", question.params, known),
        ("columns", question.columns, names if written.declared else {*names, "x"}),
    ):
        for name in given.keys() - allowed:
            raise ValueError(
                f"{option}: the spec has no {shown(name)}; " + offer(name, sorted(allowed), "names")
            )
    writer = _Writer(written, question, frame)
    found = [each for name in written.sources for each in writer.outputs(name)]
    return [replace(each, module=written.module, own_params=question.params) for each in found]


class _Writer:
    """Prints an expression again, in full parentheses, for one of its outputs."""

    def __init__(self, written: Written, question: Question, frame: Frame) -> None:
        self.written, self.question, self.frame = written, question, frame
        self.parameters, self.definitions = written.parameters(question), written.definitions
        self.sample_of = {v.name: s for s, each in enumerate(written.declared) for v in each}

    def outputs(self, name: str) -> Iterator[Output]:
        self.source, self.defining = self.written.sources[name], list[str]()
        self.labels: list[str] = []  # of its values, if it has several: printing finds them
        tree, self.place, spec = parse(self.source), 0, self.written.spec
        keys = {"order": spec.order} if spec else {}
        bounds = {"bounds": spec.bounds} if spec and any(map(math.isfinite, spec.bounds)) else {}
        while self.place < max(len(self.labels), 1):
            self.samples: list[list[_Variable]] = [
                [] for _ in range(max(len(self.written.declared), 1))
            ]
            self.params: dict[str, str] = {}
            if self.written.module:  # its arguments are in the order of its declaration
                for variable in self.sample_of:
                    self.slot(self.variable(variable), self.sample_of[variable])
            text, label = self.text(tree), self.labels[self.place] if self.labels else ""
            label = f"{name}: {label}" if label and self.written.is_named else label or name
            params = {slot: self.parameters[own] for own, slot in self.params.items()}
            if not all(self.samples):
                raise self.error("this does not depend on the data of every sample", tree)
            yield Output(label, text, (*map(tuple, self.samples),), params, keys | bounds)
            self.place += 1

    def error(self, message: str, tree: Syntax) -> SpecError:
        return self.source.error(message, tree.start, tree.end)

    def variable(self, name: str) -> _Variable:
        """Samples that are arms read the same column, which any of them may be given."""
        given, names = self.question.columns, [name]
        declared = next((v for each in self.written.declared for v in each if v.name == name), None)
        if declared and self.question.compare is not None:
            place = self.written.declared[self.sample_of[name]].index(declared)
            names += [each[place].name for each in self.written.declared if place < len(each)]
        found = [given[each] for each in names if each in given]
        found = found or [each for each in names if each in self.frame.names]
        if any(each != found[0] for each in found):
            raise ValueError(
                f"the arms must read one column for {' and '.join(dict.fromkeys(names))}; "
                f"name it, as in columns={{{name!r}: ...}}"
            )
        if declared and declared.width and not (found and isinstance(found[0], list | tuple)):
            raise ValueError(
                f"{name} is a set; list its columns, as in columns={{{name!r}: [...]}}"
            )
        own = found[0] if found else name
        for column in listed(own) or [name]:
            self.frame.require(column, f" for the variable {name}" if declared else "")
        return list(own) if isinstance(own, list | tuple) else own

    def slot(self, variable: _Variable, sample: int) -> str:
        if variable not in self.samples[sample]:
            self.samples[sample].append(variable)
        return f"c{sample + 1}_{self.samples[sample].index(variable) + 1}"

    def one_of(self, labels: list[str], tree: Syntax) -> int:
        """Which of several values this output takes."""
        if self.labels and len(self.labels) != len(labels):
            raise self.error(
                f"this pairs sets of {len(self.labels)} and {len(labels)} columns", tree
            )
        self.labels = self.labels or labels
        return self.place

    def is_column(self, tree: Syntax) -> bool:
        name = tree.word
        if tree.kind != "name" or name in self.parameters or name in self.definitions:
            return False
        if self.written.declared:
            return name in self.sample_of
        is_known = name in self.frame.names or name in self.question.columns
        return is_known or not (name == "pi" or SHORTHAND.fullmatch(name))

    def text(self, tree: Syntax, *, whole_sets: bool = False) -> str:
        if tree.kind == "number":
            return f"({tree.word})" if "/" in tree.word else tree.word
        if tree.kind == "name":
            return self.name(tree, whole_sets)
        if tree.kind == "index":
            return f"{self.text(tree.operands[0], whole_sets=True)}[{tree.operands[1].word}]"
        if tree.kind == "call" and tree.word in FITS and len(tree.operands) > 1:
            return self.fit(tree, whole_sets)
        if tree.kind == "call" and tree.word == "factor":
            raise self.error(
                "factor() stands only for a regressor, as in slopes(y, factor(x))", tree
            )
        whole_sets |= tree.word in ("sum", "count")
        parts = [self.text(each, whole_sets=whole_sets) for each in tree.operands]
        if tree.kind == "call":
            return f"{tree.word}({', '.join(parts)})"
        signs = {"negate": ["-"], "power": ["", "^"]}.get(tree.kind, ["", *tree.operators])
        signed = (f"{sign} {part}" for sign, part in zip(signs, parts, strict=True))
        return f"({' '.join(signed).strip()})"

    def name(self, tree: Syntax, whole_sets: bool) -> str:
        name = tree.word
        if self.is_column(tree):
            variable = self.variable(name)
            if isinstance(variable, list) and not whole_sets:
                variable = variable[self.one_of([*map(str, variable)], tree)]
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
            known = [*self.sample_of, *self.parameters, *self.definitions]
            raise self.error(f"unknown name {shown(name)}; {offer(name, known, 'names')}", tree)
        return name

    def regressors(self, tree: Syntax) -> Iterator[tuple[str, Syntax | tuple[Hashable, int]]]:
        """The label of each, and its expression or else its column and sample."""
        is_factor = tree.kind == "call" and tree.word == "factor"
        if is_factor and not (len(tree.operands) == 1 and self.is_column(tree.operands[0])):
            raise self.error("factor() takes the name of a column", tree)
        own = tree.operands[0] if is_factor else tree
        if not self.is_column(own):
            yield _as_written(self.source.text, tree), tree
            return
        sample = self.sample_of.get(own.word, 0)
        for column in listed(self.variable(own.word)):
            if not (is_factor or self.frame.is_categorical(column)):
                yield str(column), (column, sample)
                continue
            keys = self.frame.keys(column)
            if keys.present < 2:
                raise ValueError(f"the regressor {shown(column)} has fewer than two values")
            for k in range(1, keys.present):
                yield f"{column}[{keys.labels[k]}]", (Indicator(column, k), sample)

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
