"""Writes each output as a form, whose slots are a frame's columns, or indicators of labels."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from ..frontend import limits
from ..frontend.forms import FITS, Variable, Writer, columns_of, names_in
from ..frontend.syntax import SHORTHAND, Syntax, parse
from .frames import Frame, Indicator, Same, shown
from .question import Question, for_variable, listed
from .variables import regressors_of
from .written import Written

_MOST_CLASSES, _MOST_SHARES = 50, 1000  # the values of a factor within sum(), and outside it


class FrameWriter(Writer):
    """Its columns are a frame's."""

    def __init__(self, written: Written, question: Question, frame: Frame) -> None:
        super().__init__(written.declared, written.parameters(question), written.definitions)
        self.written, self.question, self.frame = written, question, frame
        self.keeps_sets = written.module is not None
        self._variables: dict[str, Variable] = {}
        self._regressors: dict[Hashable, Sequence[tuple[str, Hashable]]] = {}

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            self._variables[name] = self._bound(name)
        return self._variables[name]

    def _bound(self, name: str) -> Variable:
        """Samples that are arms read the same column, which any of them may be given."""
        given, names = self.question.columns, [name]
        declared = next((v for each in self.declared for v in each if v.name == name), None)
        if declared and self.question.compare is not None:
            place = self.declared[self.sample_of[name]].index(declared)
            names += [each[place].name for each in self.declared if place < len(each)]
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
        if (count := len(listed(own))) > (most := limits.COLUMNS_OF_OUTPUTS):
            raise ValueError(
                f"{name} has {count} columns, and may have {most}; ask for fewer at once"
            )
        for column in listed(own) or [name]:
            self.frame.require(column, for_variable(name) if declared else "")
        return list(own) if isinstance(own, list | tuple) else own

    def is_column(self, tree: Syntax) -> bool:
        name = tree.word
        if self.declared:
            return super().is_column(tree)
        if tree.kind != "name" or name in self.parameters or name in self.definitions:
            return False
        is_known = name in self.frame.names or name in self.question.columns
        return is_known or not (name == "pi" or SHORTHAND.fullmatch(name))

    def indicators(self, column: Hashable, tree: Syntax) -> Sequence[tuple[str, Hashable]]:
        names = (Syntax("name", 0, 0, name) for name, _ in names_in(self.tree))
        read = (self.variable(name.word) for name in names if self.is_column(name))
        is_lone_fit = self.tree.kind == "call" and self.tree.word in FITS
        needed = self.question.needed([c for v in read if is_lone_fit for c in columns_of(v)])
        most, is_factor = limits.REGRESSORS + 1, tree.kind == "call"
        if (key := (column, is_factor, *needed[0])) not in self._regressors:
            self._regressors[key] = regressors_of(
                column, self.frame, needed, most, is_factor=is_factor
            )
        return self._regressors[key]

    def matching(self, tree: Syntax) -> str | None:
        sides = sorted(tree.operands, key=lambda side: side.kind == "label")
        names = [side.word for side in sides if side.kind == "name" and self.is_column(side)]
        columns: list[Any] = [*map(self.variable, names)]
        if self.keeps_sets or not columns or any(isinstance(column, list) for column in columns):
            return None
        first, *others = columns
        if sides[1].kind == "label":
            column: Hashable = Indicator(first, 0, self.frame.label(first, sides[1].word))
        elif others and any(map(self.frame.is_categorical, (first, *others))):
            column = Same(first, *others)
        else:
            return None
        return self.slot(column, self.sample_of.get(names[0], 0))

    def factor(self, tree: Syntax, whole_sets: bool) -> str:
        """All those of an expression have the same values."""
        if self.keeps_sets:
            return super().factor(tree, whole_sets)
        column, trees = self._factored(tree), [self.tree, *map(parse, self.definitions.values())]
        columns = [*dict.fromkeys([column, *map(self._factored, _factors_in(trees))])]
        for name in columns:
            most = _MOST_CLASSES if whole_sets else _MOST_SHARES
            if (count := len(self.frame.levels(name))) > most:
                raise ValueError(
                    f"the factor {shown(name)} has {count} values, and may have {most}"
                )
        if not len(levels := self.frame.joint_levels(sorted(columns, key=str))[0]):
            raise ValueError(f"the factor {shown(column)} has no values")
        if len(levels) > most:
            raise ValueError(f"the factors have {len(levels)} values in all, and may have {most}")
        indicators: list[Hashable] = [Indicator(column, 0, key) for key in levels]
        sample = self.sample_of.get(tree.operands[0].word, 0)
        if whole_sets:
            return self.slot(indicators, sample)
        return self.slot(indicators[self.one_of([f"{column}[{k}]" for k in levels], tree)], sample)

    def _factored(self, tree: Syntax) -> Hashable:
        is_plain = len(tree.operands) == 1 and self.is_column(tree.operands[0])
        if not is_plain or isinstance(column := self.variable(tree.operands[0].word), list):
            raise self.error("factor() takes the name of a column", tree)
        return column


def _factors_in(trees: Sequence[Syntax]) -> Iterator[Syntax]:
    """Yields those that are no regressors."""
    for tree in trees:
        if tree.kind == "call" and tree.word == "factor":
            yield tree
        yield from _factors_in(tree.operands[: 1 if tree.word in FITS else None])
