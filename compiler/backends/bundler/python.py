"""Python as definitions: each statement of a module, with the comment above it."""

import ast
import re
import symtable
import sys
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from .folding import FIELD, RECORDS
from .reach import BundleError, Definition, Role, kept

_LONG = 800  # lines, from which a file has a heading for each section
_BLOCKS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class Import(NamedTuple):
    """Of one name from a library. The bundle has those that it needs at its top."""

    name: str
    module: str
    member: str  # as it is written; empty for `import module`

    @property
    def meaning(self) -> str:
        """`import a.b` and `import a.c` give one name one meaning."""
        is_plain = not self.member and " " not in self.module
        return self.name if is_plain else f"{self.module} {self.member}".strip()


class Module(NamedTuple):
    origin: str
    definitions: list[Definition]
    imports: list[Import]
    borrowed: dict[str, str]  # each name that a relative import brings, and the origin it names


def read(source: str, origin: str) -> Module:
    """`origin` is its dotted name. Its docstring is left out."""
    tree, lines = ast.parse(source, origin), source.split("\n")
    module, done = Module(origin, [], [], {}), 0
    for statements in _by_lines(tree.body):
        head = statements[0]
        first = min(each.lineno for each in (head, *getattr(head, "decorator_list", ()))) - 1
        while first > done and lines[first - 1].startswith("#"):
            first -= 1
        between, done = lines[done:first], statements[-1].end_lineno or 0
        if remark := "\n".join(between).strip("\n"):
            module.definitions.append(Definition(remark + "\n", 1, role=Role.REMARK))
        if len(statements) == 1 and isinstance(head, ast.Import | ast.ImportFrom):
            _note_import(head, module)
        elif not (head is tree.body[0] and ast.get_docstring(tree) is not None):
            text = "\n".join(lines[first:done]) + "\n"
            gap, apart = int(bool(between) or not module.definitions), isinstance(head, _BLOCKS)
            provides = frozenset(name for each in statements for name in _bound(each))
            needs = frozenset(_globals_read(symtable.symtable(text, origin, "exec")))
            needs |= {f"{record.lower()}.{field}" for record, field in FIELD.findall(text)}
            module.definitions.append(Definition(text, gap, provides, needs, stands_apart=apart))
    return module


def _by_lines(body: list[ast.stmt]) -> list[list[ast.stmt]]:
    """Statements that share a line stay together."""
    found: list[list[ast.stmt]] = []
    for statement in body:
        if not found or found[-1][-1].end_lineno != statement.lineno:
            found.append([])
        found[-1].append(statement)
    return found


def _note_import(statement: ast.Import | ast.ImportFrom, module: Module) -> None:
    for alias in statement.names:
        (name,), written = _bound(alias), ast.unparse(alias)
        if isinstance(statement, ast.Import):
            module.imports.append(Import(name, written, ""))
        elif not statement.level:
            module.imports.append(Import(name, statement.module or "", written))
        elif alias.asname or not statement.module:
            raise BundleError(f"{module.origin} must import {alias.name} by its own name")
        else:
            package = module.origin.split(".")[: -statement.level]
            module.borrowed[name] = ".".join([*package, statement.module])


def _bound(node: ast.AST) -> Iterator[str]:
    """The names that it gives to the module. `x += 1` gives none, and so is always kept."""
    if isinstance(node, _BLOCKS):
        yield node.name
    elif isinstance(node, ast.alias):
        yield node.asname or node.name.partition(".")[0]
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.AugAssign | ast.comprehension | ast.Constant | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            yield from _bound(child)


def _globals_read(scope: symtable.SymbolTable) -> Iterator[str]:
    """Annotations count. A local, such as a variable that the user has called `np`, does not."""
    is_class = scope.get_type() == "class"  # whose own names may still be read from the module
    for symbol in scope.get_symbols():
        if symbol.is_referenced() if is_class else symbol.is_global():
            yield symbol.get_name()
    for child in scope.get_children():
        yield from _globals_read(child)


