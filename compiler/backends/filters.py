"""The Jinja filters that lay out code."""

import json
import re
import textwrap
from collections.abc import Iterable
from functools import partial
from typing import Any

from ..runtime.shared.arguments import _unused_name
from . import literals, quoting

_OF_FORM = r"@(moments|brackets|table|totals)\b"  # the types of C that follow a layout


def _literal(value: Any, brackets: str = "()") -> str:
    """Nested numbers and strings, as Python tuples or, given "{}", as a C initialiser."""
    if not isinstance(value, list | tuple):
        return json.dumps(value)
    items = [_literal(item, brackets) for item in value]
    return _tupled(items) if brackets == "()" else "{" + ", ".join(items) + "}"


def _tupled(items: Iterable[str]) -> str:
    listed = list(items)
    return f"({listed[0]},)" if len(listed) == 1 else f"({', '.join(listed)})"


def filled(line: str, indent: int = 4) -> str:
    """A long list, broken after commas and before plus signs outside strings."""
    if len(line) <= 100:
        return line
    fragments = re.split(
        r'(?:(?<=,) | (?=\+ ))(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else r"(?<=,) | (?=\+ )",
        line,
    )
    lines = [fragments[0]]
    for fragment in fragments[1:]:
        if len(lines[-1]) + len(fragment) < 96:
            lines[-1] += f" {fragment}"
        else:
            lines.append(" " * indent + fragment)
    return "\n".join(lines)


def as_docstring(text: str) -> str:
    """For the body of a function at the margin."""
    if len(text) <= 90:
        return f'"""{text}"""'
    fill = partial(textwrap.fill, width=100, initial_indent="    ", subsequent_indent="    ")
    return "\n\n".join(map(fill, f'"""{text}'.split("\n\n"))).lstrip() + '\n    """'


FILTERS = {
    "as_docstring": as_docstring,
    "own_name": _unused_name,
    "docstring": quoting.in_docstring,
    "c_comment": quoting.in_c_comment,
    "paragraphs": quoting.paragraphs,
    "literal": _literal,
    "numbered_types": lambda text, number: re.sub(_OF_FORM, rf"\g<0>{number}", text),
    "laid_out": literals.laid_out,
    "code": literals.Code,
    "c_string": quoting.as_c_string,
    "suffixed": lambda names, suffix: [name + suffix for name in names],
    "prefixed": lambda names, prefix: [prefix + name for name in names],
    "constant": lambda name: name.upper().replace("-", "_"),
    "tupled": _tupled,
    "filled": filled,
}
