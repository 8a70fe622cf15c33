"""What `momentc run` is asked to summarise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType

from ..graph.variables import Declared


@dataclass(frozen=True)
class Request:
    module: ModuleType
    declared: Sequence[Sequence[Declared]]  # the variables of each sample
    parameters: Mapping[str, float]
    level: float
    files: Sequence[str]  # one for each sample, or else they are pooled
    columns: Mapping[str, str]  # by variable, with each set written out
    by: Sequence[str]
    split: str | None
    split_values: Sequence[str]  # one for each sample, or none
    roles: Mapping[str, str]  # the column of each that is given
    part: str  # of the module, that takes such rows: grouped, clustered, weighted or timeseries

    @property
    def variables(self) -> list[list[str]]:
        return [[name for each in sample for name in each.columns] for sample in self.declared]
