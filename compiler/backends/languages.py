"""How each language spells things. The functions' own spellings are in `graph/functions.py`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..graph.symbols import Kind, Record


@dataclass(frozen=True)
class Language:
    name: str
    kinds: Mapping[Kind, str]  # as an argument's type
    record: str
    private: str  # what comes before the name of a routine
    library: str  # a function that has no spelling of its own, from its `name` or its `ufunc`
    quotient: str
    status: str
    choice: str
    flags: tuple[str, str]
    declared: str  # a step, up to its value
    end: str  # of a statement
    comment: str
    branch: str
    loop: str
    until: str  # the branch that ends a loop
    braces: bool = False  # else blocks are indented, and a broken line needs parentheses
    pointers: bool = False  # a record is passed by its address
    logic_binds_tightly: bool = False  # as NumPy's & and | do
    # Of routines and types, where several in one file would have the same.
    numbered: Mapping[str, str] = field(default_factory=dict)

    def name_of(self, routine: str) -> str:
        return self.numbered.get(self.private + routine, self.private + routine)

    def type_of(self, kind: Kind | Record) -> str:
        if isinstance(kind, Record):
            name = self.record.format(name=kind.name, Name=kind.name.title().replace("_", ""))
        else:
            name = self.kinds[kind]
        return self.numbered.get(name, name)


PYTHON = Language(
    name="python",
    kinds={
        Kind.REAL: "float",
        Kind.FLAG: "bool",
        Kind.WHOLE: "int",
        Kind.REALS: "Sequence[float]",
        Kind.SAMPLE: "_Moments",
        Kind.SAMPLES: "Sequence[_Moments]",
        Kind.PARAMETERS: "_Parameters",
        Kind.QUERY: "_Query",
        Kind.DIRECTION: "Sequence[_Real]",
        Kind.SERIES: "_Series",
        Kind.BRACKETS: "_Brackets",
    },
    record="_{Name}",
    private="_",
    library="_{name}",
    quotient="_divide({}, {})",
    status="_{name}",
    choice='"{name}"',
    flags=("False", "True"),
    declared="{name} = ",
    end="",
    comment="# {}",
    branch="if {}:",
    loop="for _ in range({}):",
    until="if {}:",
)
NUMPY = replace(
    PYTHON,
    name="numpy",
    kinds={**PYTHON.kinds, Kind.REAL: "_Real", Kind.FLAG: "_Real", Kind.REALS: "Sequence[_Real]"},
    library="np.{ufunc}",
    quotient="{} / {}",
    until="if np.all({}):",
    logic_binds_tightly=True,
)
C = Language(
    name="c",
    kinds={
        Kind.REAL: "double ",
        Kind.FLAG: "int ",
        Kind.WHOLE: "int ",
        Kind.REALS: "const double *",
        Kind.SAMPLE: "const moments *",
        Kind.SAMPLES: "const moments *",
        Kind.PARAMETERS: "const double *",
        Kind.QUERY: "const request *",
        Kind.DIRECTION: "line *",
        Kind.SERIES: "series_t ",
        Kind.BRACKETS: "const brackets *",
    },
    record="{name}_t ",
    private="",
    library="{name}",
    quotient="{} / {}",
    status="{prefix}_{name}",
    choice="{prefix}_{NAME}",
    flags=("0", "1"),
    declared="const {type}{name} = ",
    end=";",
    comment="/* {} */",
    branch="if ({})",
    loop="for (int turn = 0; turn < {}; turn++)",
    until="if ({})",
    braces=True,
    pointers=True,
)
