"""Where the text of generated files comes from: the templates, and the runtime's source."""

import sys
from contextlib import suppress
from functools import cache
from math import comb
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from ..graph import equations, statuses
from ..graph.functions import FUNCTIONS
from ..graph.symbols import SAMPLE_LETTERS, Record, Status
from ..resources import PACKAGE, folder
from . import tuning
from .filters import FILTERS
from .targets import C_FLAGS

Context = dict[str, Any]

EVERY_STATUS = statuses.OF_DATA + statuses.OF_CALLS

_COLUMN_TYPES = {
    "float64": "double",
    "float32": "float",
    **{f"{sign}int{bits}": f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}


class _Bytecode(FileSystemBytecodeCache):
    """Compiled templates are kept as Python keeps its modules: beside them, where it can."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                (folder("templates") / "__pycache__").mkdir(exist_ok=True)
                super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(folder("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
        optimized=False,  # else the bytecode would hold what our filters gave
        bytecode_cache=_Bytecode(str(folder("templates") / "__pycache__")),
    )
    environment.filters.update(FILTERS)
    environment.tests.update(
        record=lambda kind: isinstance(kind, Record), status=lambda field: field.endswith("status")
    )
    environment.globals.update(
        comb=comb,
        c_flags=C_FLAGS,
        zip=zip,
        functions=FUNCTIONS,
        sample_letters=SAMPLE_LETTERS,
        column_types=_COLUMN_TYPES,
        long_routine=tuning.LONG_ROUTINE,
        least_pivot=tuning.LEAST_PIVOT,
        of_data=statuses.OF_DATA,
        every_status=EVERY_STATUS,
        of_roots=equations.STATUSES.values(),
        only_reported=(),
        reported_as=statuses.REPORTED_AS,
    )
    return environment


def fill(template: str, context: Context) -> str:
    return _environment().get_template(template).render(context)


def statuses_among(names: set[str], prefix: str) -> list[Status]:
    return [status for status in EVERY_STATUS if f"{prefix}_{status.name}" in names]


@cache
def runtime_text(name: str) -> str:
    return (PACKAGE / "runtime" / name).read_text("utf-8")
