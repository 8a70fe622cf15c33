"""Routines as Python. In one file each distinct text is printed once, under a name of its own."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from ..graph.formulas import Rules
from ..graph.routine import Routine
from ..graph.symbols import Argument, Kind, Record
from .bundler import python
from .bundler.reach import Definition
from .filters import as_docstring, filled
from .inputs import Arguments
from .languages import NUMPY, PYTHON, Language
from .lower import Program
from .program import Lowering, helpers
from .statements import Body

_GLOBAL = re.compile(r"(?<![\w.])(?:_\w+|np|math|Sequence|NamedTuple|lru_cache)\b")
_DOCSTRING = re.compile(r'(?s)    """.*?"""\n+')
_IMPORTS = python.read(
    "import math\nimport numpy as np\nfrom collections.abc import Sequence\n"
    "from functools import lru_cache\nfrom typing import NamedTuple\n",
    "routines",
).imports
_OF_FLOATS = ("minimum", "maximum")  # arrays have NumPy's own
_BRACKETS = '''(NamedTuple):
    """Sums over units, and over the rows of a factor R of their sum of squares.

    Each derivative is in `unit`s of the statistic. Lists are by sample, or by pair of samples.
    """

    unit: _Real
    stderr_bound: _Real  # the standard error, were nothing to cancel
    magnification: _Real  # 0 for real units
    order: int  # the highest of the estimate
    units: list[_Real]
    freedom: list[_Real]  # of a design; 0 for plain rows
    rank: list[int]  # the rows of R
    tilt: list[_Real]  # the sum of the units, each times its standardised influence
'''


class Printer:
    """Prints the routines of one spec, form or runtime. `known` has the texts in the file so far.

    A name that is taken gets `number` after it; so does every new one, if `is_numbered`.
    """

    def __init__(
        self, backend: str, known: dict[str, str], number: str, *, is_numbered: bool = False
    ) -> None:
        self.known, self.number, self.is_numbered = known, number, is_numbered
        self.names: dict[str, str] = {}
        self.definitions: list[Definition] = []
        self.module = python.Module(f"routines{number}", self.definitions, _IMPORTS, {})
        self.members: set[str] = set()  # the fields of records that some routine reads or gives
        self.on_floats = replace(PYTHON, numbered=self.names)
        self.on_arrays = replace(PYTHON if backend == "python" else NUMPY, numbered=self.names)

    def _define(self, name: str, text_for: Callable[[str], str]) -> None:
        if (text := text_for(name)) not in self.known:
            is_taken = self.is_numbered or name in self.known.values()
            others = [*self.known.values()]
            own = self.known[text] = name + self.number * is_taken
            source = text_for(own)
            if self.is_numbered and any(re.fullmatch(rf"{name}_\d+", k) for k in others):
                source = _DOCSTRING.sub("", source, 1)  # which an earlier form has
            needs = frozenset(_GLOBAL.findall(_DOCSTRING.sub("", source)))
            self.definitions.append(
                Definition(source, 1, frozenset([own]), needs, stands_apart=True)
            )
        self.names[name] = self.known[text]

    def _record(self, record: Record, language: Language, given: int | None = None) -> None:
        """Fields past those that are always `given` are 0 by default, if they are used at all."""
        if (name := PYTHON.type_of(record)) not in self.names:
            kind = language.type_of(Kind.REAL)
            count = record.required or (len(record.fields) if given is None else given)
            zero = " = 0.0" if kind == "float" else " = np.float64(0)"  # which may be divided by
            fields = "".join(
                f"    {field}: {kind}{zero * (k >= count)}\n"
                for k, field in enumerate(record.fields)
                if k < count or record.required or field in self.members
            )
            self._define(name, lambda own: f"class {own}(NamedTuple):\n{fields}")

    def brackets(self, summands: Sequence[Routine]) -> None:
        kinds = ("list[_Real]", "list[_Real]", "list[list[_Real]]", "_Real")
        fields = "".join(
            f"    {field}: {kind}\n"
            for routine, kind in zip(summands, kinds, strict=True)
            for field in fields_of(routine)
        )
        self._define("_Brackets", lambda own: f"class {own}{_BRACKETS}{fields}")

    def _function(
        self,
        program: Program,
        language: Language,
        arguments: Sequence[Argument],
        returns: str,
        body: str,
    ) -> None:
        listed = ", ".join(f"{each.name}: {language.type_of(each.kind)}" for each in arguments)
        cached = "@lru_cache\n" * (
            program.name == "student_quantile"
        )  # it is slow, and often asked

        def text_for(name: str) -> str:
            head = f"def {name}({listed}) -> {returns}:"
            if len(head) > 100:
                head = f"def {name}(\n{filled('    ' + listed)}\n) -> {returns}:"
            return f"{cached}{head}\n    {as_docstring(program.routine.doc)}\n{body}"

        self._define(f"_{program.name}", text_for)

    def routines(
        self, programs: Sequence[Program], pairs: set[Record], on_floats: Iterable[str] = ()
    ) -> None:
        """Each comes after those that it calls. A record among `pairs` is a plain tuple."""
        scalar = {*_OF_FLOATS, *on_floats}
        for program in programs:
            self.members.update(
                v.data.lstrip(".") for v in program.values if v.operation == "member"
            )
            self.members.update(*(e.result for e in program.exits if isinstance(e.result, Mapping)))
        for program in programs:
            routine, first = program.routine, program.exits[0].result
            is_scalar = routine.on_scalars or program.name in scalar
            language = self.on_floats if is_scalar else self.on_arrays
            for record in (
                each.kind for each in routine.signature if isinstance(each.kind, Record)
            ):
                self._record(record, language)
            if is_pair := routine.returns in pairs:
                returns = "tuple[{0}, {0}]".format(language.type_of(Kind.REAL))
            else:
                if isinstance(routine.returns, Record):
                    given = len(first) if isinstance(first, Mapping) else None
                    self._record(routine.returns, language, given)
                returns = language.type_of(routine.returns)
            body = Body(language, "", program, as_tuple=is_pair).whole()
            self._function(program, language, routine.signature, returns, body)

    def of_rows(self, programs: Iterable[Program]) -> None:
        for program in programs:
            body = Body(self.on_arrays, "", program)
            at = "def at(row: Sequence[_Real]) -> tuple[_Real, ...]:"
            text = f"{body.before_rows()}\n    {at}\n{body.for_row()}\n    return at\n"
            arguments = [each for each in program.routine.signature if each.name != "row"]
            self._function(program, self.on_arrays, arguments, "_RowFunction", text)


def fields_of(routine: Routine) -> Sequence[str]:
    assert isinstance(routine.returns, Record)
    return routine.returns.fields


def pairs_among(programs: Sequence[Program]) -> set[Record]:
    """The records of two fields that no routine reads. They need no class."""
    values = (value for program in programs for value in program.values)
    read = {value.args[0].kind for value in values if value.operation == "member"}
    returned = {program.routine.returns for program in programs}
    return {k for k in returned - read if isinstance(k, Record) and len(k.fields) == 2}


@cache
def printed_rules(
    kinds: tuple[Rules, ...], backend: str
) -> tuple[list[python.Module], Mapping[str, str]]:
    """The runtime's routines, and their names by their texts."""
    modules, known = [], dict[str, str]()
    for rules in kinds:
        lowered = Lowering(rules.routines, Arguments()).programs
        # The first is `max`, and pure Python has no series to cut.
        unused = {"worse", *["blocks_for"] * (backend == "python")}
        programs = [program for name, program in lowered.items() if name not in unused]
        printer = Printer(backend, known, "_of_roots" * rules.are_of_equations)
        if rules.are_of_equations:  # which are solved one data set at a time
            printer.on_floats = replace(
                printer.on_floats, kinds={**PYTHON.kinds, Kind.QUERY: "_RootQuery"}
            )
            of_rows = {
                "is_count",
                "blocks_for",
                "whitening_of",
                *(helper.name for helper in helpers()),
            }
            of_results = [program.name for program in programs if program.name not in of_rows]
            printer.routines(programs, set(), ["normal_cdf", *of_results])
        else:
            printer.routines(programs, pairs_among(programs))
            printer.brackets(rules.summands)
        modules.append(printer.module)
    return modules, known