def check(modules: Sequence[Module], names: set[str], declared: str) -> None:
    """No name is defined twice, and each that is reached comes from where its import says.

    An import from the package `declared` may be met by any module.
    """
    origins: dict[str, str] = {}
    imported = {each for module in modules for each in module.imports}
    sources = sorted({(each.name, f"an import of {each.meaning}") for each in imported})
    sources += [(name, m.origin) for m in modules for d in m.definitions for name in d.provides]
    for name, origin in sources:
        if name in origins:
            raise BundleError(f"{name} is defined twice: by {origins[name]} and by {origin}")
        origins[name] = origin
    for module in modules:
        needs = {name for each in kept(module.definitions, names) for name in each.needs}
        for name in sorted(needs):
            wanted, found = module.borrowed.get(name), origins.get(name)
            if not found and (wanted or (name[0] == "_" and name[-1] != "_")):
                raise BundleError(f"{module.origin} needs {name}, which nothing here defines")
            if wanted and found != wanted and not wanted.startswith(f"{declared}."):
                raise BundleError(f"{module.origin} takes {name} from {wanted}, but {found} has it")


def satisfied(modules: Sequence[Module]) -> set[str]:
    """The names whose definitions need nothing that only another back end has."""
    every = [definition for module in modules for definition in module.definitions]
    defined = {name for definition in every for name in definition.provides}
    lacking = {name for module in modules for name in module.borrowed} - defined
    while more := {n for d in every if d.needs & lacking for n in d.provides} - lacking:
        lacking |= more
    return defined - lacking


def text(modules: Sequence[Module], names: set[str], preamble: str = "") -> str:
    """The preamble follows the imports. Only a public function or class stands two lines apart."""
    imports = {each for module in modules for each in module.imports if each.name in names}
    every = (definition for module in modules for definition in module.definitions)
    body = [*kept(every, names)]
    if sum(definition.text.count("\n") for definition in body) < _LONG:
        body = [definition for definition in body if definition.role is not Role.HEADING]
    pieces = [_import_lines(imports) + preamble]
    for before, definition in pairwise([Definition("", 0), *body]):
        is_public = any(name[0] != "_" for name in before.provides | definition.provides)
        is_apart = before.stands_apart or definition.stands_apart
        gap = 1 + is_public if is_apart else min(definition.gap, 1)
        pieces.append("\n" * gap + definition.text)
    return "from __future__ import annotations\n\n" + "".join(pieces)


def with_fields(source: str, names: Container[str]) -> str:
    """The source of the records' classes, less the members that are not among these names."""
    lines = source.splitlines(keepends=True)
    for record in (node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)):
        for before, member in pairwise(record.body if record.name in RECORDS else ()):
            name = next(_bound(member))
            if f"{RECORDS[record.name]}.{name}" not in names:
                # A field takes the comment above it along, and a method its blank line.
                first = before.end_lineno or 0
                first += before is record.body[0] and isinstance(member, ast.AnnAssign)
                last = member.end_lineno or 0
                lines[first:last] = [""] * (last - first)
    return "".join(lines)


def as_isort_has(members: Iterable[str]) -> list[str]:
    """Constants come first, and numbers count as numbers."""

    def rank(name: str) -> tuple[bool, bool, str, str]:
        padded = re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
        return not name.isupper(), not name[:1].isupper(), padded.lower(), name

    return sorted(members, key=rank)


def _import_lines(imports: Iterable[Import]) -> str:
    """As isort has them."""

    def place(each: Import) -> tuple[bool, bool, str]:
        is_standard = each.module.split()[0].partition(".")[0] in sys.stdlib_module_names
        return not is_standard, bool(each.member), each.module

    blocks = ["", ""]
    for (block, has_members, module), group in groupby(sorted(imports, key=place), place):
        members = ", ".join(as_isort_has(each.member for each in group))
        blocks[block] += (
            f"from {module} import {members}\n" if has_members else f"import {module}\n"
        )
    return "\n".join(filter(None, blocks))
