"""The C of `momentc.compile`, cut so that a first answer waits only for what it uses.

The first library is the extension. It sums plain series at full speed, unless they have very
many moments, and any other table more slowly. It finds results one at a time. The others are
those of `targets.LIBRARIES`.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from . import exports
from .assembler import Assembly
from .bundler import c
from .bundler.reach import reached
from .c_files import header_file
from .context import context_for
from .filling import EVERY_STATUS, Context, fill
from .program import Lowered
from .python_file import PythonFile, Runtime
from .tuning import LONG_ROUTINE

_QUICKLY_UNROLLED = 100  # moments; with more, the first library loops over them
# GCC takes time as the square of a basic block's length, so a loop that never runs cuts it.
_HUNDREDTH_STEP = re.compile(r"(?m)^(?= +const double v\d+00 =)")
_CUT = "for (volatile int never = 0; never;) {}\n"


class Unit(NamedTuple):
    """What the C compiler is given at once."""

    text: str
    flags: tuple[str, ...] = ()


class Libraries:
    def __init__(self, lowered: Lowered) -> None:
        context = self.context = context_for(lowered, "c")
        self.name, layout = context["name"], lowered.formulas.layout
        # The cache checks the extension, so its wrapper need not.
        context |= {"statuses": EVERY_STATUS, "fingerprint": ""}
        self.header = [*Assembly(context, "c/header.h.j2")]
        if context["is_wide"]:
            results = ["bulk_from_rows"] + ["bulk_results"] * context["from_moments"]
        else:
            results = ["bulk_results"] + ["bulk_collinear"] * context["reads_rows_again"]
        self._of_results = ["answer", *results] if context["results"] else []
        self._of_rows = ["bulk_moments", "bulk_merge", "status_message", "fingerprint"]
        self._first = self._of_results + self._of_rows
        self._loops = context["is_unrolled"] and len(layout.exponents) > _QUICKLY_UNROLLED

    def first(self) -> Iterator[Unit]:
        """The unit of the rows need not wait for long formulas to be printed."""
        lean: Context = {
            "is_first": True,
            "has_fast_paths": False,
            "vectorised": [],
            "vectorises": False,
            "has_designs": False,
        }
        context: Context = (
            self.context | lean | ({} if self.context["is_wide"] else {"contraction": None})
        )
        if self._loops:
            context["is_unrolled"] = False
        routines = context["routines"]
        short = {name: each for name, each in routines.items() if each.operations <= LONG_ROUTINE}
        yield from self._units(context | {"routines": short}, [self._of_rows], self._of_rows)
        if self._of_results:
            yield from self._units(context, [self._of_results], self._of_results, self._of_rows)

    def first_header(self) -> str:
        """With the types that the other libraries take."""
        types = ["brackets"] * bool(self.context["contraction"])
        types += ["design", "totals"] * self.context["has_designs"]
        names = reached(self.header, self._prefixed(self._first + types))
        return self._declared(names)

    def wrapper(self, runtime: Runtime) -> str:
        """Its library is told which functions come later, and where others would be faster."""
        slower = ["long series"] * self._loops + ["many results"] * bool(self.context["vectorised"])
        absent = [name for name in exports.bulk_functions(self.context) if name not in self._first]
        context = self.context | {"later": (absent, slower)}
        return PythonFile(context | {"statistics": [context]}).importing(runtime)

    def later(self, units: Sequence[Sequence[str]], wanted: Sequence[str]) -> list[Unit]:
        """The last unit has a table of the wanted functions. Nothing else is exported."""
        declared = self._declared(reached(self.header, self._prefixed(wanted)))
        table = fill("c/exported.c.j2", self.context | {"wanted": wanted})
        return [
            *self._units(self.context | {"is_later": True}, units, wanted),
            Unit(declared + table),
        ]

    def pointer_type(self, function: str) -> str:
        (name,) = self._prefixed([function])
        (prototype,) = (each.text for each in self.header if name in each.provides)
        return " ".join(prototype.rpartition("*/")[2].replace(name, "(*)").split()).rstrip(";")

    def _declared(self, names: set[str]) -> str:
        return header_file(self.context, c.text(self.header, names))

    def _prefixed(self, functions: Iterable[str]) -> list[str]:
        return [f"{self.name}_{function}" for function in functions]

    def _units(
        self,
        context: Context,
        units: Sequence[Sequence[str]],
        wanted: Iterable[str],
        elsewhere: Iterable[str] = (),
    ) -> Iterator[Unit]:
        """Those that the wanted functions reach. Each long formula is a unit of its own too."""
        source = [*Assembly(context, "statistic_in_c")]
        absent = set(self._prefixed(elsewhere))
        source = [d for d in source if not (d.provides & absent or d.text.startswith('#include "'))]
        needed = reached([*self.header, *source], self._prefixed(wanted))
        long = {
            name for name, each in context["routines"].items() if each.operations > LONG_ROUTINE
        }
        roots = [{name} for name in sorted(long & needed)]
        roots += [needed.intersection(self._prefixed(unit)) for unit in units]
        for own in filter(None, roots):
            others = set[str]().union(*roots) - own
            visible = [
                c.linked(d, declared=bool(d.provides & others))
                if d.provides & (long | others)
                else d
                for d in source
            ]
            names = reached([*self.header, *visible], own)
            text = self._declared(names) + c.text(visible, names)
            yield (Unit(_HUNDREDTH_STEP.sub(_CUT, text), ("-O0",)) if own <= long else Unit(text))
