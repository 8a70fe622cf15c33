"""What the database must sum for some outputs, and what those sums are called."""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import combinations_with_replacement, groupby
from typing import NamedTuple

from ..building.kernel import Kernel
from ..graph.logic import where
from ..graph.node import Node
from ..tables.checks import Check
from ..tables.fits import Modules
from ..tables.frames import Indicator, sources_of
from ..tables.outputs import Output, Outputs
from ..tables.question import NeedsRows, Question, listed
from ..tables.summed_rows import check_question, degree_for, samples_to_sum
from ..tables.written import Written
from .source import Columns, LiveColumns

Monomial = tuple[int, ...]  # places among a block's features, sorted, with repeats for powers
_OURS = re.compile(  # every name that the query gives to a column
    r"(?i)[tx]\d+|(s\d+|no_key|momentc)_.*[^_]|momentc|row_count|weight(_sum|_faults)?|fpc|inf"
)
PARTS_OF_CENTRE = ("whole", "fraction", "spread")
_MOST_PRODUCTS = 1000  # across outputs; with more, simultaneous lines are taken for independent
TOO_MANY_PRODUCTS = "the covariance of so many outputs needs the rows, or a cluster"


class Feature(NamedTuple):
    node: Node
    names: Mapping[str, str | float]  # the column or number of each name in it
    title: str


@dataclass
class Block:
    """Features of the rows that have all of some columns, and the products of them to sum."""

    name: str
    size: str  # the column with the number of its rows, or their weight
    columns: dict[str, None] = field(default_factory=dict)
    features: dict[str, Feature] = field(default_factory=dict)  # by their text
    monomials: set[Monomial] = field(default_factory=set)
    outputs: dict[str, None] = field(default_factory=dict)
    has_conditions: bool = False  # so a row needs no more of its columns than its features do
    filter: Feature | None = None  # 0 in a row to leave out

    def of_feature(self, place: int) -> str:
        return f"{self.name}_{letters(place)}"

    def of_sum(self, monomial: Monomial) -> str:
        powers = (f"{letters(place)}{len([*each])}" for place, each in groupby(monomial))
        return f"{self.name}_{''.join(powers)}"

    @property
    def sums(self) -> list[Monomial]:
        return sorted(filter(None, self.monomials), key=lambda each: (len(each), each))


def letters(place: int) -> str:
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("a") + place % 26)


class Term(NamedTuple):
    """Of a row's influence. It is 0 in a row that the block leaves out."""

    block: Block
    monomial: Monomial


def name_of_product(a: Term, b: Term) -> str:
    if a.block is not b.block:
        names = (term.block.of_sum(term.monomial) + "one" * (not term.monomial) for term in (a, b))
        return "_by_".join(sorted(names))
    monomial = tuple(sorted(a.monomial + b.monomial))
    return a.block.of_sum(monomial) if monomial else a.block.size


class Reading(NamedTuple):
    """Where one sample of a module finds its features and moments, in its own order."""

    block: Block
    features: list[int]
    monomials: list[Monomial]


