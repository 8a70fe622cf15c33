"""The options of `momentc.run`, checked."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeGuard

from ..runtime.shared.checks import _level, _one_of, _real, _whole
from .frames import Made

# The options that name a column of the design: of numbers, and of keys.
NUMERIC_ROLES = ("fweights", "weights", "fpc")
KEY_ROLES = ("cluster", "cluster2", "strata", "chain")
FILE = ("file", "number")  # the name of a column that says which of several a row is from
# Those that bear only on what is made of the rows.
OPTIONS = (
    "compare", "baseline", "contrast", "level", "null", "simultaneous", "method", "alternative",
    "estimator", "order", "absorb",
)  # fmt: skip

Names = Hashable | Sequence[Hashable]  # one column, or a list of them
Bounds = Sequence[float]


class Contrast(NamedTuple):
    formula: str  # of the statistic, and of that at the baseline
    value: Callable[..., Any]  # likewise
    no_effect: float
    words: str  # that come before the baseline


CONTRASTS = {
    "difference": Contrast("{0} - {1}", lambda a, b: a - b, 0.0, "difference from"),
    "ratio": Contrast("{0} / {1}", lambda a, b: a / b, 1.0, "ratio to"),
    "lift": Contrast("({0} - {1}) / abs({1})", lambda a, b: (a - b) / abs(b), 0.0, "lift over"),
}


MOST_LINES = 4000  # of a covariance, which is dense


class NeedsRows(ValueError):
    """No sums are enough for the question."""


def _is_list(names: object) -> TypeGuard[Sequence[Hashable]]:
    return isinstance(names, list | tuple) and not isinstance(names, Made)


def listed(names: Names | None) -> list[Hashable]:
    found = [] if names is None else list(names) if _is_list(names) else [names]
    for each in (each for each in found if hasattr(each, "shape") and each.shape):
        kind = type(each).__name__
        raise TypeError(f"give the name of a column, not a {kind}; if need be, add it to the data")
    return found


def covariates_by_output(given: Any) -> dict[str | None, list[str]]:
    by_name = given if isinstance(given, Mapping) else {} if given is None else {None: given}
    texts = {name: listed(value) for name, value in by_name.items()}
    if not all(isinstance(text, str) for listing in texts.values() for text in listing):
        raise TypeError("covariates must be an expression, a list of them, or a dict by output")
    return {name: [*map(str, listing)] for name, listing in texts.items() if listing}


def parameter(name: str, value: object) -> float:
    if hasattr(value, "__len__") and not isinstance(value, str):
        remedy = "put it in the data, and use that column in the expression"
        raise TypeError(f"{name} must be one number; if it varies by row, {remedy}")
    return _real(name, value)


def for_variable(name: str) -> str:
    """What the error adds, if a variable's column is not there."""
    return f" for the variable {name}, which columns= or --column can name"


def part_for(roles: Mapping[str, object], is_series: bool, spelled: Callable[[str], str]) -> str:
    """The part of a module that takes such rows. `spelled` gives an option's name, for errors."""

    def refuse(first: str, second: str, remedy: str = "") -> ValueError:
        return ValueError(f"{spelled(first)} does not go with {second}{remedy}")

    if is_series or "chain" in roles:
        if others := [role for role in roles if role != "chain"]:
            raise refuse(others[0], "a time series")
        return "timeseries"
    if "cluster2" in roles:
        if "cluster" not in roles:
            raise ValueError(f"{spelled('cluster2')} needs {spelled('cluster')}")
        if others := [role for role in roles if role in ("fweights", "strata", "fpc")]:
            raise refuse("cluster2", spelled(others[0]))
    if of_survey := [role for role in roles if role in ("weights", "strata", "fpc")]:
        if "fweights" in roles:
            raise refuse("fweights", spelled(of_survey[0]), f"; give {spelled('weights')}")
        return "weighted"
    return "clustered" if "cluster" in roles else "grouped"


