"""A spec's `[expects]` as Python: a function of a row for each, and its record."""

from collections.abc import Iterator, Sequence

from ..graph import symbols
from ..graph.equations import Unknown
from ..graph.expectations import Expectation
from ..graph.routine import PARAMETERS, ROW, Case, Routine
from ..graph.variables import as_identifier
from .inputs import Arguments, Input
from .literals import Call, Code
from .program import Lowering
from .python_routines import Printer


class _Inputs(Arguments):
    def __init__(self, columns: Sequence[str], parameters: Sequence[str]) -> None:
        self.columns, self.parameters = columns, parameters

    def of(self, leaf: symbols.Symbol) -> Input:
        match leaf:
            case symbols.Variable("fweights"):
                return Input("row", "[-1]", "fweights")
            case symbols.Variable(name):
                return Input("row", f"[{self.columns.index(name)}]", f"row_{as_identifier(name)}")
            case Unknown(number):
                return Input("row", f"[{len(self.columns) + number}]", "")
            case symbols.Parameter(name):
                return Input("p", f"[{self.parameters.index(name)}]", f"p_{name}")
        return super().of(leaf)


def printed_expectations(
    expects: Sequence[Expectation], parameters: Sequence[str], printer: Printer
) -> Iterator[Call]:
    for k, expectation in enumerate(expects, 1):
        results = {str(j): node for j, node in enumerate([*expectation.means, expectation.fails])}
        doc = "Gives what a row adds to any means, and last whether the expectation fails there."
        routine = Routine(f"expectation_{k}", doc, [PARAMETERS, ROW], [Case(results)], divides=True)
        inputs = _Inputs(expectation.columns, parameters)
        printer.of_rows([Lowering([], inputs).with_callees(routine)])
        counts = expectation.sample, expectation.unknowns, len(expectation.means)
        function = Code(printer.names[f"_{routine.name}"])
        yield Call("_Expectation", [expectation.warning(), *counts, function])
