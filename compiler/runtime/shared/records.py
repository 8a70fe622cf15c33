"""What a spec compiles to, beside its formulas: the records that the runtime is given.

A variable that holds one is always called `spec`, `stat` or `system`. By that name the bundler sees
which fields a file reads, and leaves out the others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .types import _Entries, _Formula

_MEAN = 2  # A sample's record is n, a fault, each feature's mean, tail and scale, and the moments.


def _absent(*arguments: Any) -> Any:
    raise NotImplementedError("this formula was not generated")


class _Spec(NamedTuple):
    """What a module reads, and the outputs that it gives."""

    name: str
    samples: tuple[tuple[str, ...], ...]  # the variables of each
    parameters: tuple[str, ...] = ()
    set_widths: Mapping[str, int] = {}
    has_several_samples: bool = False
    parts: tuple[str, ...] = ()
    left_out: Mapping[str, str] = {}  # why it lacks other parts
    holders: Mapping[str, Any] = {}  # its public classes
    names: tuple[str, ...] = ()  # of the outputs
    has_outputs: bool = False  # else there is one, and results have no axis for it
    outputs: Sequence[_Output] = ()  # of moments
    system: _System | None = None  # or else of equations
    identity: str = ""  # of several outputs, in a saved state
    blocks: Sequence[Sequence[_TermBlock]] = ()  # by sample
    reads_spans: bool = False  # of long columns, in C
    expects: Sequence[_Expectation] = ()
    text: str = ""  # its keys as JSON, from which momentc.run compiles it for other columns


class _Expectation(NamedTuple):
    """A condition on a row, any unknowns, its sample's means, and how often the row counts."""

    warning: str  # with {} for the counts of rows, if it is of rows
    sample: int
    unknowns: int  # that it takes after the row; else it is checked before anything is solved
    means: int  # that it takes after those
    at: _Formula  # its function of all that gives what each is the mean of, then if it fails


class _Output(NamedTuple):
    """A statistic, and the places in the spec of what it is given."""

    stat: _Statistic
    samples: tuple[int, ...]
    columns: _Entries  # by its own sample, with sets written out
    parameters: tuple[int, ...]


class _TermBlock(NamedTuple):
    """The terms of the outputs that have the same columns and features in one sample."""

    start: int  # among the sample's
    terms: _Entries  # the features in each; the first has none
    # Each output, its own number for the sample, and the places here of its features and terms.
    # The deviations are those of the first.
    members: tuple[tuple[int, int, tuple[int, ...], tuple[int, ...]], ...]


