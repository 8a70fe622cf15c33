"""Users' text, made safe for a docstring or a comment. Generated files are plain ASCII."""

import json
import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from ..graph.functional import Functional

_WIDTH = 92


def _ascii(text: str) -> str:
    return "".join(c if " " <= c <= "~" or c == "\n" else ascii(c)[1:-1] for c in text)


def in_docstring(text: str) -> str:
    return _ascii(text.replace("\\", "\\\\").replace('"""', '\\"\\"\\"'))


def in_c_comment(text: str) -> str:
    """Neither end of a comment, no trigraph, and no backslash to join two lines."""
    text = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", _ascii(text))
    lines = (re.sub(r"\\$", r"\\ .", line) for line in text.split("\n"))
    return "\n".join(f" * {line}".rstrip() for line in lines)


def as_python_text(text: str) -> str:
    """Unlike JSON, it keeps a character beyond the first 65,536 whole."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{_ascii(escaped)}"'


def as_c_string(text: str) -> str:
    """In UTF-8. Octal escapes end after three digits, and leave no trigraph or comment."""
    plain = set(range(32, 127)) - set(b'"\\?*')
    each = (chr(b) if b in plain else f"\\{b:03o}" for b in text.encode(errors="replace"))
    return f'"{"".join(each)}"'


def paragraphs(text: str) -> str:
    return "\n".join(textwrap.fill(line, _WIDTH) for line in text.splitlines())


def _expression(key: str, text: str) -> list[str]:
    text = " ".join(text.split())
    if len(key) + len(text) < _WIDTH - 10:
        return [f'{key} = "{text}"']
    wrapped = textwrap.wrap(text, _WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    return [f"{key} = '''", *(f"    {line}" for line in wrapped), "'''"]


def spec_listing(functional: Functional) -> str:
    """The spec as TOML, indented, for the head of each file."""
    return listing_of(
        {
            "samples": functional.declared,
            "functional": functional.source,
            "order": functional.order,
            "only": functional.only,
            "bounds": functional.output.bounds,
            "parameters": functional.parameters,
            "define": functional.definitions,
            "expects": {check.text: check.words for check in functional.expects},
        }
    )


def listing_of(keys: Mapping[str, Any]) -> str:
    samples = keys["samples"]
    key, names = ("samples", samples) if len(samples) > 1 else ("variables", samples[0])
    lines = textwrap.wrap(f"{key} = {json.dumps(names)}", _WIDTH - 4, break_long_words=False)
    for key, value in keys.items():
        if key in ("functional", "minimize") and value:
            lines += _expression(key, value)
        elif key in ("unknowns", "equations"):
            listed = json.dumps([" ".join(text.split()) for text in value], ensure_ascii=False)
            lines += textwrap.wrap(
                f"{key} = {listed}", _WIDTH - 4, subsequent_indent=" " * 4, break_on_hyphens=False
            )
    lines.append(f"order = {keys['order']}")
    if keys.get("only"):
        lines += textwrap.wrap(f"only = {json.dumps(keys['only'])}", _WIDTH - 4)
    if any(map(math.isfinite, keys["bounds"])):
        lines.append(f"bounds = {list(keys['bounds'])}")
    if keys["parameters"]:
        lines += ["[parameters]", *(f"{k} = {v!r}" for k, v in keys["parameters"].items())]
    for table in (table for table in ("define", "start", "outputs", "expects") if keys.get(table)):
        lines.append(f"[{table}]")
        for name, text in keys[table].items():
            is_quoted = table in ("outputs", "expects") or not name.isidentifier()
            key = json.dumps(name, ensure_ascii=False) if is_quoted else name
            lines += _expression(key, str(text).replace("\\", "\\\\").replace('"', "'"))
    return "\n".join(f"    {line}" for line in lines)
