"""A statistic that is solved for: what the front end hands to the calculus, and what that finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from .expectations import Expectation
from .formulas import Rules
from .node import Node
from .routine import Routine
from .symbols import Depends, Status, Symbol


@dataclass(frozen=True)
class Unknown(Symbol):
    """One that is declared, or a mean, which has an equation of its own."""

    number: int
    depends = Depends.MOMENT


@dataclass(frozen=True)
class Column(Symbol):
    """An entry of the row that a routine is given."""

    place: int
    name: str


@dataclass(frozen=True)
class Predictor(Column):
    depends = Depends.MOMENT


class Solved(NamedTuple):
    """An output."""

    name: str
    root: Node  # in the unknowns
    bounds: tuple[float, float]
    is_mapped: bool  # it is exp, expit or tanh of something, whose scale suits its limits better


class Ranking(NamedTuple):
    """A row's mean of the weights of those with a lower key, and of a share of those that tie."""

    key: Node
    weight: Node
    tied: Fraction


class Quantile(NamedTuple):
    key: Node
    condition: Node
    level: Node


class Ranks(NamedTuple):
    """A system with these solves nothing. Its unknowns are its equations' means, and quantiles."""

    rankings: Mapping[Ranking, Node]  # each with the variable that stands for it
    quantiles: Mapping[Quantile, Node]  # and with the parameter
    features: Mapping[Node, Node]  # by the parameter that is its centre


# The normal quantiles at which a quantile's limits are kept: those of the usual levels.
_TAILS = (0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.0005, 1e-7)
CURVE_NODES = tuple(round(-NormalDist().inv_cdf(tail), 12) for tail in _TAILS)


@dataclass(frozen=True, kw_only=True)
class System:
    columns: Sequence[str]  # of the data
    parameters: Mapping[str, float]
    definitions: Mapping[Node, str] = field(
        default_factory=dict
    )  # as they were written, for messages
    unknowns: Sequence[Node]  # those that are declared, and then the means
    names: Sequence[str] = ()  # of the declared
    equations: Sequence[Node]  # functions of a row, whose means are zero at the root
    start: Sequence[Node] = ()  # of the declared, in means that need none of those
    is_gradient: bool = False  # of something that is to be least
    objective: Node | None = None  # the row's part of that, if it needs no mean that moves
    outputs: Sequence[Solved]
    has_outputs: bool  # else there is one, and results are scalars
    expects: Sequence[Expectation] = ()
    ranks: Ranks | None = None


Form = tuple[tuple[int, int], ...]
"""A vector that is linear in a row's features: the place of each entry, and its feature."""


@dataclass(frozen=True)
class Plan:
    """The equations as a sum of terms, each a form times a function of linear predictors.

    A row is 1, the data, any derived columns, and then the predictors. Equation k is the one that
    goes with unknown k. `_System` in `runtime/shared/records.py` says more of each table.
    """

    system: System
    derived: Sequence[str]  # the text of each such column, if it may be undefined
    tables: Mapping[str, Sequence[object]]
    first_start: int  # the stage before which the starting values are found
    row_routines: Mapping[str, Routine]
    rules: Rules
    messages: Mapping[str, str]  # of the statuses whose usual words do not fit it
    constants: Sequence[str] = ()  # that its routines take after the parameters


def _statuses(*listed: tuple[str, int, str]) -> dict[str, Status]:
    return {name: Status(name, code, message) for name, code, message in listed}


# Below 10 they come with a value. The numbers are part of the C API.
STATUSES = _statuses(
    ("OK", 0, "no problem"),
    ("BREAKDOWN", 2, "the expansion has broken down on these rows; coverage may be poor"),
    ("FLAT", 3, "the standard error is zero: the fit is exact, or the first derivative vanishes"),
    ("STOPPED", 4, "the correction goes astray, and is left out"),
    ("DOMINANT_UNIT", 5, "one cluster or unit carries most of the weight, or nearly"),
    ("FEW_UNITS", 6, "there are too few clusters or units for the interval to be trusted"),
    ("ONE_UNIT", 7, "an output rests on one row or cluster, whose residuals hide its error"),
    ("WEAK", 8, "the instruments are weak, so the estimate is biased and its error understated"),
    ("NOT_SMOOTH", 10, "an output or a derivative is undefined at the root, or overflows"),
    ("TOO_FEW_ROWS", 17, "there are too few rows or clusters"),
    ("BAD_FEATURE", 18, "a function of the data is undefined or infinite on some row"),
    ("INFINITE", 19, "the data hold an infinite value"),
    ("MISSING", 20, "the data hold a NaN"),
    ("SINGULAR", 22, "the Jacobian is singular, as when a regressor is constant or redundant"),
    ("BAD_START", 26, "the equations are undefined at the starting values; see `start`"),
    ("NO_CONVERGENCE", 27, "Newton's method does not converge; if there is a root, try `start`"),
    ("SEPARATION", 28, "an unknown runs off to infinity, as under separation"),
    ("NOT_MINIMUM", 29, "the root is no minimum, but a maximum or a saddle; try `start`"),
    ("BAD_ARGUMENT", 30, "an argument is null or out of range"),
    ("NO_MEMORY", 32, "out of memory"),
    ("INTERRUPTED", 33, "the caller's function has asked to stop"),
)  # fmt: skip


def without(*, is_ranked: bool) -> dict[str, str]:
    """Returns the parts that a system cannot have, and why."""
    kind = "a spec of ranks or quantiles" if is_ranked else "a spec of equations"
    reason = (
        f"{kind} {'needs the rows, to sort them' if is_ranked else 'reads its rows several times'}"
    )
    return {
        "State": f"{reason}, so it has no State",
        "rolling": f"{reason}, so it has no windows",
        "jackknife": f'{kind} has no jackknife but interval(method="jackknife")',
    }
