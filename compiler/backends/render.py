"""The templates, filled in."""

import json
import re
import textwrap
from collections.abc import Iterable
from functools import cache, partial
from hashlib import sha256
from math import comb
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..resources import folder
from ..version import VERSION
from . import printers, quoting, statuses
from .program import Lowered
from .targets import FILES

_LANGUAGES = {"python": printers.PYTHON, "numpy": printers.NUMPY, "c": printers.C}
_FINGERPRINT = "0" * 16
_LONG_ROUTINE = 4000  # operations, past which a C compiler is told not to optimise
_VECTOR_ROUTINE = 600  # and up to which it is worth compiling again, for several series at once
_TAKEN_PREFIXES = ("F", "R", "W", "X", "FP")
_COLUMN_TYPES = {
    "float64": "double",
    "float32": "float",
    **{f"{sign}int{bits}": f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
# The arguments with which the runtime calls each formula, whichever of them it reads.
_SIGNATURES = {
    "plugin": ("m", "p"),
    "domain": ("m", "p"),
    "correction": ("m", "p", "order", "factorial"),
    "expansion": ("m", "p", "order"),
    "series_limit": ("e", "plugin", "z", "symmetric"),
    "nested_limit": ("e", "plugin", "z", "symmetric"),
    "abc_limit": ("m", "p", "e", "plugin", "z"),
    "strain": ("e", "plugin", "z", "bare"),
}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(folder("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        docstring=quoting.in_docstring,
        c_comment=quoting.in_c_comment,
        paragraphs=quoting.paragraphs,
        literal=_literal,
        suffixed=lambda names, suffix: [name + suffix for name in names],
        prefixed=lambda names, prefix: [prefix + name for name in names],
        lookup=lambda key, table: table[key],
        tupled=_tupled,
        filled=_filled,
        declarations=_declarations,
    )
    environment.globals.update(
        comb=comb,
        zip=zip,
        signatures=_SIGNATURES,
        column_types=_COLUMN_TYPES,
        long_routine=_LONG_ROUTINE,
        vector_routine=_VECTOR_ROUTINE,
        data_statuses=statuses.OF_DATA,
        call_statuses=statuses.OF_CALLS,
    )
    return environment


def render(lowered: Lowered, backends: Iterable[str]) -> dict[str, str]:
    """The text of each file, by its name."""
    name = lowered.formulas.functional.name
    files: dict[str, str] = {}
    for backend in backends:
        context = _context(lowered, backend)
        if backend == "c":
            # The wrapper and the extension each carry a digest of the C, to tell if they match.
            header, source = (_fill(FILES["c"][suffix], context) for suffix in (".h", ".c"))
            fingerprint = sha256((header + source).encode()).hexdigest()[:16]
            before, _, after = source.rpartition(_FINGERPRINT)
            files |= {f"{name}.h": header, f"{name}.c": before + fingerprint + after}
            context |= {"fingerprint": fingerprint, "header": header}
        for suffix, template in FILES[backend].items():
            if name + suffix not in files:
                files[name + suffix] = _fill(template, context)
    return files


def _fill(template: str, context: dict[str, Any]) -> str:
    return _environment().get_template(template).render(context)


def _context(lowered: Lowered, backend: str) -> dict[str, Any]:
    functional = lowered.formulas.functional
    return {
        "backend": backend,
        "version": VERSION,
        "fingerprint": _FINGERPRINT,
        "name": functional.name,
        # R_OK and its kin are POSIX's, and FP_INFINITE is in math.h.
        "NAME": functional.name.upper() + "_STAT" * (functional.name.upper() in _TAKEN_PREFIXES),
        "functional": functional,
        "listing": quoting.spec_listing(functional),
        "samples": functional.samples,
        "several": len(functional.samples) > 1,
        "variables": [variable for sample in functional.samples for variable in sample],
        "parameters": functional.parameters,
        "features": [[feature.text for feature in each] for each in lowered.layout.features],
        "layout": lowered.layout,
        "rows_needed": lowered.formulas.rows_needed,
        "routines": lowered.routines,
        "row_routines": lowered.row_routines,
        "used": {function for program in lowered.programs for function in program.functions},
        "printer": partial(printers.Printer, _LANGUAGES[backend]),
    }


def _literal(value: Any, brackets: str = "()") -> str:
    """Nested numbers and strings, as Python tuples or, given "{}", as a C initialiser."""
    if not isinstance(value, list | tuple):
        return json.dumps(value)
    items = [_literal(item, brackets) for item in value]
    return _tupled(items) if brackets == "()" else "{" + ", ".join(items) + "}"


def _tupled(items: Iterable[str]) -> str:
    listed = list(items)
    return f"({listed[0]},)" if len(listed) == 1 else f"({', '.join(listed)})"


def _filled(line: str, indent: int = 4) -> str:
    """A long line of code, broken after commas and before plus signs outside strings."""
    pieces = re.split(
        r'(?:(?<=,) | (?=\+ ))(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else r"(?<=,) | (?=\+ )",
        line,
    )
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) < 96:
            lines[-1] += f" {piece}"
        else:
            lines.append(" " * indent + piece)
    return "\n".join(lines)


def _declarations(header: str) -> str:
    """The header as cffi reads it: without comments, preprocessor lines or the C++ guard."""
    body = header[header.rindex('extern "C" {\n#endif') :].split("\n", 2)[2]
    body = re.sub(r"\s*/\*.*?\*/", "", body[: body.rindex("#ifdef __cplusplus")], flags=re.S)
    return textwrap.dedent("\n".join(line for line in body.splitlines() if line.strip()))
