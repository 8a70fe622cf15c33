"""The compiled module of each output, and how it is called."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from ..building.kernel import Kernel, Parameters
from ..building.loader import compile, compiled
from ..errors import SpecError
from ..graph.expectations import RATES
from ..runtime.shared.arguments import _unused_name
from .frames import Array
from .outputs import Output
from .question import Question

_SMALL = 3_000_000  # the values that NumPy gets through while a C compiler starts

Holders = list[tuple[Any, Array]]  # each has the results of these groups


class Modules:
    """Each has the parts that the question needs. `work` is about how many values they read."""

    def __init__(self, question: Question, work: float, *, of_sums: bool = False) -> None:
        self.backend = "numpy" if work <= _SMALL else None
        self._compiled: dict[str, ModuleType] = {}
        self._by_output: dict[tuple[Output, tuple[str, ...]], ModuleType] = {}
        self.only = ["summary", question.part]
        self.only += ["estimate", "stderr", "interval"] * (not question.has_defaults)
        self.only += ["estimate", "interval"] * question.needs_covariance
        self.only += ["jackknife"] * question.has_jackknife
        self.only += ["pvalue"] * (question.null is not None or question.compare is not None)
        self.only += ["influence"] * (question.needs_correlation and not of_sums)
        if of_sums:
            needs_units = question.part != "grouped" or question.needs_correlation
            self.only += ["grouped", *["clustered", "weighted"] * needs_units]

    def of(self, output: Output, *more: str) -> ModuleType:
        if (output, more) not in self._by_output:
            self._by_output[output, more] = self._with(
                [*dict.fromkeys([*self.only, *more])], output
            )
        return self._by_output[output, more]

    def _with(self, only: list[str], output: Output) -> ModuleType:
        if output.equations:
            return compiled(output.equations, self.backend)
        lacking = [
            part for part in only if part != "jackknife" and not hasattr(output.module, part)
        ]
        if (
            output.module
            and not lacking
            and not output.is_ranked
            and (output.is_opaque or _serves(output, only))
        ):
            return output.module
        if output.is_opaque:
            part = lacking[0] if output.module else "its functional"
            raise ValueError(f"the module lacks {part}, which this needs; give its spec instead")
        keys: dict[str, Any] = {"backend": self.backend, "only": None if output.is_ranked else only}
        keys |= output.spec_keys
        keys["parameters"] |= {RATES: 0.0} if output.must_be_told else {}
        if (request := repr([output.functional, keys])) not in self._compiled:
            try:
                self._compiled[request] = compile(f"({output.functional})", **keys)
            except SpecError as error:
                raise SpecError(output.blamed(error)) from None
        return self._compiled[request]

    def kernel(self, output: Output) -> tuple[Kernel, Parameters]:
        kernel = Kernel(module := self.of(output))
        return kernel, kernel.parameters(_parameters(module, output))


def _parameters(module: ModuleType, output: Output) -> Mapping[str, float]:
    told = output.told if RATES in module.PARAMETERS else {}
    return {**(output.own_params if module is output.module else output.params), **told}


def _serves(output: Output, only: list[str]) -> bool:
    """Whether the caller's own module does all that one compiled for the question would."""
    assert output.module
    misses_rates = output.must_be_told and RATES not in output.module.PARAMETERS
    return not ("jackknife" in only or misses_rates or Kernel.has_expectations(output.module))


def called(
    module: ModuleType,
    part: str,
    output: Output,
    data: Sequence[Array],
    options: Sequence[dict[str, Any]],
    **flags: bool,
) -> Any:
    """Calls a public function, given the options of each sample."""
    taken = {*module.VARIABLES, *module.PARAMETERS}
    given = {k: (*(o[k] for o in options),) if options[1:] else v for k, v in options[0].items()}
    keywords = {_unused_name(name, taken): value for name, value in (given | flags).items()}
    return getattr(module, part)(
        *data, **keywords, nan_policy="omit", **_parameters(module, output)
    )
