"""A spec's keys, checked. This module is on the path of a cached `compile`, so it stays light."""

import keyword
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Integral, Real
from typing import Any

from ..errors import SpecError
from ..graph.parts import OF_OUTPUTS, PARTS, in_order
from ..graph.variables import Declared, columns_of
from . import limits
from .diagnostics import printable, suggestion

_OF_EQUATIONS = ("unknowns", "equations", "minimize", "start")
KEYS = (
    "name", "doc", "variables", "samples", "functional", "order", "only", "bounds", "parameters",
    "define", "outputs", "expects", *_OF_EQUATIONS,
)  # fmt: skip

FORM = "_form"  # the key of a spec that is written for the outputs of another
EFFECTS = "_effects"  # that by which `momentc.run` says what each effect does to the regressors
RANKED = ("rank", "cumulative", "quantile", "median")
RANKS = re.compile(rf"\b({'|'.join(RANKED)})\s*\(")

# Variables and parameters become arguments of the generated functions, beside these.
_OPTIONS = frozenset(
    ("alternative", "axis", "by", "fweights", "level", "method", "min_periods", "nan_policy",
     "null", "order", "self", "window", "workers")
)  # fmt: skip
# NAME.h would hide these from NAME.c, once its folder is on the include path.
_HEADERS = frozenset(("float", "math", "stddef", "stdint", "stdlib", "string"))
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_SET = re.compile(r"(\w+) *\[ *([1-9][0-9]{0,3}) *\]")
_FOLLOWER = re.compile(r"(\w+) *\[ *([A-Za-z]\w*) *\]")  # as wide as a variable


@dataclass(frozen=True)
class Spec:
    origin: str  # where it came from, for messages
    name: str
    doc: str
    functional: str  # empty if it has `outputs`
    samples: tuple[tuple[str, ...], ...]  # as declared, such as `q[10]`; outputs may declare none
    order: int
    only: tuple[str, ...]  # empty for every part that can be afforded
    bounds: tuple[float, float]
    parameters: Mapping[str, float]
    define: Mapping[str, str]
    outputs: Mapping[str, str] = field(default_factory=dict)
    is_form: bool = False
    unknowns: tuple[str, ...] = ()  # as declared: `a`, `b[5]`, or `b[x]` for one to a column of x
    equations: tuple[str, ...] = ()
    minimize: str = ""
    start: Mapping[str, str] = field(default_factory=dict)
    expects: Mapping[str, str] = field(default_factory=dict)  # the warning, by its condition
    effects: Sequence[Sequence[Mapping[str, str]]] = ()  # as in effects.py, but in text

    @property
    def variables(self) -> list[str]:
        return [Declared.of(text).name for sample in self.samples for text in sample]

    @property
    def columns(self) -> tuple[tuple[str, ...], ...]:
        return tuple(map(columns_of, self.samples))

    @property
    def is_ranked(self) -> bool:
        texts = self.functional, *self.outputs.values(), *self.define.values()
        return not self.unknowns and any(map(RANKS.search, texts))

    @property
    def is_system(self) -> bool:
        """Whether it is fitted to the rows as a whole, as equations and ranks are."""
        return bool(self.unknowns) or self.is_ranked

    def table(self) -> dict[str, Any]:
        """The keys from which `checked` gives this spec again."""
        implied = ["variables", "functional" if self.outputs else "outputs"]
        optional = "only", "samples", "expects", *_OF_EQUATIONS
        implied += [key for key in optional if not getattr(self, key)]
        found = {key: getattr(self, key) for key in KEYS if key not in implied}
        found |= {EFFECTS: self.effects} if self.effects else {}
        return found | {FORM: True} if self.is_form else found


def checked(table: Mapping[str, Any], origin: str, default_name: str = "statistic") -> Spec:
    return _Checker(table, origin).spec(default_name)


def _shown(value: object) -> str:
    try:
        text = printable(repr(value))
    except ValueError:  # an integer too long to print
        return "a number of that size"
    return text if len(text) <= 60 else text[:57] + "..."


