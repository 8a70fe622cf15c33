"""The leaves of the DAG."""

from dataclasses import dataclass
from enum import Enum, IntFlag, auto
from typing import ClassVar, NamedTuple

SAMPLE_LETTERS = "abcdefgh"


class Depends(IntFlag):
    """What an expression varies with."""

    NOTHING = 0
    ROW = 1
    MOMENT = 2


class Feature(NamedTuple):
    """A quantity computed from each row of one sample, such as `x` or `log(x)`."""

    sample: int
    rank: int  # sorts plain variables first, in their declared order
    text: str

    @property
    def is_weight(self) -> bool:
        """Whether it is a total's. It is 1, and a design sets its mean to n over the weight."""
        return self.text.startswith("one(")


Monomial = tuple[Feature, ...]
"""A product of centred features of one sample, sorted, with repeats for powers."""


@dataclass(frozen=True)
class Symbol:
    depends: ClassVar[Depends] = Depends.NOTHING

    @property
    def nonnegative(self) -> bool:
        return False


@dataclass(frozen=True)
class Pi(Symbol):
    @property
    def nonnegative(self) -> bool:
        return True


@dataclass(frozen=True)
class Parameter(Symbol):
    name: str


@dataclass(frozen=True)
class Variable(Symbol):
    """One column's value in a row."""

    name: str
    sample: int
    depends = Depends.ROW


@dataclass(frozen=True)
class Deviation(Symbol):
    """A feature minus its mean, at the point that carries `label`."""

    feature: Feature
    label: int = 0
    depends = Depends.ROW


@dataclass(frozen=True)
class Mean(Symbol):
    feature: Feature
    depends = Depends.MOMENT


@dataclass(frozen=True)
class Central(Symbol):
    """A joint central moment of degree two or more."""

    monomial: Monomial
    depends = Depends.MOMENT

    @property
    def nonnegative(self) -> bool:
        return self.monomial[0::2] == self.monomial[1::2]


@dataclass(frozen=True)
class Unspecified(Symbol):
    """A functional known only by name, such as the S of g(S)."""

    name: str
    depends = Depends.MOMENT


@dataclass(frozen=True)
class Mixed(Symbol):
    """A product of derivatives of unspecified functionals, each a (name, labels) pair."""

    factors: tuple[tuple[str, tuple[int, ...]], ...]
    integrated: bool


@dataclass(frozen=True)
class Tail(Symbol):
    """What rounding took off a feature's mean."""

    feature: Feature


@dataclass(frozen=True)
class Scale(Symbol):
    """The power of two in whose units generated code holds a feature's central moments."""

    feature: Feature

    @property
    def nonnegative(self) -> bool:
        return True


@dataclass(frozen=True)
class Size(Symbol):
    """The number of rows in a sample."""

    sample: int

    @property
    def nonnegative(self) -> bool:
        return True


@dataclass(frozen=True)
class Fault(Symbol):
    """The worst status of a sample's rows."""

    sample: int


@dataclass(frozen=True)
class Observed(Symbol):
    """A feature's value in a row."""

    feature: Feature
    depends = Depends.ROW


class Kind(Enum):
    """The type of a value in generated code."""

    REAL = auto()  # statuses too, so that they go through vectors with the values
    FLAG = auto()
    WHOLE = auto()
    REALS = auto()
    SAMPLE = auto()  # the moments of one
    SAMPLES = auto()
    PARAMETERS = auto()
    QUERY = auto()
    ROW = auto()
    DIRECTION = auto()  # in the space of the units
    SERIES = auto()  # truncated, along such a direction
    BRACKETS = auto()  # the sums over units and directions

    __hash__ = object.__hash__  # every value is looked up by its kind, and Enum's own is slow


class Record(NamedTuple):
    """The type of several reals with names."""

    name: str
    fields: tuple[str, ...]
    required: int | None = None  # the others are 0 by default, as in an earlier release's pickle


@dataclass(frozen=True)
class Argument(Symbol):
    """A named input of a routine, such as the normal quantile z."""

    name: str
    kind: Kind | Record = Kind.REAL


@dataclass(frozen=True)
class Choice(Symbol):
    """A value of an option, such as "two-sided"."""

    name: str


@dataclass(frozen=True)
class Status(Symbol):
    """Why a result is doubtful or undefined: see `statuses`."""

    name: str
    code: int
    message: str
