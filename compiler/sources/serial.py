"""The warning that a file's rows, which are taken for independent, are a series or a panel."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy

import numpy as np

from ..data.autocorrelation import Autocorrelation, warning
from ..data.table import Array
from ..tables.frames import joint, keys_of
from .file_keys import TextKeys, TypedKeys
from .splitting import Split


class Serial:
    """It follows each variable within each combination of some keys."""

    def __init__(self, samples: Sequence[Mapping[str, Hashable]], keys: Sequence[Hashable]) -> None:
        self.samples, self.keys, self.is_series = samples, keys, False
        self.groups: dict[tuple[int, ...], int] = {}
        self.series = [{variable: Autocorrelation() for variable in sample} for sample in samples]

    def update(self, numbers: Mapping[Hashable, Array], codes: Mapping[Hashable, Array]) -> None:
        columns = [keys_of(codes[name]) for name in self.keys]
        by_column, places = joint(columns) if columns else ([], 0)
        labels = (keys.labels[k].tolist() for keys, k in zip(columns, by_column, strict=True))
        met = [*zip(*labels, strict=True)] or [()]
        groups = np.array([self.groups.setdefault(key, len(self.groups)) for key in met])[places]
        for sample, series in zip(self.samples, self.series, strict=True):
            if values := {v: numbers[name] for v, name in sample.items() if name in numbers}:
                is_complete = ~np.isnan([*values.values()]).any(axis=0)
                kept = np.s_[:] if is_complete.all() else is_complete
                for variable, column in values.items():
                    series[variable].update(
                        column[kept], np.broadcast_to(groups, len(column))[kept]
                    )

    def warning(self, stores: Mapping[Hashable, TextKeys | TypedKeys]) -> str:
        columns, series = [stores[name] for name in self.keys], []
        split = columns.pop() if columns and isinstance(columns[-1], Split) else None
        for sample, by_variable in enumerate(self.series):
            for variable, serial in by_variable.items():
                if isinstance(split, Split):  # only its own rows count
                    is_own = [[key[-1]] == split.codes[sample:][:1] for key in self.groups]
                    serial = copy(serial)
                    serial.sums = serial.sums * is_own[: serial.sums.shape[1]]
                series.append((variable, serial))
        return warning(series, lambda group: [*map(_name, columns, [*self.groups][group])])


def _name(column: TextKeys | TypedKeys, code: int) -> str:
    return column.name_of(code)
