"""Python values as source text, broken into lines."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .quoting import as_python_text

_WIDTH = 100


class Code(str):
    """It is printed as it is."""


class Call(NamedTuple):
    callee: str
    arguments: Sequence[Any] = ()
    keywords: Mapping[str, Any] = {}


def _opened(value: Any) -> tuple[str, list[tuple[str, Any]], str]:
    """Its brackets, and between them each entry with its label."""
    if isinstance(value, Call):
        entries = [("", each) for each in value.arguments]
        return f"{value.callee}(", entries + [(f"{k}=", v) for k, v in value.keywords.items()], ")"
    if isinstance(value, Mapping):
        return "{", [(f"{_flat(key)}: ", entry) for key, entry in value.items()], "}"
    return "(", [("", each) for each in value], ")"


def _flat(value: Any) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Code) else as_python_text(value)
    if isinstance(value, int | float):
        return repr(value) if math.isfinite(value) else f"{'-' * (value < 0)}math.inf"
    opening, entries, closing = _opened(value)
    comma = "," * (opening == "(" and len(entries) == 1)
    return opening + ", ".join(label + _flat(entry) for label, entry in entries) + comma + closing


def packed(pieces: Iterable[str], room: int, joint: str) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and "\n" not in lines[-1] + piece and len(lines[-1] + joint + piece) <= room:
            lines[-1] += joint + piece
        else:
            lines.append(piece)
    return lines


def laid_out(value: Any, label: str = "", indent: int = 0, end: str = "") -> str:
    """The first line starts with `label`, after `indent` spaces that are left to the caller."""
    text, inner = label + _flat(value) + end, indent + 4
    if indent + len(text) <= _WIDTH or isinstance(value, Code | int | float):
        return text
    if isinstance(value, str):
        words = (as_python_text(word)[1:-1] for word in re.findall(r"(?s)[!-~]{1,36} ?|.", value))
        opening, closing = "(", ")"
        lines = [f'"{line}"' for line in packed(words, _WIDTH - inner - 2, "")]
    else:
        opening, entries, closing = _opened(value)
        lines = packed((laid_out(v, k, inner, ",") for k, v in entries), _WIDTH - inner, " ")
    body = "".join(f"{' ' * inner}{line}\n" for line in lines)
    return f"{label}{opening}\n{body}{' ' * indent}{closing}{end}"


def names_in(value: Any) -> set[str]:
    """The globals that its text reads."""
    if isinstance(value, Code):
        return {*re.findall(r"^\w+", value)}
    if isinstance(value, str | int | float):
        return {"math"} if isinstance(value, float) and not math.isfinite(value) else set()
    callee = [Code(value.callee)] if isinstance(value, Call) else []
    keys = [*value] if isinstance(value, Mapping) else []
    entries = (entry for _, entry in _opened(value)[1] if type(entry) is not int)
    return set[str]().union(*map(names_in, [*callee, *keys, *entries]))
