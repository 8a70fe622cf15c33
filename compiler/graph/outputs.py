"""What the front end hands on of a spec of several outputs, beside the spec of each form."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, NamedTuple

from .expectations import Expectation
from .variables import columns_of

SLOT = re.compile(r"\bc(\d)_(\d+)\b")  # a form's variable: its sample and its place, from 1


class Binding(NamedTuple):
    """One output: its form, and what it gives to that. Each number is a place in the spec."""

    name: str
    form: int
    samples: tuple[int, ...]  # that it reads
    slots: tuple[tuple[int | tuple[int, ...], ...], ...]  # in each: a column, or those of a set
    parameters: tuple[int, ...]

    def columns(self, sample: int) -> list[int]:
        return [k for own in self.slots[sample] for k in (own if isinstance(own, tuple) else [own])]

    def in_places(self, feature: str) -> str:
        """A text that is the same for one function of the same columns, whatever their slots."""
        text = SLOT.sub(lambda m: f"#{self.slots[int(m[1]) - 1][int(m[2]) - 1]}", feature)
        return re.sub(r"\bp(\d+)\b", lambda m: f"${self.parameters[int(m[1]) - 1]}", text)


@dataclass(frozen=True)
class Outputs:
    name: str
    doc: str
    keys: Mapping[str, Any]  # of the spec
    declared: tuple[tuple[str, ...], ...]
    parameters: Mapping[str, float]
    only: tuple[str, ...]
    formulas: Sequence[str]  # the functional of each form
    outputs: Sequence[Binding]
    expects: Sequence[Expectation] = ()

    @property
    def samples(self) -> tuple[tuple[str, ...], ...]:
        return tuple(map(columns_of, self.declared))

    def in_own_names(self, output: Binding, text: str) -> str:
        """A text of the output's form, with the spec's columns and parameters for its slots."""

        def column(slot: re.Match[str]) -> str:
            sample = int(slot[1]) - 1
            names = self.samples[output.samples[sample]]
            own = output.slots[sample][int(slot[2]) - 1]
            return names[own] if isinstance(own, int) else names[own[0]].partition("[")[0]

        def parameter(slot: re.Match[str]) -> str:
            return [*self.parameters][output.parameters[int(slot[0][1:]) - 1]]

        return re.sub(
            rf"{SLOT.pattern}|\bp\d+\b", lambda m: column(m) if m[1] else parameter(m), text
        )

    @property
    def identity(self) -> str:
        """Which a saved state carries."""
        each = [(self.formulas[output.form], *output[2:]) for output in self.outputs]
        return sha256(json.dumps([self.declared, each]).encode()).hexdigest()[:32]