class _Checker:
    def __init__(self, table: Mapping[str, Any], origin: str) -> None:
        self.table = table
        self.origin = origin
        self.declared: dict[str, str] = {}
        self.is_solved = any(key in table for key in _OF_EQUATIONS)

    def error(self, key: str, message: str) -> SpecError:
        return SpecError(f"{self.origin}: {printable(key)[:80]}: {message}")

    def spec(self, default_name: str) -> Spec:
        for key in self.table:
            if key not in (*KEYS, FORM, EFFECTS):
                hint = suggestion(key, KEYS) or f"; the keys are {', '.join(KEYS)}"
                if isinstance(named := self.table.get("parameters"), dict) and key in named:
                    hint = "; it is a parameter: set it in `parameters`, or give it to each call"
                raise self.error(key, f"unknown key{hint}")
        if "functional" in self.table and "outputs" in self.table:
            raise self.error("outputs", "give either functional or outputs, not both")
        if not ("functional" in self.table or "outputs" in self.table or self.is_solved):
            nested = [t for t in self.table.values() if isinstance(t, dict) and "functional" in t]
            hint = "; move it above the first [table] heading" if nested else ""
            raise self.error("functional", f"this key is required{hint}")
        spec = Spec(
            origin=self.origin,
            name=self.identifier("name", self.table.get("name", default_name)),
            doc=self.text("doc", self.table.get("doc", "")).strip(),
            functional=self.text("functional", self.table.get("functional", "")),
            samples=self.samples(),
            order=self.order(),
            only=self.only(),
            bounds=self.bounds(),
            parameters=self.parameters(),
            define={
                self.declare("define", name): self.expression(f"define.{name}", text)
                for name, text in self.subtable("define").items()
            },
            outputs=self.outputs(),
            expects={
                self.text("expects", condition): self.text(f"expects.{condition}", words)
                for condition, words in self.subtable("expects").items()
            },
            is_form=FORM in self.table,
            effects=self.table.get(EFFECTS, ()),
            **self.equations() if self.is_solved else {},
        )
        texts = [spec.doc, spec.functional, *spec.define.values(), *spec.outputs.values()]
        texts += [
            *spec.equations,
            spec.minimize,
            *spec.start.values(),
            *chain(*spec.expects.items()),
        ]
        if sum(map(len, texts)) > limits.SPEC_BYTES:
            raise self.error(
                "functional",
                f"the spec is longer than the limit of {limits.SPEC_BYTES} characters; shorten it",
            )
        return spec

    def text(self, key: str, value: object) -> str:
        if not isinstance(value, str):
            raise self.error(key, f"must be a string in quotes, not {_shown(value)}")
        return value

    def expression(self, key: str, value: object) -> str:
        return repr(self.number(key, value)) if isinstance(value, Real) else self.text(key, value)

    def number(self, key: str, value: object, *, finite: bool = True) -> float:
        if isinstance(value, Real) and not isinstance(value, bool):
            try:
                if math.isfinite(value) or not (finite or math.isnan(value)):
                    return float(value)
            except OverflowError:
                pass
        raise self.error(key, f"must be a {'finite ' * finite}number, not {_shown(value)}")

    def identifier(self, key: str, name: object) -> str:
        if not isinstance(name, str) or not _IDENTIFIER.fullmatch(name):
            rule = "start with a letter, and use only ASCII letters, digits and '_'"
            raise self.error(key, f"{_shown(name)} cannot be a name: {rule}")
        if key == "name" and name.lower() in _HEADERS:
            raise self.error(key, f"'{name}' would hide the C header {name}.h; choose another")
        if len(name) > limits.NAME_LENGTH:
            raise self.error(key, f"{_shown(name)} has over {limits.NAME_LENGTH} characters")
        return name

    def declare(self, key: str, candidate: object) -> str:
        name = self.identifier(key, candidate)
        if name in self.declared:
            raise self.error(key, f"'{name}' is already declared, in {self.declared[name]}")
        is_argument = key not in ("define", "unknowns")
        if is_argument and keyword.iskeyword(name):
            raise self.error(key, f"'{name}' is a Python keyword; rename it, say to '{name}_'")
        if is_argument and name in _OPTIONS:
            hint = "; if you meant the spec's key, move it above the first [table] heading"
            raise self.error(
                key,
                f"'{name}' is an option of the generated functions; rename it"
                + hint * (name in KEYS and key == "parameters"),
            )
        self.declared[name] = key
        return name

    def subtable(self, key: str) -> Mapping[Any, Any]:
        value = self.table.get(key, {})
        if not isinstance(value, Mapping):
            raise self.error(key, f"must be a table of name = value, not {_shown(value)}")
        return value

    def items(self, key: str, value: object, most: int, example: str) -> list[Any]:
        if not isinstance(value, list | tuple) or not value:
            raise self.error(key, f"must be a list such as {example}, not {_shown(value)}")
        if len(value) > most:
            raise self.error(key, f"{len(value)} entries are over the limit of {most}; use fewer")
        return list(value)

    def outputs(self) -> dict[str, str]:
        given = self.subtable("outputs")
        if "outputs" in self.table and not (given or self.is_solved):
            raise self.error("outputs", "must be a table of one or more name = expression")
        for name, text in given.items():
            if not isinstance(name, str) or not isinstance(text, str):
                hint = "; move the spec's own keys above [outputs]" * (name in KEYS)
                raise self.error(_shown(name), f"an output's name and expression are text{hint}")
        return dict(given)

    def equations(self) -> dict[str, Any]:
        """The fields of a spec whose statistic is solved for."""
        if "unknowns" not in self.table:
            raise self.error("unknowns", "this key is required: list what the equations solve for")
        if ("equations" in self.table) == ("minimize" in self.table):
            raise self.error("unknowns", "they need either equations or minimize, and not both")
        names = self.items("unknowns", self.table["unknowns"], limits.UNKNOWNS, '["a", "b[5]"]')
        given = self.table.get("equations", [""])
        texts = self.items("equations", given, limits.UNKNOWNS, '["mean(x - a)"]')
        found = {
            "unknowns": tuple(map(self.unknown, names)),
            "equations": tuple(self.text("equations", text) for text in texts),
            "minimize": self.text("minimize", self.table.get("minimize", "")),
        }
        start, known = {}, [name for name, key in self.declared.items() if key == "unknowns"]
        for name, value in self.subtable("start").items():
            if name not in known:
                hint = suggestion(str(name), known)
                raise self.error("start", f"{_shown(name)} is not among the unknowns{hint}")
            start[name] = self.expression(f"start.{name}", value)
        return found | {"start": start} | ({"equations": ()} if "minimize" in self.table else {})

    def unknown(self, text: object) -> str:
        if not (isinstance(text, str) and (match := _FOLLOWER.fullmatch(text))):
            return self.variable("unknowns", text)
        if self.declared.get(match[2]) not in ("variables", "samples"):
            raise self.error("unknowns", f"{_shown(text)} needs a variable '{match[2]}'")
        return f"{self.declare('unknowns', match[1])}[{match[2]}]"

    def samples(self) -> tuple[tuple[str, ...], ...]:
        is_table = "outputs" in self.table and not self.is_solved
        if is_table and not {"samples", "variables"} & {*self.table}:
            return ()
        if "samples" not in self.table:
            key, example, samples = "variables", '["x", "y"]', [self.table.get("variables", ["x"])]
        elif "variables" in self.table:
            raise self.error("samples", "give either samples or variables, not both")
        else:
            key, example = "samples", '[["x"], ["y"]]'
            samples = self.items(key, self.table[key], limits.SAMPLES, example)
        # The limits hold for each output alone.
        limit = limits.COLUMNS_OF_OUTPUTS if is_table else limits.COLUMNS
        variables = limit if is_table else limits.VARIABLES
        found = tuple(
            tuple(self.variable(key, n) for n in self.items(key, names, variables, example))
            for names in samples
        )
        if (most := max(len(columns_of(sample)) for sample in found)) > limit:
            raise self.error(key, f"{most} columns are over the limit of {limit}; use fewer")
        return found

    def variable(self, key: str, text: object) -> str:
        if not isinstance(text, str) or "[" not in text:
            return self.declare(key, text)
        if not (match := _SET.fullmatch(text)):
            raise self.error(
                key, f"{_shown(text)} is no set of columns: write its width as in q[10]"
            )
        return f"{self.declare(key, match[1])}[{match[2]}]"

    def order(self) -> int:
        order = self.table.get("order", 1 if self.is_solved else 3)
        if not isinstance(order, Integral) or isinstance(order, bool) or int(order) < 0:
            raise self.error("order", f"must be a whole number, 0 or more, not {_shown(order)}")
        if self.is_solved and int(order) > 1:
            raise self.error("order", "is at most 1 in a spec of equations; lower it")
        if int(order) > limits.ORDER:
            raise self.error("order", f"is above the limit of {limits.ORDER}; lower it")
        return int(order)

    def only(self) -> tuple[str, ...]:
        given = self.table.get("only")
        if given is None:
            return ()
        names = given.replace(",", " ").split() if isinstance(given, str) else given
        if not isinstance(names, list | tuple | set | frozenset) or not names:
            raise self.error("only", f'must be a list such as ["estimate"], not {_shown(given)}')
        for name in names:
            if not isinstance(name, str) or name not in (*PARTS, *OF_OUTPUTS):
                known = (*PARTS, *OF_OUTPUTS)
                hint = suggestion(str(name), known) or f"; the parts are {', '.join(known)}"
                raise self.error("only", f"{_shown(name)} is not a part{hint}")
        return in_order(names)

    def bounds(self) -> tuple[float, float]:
        given = self.items("bounds", self.table.get("bounds", [-math.inf, math.inf]), 2, "[0, inf]")
        ends = [self.number("bounds", end, finite=False) for end in given]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self.error("bounds", f"must be [low, high] with low < high, not {_shown(given)}")
        return ends[0], ends[1]

    def parameters(self) -> dict[str, float]:
        given = self.subtable("parameters")
        if len(given) > limits.PARAMETERS:
            raise self.error("parameters", f"are over the limit of {limits.PARAMETERS}; use fewer")
        return {
            self.declare("parameters", name): self.number(f"parameters.{name}", value)
            for name, value in given.items()
        }
