"""What the front end hands to the calculus."""

from collections.abc import Mapping
from dataclasses import dataclass

from .node import ONE, ZERO, Node, symbol
from .symbols import Central, Feature, Monomial


@dataclass(frozen=True)
class Functional:
    """A statistic, as a smooth function of the means and central moments of its features."""

    name: str
    doc: str
    source: str  # the functional as the user wrote it
    definitions: Mapping[str, str]
    samples: tuple[tuple[str, ...], ...]  # the variables of each independent sample
    parameters: Mapping[str, float]
    order: int
    root: Node
    features: Mapping[Feature, Node]  # sorted; each in terms of variables and parameters
    bounds: tuple[float, float]  # the statistic never leaves these
    identity: str  # a digest of what was written, which saved states carry

    def features_of(self, sample: int) -> list[Feature]:
        return [feature for feature in self.features if feature.sample == sample]


def moment(monomial: Monomial) -> Node:
    """The expectation of a product of centred features."""
    if len(monomial) < 2:
        return ZERO if monomial else ONE
    return symbol(Central(tuple(sorted(monomial))))
