"""A program's body as lines of text.

Where a statement is too long, its parts are named. A line is broken only between the terms of a
sum, or where there is nothing left to name.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count, groupby

from ..graph.symbols import Kind, Record
from .expressions import Expressions
from .languages import Language
from .literals import packed
from .lower import Exit, Program
from .values import Value

WIDTH = 100
_WORTH_NAMING = 14  # characters


class Body:
    """With `as_tuple`, a record is returned as a plain tuple."""

    def __init__(
        self, language: Language, prefix: str, program: Program, *, as_tuple: bool = False
    ) -> None:
        self.language, self.program, self.as_tuple = language, program, as_tuple
        self.hinted = _hinted_names(program)
        self.names: dict[Value, str] = {}
        self.numbers = count(1)
        self.write = Expressions(language, prefix, self.names, program.routine.signature)
        self.lines: list[str] = []
        self.notes: set[str] = set()  # each is said once
        self.indent = 4

    def whole(self) -> str:
        self._loop()
        for each in self.program.exits:
            self._exit(each)
        return self._taken()

    def before_rows(self) -> str:
        """Of a routine of a row, the steps that are the same for every row."""
        self._steps(step for step in self.program.exits[0].steps if not step.per_row)
        return self._taken()

    def for_row(self) -> str:
        """The rest. In C, result k goes to `out[k][i]`."""
        (only,) = self.program.exits
        assert isinstance(only.result, Mapping)
        self.indent = 8
        self._steps(step for step in only.steps if step.per_row)
        if self.language.pointers:
            for k, value in enumerate(only.result.values()):
                self._statement(f"out[{k}][i] = ", value, ";")
        else:
            self.as_tuple = True
            self._return(only.result)
        return self._taken()

    def _taken(self) -> str:
        text, self.lines = "".join(f"{line}\n" for line in self.lines), []
        return text

    def _line(self, text: str, deeper: int = 0) -> None:
        self.lines.append(" " * (self.indent + deeper) + text)

    def _fits(self, text: str, deeper: int = 0) -> bool:
        return self.indent + deeper + len(text) <= WIDTH

    @contextmanager
    def _block(self, opening: str) -> Iterator[None]:
        self._line(opening)
        start, outside = len(self.lines), len(self.names)
        self.indent += 4
        yield
        self.indent -= 4
        for value in list(self.names)[outside:]:
            del self.names[value]
        if self.language.braces and len(self.lines) > start + 1:
            self.lines[start - 1] += " {"
            self._line("}")

    def _loop(self) -> None:
        if loop := self.program.loop:
            declared = self._declared(loop.start, loop.variable).removeprefix("const ")
            self._statement(declared, loop.start, self.language.end)
            with self._block(self.language.loop.format(loop.most)):
                self._statement(f"{loop.variable} = ", loop.following, self.language.end)
                with self._block(self.language.until.format(self.write.operand(loop.until))):
                    self._line(f"break{self.language.end}")

    def _exit(self, case: Exit) -> None:
        if self.lines and len(case.steps) > 8 and case is not self.program.exits[0]:
            self.lines.append("")
        self._steps(case.steps)
        if case.when is None:
            self._return(case.result)
            return
        with self._block(self.language.branch.format(self.write.operand(case.when))):
            self._steps(case.own_steps)
            self._return(case.result)

    def _return(self, result: Value | Mapping[str, Value]) -> None:
        if isinstance(result, Value):
            self._statement("return ", result, self.language.end)
            return
        if self.as_tuple:
            self._listed("return (", [("", value) for value in result.values()], ")")
            return
        record = self.program.routine.returns
        assert isinstance(record, Record)
        name, in_c = self.language.type_of(record).strip(), self.language.braces
        opening, closing = (f"return ({name}){{", "};") if in_c else (f"return {name}(", ")")
        fields = [field for field in record.fields if field in result]
        unlabelled = ", ".join(self.write.operand(result[field]) for field in fields)
        if len(fields) == len(record.fields) <= 3 and self._fits(opening + unlabelled + closing):
            self._line(opening + unlabelled + closing)
        else:
            label = ".{} = " if in_c else "{}="
            self._listed(opening, [(label.format(f), result[f]) for f in fields], closing)

    def _listed(self, opening: str, entries: list[tuple[str, Value]], closing: str) -> None:
        for label, value in entries:
            while value not in self.names and not self._fits(
                f"{label}{self.write.operand(value)},", 4
            ):
                if not self._name_part_of(value):
                    self._steps([value])
        texts = [label + self.write.operand(value) for label, value in entries]
        in_one = opening + ", ".join(texts) + "," * (len(texts) == 1) + closing
        if self.as_tuple and len(texts) > 1:
            in_one = f"return {', '.join(texts)}"
        if self._fits(in_one):
            self._line(in_one)
            return
        self._line(opening)
        for line in packed((f"{text}," for text in texts), WIDTH - self.indent - 4, " "):
            self._line(line, 4)
        self._line(closing)

    def _declared(self, value: Value, name: str) -> str:
        return self.language.declared.format(type=self.language.type_of(value.kind), name=name)

    def _steps(self, steps: Iterable[Value]) -> None:
        for are_reads, run in groupby(steps, self._is_plain_read):
            (self._reads if are_reads else self._each_step)([*run])

    def _is_plain_read(self, step: Value) -> bool:
        is_plain_input = step.operation == "input" and not step.note
        return is_plain_input and step in self.hinted and step.kind is Kind.REAL

    def _reads(self, reads: list[Value]) -> None:
        """Three at most share a line, which Python assigns without making a tuple."""
        while reads:
            count = next((k for k in (3, 2) if self._fits(self._side_by_side(reads[:k]))), 1)
            self._line(self._side_by_side(reads[:count]))
            self.names.update((read, self.hinted[read]) for read in reads[:count])
            reads = reads[count:]

    def _side_by_side(self, reads: list[Value]) -> str:
        names, texts = [self.hinted[read] for read in reads], [*map(self.write.operand, reads)]
        if not self.language.braces:
            return f"{', '.join(names)} = {', '.join(texts)}"
        others = "".join(
            f", {name} = {text}" for name, text in zip(names[1:], texts[1:], strict=True)
        )
        return f"{self._declared(reads[0], names[0])}{texts[0]}{others};"

    def _each_step(self, steps: list[Value]) -> None:
        for step in steps:
            if step not in self.hinted:
                self._unnest(self._declared(step, "v000"), step)
            # A number is taken last, so that those of its parts come before it.
            self._shorten(
                self._declared(step, self.hinted.get(step, "v000")), step, self.language.end
            )
            name = self.hinted.get(step) or f"v{next(self.numbers)}"
            if step.note and step.note not in self.notes:
                self.notes.add(step.note)
                self._line(self.language.comment.format(step.note))
            self._broken(self._declared(step, name), step, self.language.end)
            self.names[step] = name

    def _unnest(self, head: str, total: Value) -> None:
        """Names a sum or two within it, if it then fits on a line: breaking it would take four."""
        products = (term for term in total.args if term not in self.names)
        inner = [arg for term in products for arg in term.args if self._is_sum(arg)]
        if not (inner and self._is_sum(total)):
            return
        excess = self.indent + len(head + self.write.operand(total) + self.language.end) - WIDTH
        if excess <= 0:
            return
        saved = {part: len(self.write.operand(part)) - 2 for part in inner}
        longest = sorted(saved, key=saved.__getitem__, reverse=True)
        for parts in (longest[:1], longest[:2]):
            if sum(saved[part] for part in parts) >= excess:
                self._steps(part for part in parts if part not in self.names)
                return

    def _statement(self, head: str, value: Value, end: str) -> None:
        self._shorten(head, value, end)
        self._broken(head, value, end)

    def _opened(self, value: Value) -> Value:
        """The value under any names that it was given."""
        while value not in self.names and value.operation == "sum" and value.data == (1,):
            value = value.args[0]
        return value

    def _is_sum(self, value: Value) -> bool:
        return value not in self.names and value.operation == "sum" and len(value.args) > 1

    def _shorten(self, head: str, value: Value, end: str) -> None:
        value = self._opened(value)
        if not self._is_sum(value):
            while not self._fits(head + self.write.operand(value) + end):
                if not self._name_part_of(value):
                    break
            return
        for term in value.args:
            while not self._fits(f"+ ({self.write.operand(term)}){end}", 4):
                if self._is_sum(self._opened(term)) or not self._name_part_of(term):
                    self._steps([term])

    def _name_part_of(self, value: Value) -> bool:
        """Gives the longest operand a step of its own, if one is worth that."""
        parts = [] if value in self.names else [arg for arg in value.args if arg.args]
        longest = max(parts, key=lambda part: len(self.write.operand(part)), default=None)
        if longest is None or longest in self.names or longest.operation == "member":
            return False
        width = len(self.write.operand(longest))
        if width < _WORTH_NAMING:
            return False
        if (
            width < WIDTH - 2 * _WORTH_NAMING
            or self._is_sum(longest)
            or not self._name_part_of(longest)
        ):
            self._steps([longest])
        return True

    def _broken(self, head: str, value: Value, end: str) -> None:
        value = self._opened(value)
        terms = self.write.terms(value) if self._is_sum(value) else []
        text = " ".join(terms) or self.write.operand(value)
        if self._fits(head + text + end):
            self._line(head + text + end)
            return
        fragments = terms or re.split(r" (?=[*/|&?:] |[|&]{2} |(?:or|and|if|else) )|(?<=,) ", text)
        lines = [fragments[0]]
        for fragment in fragments[1:]:
            if self._fits(f"{lines[-1]} {fragment}{end}", 4):
                lines[-1] += f" {fragment}"
            else:
                lines.append(fragment)
        self._line(head.rstrip() if self.language.braces else f"{head}(")
        for line in lines:
            self._line(line, 4)
        if self.language.braces:
            self.lines[-1] += end
        else:
            self._line(")")


def _hinted_names(program: Program) -> dict[Value, str]:
    """A hint that several steps have is numbered."""
    steps = set(program.steps)
    own = Counter(step.hint for step in steps if step.hint and not step.named_after)
    taken = {argument.name for argument in program.routine.signature}
    taken |= {hint for hint, times in own.items() if times > 1}
    names: dict[Value, str] = {}
    numbers = Counter[str]()
    for value in (value for value in program.values if value.hint):
        name = stem = value.hint
        if value.named_after:
            base, pattern = value.named_after
            name = stem = pattern.format(names[base])
        while name in taken and value in steps:
            numbers[stem] += 1
            name = f"{stem}{'_' * stem[-1].isdigit()}{numbers[stem]}"
        taken.add(name)
        names[value] = name
    return {value: name for value, name in names.items() if value in steps}