class Plan:
    """`together` gives all outputs one block, and so is right only if no row lacks a value."""

    def __init__(
        self, written: Written, question: Question, columns: Columns, *, together: bool = False
    ) -> None:
        self.question, self.columns, self.together = question, columns, together
        self.has_units = question.part != "grouped"
        roles = question.roles
        check_question(question, has_equations=bool(written.spec and written.spec.unknowns))
        self.outputs = Outputs(written, question, columns)
        self.modules = Modules(question, 0, of_sums=True)
        self.weights = next(
            (listed(roles[r])[0] for r in ("weights", "fweights") if r in roles), None
        )
        self.keys = aliases_of(question)
        self.numbers: dict[Hashable, str] = {}  # the query's name for each column that is summed
        self._blocks: dict[Hashable, Block] = {}
        for output, sample in samples_to_sum(
            self.outputs,
            self.modules,
            as_states=not self.has_units,
            of_arms=isinstance(columns, LiveColumns),
        ):
            block, _, monomials = self.reading(output, sample)
            block.monomials.update(monomials)
            block.outputs[output.name] = None
        self.checks = {
            f"momentc_check_{k}": self._failing(c) for k, c in enumerate(self.outputs.checks)
        }
        self.terms = self._terms() if question.needs_correlation and not self.has_units else []
        self.products: dict[str, tuple[Term, Term]] = {}
        if len(self.terms) ** 2 <= 2 * _MOST_PRODUCTS:
            for a, b in combinations_with_replacement(self.terms, 2):
                if a.block is b.block:
                    a.block.monomials.add(tuple(sorted(a.monomial + b.monomial)))
                else:
                    self.products[name_of_product(a, b)] = a, b
        elif question.needs_covariance:
            raise NeedsRows(TOO_MANY_PRODUCTS)

    def _failing(self, check: Check) -> Feature | None:
        """Returns what is 1 in a row where it fails. A printed query checks nothing."""
        expectation, columns, params = check
        if expectation.means or not isinstance(self.columns, LiveColumns):
            return None
        names = {k: self._number(column) for k, column in columns.items()}
        return Feature(where(expectation.fails, 1, 0), {**names, **params}, expectation.text)

    def _number(self, column: Hashable) -> str:
        return self.numbers.setdefault(column, f"x{len(self.numbers) + 1}")

    def _terms(self) -> list[Term]:
        found = {}
        for output in self.outputs.of_an_arm if self.question.covariates else self.outputs.asked:
            module = self.modules.of(output)
            for sample, places in enumerate(Kernel(module).stat.coordinate_moments):
                block, _, monomials = self.reading(output, sample)
                for own in monomials:
                    if any(Counter(own) <= Counter(monomials[k]) for k in places):
                        found[block.name, own] = Term(block, own)
        return list(found.values())

    @property
    def read(self) -> dict[str, Hashable]:
        """The columns that are read as numbers, by the query's names for them."""
        found = {name: column for column, name in self.numbers.items()}
        roles = {"weight": listed(self.weights), "fpc": listed(self.question.roles.get("fpc"))}
        return found | {name: columns[0] for name, columns in roles.items() if columns}

    def required(self) -> Iterator[str]:
        """The columns of an exported result that must be there, besides its keys."""
        yield from ("row_count", "momentc_third", "momentc_unread", "momentc_rows")
        yield from {"fpc"} & {*self.read}
        yield from ("weight_sum", "weight_faults") * (self.weights is not None)
        for block in self.blocks:
            yield from (block.size, *(f"{block.name}_{k}" for k in ("rows", "omitted", "fault")))
            for feature in map(block.of_feature, range(len(block.features))):
                yield from (f"{feature}_{part}" for part in PARTS_OF_CENTRE)
            yield from map(block.of_sum, block.sums)

    def width(self, blocks: Sequence[Block]) -> int:
        """No step of the query for these has more columns."""
        own = sum(len(block.sums) + 3 * len(block.features) + 4 for block in blocks)
        return 2 * len(self.keys) + 8 + own + len(self.products)

    @property
    def blocks(self) -> list[Block]:
        return list(self._blocks.values())

    @property
    def identity(self) -> str:
        """Of what is summed. A contrast, a level and the outputs' names do not enter."""
        outputs = [[o.analysed.identity, o.samples, o.params] for o in self.outputs.of_an_arm]
        features = [[*block.features] for block in self.blocks]
        return sha256(json.dumps([outputs, features]).encode()).hexdigest()[:16]

    def reading(self, output: Output, sample: int) -> Reading:
        features = dict(self._features(output, sample))
        columns = [self.numbers[column] for column in output.columns(sample)]
        name = f"s{len(self._blocks) + 1}"
        block = Block(name, f"{name}_rows" if self.weights is None else f"{name}_weight")
        key = self.together or (frozenset(columns), frozenset(features))
        block = self._blocks.setdefault(key, block)
        block.columns |= dict.fromkeys(columns)
        block.features |= features
        block.has_conditions |= output.has_conditions
        if condition := output.analysed.filters.get(sample):
            block.filter = next(iter(features.values()))._replace(node=condition)
        kernel = Kernel(self.modules.of(output))
        stat = kernel.stat
        places = [[*block.features].index(text) for text, _ in self._features(output, sample)]
        places += places[:1] * (stat.width - len(places))
        monomials = [
            tuple(sorted(f for f, power in zip(places, powers, strict=True) for _ in range(power)))
            for powers in stat.exponents[: stat.counts[degree_for(self.question, kernel)]]
        ]
        return Reading(block, places, monomials)

    def _features(self, output: Output, sample: int) -> Iterator[tuple[str, Feature]]:
        functional = output.analysed
        columns = dict(zip(functional.samples[sample], output.columns(sample), strict=True))
        params = {name: float(value) for name, value in output.params.items()}
        names = {name: self._number(column) for name, column in columns.items()}
        titles = {name: self._title(column) for name, column in columns.items()}
        for own in functional.features_of(sample):
            title = _renamed(own.text, titles | params)
            feature = Feature(functional.features[own], names | params, title)
            yield _renamed(own.text, feature.names), feature

    def _title(self, column: Hashable) -> str:
        if isinstance(column, Indicator):
            return f"{column.column}[{column.key}]"
        return " == ".join(map(str, sources_of(column)))


def aliases_of(question: Question) -> dict[Hashable, str]:
    """Each key keeps its name, unless the query has a column of that name, in either case."""
    found: dict[Hashable, str] = {}
    for key in question.keys_with_units:
        alias = str(key)
        while is_ours(alias) or alias.lower() in map(str.lower, found.values()):
            alias += "_"
        found[key] = alias
    return found


def is_ours(name: str) -> bool:
    return bool(_OURS.fullmatch(name))


def _renamed(text: str, names: Mapping[str, object]) -> str:
    return re.sub(r"\b[cp]\d\w*(\[\d+\])?", lambda name: str(names[name[0]]), text)
