"""What the front end hands to the calculus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .core import Core, Step
from .expectations import Expectation
from .node import ONE, ZERO, Node, Partial, Rational, symbol
from .symbols import SAMPLE_LETTERS, Central, Feature, Monomial
from .variables import Declared, as_identifier
from .walk import postorder

_MOST_BY_POWERS = 3


class Pivot(NamedTuple):
    """A regressor's variance given those before it, which is 0 if it is redundant; and alone."""

    remaining: Node
    variance: Node


class Slope(NamedTuple):
    """A least-squares slope is the first over the second. All three are given any controls."""

    covariance: Node
    variance: Node  # of the regressor
    residual_variance: Node


class Rate(NamedTuple):
    """The share of some trials that are events."""

    sample: int
    value: Node
    trials: Node  # their share of the rows
    slope: Node  # of the statistic, by this rate


class Rates(NamedTuple):
    """A statistic that is a monotone map of one rate, or of two independent ones' sum or ratio."""

    rates: tuple[Rate, ...]
    weights: tuple[Rational, ...]  # in the sum; none for the first over the second
    steps: tuple[Step, ...]  # the outermost first. Their coefficients are constants
    is_told: Node  # 1, or the parameter which says that the columns hold only 0 and 1


@dataclass(frozen=True)
class Output:
    """What belongs to one statistic. All else in a `Functional` could serve several."""

    root: Node
    bounds: tuple[float, float]  # it never leaves these
    pivots: tuple[Pivot, ...]
    slopes: tuple[Slope, ...]
    core: Core
    rates: Rates | None = None
    counts: tuple[Node, ...] = ()  # of the rows that meet each condition

    @property
    def is_unspecified(self) -> bool:
        """Whether it has a function such as g, which is known only by name."""
        return any(isinstance(node.data, Partial) for node in postorder([self.root]))


@dataclass(frozen=True)
class Functional:
    """A statistic, as a smooth function of the means and central moments of its features."""

    name: str
    doc: str
    source: str  # the functional as the user wrote it
    definitions: Mapping[str, str]
    declared: tuple[tuple[str, ...], ...]  # the variables of each independent sample
    samples: tuple[tuple[str, ...], ...]  # and its columns, with each set written out
    parameters: Mapping[str, float]
    order: int
    only: tuple[str, ...]  # the parts that are asked for; none, for all that can be afforded
    features: Mapping[Feature, Node]  # sorted; each in terms of variables and parameters
    output: Output
    identity: str  # a digest of what was written, which saved states carry
    is_form: bool = False  # it serves some outputs of another spec
    # A row of a sample that is listed counts only if it meets that condition, which is 0 or 1.
    filters: Mapping[int, Node] = field(default_factory=dict)
    expects: Sequence[Expectation] = ()

    @property
    def has_conditions(self) -> bool:
        """Then a row needs no more of its variables than make its features."""
        return any(node.data in ("masked", "only_if") for node in postorder(self.features.values()))

    @property
    def has_totals(self) -> bool:
        return any(feature.is_weight for feature in self.features)

    def derived(self, sample: int) -> dict[str, Node]:
        """Returns a row's columns after its variables, by their texts. Any filter is the last."""
        features = (f for f in self.features_of(sample) if f.text not in self.samples[sample])
        columns = {feature.text: self.features[feature] for feature in features}
        return columns | ({"1 to count": self.filters[sample]} if sample in self.filters else {})

    @property
    def has_sets(self) -> bool:
        return any(Declared.of(text).width for sample in self.declared for text in sample)

    @property
    def has_sets_or_fits(self) -> bool:
        return bool(self.output.pivots) or self.declared != self.samples

    @property
    def may_be_collinear(self) -> bool:
        """Whether some sample has several features."""
        return len({feature.sample for feature in self.features}) < len(self.features)

    def features_of(self, sample: int) -> list[Feature]:
        return [feature for feature in self.features if feature.sample == sample]

    def sample_suffix(self, sample: int) -> str:
        """What tells the names of one sample's values from another's, in generated code."""
        return f"_{SAMPLE_LETTERS[sample]}" if len(self.samples) > 1 else ""

    def suffix_of(self, feature: Feature) -> str:
        if len(self.features) == 1:
            return ""
        if feature.text in self.samples[feature.sample]:
            return f"_{as_identifier(feature.text)}"
        return f"_f{list(self.features).index(feature)}"

    def name_of(self, monomial: Monomial) -> str:
        """A central moment's: by its powers, as in mu2_1; among many features, as in mu_x_x_y."""
        sample = monomial[0].sample
        if len(features := self.features_of(sample)) > _MOST_BY_POWERS:
            return "mu" + "".join(map(self.suffix_of, monomial))
        return (
            "mu" + "_".join(str(monomial.count(f)) for f in features) + self.sample_suffix(sample)
        )


def moment(monomial: Monomial) -> Node:
    """The expectation of a product of centred features."""
    if len(monomial) < 2:
        return ZERO if monomial else ONE
    return symbol(Central(tuple(sorted(monomial))))
