"""The C of `momentc.compile`, cut so that a first answer waits only for what it uses.

The first library is the extension. It sums plain series at full speed, and any other table more
slowly, and it finds results one at a time. The others are those of `targets.LIBRARIES`.
"""

from collections.abc import Collection, Iterable, Sequence
from hashlib import sha256

from . import sections
from .bundler import c
from .bundler.reach import reached
from .c_files import c_definitions
from .context import context_for
from .filling import EVERY_STATUS, Context, fill
from .program import Lowered
from .python_file import PythonFile


class Libraries:
    def __init__(self, lowered: Lowered) -> None:
        context = self.context = context_for(lowered, "c")
        self.name, layout = context["name"], lowered.formulas.layout
        context["statuses"] = EVERY_STATUS
        self.banner = fill("c/banner.h.j2", context)
        self.header = c_definitions("header.h.j2", context)
        if context["is_wide"]:
            results = ["bulk_from_rows"] + ["bulk_results"] * context["from_moments"]
        else:
            results = ["bulk_results"] + ["bulk_collinear"] * context["reads_rows_again"]
        results = ["answer", *results] if context["results"] else []
        rows = ["bulk_moments", "bulk_merge", "status_message", "fingerprint"]
        self._first_units, self._first = [results, rows], results + rows
        # The libraries exchange structs, so all must come from one layout.
        shared = [each.text for each in self.header], layout.exponents, layout.columns
        self.fingerprint = context["fingerprint"] = sha256(repr(shared).encode()).hexdigest()[:16]

    def first(self) -> list[str]:
        """The text of each of its units."""
        lean = {"is_first": True, "has_fast_paths": False, "vectorised": [], "has_designs": False}
        if not self.context["is_wide"]:
            lean["contraction"] = None
        return self._units(self.context | lean, self._first_units, self._first)

    def first_header(self) -> str:
        """With the types that the other libraries take."""
        types = ["brackets"] * bool(self.context["contraction"])
        types += ["design", "totals"] * self.context["has_designs"]
        names = reached(self.header, self._prefixed(self._first + types))
        return self.banner + c.text(self.header, names)

    def wrapper(self) -> str:
        context = self.context | {"in_extension": self._first}
        possible = [
            "CONSTANT_SAMPLES",
            *(f"CONSTANT_SAMPLE_{k + 1}" for k in range(len(context["samples"]))),
        ]
        statuses = [s for s in EVERY_STATUS if "SAMPLE" not in s.name or s.name in possible]
        return PythonFile(context | {"statuses": statuses}).text({})

    def later(self, units: Sequence[Sequence[str]], wanted: Sequence[str]) -> list[str]:
        """The first unit ends with a table of the wanted functions. Nothing else is exported."""
        first, *others = self._units(self.context, units, wanted)
        return [first + fill("c/exported.c.j2", self.context | {"wanted": wanted}), *others]

    def pointer_type(self, function: str) -> str:
        (name,) = self._prefixed([function])
        (prototype,) = (each.text for each in self.header if name in each.provides)
        return " ".join(prototype.rpartition("*/")[2].replace(name, "(*)").split()).rstrip(";")

    def _prefixed(self, functions: Iterable[str]) -> list[str]:
        return [f"{self.name}_{function}" for function in functions]

    def _units(
        self, context: Context, units: Sequence[Sequence[str]], wanted: Collection[str]
    ) -> list[str]:
        files = (name for _, names in sections.of_c(context)[".c"] for name in names)
        source = [each for name in files for each in c_definitions(name, context)]
        source = [each for each in source if not each.text.startswith('#include "')]
        needed = reached([*self.header, *source], self._prefixed(wanted))
        roots = [needed.intersection(self._prefixed(unit)) for unit in units]
        every, texts = set[str]().union(*roots), []
        for own in filter(None, roots):
            # What another unit has is only declared here.
            visible = [d for d in source if not d.provides & (every - own)]
            names = reached([*self.header, *visible], own)
            declared = reached(self.header, names | every)
            texts.append(self.banner + c.text(self.header, declared) + c.text(visible, names))
        return texts