class _Statistic(NamedTuple):
    """A function of moments: its formulas, and the layout of the moments that they read."""

    order: int
    degrees: Mapping[str, tuple[int, ...]]  # of the moments that each result needs, by its order
    rows_needed: _Entries  # by order, then sample
    width: int  # features in a sample; one with fewer repeats its first
    feature_columns: _Entries  # by sample: where they are in a row
    causes: Mapping[int, str] = {}  # the words that it adds to their messages
    name: str = ""
    identity: str = ""  # of the functional, in a saved state
    samples: int = 1
    parameters: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    left_out: Mapping[str, str] = {}
    has_jackknife_t: bool = False  # it has the parts jackknife and interval
    has_conditions: bool = False  # a row then needs no more of its variables than its features do
    filters: tuple[int, ...] = ()  # the samples whose last column is 0 in a row to leave out
    weight_features: Mapping[int, int] = {}  # by sample, that whose mean is n over its weight
    is_wide: bool = False  # its brackets are found only as sums over units
    reads_rows_again: bool = False  # it is wide, or its features may be collinear
    may_spare_moments: bool = False  # of the highest degrees, in a long series
    library: Any = None  # its C
    features: tuple[tuple[str, ...], ...] = ()
    degree: int = 0  # the highest
    exponents: _Entries = ()  # the power of each feature in each moment, by degree
    counts: tuple[int, ...] = ()  # of the moments up to each degree
    halves: _Entries = ()  # from the second degree on, two earlier monomials that make up each
    variances: tuple[int, ...] = ()  # which moment is each feature's
    nodes: tuple[float, ...] = ()  # of a cubature, in standard deviations
    tail_at: int = 0  # in a sample's record
    scale_at: int = 0
    moment_at: int = 0
    size: int = 0  # of a sample's record
    batch: int = 0  # series at a time
    block: int = 0  # values at a time, whose powers stay in cache
    directions: int = 0  # in a batch, over all its series
    # A unit is a row, or the total of a cluster. It is a vector, with a coordinate for each
    # monomial and then one for its weight. Those of each sample start here.
    starts: tuple[int, ...] = ()
    coordinate_moments: _Entries = ()  # by sample
    summands: tuple[int, ...] = ()  # how many a unit, a direction and a pair add to the brackets
    bracket_shapes: _Entries = ()  # of the fields of a record of brackets
    brackets_size: int = 0
    units_at: int = 0  # in that record
    freedom_at: int = 0
    b_1p2_at: int = 0
    b_11_at: int = 0
    brackets_at: int = 0  # in a record of totals, after each sample's moments
    effect_at: int = 0
    doubts_at: int = 0
    jackknife_at: int = 0  # and then its status
    spread_at: int = 0  # the jackknife's plug-in, error, freedom and status
    totals_size: int = 0
    terms: tuple[_Entries, ...] = ()  # by sample, the features in each term of the influence
    rules: Mapping[str, _Formula] = {}  # by result: they give its values, and then their statuses
    rules_by_units: Mapping[str, _Formula] = {}  # likewise, from brackets
    derived_features: Sequence[_Formula] = ()  # by sample, each of which gives a function of a row
    influence: Sequence[_Formula] = ()
    leave_out: Sequence[_Formula] = ()
    monomials: Sequence[_Formula] = ()
    plugin_of: _Formula = _absent  # gives the value, and its status
    critical_value: _Formula = _absent
    tangent_of: _Formula = _absent
    loses_digits: _Formula = _absent
    jackknife_of: _Formula = _absent
    less_bias: _Formula = _absent
    spread_of_rows: _Formula = _absent
    spread_of_units: _Formula = _absent
    jackknife_limits: _Formula = _absent
    series_of: _Formula = _absent
    change_along: _Formula = _absent
    terms_of_unit: _Formula = _absent
    terms_of_direction: _Formula = _absent
    terms_of_pair: _Formula = _absent
    terms_of_tilt: _Formula = _absent
    diagnosis_of: _Formula = _absent
    jet: _Formula = _absent
    brackets: _Formula = _absent

    def __hash__(self) -> int:
        return id(self)  # so that queries can be cached


class _System(NamedTuple):
    """Equations, as a sum of terms: each a form times a function of the linear predictors.

    A form has a feature for some of the equations or unknowns. A row is 1, the data, what is
    derived from them, and then the predictors.
    """

    size: int  # unknowns, with the means
    unknowns: tuple[str, ...]  # those that are declared; the means follow them
    order: int
    output_count: int
    ranges: Sequence[tuple[float, ...]]  # of each output: its bounds, and whether limits use them
    derived: int = 0  # columns
    features: _Entries = ()  # a column, less another times the centre of a third, if not 0
    predictors: tuple[_Entries, ...] = ()  # the unknown and the feature of each entry
    terms: tuple[_Entries, ...] = ()  # the equation and the feature of each entry
    shifts: _Entries = ()  # an unknown; the intercept that takes its centre; the column of that
    blocks: tuple[int, ...] = ()  # of each unknown. One needs only itself, and earlier stages
    stages: _Entries = ()  # the unknowns that are solved for together
    first_start: int = 0  # the stage that begins at the starting values
    instrumented: tuple[int, ...] = ()  # terms whose Jacobian may be near singular
    slopes: _Entries = ()  # a term, a predictor, and that derivative's place among the values
    curvatures: _Entries = ()  # likewise, by two predictors
    thirds: _Entries = ()  # by three
    output_slopes: _Entries = ()  # an output, an unknown, and the place of that derivative
    output_curvatures: _Entries = ()
    output_thirds: _Entries = ()
    # A system of ranks solves nothing. Its slopes are of monomials, by its ranks and quantiles.
    is_ranked: bool = False
    orderings: tuple[int, ...] = ()  # the places of their keys among the ingredients
    rankings: _Entries = ()  # the ordering of each, and twice the share of ties that it counts
    quantiles: tuple[int, ...] = ()  # the ordering of each
    causes: Mapping[int, str] = {}  # that have words of their own
    has_objective: bool = False
    is_gradient: bool = False
    library: Any = None  # its C
    derive: _Formula = _absent  # each of these gives a function of a row
    start_at: _Formula = _absent
    values_at: _Formula = _absent
    curvatures_at: _Formula = _absent
    thirds_at: _Formula = _absent
    outputs_at: _Formula = _absent
    ingredients_at: _Formula = _absent
    features_at: _Formula = _absent
    slopes_at: _Formula = _absent
