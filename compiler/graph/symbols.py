"""The leaves of the DAG."""

from dataclasses import dataclass
from enum import IntFlag
from typing import ClassVar, NamedTuple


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
class Argument(Symbol):
    """A named input of a routine, such as the normal quantile z."""

    name: str


@dataclass(frozen=True)
class Term(Symbol):
    """A result of the `expansion` routine, as the routines for confidence limits read it."""

    name: str
