"""What the calculus hands to the back ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .functional import Functional
from .moment_layout import Layout
from .routine import Routine


@dataclass(frozen=True)
class Contraction:
    """What the runtime needs to find brackets as sums over units."""

    starts: tuple[int, ...]  # of each sample's coordinates, and their end
    moments: list[list[int]]  # for each sample, the place in the layout of each coordinate
    summands: Sequence[Routine]  # of a unit, a direction, a pair of them, and the tilt
    is_sole_way: bool  # the functional is too wide for formulas in moments
    if_collinear: bool  # it has those, but goes back to the rows where they lose digits
    doubts: Mapping[str, str]  # that a design may raise, by their bits in order
    pieces: int  # in a block of a time series
    slices: int  # in a piece


@dataclass(frozen=True, eq=False)
class Rules:
    """What the calculus gives to the runtime: all that is the same for every spec of one kind."""

    routines: Sequence[Routine]
    doubts: Mapping[str, str]  # of a design, in the order of their bits
    pieces: int
    slices: int
    are_of_equations: bool = False
    summands: Sequence[Routine] = ()  # as in a `Contraction`


@dataclass(frozen=True)
class Formulas:
    functional: Functional
    rules: Rules
    parts: tuple[str, ...]
    unaffordable: Mapping[str, str]  # the parts that are left out though wanted, and why
    hints: Mapping[str, str]  # what the messages of some statuses add, by their names
    routines: Sequence[Routine]  # those that templates call; the ones they call in turn come too
    row_routines: Mapping[str, Sequence[Routine]]  # one for each sample
    contraction: Contraction | None
    layout: Layout
    degrees: Mapping[str, tuple[int, ...]]  # of the moments that each result needs, by its order
    rows_needed: tuple[tuple[int, ...], ...]  # by the factorial estimate: by order, then sample
    # Of a form: by sample, the features in each term of its influence function.
    tangent_terms: tuple[tuple[tuple[int, ...], ...], ...] = ()
