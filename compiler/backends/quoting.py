"""Users' text, made safe for a docstring or a comment. Generated files are plain ASCII."""

import json
import math
import re
import textwrap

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
    samples = functional.declared
    key, names = ("samples", samples) if len(samples) > 1 else ("variables", samples[0])
    lines = textwrap.wrap(f"{key} = {json.dumps(names)}", _WIDTH - 4, break_long_words=False)
    lines += [*_expression("functional", functional.source), f"order = {functional.order}"]
    if functional.only:
        lines += textwrap.wrap(f"only = {json.dumps(functional.only)}", _WIDTH - 4)
    if any(map(math.isfinite, functional.output.bounds)):
        lines.append(f"bounds = {list(functional.output.bounds)}")
    if functional.parameters:
        lines += ["[parameters]", *(f"{k} = {v!r}" for k, v in functional.parameters.items())]
    if functional.definitions:
        lines.append("[define]")
        lines += [line for item in functional.definitions.items() for line in _expression(*item)]
    return "\n".join(f"    {line}" for line in lines)
