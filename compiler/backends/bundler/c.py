"""C as definitions: each declaration, function and directive, with the comment above it.

A conditional is kept if something in it is. A call of a macro defines its first argument. An
`#include` with a comment provides the names in that comment.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count

from .reach import Definition, Role, kept

_COMMENT = r"/\*(?s:.*?)\*/"
# Blank lines; a comment; and a directive, or a first line with its indented lines and its body.
_DEFINITION = re.compile(
    rf"(\n*)((?>{_COMMENT})\n(?=\n)|(?:(?>{_COMMENT})\n)?+"
    r"(?:#(?:.*\\\n)*+.*\n|\S.*\n(?: .*\n)*+(?:\{\n(?s:.*?)\n\}\n|\}.*\n)?+))"
)
_NOT_CODE = re.compile(rf'{_COMMENT}|"(?:[^"\\\n]|\\.)*+"')
_NAME = re.compile(r"(?<![\w.])(?<!->)[A-Za-z_]\w*")
_MACRO = re.compile(r"#define (\w+)|(?:\w+ )?[A-Z_]+\((\w+),")
_DECLARED = re.compile(r"(\w+) *(?:[(\[=;]|__attribute__)")


def definitions(source: str, label: str) -> list[Definition]:
    """`label` tells this file's conditionals from another's."""
    found = _DEFINITION.findall(f"\n{source}")
    return list(_guarded([_read(text, len(gap)) for gap, text in found], label))


def _guarded(every: list[Definition], label: str) -> Iterator[Definition]:
    enclosing: list[str] = []
    numbers = count()
    for definition in every:
        directive = re.search(r"^#(if|el|endif)", definition.text, re.M)
        if not directive or definition.provides:
            yield replace(definition, needs=definition.needs.union(enclosing))
            continue
        if directive[1] == "if":
            enclosing.append(f"{label} {next(numbers)}")
        needs = definition.needs.union(enclosing)
        yield replace(definition, provides=frozenset(enclosing[-1:]), needs=needs)
        if directive[1] == "endif":
            enclosing.pop()


@lru_cache(maxsize=1024)
def _read(text: str, gap: int) -> Definition:
    code = _NOT_CODE.sub("", text).strip()
    if not code:
        return Definition(
            text, gap, role=Role.HEADING if text.startswith("/* ----") else Role.REMARK
        )
    if code.startswith("#include"):
        return Definition(text, gap, frozenset(re.findall(r"\w+", text.partition("/*")[2])))
    return Definition(text, gap, frozenset(_provided(code)), frozenset(_NAME.findall(code)))


def _provided(code: str) -> list[str]:
    if macro := _MACRO.match(code):
        return [] if macro[0].endswith("_H_INCLUDED") else [macro[1] or macro[2]]
    if code.startswith(("#", "extern", "}")):
        return []
    head, _, rest = code.partition("{")
    members = re.findall(r"(?:^|,)\s*(\w+)", rest) if re.search(r"\benum\b", head) else []
    members += re.findall(r"\bstruct (\w+) $", head)
    declared = _DECLARED.search(head + rest.rpartition("}")[2])
    return [*members, declared[1]] if declared and declared[1] != "enum" else members


def is_conditional(definition: Definition) -> bool:
    """Such a directive provides a label, which unlike a name has a space."""
    return any(" " in name for name in definition.provides)


def is_macro(definition: Definition) -> bool:
    return _NOT_CODE.sub("", definition.text).lstrip().startswith("#define")


def linked(function: Definition, *, declared: bool) -> Definition:
    """A function as one that other units can call: whole, or else only `declared`."""
    text = function.text.replace("\nLONG_FORMULA ", "\n", 1)
    return _read(text.partition("\n{\n")[0] + ";\n" if declared else text, function.gap)


def text(every: Sequence[Definition], names: set[str]) -> str:
    return joined(kept(every, names))


def joined(definitions: Iterable[Definition]) -> str:
    return "".join("\n" * min(each.gap, 1) + each.text for each in definitions).lstrip("\n")
