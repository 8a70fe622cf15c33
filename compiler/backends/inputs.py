"""What each symbol is called in generated code, and where it is read from."""

from typing import NamedTuple

from ..graph import symbols
from ..graph.functional import Functional
from ..graph.moment_layout import Layout
from ..graph.variables import as_identifier


class Input(NamedTuple):
    source: str  # the routine's argument that holds it
    access: str  # what follows the argument: an index, a field
    name: str  # of the local that it is read into; empty if it is used in place


class Arguments:
    """The inputs of a rule that is the same for every spec."""

    def of(self, leaf: symbols.Symbol) -> Input:
        if isinstance(leaf, symbols.Argument):
            return Input(leaf.name, "", "")
        raise TypeError(f"generated code cannot read {leaf}")


class Inputs(Arguments):
    def __init__(self, functional: Functional, layout: Layout) -> None:
        self.functional = functional
        self.layout = layout

    def of(self, leaf: symbols.Symbol) -> Input:
        match leaf:
            case symbols.Mean(feature) | symbols.Tail(feature) | symbols.Scale(feature):
                field = type(leaf).__name__.lower()
                access = f"[{feature.sample}].{field}[{self.layout.position(feature)}]"
                return Input("m", access, field + self.functional.suffix_of(feature))
            case symbols.Central(monomial):
                k = self.layout.index[self.layout.exponents_of(monomial)]
                access = f"[{monomial[0].sample}].moment[{k}]"
                return Input("m", access, self.functional.name_of(monomial))
            case symbols.Size(sample):
                return Input("m", f"[{sample}].n", "n" + self.functional.sample_suffix(sample))
            case symbols.Fault(sample):
                return Input("m", f"[{sample}].fault", "")
            case symbols.Parameter(name):
                return Input("p", f"[{list(self.functional.parameters).index(name)}]", f"p_{name}")
            case symbols.Variable(name, sample):
                access = f"[{self.layout.columns[sample].index(name)}]"
                return Input("row", access, f"row_{as_identifier(name)}")
            case symbols.Observed(feature):
                return Input("row", f"[{self.layout.column(feature)}]", "")
        return super().of(leaf)
