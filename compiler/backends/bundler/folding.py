"""Takes out of Python source the tests of switches, and the branches that those rule out.

It only ever deletes text, so what is left keeps its comments and its layout.
"""

import ast
import re
from collections.abc import Iterator, Mapping
from itertools import accumulate

Switches = Mapping[str, object]  # by name; or for a record's field, as in "stat.is_wide"

# The classes of the records, and what a variable that holds one is called.
RECORDS = {"_Spec": "spec", "_Statistic": "stat", "_System": "system"}
FIELD = re.compile(rf"\b_?({'|'.join(RECORDS.values())}|SPEC)\.(\w+)")
_PATH_TO_FIELD = re.compile(rf"(?:[\w\[\]]+\.)*{FIELD.pattern}")

_OPERATOR = re.compile(rb"[\s)]*(?:and|or)\b\s*")


def folded(source: str, switches: Switches) -> str:
    mention = re.compile(rf"(?:{'|'.join(map(re.escape, switches))})\b".encode())
    if not switches or not mention.search(text := source.encode()):
        return source
    folder = _Folder(text, switches)
    for statement in ast.parse(source).body:
        if mention.search(text, folder.starts[_first_line(statement)], folder.span(statement)[1]):
            folder.visit(statement)
    return folder.rest().decode()


class _Folder(ast.NodeVisitor):
    """Places count bytes, as `ast` does."""

    def __init__(self, text: bytes, switches: Switches) -> None:
        self.text = text
        self.switches = {name.replace(".", "__"): value for name, value in switches.items()}
        self.lines = [b"", *text.splitlines(keepends=True), b""]  # from 1
        self.starts = [0, *accumulate(map(len, self.lines))]
        self.cuts: list[tuple[int, int]] = []
        self.outdents: dict[int, int] = {}  # by line

    def rest(self) -> bytes:
        for line, width in self.outdents.items():
            indent = len(self.lines[line]) - len(self.lines[line].lstrip(b" "))
            self.cuts.append((self.starts[line], self.starts[line] + min(width, indent)))
        kept, done = [], 0
        for start, end in sorted(self.cuts):
            kept.append(self.text[done:start])
            done = max(done, end)
        return b"".join([*kept, self.text[done:]])

    def span(self, node: ast.stmt | ast.expr) -> tuple[int, int]:
        end = self.starts[_last_line(node)] + (node.end_col_offset or 0)
        return self.starts[node.lineno] + node.col_offset, end

    def known(self, test: ast.expr) -> bool | None:
        if isinstance(test, ast.BoolOp):
            decisive = isinstance(test.op, ast.Or)
            values = map(self.known, test.values)
            return next((value for value in values if value is not (not decisive)), not decisive)
        test = ast.parse(_PATH_TO_FIELD.sub(r"\1__\2", ast.unparse(test)), mode="eval").body
        names = {node.id for node in ast.walk(test) if isinstance(node, ast.Name)}
        if not names or not names <= self.switches.keys():
            return None
        return bool(eval(compile(ast.Expression(test), "<switch>", "eval"), {**self.switches}))

    def visit_BoolOp(self, node: ast.BoolOp) -> None:
        """Of `a and b`, a true `a` can go."""
        neutral, values = isinstance(node.op, ast.And), list(node.values)
        while len(values) > 1 and self.known(values[0]) is neutral:
            operator = _OPERATOR.match(self.text, self.span(values.pop(0))[1])
            assert operator
            self.cuts.append((self.span(node)[0], operator.end()))
        for value in values:
            self.visit(value)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        """A decorator may be a switch."""
        for decorator in node.decorator_list:
            if self.known(getattr(decorator, "func", decorator)) is False:
                self.cut_lines(decorator.lineno, _last_line(decorator))
        self.generic_visit(node)

    def visit_IfExp(self, node: ast.IfExp) -> None:
        if (holds := self.known(node.test)) is None:
            self.generic_visit(node)
            return
        chosen = node.body if holds else node.orelse
        self.keep_only(chosen, node)
        self.visit(chosen)

    def visit_If(self, node: ast.If) -> None:
        holds = self.known(node.test)
        if holds is None:
            self.cut_parentheses(node.test)
            self.generic_visit(node)
            return
        if self.is_elif(node) or (node.orelse and self.is_elif(node.orelse[0])):
            raise SyntaxError(f"line {node.lineno}: a test of a switch takes no elif")
        block = node.body if holds else node.orelse
        if not block:
            self.cut_lines(self.above(node.lineno, blank=True), _last_line(node))
            return
        first, last = self.above(_first_line(block[0])), _last_line(block[-1])
        self.cut_lines(node.lineno, first - 1)
        self.cut_lines(last + 1, _last_line(node))
        fixed = {line for statement in block for line in _within_strings(statement)}
        for line in set(range(first, last + 1)) - fixed:
            self.outdents[line] = self.outdents.get(line, 0) + block[0].col_offset - node.col_offset
        for statement in block:
            self.visit(statement)

    def cut_parentheses(self, test: ast.expr) -> None:
        """The last operand needs none, once it stands alone."""
        if isinstance(test, ast.BoolOp) and test.lineno == test.end_lineno:
            *first, last = test.values
            if all(self.known(each) is isinstance(test.op, ast.And) for each in first):
                self.keep_only(last, test)

    def keep_only(self, part: ast.expr, whole: ast.expr) -> None:
        (start, end), (first, last) = self.span(whole), self.span(part)
        self.cuts += [(start, first), (last, end)]

    def is_elif(self, node: ast.stmt) -> bool:
        return isinstance(node, ast.If) and self.text.startswith(b"elif", self.span(node)[0])

    def above(self, line: int, *, blank: bool = False) -> int:
        """The first of the comments that touch this line; or of the blank lines before those."""
        while self.lines[line - 1].lstrip().startswith(b"#"):
            line -= 1
        while blank and self.lines[line - 1].isspace():
            line -= 1
        return line

    def cut_lines(self, first: int, last: int) -> None:
        self.cuts.append((self.starts[first], self.starts[last + 1]))


def _first_line(node: ast.stmt) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _last_line(node: ast.stmt | ast.expr) -> int:
    return node.end_lineno or node.lineno


def _within_strings(node: ast.AST) -> Iterator[int]:
    """The lines whose indentation may be part of a value. A docstring's is not."""
    if isinstance(node, ast.Constant | ast.JoinedStr):
        yield from range(node.lineno + 1, _last_line(node) + 1)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _within_strings(child)
