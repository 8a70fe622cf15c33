"""The results that a request offers, as the templates print them: from the records of `parts`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..graph import options as the
from ..graph.options import Allows, Option, Value
from ..graph.parts import PARTS, results_in
from .exports import type_of

_TYPES = {Allows.CHOICE: "str", Allows.ORDER: "int", Allows.LEVEL: "float", Allows.NUMBER: "float"}


class OfferedOption:
    """An option, with those of its values that the request has."""

    def __init__(self, option: Option, parts: Sequence[str], prefix: str) -> None:
        self.name, self.field, self.c_argument = option.name, option.field, option.c_argument
        self.least = option.least
        self.picks_formula = option.picks_formula
        self.default = option.default
        self.allows, self.type = option.allows.name, _TYPES[option.allows]
        self.values = [v for v in option.values if not v.part or v.part in parts]
        self.absent = [value for value in option.values if value not in self.values]
        # Its default, in each language.
        self.in_python = self.in_c = "" if option.default is None else json.dumps(option.default)
        if isinstance(option.default, str):
            self.in_c = f"{prefix}_{option.default.upper().replace('-', '_')}"
        if option is the.ORDER_OF_BIAS:
            self.in_python, self.in_c = "ORDER", f"{prefix}_ORDER"


class Special(NamedTuple):
    """A value of an option, for which the result needs other moments."""

    option: OfferedOption
    in_c: str
    degree: int


class OfferedResult:
    """`degrees` are those of one statistic, which only its C needs."""

    def __init__(
        self,
        name: str,
        parts: Sequence[str],
        prefix: str = "",
        samples: int = 1,
        degrees: Any = None,
    ) -> None:
        record = self.record = results_in([name])[name]
        self._parts, self._degrees = parts, degrees
        self.name, self.fields, self.type = name, record.fields, type_of(name, record)
        self.with_sizes, self.width = record.with_sizes, record.width(samples)
        self.options = [OfferedOption(each, parts, prefix) for each in record.options]
        self.implied = [OfferedOption(each, parts, prefix) for each in self._implied()]
        self.usual = [each for each in self.options + self.implied if each.picks_formula]
        self.order = next((each for each in self.options if each.allows == "ORDER"), None)
        self.doc = " ".join([record.doc, *(v.doc for o in self.options for v in o.values if v.doc)])

    @property
    def doc_in_c(self) -> str:
        text = self.doc.partition("\n\n")[0]
        for option in self.options:
            text = text.replace(f"`{option.name}`", option.c_argument)
        return text

    @property
    def question(self) -> Value:
        names = [field.name for field in self.fields] + ["each n"] * bool(self.with_sizes)
        return Value(f"ask_{self.name}", self.record.code, ", ".join(names))

    def _implied(self) -> Iterator[Option]:
        """Results with limits share their routines, so each reads the options of the others."""
        fields = {option.field for option in self.record.options}
        for other in results_in(part for part in self._parts if part in PARTS).values():
            if "expansion" in {*self.record.formulas} & {*other.formulas}:
                yield from (o for o in other.options if o.picks_formula and o.field not in fields)
                fields.update(option.field for option in other.options)

    @property
    def specials(self) -> list[Special]:
        values = ((option, value) for option in self.options for value in option.values)
        return [
            Special(o, v.in_c, self._degrees[v.name][0]) for o, v in values if v.order is not None
        ]


def offered_results(parts: Sequence[str], *facts: Any) -> dict[str, OfferedResult]:
    names = results_in(part for part in parts if part in PARTS)
    return {name: OfferedResult(name, parts, *facts) for name in names}


def query_fields(parts: Sequence[str], prefix: str = "") -> list[OfferedOption]:
    """Where two options share a field, it has the released one's default."""
    offered = {
        option.field: option for part in parts if part in PARTS for option in PARTS[part].options
    }
    fields = {option.field: option for option in the.RELEASED if option.field in offered}
    return [OfferedOption(option, parts, prefix) for option in (fields | offered | fields).values()]


def choices(parts: Sequence[str]) -> dict[str, list[Value]]:
    """The values of every choice, by its field."""
    return {
        option.field: [value for value in option.values if not value.part or value.part in parts]
        for part in PARTS.values()
        for option in part.options
        if option.values
    }
