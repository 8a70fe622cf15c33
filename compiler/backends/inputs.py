"""What each symbol is called in generated code, and where it is read from."""

from typing import NamedTuple

from ..graph import symbols
from ..graph.functional import Functional
from .layout import Layout

SAMPLE_LETTERS = "abcdefgh"


class Input(NamedTuple):
    source: str  # the routine's argument that holds it
    path: str  # what follows the argument: an index, a field
    name: str  # of the local that it is read into; empty if it is used in place


class Inputs:
    def __init__(self, functional: Functional, layout: Layout) -> None:
        self.functional = functional
        self.layout = layout

    def sample_suffix(self, sample: int) -> str:
        return f"_{SAMPLE_LETTERS[sample]}" if len(self.functional.samples) > 1 else ""

    def feature_suffix(self, feature: symbols.Feature) -> str:
        if len(self.functional.features) == 1:
            return ""
        if feature.text.isidentifier():
            return f"_{feature.text}"
        return f"_f{list(self.functional.features).index(feature)}"

    def of(self, leaf: symbols.Symbol) -> Input:
        match leaf:
            case symbols.Mean(feature) | symbols.Tail(feature) | symbols.Scale(feature):
                field = type(leaf).__name__.lower()
                path = f"[{feature.sample}].{field}[{self.layout.position(feature)}]"
                return Input("m", path, field + self.feature_suffix(feature))
            case symbols.Central(monomial):
                sample, exponents = monomial[0].sample, self.layout.exponents_of(monomial)
                powers = exponents[: len(self.layout.features[sample])]
                name = "mu" + "_".join(map(str, powers)) + self.sample_suffix(sample)
                return Input("m", f"[{sample}].moment[{self.layout.index[exponents]}]", name)
            case symbols.Size(sample):
                return Input("m", f"[{sample}].n", "n" + self.sample_suffix(sample))
            case symbols.Parameter(name):
                return Input("p", f"[{list(self.functional.parameters).index(name)}]", f"p_{name}")
            case symbols.Variable(name, sample):
                position = self.functional.samples[sample].index(name)
                return Input("row", f"[{position}]", f"row_{name}")
            case symbols.Deviation(feature):
                name = "h" + self.feature_suffix(feature)
                return Input("row", f"[{self.layout.position(feature)}]", name)
            case symbols.Term(name):
                return Input("e", f".{name}", "")
            case symbols.Argument(name):
                return Input(name, "", "")
        raise TypeError(f"generated code cannot read {leaf}")
