"""What a spec expects of its data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .node import Node
from .symbols import Depends

RATES = "momentc_rates"  # a parameter by which `momentc.run` says that all features are 0 or 1


class Expectation(NamedTuple):
    """Its nodes are of `Variable`s, and of `Unknown`s: any that are solved for, then its means."""

    text: str
    words: str  # of its warning
    sample: int
    columns: Sequence[str]  # of the sample
    variables: Sequence[str]  # those that it reads
    unknowns: int  # that the spec declares, if it reads any
    means: Sequence[Node]  # what each is the mean of
    fails: Node  # a flag, which no missing value sets

    def warning(self, names: Mapping[str, str] = {}) -> str:
        """Returns its text, with {} for the counts of rows. `names` are the variables' columns."""
        words = self.words.replace("{", "{{").replace("}", "}}")
        columns = ", ".join(names.get(name, name) for name in self.variables)
        columns = columns.replace("{", "{{").replace("}", "}}")
        where = f" in {{}} rows of {columns}" if self.fails.depends & Depends.ROW else ""
        return f"{words} ({self.text} fails{where})"