@dataclass(frozen=True)
class Question:
    columns: Mapping[str, Names] = field(default_factory=dict)
    params: Mapping[str, float] = field(default_factory=dict)
    by: Sequence[Hashable] = ()
    roles: Mapping[str, Names] = field(default_factory=dict)
    timeseries: bool = False
    compare: Hashable | None = None
    baseline: object = None
    contrast: str = "difference"
    level: float = 0.95
    null: float | Mapping[str, float] | None = None
    simultaneous: bool = False
    method: str | None = None
    alternative: str = "two-sided"
    estimator: str | None = None
    order: int | None = None
    bounds: Bounds | Mapping[str, Bounds] | None = None
    covariance: bool = False
    covariates: Mapping[str | None, Sequence[str]] = field(default_factory=dict)  # None for all
    allocation: str | Mapping[Any, float] | None = None
    absorb: Hashable | None = None
    formula: Any = None  # a `ModelFormula`, until it has given its `matrix`
    matrix: Any = None
    has_arms: bool = False  # each one's own table is sure to be wanted
    split: Hashable | None = None  # the column whose keys, in order, are the spec's samples
    has_totals: bool = False  # so the size of a group or arm is random too, as in a survey

    def __post_init__(self) -> None:
        _level("level", self.level)
        _one_of("contrast", self.contrast, (*CONTRASTS,))
        _one_of("alternative", self.alternative, ("two-sided", "less", "greater", "symmetric"))
        if self.method is not None:
            _one_of("method", self.method, ("nested", "series", "abc", "jackknife", "ewc"))
        if self.method == "ewc" and self.part != "timeseries":
            raise ValueError('method="ewc" is for a time series')
        if self.estimator is not None:
            _one_of("estimator", self.estimator, ("guarded", "factorial", "power", "jackknife"))
        if self.order is not None:
            _whole("order", self.order, 0)
        for name in ("simultaneous", "timeseries", "covariance"):
            if (value := getattr(self, name)) not in (True, False, None):
                raise TypeError(f"{name} must be True or False, not {value!r}")
        if isinstance(self.compare, list):
            raise TypeError(
                "compare takes one column; join several into one, give the others as by, or name "
                "the value to compare with as baseline"
            )
        if self.null is not None:
            for value in self.null.values() if isinstance(self.null, Mapping) else [self.null]:
                _real("null", value)
        for names in self.columns.values():
            listed(names)
        if self.compare is None and (self.baseline is not None or self.contrast != "difference"):
            raise ValueError("baseline and contrast need compare: the column whose values they set")
        if self.allocation is not None and self.compare is None:
            raise ValueError("allocation needs compare: the column of the arms")
        if not (self.allocation in (None, "equal") or isinstance(self.allocation, Mapping)):
            raise ValueError('allocation must be "equal", or a dict of the planned shares by arm')
        if isinstance(self.absorb, list | tuple):
            raise TypeError(
                "absorb takes one column; give any other as a factor among the regressors"
            )
        if self.absorb is not None and (self.timeseries or "chain" in self.roles):
            raise ValueError("absorb does not go with a time series")
        if self.has_totals and self.part == "grouped" and (self.by or self.compare is not None):
            raise ValueError(
                "a total by group or arm does not go with fweights, which would fix their sizes; "
                "write each as in total(y * (k == 'a'))"
            )
        listed([self.compare, self.absorb])
        if len({*self.keys}) < len(self.keys):
            raise ValueError("by and compare name a column twice")
        for role, names in self.roles.items():
            if role in NUMERIC_ROLES and len(listed(names)) != 1:
                raise ValueError(f"{role} takes the name of one column")
        part_for(self.roles, self.timeseries, str)

    @property
    def keys(self) -> list[Hashable]:
        return [*self.by, *(name for name in (self.compare, self.split) if name is not None)]

    @property
    def keys_with_units(self) -> list[Hashable]:
        units = (name for role in KEY_ROLES for name in listed(self.roles.get(role)))
        return [*dict.fromkeys([*self.keys, *units, *listed(self.absorb)])]

    @property
    def design_columns(self) -> list[Hashable]:
        return [name for names in (*self.roles.values(), self.absorb) for name in listed(names)]

    def needed(self, columns: Sequence[Hashable]) -> tuple[list[Hashable], list[Hashable]]:
        """Returns the columns in which a row that is used has a value, and those of its weight."""
        weights = [
            name for role in ("fweights", "weights") for name in listed(self.roles.get(role))
        ]
        return [*columns, *self.design_columns, *listed(self.compare)], weights

    @property
    def has_defaults(self) -> bool:
        """Whether a module's `summary` answers it."""
        choices = self.method, self.estimator, self.order
        return choices == (None, None, None) and self.alternative == "two-sided"

    @property
    def needs_covariance(self) -> bool:
        """Whether all of it is needed. Simultaneous limits can do with less."""
        return self.covariance or bool(self.covariates)

    @property
    def needs_correlation(self) -> bool:
        return self.simultaneous or self.needs_covariance

    @property
    def has_jackknife(self) -> bool:
        return "jackknife" in (self.method, self.estimator)

    @property
    def part(self) -> str:
        """Rows that count several times make the same clusters as rows of that weight."""
        part = part_for(self.roles, self.timeseries, str)
        if "fweights" in self.roles:
            return "weighted" if part == "clustered" else part
        return "weighted" if part == "grouped" and self.has_totals else part
