"""The front end for ranks and quantiles: a function of the means of monomials, and of quantiles.

A rank is one more column of the row, and a quantile one more parameter, so the moments that hold
them are read as any others are.
"""

from collections import Counter
from fractions import Fraction
from itertools import product
from math import comb, prod

from ..errors import SpecError
from ..graph.budget import budget
from ..graph.equations import Quantile, Ranking, Ranks, System, Unknown, without
from ..graph.functions import Range, call
from ..graph.node import ONE, Node, Op, add, mul, symbol
from ..graph.symbols import Central, Depends, Feature, Mean, Monomial, Parameter, Variable
from ..graph.text import text_of
from ..graph.walk import postorder, substitute, symbols_in
from . import limits
from .analyse import fits_a_double
from .bounds import range_of
from .diagnostics import Source
from .equations import OutputsTranslator, each_column
from .expectation import Expectations
from .expects import expectations_of
from .spec import RANKED, Spec
from .syntax import Syntax
from .translate import Value

_USAGE = {
    "rank": "rank(e)",
    "cumulative": "cumulative(w, e)",
    "quantile": "quantile(e, p)",
    "median": "median(e)",
}


def analyse_ranks(spec: Spec) -> System:
    if len(spec.samples) > 1:
        remedy = "use compare in momentc.run, or a condition, as in median(y | arm == 1)"
        raise SpecError(f"{spec.origin}: samples: ranks and quantiles take one sample; {remedy}")
    for part in (part for part in spec.only if part in without(is_ranked=True)):
        raise SpecError(f"{spec.origin}: only: {without(is_ranked=True)[part]}")
    with budget(4 * limits.TRANSLATION_STEPS):
        return _Translator(spec).system()


class _Translator(OutputsTranslator):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.expectations = Expectations(spec.columns[0])
        self.rankings: dict[Ranking, Node] = {}
        self.quantiles: dict[Quantile, Node] = {}
        self.centres: dict[Feature, Node] = {}
        self.unknown_of: dict[Monomial | Node, Node] = {}  # by monomial, or by quantile

    def is_ranked(self, *nodes: Node) -> bool:
        return not {*self.rankings.values(), *self.quantiles.values()}.isdisjoint(postorder(nodes))

    def call(self, tree: Syntax, condition: Node = ONE) -> Value:
        if tree.word == "total":
            raise self.error("beside ranks and quantiles there is no total()", tree)
        if tree.word not in RANKED:
            return super().call(tree, condition)
        usage = _USAGE[tree.word]
        if len(tree.operands) != usage.count(",") + 1:
            raise self.error(f"{len(tree.operands)} argument(s) do not fit {usage}", tree)

        def build(args: list[Node]) -> Node:
            key = args[-1 if tree.word == "cumulative" else 0]
            is_of_data = not any(arg.depends & Depends.MOMENT for arg in args)
            if not (is_of_data and key.depends) or self.is_ranked(*args, condition):
                message = f"{usage} takes the data alone, with no moment, rank or quantile in it"
                raise self.error(message, tree)
            if tree.word in ("rank", "cumulative"):
                return self.ranking(tree.word, args)
            return self.quantile(tree, key, args[1] if args[1:] else ONE / 2, condition)

        return self.for_each_column(tree, build, [*map(self.node, tree.operands)])

    def ranking(self, word: str, args: list[Node]) -> Node:
        is_rank = word == "rank"
        ranking = Ranking(args[-1], ONE if is_rank else args[0], Fraction(1, 1 + is_rank))
        column = symbol(Variable(f"{word}({', '.join(map(text_of, args))})", 0))
        return self.rankings.setdefault(ranking, column)

    def quantile(self, tree: Syntax, key: Node, level: Node, condition: Node) -> Node:
        if level.depends or (level.op is Op.CONST and not 0 < level.data < 1):
            raise self.error("p must be a number or a parameter, above 0 and below 1", tree)
        masked = key if condition is ONE else call("masked", key, condition)
        parameter = symbol(Parameter(f"_quantile{len(self.quantiles) + 1}"))
        parameter = self.quantiles.setdefault(Quantile(masked, condition, level), parameter)
        self.facts[parameter] = range_of(key, {}, {})
        return parameter

    def require_data(self, tree: Syntax, what: str, args: list[Node]) -> None:
        if what not in ("min()", "max()", "abs()") and self.is_ranked(*args):
            message = f"{what} is not continuous in a rank or a quantile; use min, max or abs"
            raise self.error(message, tree)
        super().require_data(tree, what, args)

    def read(self, source: Source) -> Value:
        value = super().read(source)
        roots = (*map(self.in_unknowns, each_column(value)),)
        return roots if isinstance(value, tuple) else roots[0]

    def unknown(self, key: Monomial | Node) -> Node:
        return self.unknown_of.setdefault(key, symbol(Unknown(len(self.unknown_of))))

    def centre(self, feature: Feature) -> Node:
        return self.centres.setdefault(
            feature, symbol(Parameter(f"_centre{len(self.centres) + 1}"))
        )

    def in_unknowns(self, root: Node) -> Node:
        """Each monomial is about fixed centres, so a central moment is a binomial sum of them."""
        known = {q: self.unknown(q) for q in self.quantiles.values() if q in {*postorder([root])}}
        for mean in symbols_in([root], Mean):
            known[symbol(mean)] = self.centre(mean.feature) + self.unknown((mean.feature,))
        for central in symbols_in([root], Central):
            powers, terms = Counter(central.monomial), []
            for kept in product(*(range(power + 1) for power in powers.values())):
                monomial = (*Counter(dict(zip(powers, kept, strict=True))).elements(),)
                rest = (-self.unknown((f,)) for f in (powers - Counter(monomial)).elements())
                ways = prod(map(comb, powers.values(), kept))
                terms.append(ways * mul(rest) * (self.unknown(monomial) if monomial else ONE))
            known[symbol(central)] = add(terms)
        result = substitute(root, known)
        self.facts[result] = range_of(root, self.expectations.features, self.facts)
        return result

    def is_mapped(self, root: Node, inferred: Range, bounds: Range) -> bool:
        return any(abs(bound) < float("inf") for bound in bounds)

    def system(self) -> System:
        outputs, features = self.checked_outputs(), self.expectations.features
        monomials = [key for key in self.unknown_of if isinstance(key, tuple)]
        terms = [mul(features[f] - self.centre(f) for f in monomial) for monomial in monomials]
        read = {*postorder([*terms, *(k for k in self.unknown_of if isinstance(k, Node))])}
        quantiles = {q: leaf for q, leaf in self.quantiles.items() if leaf in read}
        unknowns = [*map(self.unknown, monomials), *map(self.unknown, quantiles.values())]
        if len(unknowns) > limits.UNKNOWNS:
            count = f"{len(unknowns)} moments and quantiles, and the limit is {limits.UNKNOWNS}"
            raise self.refusal("functional", f"beside ranks, this needs {count}; use fewer")
        if not all(map(fits_a_double, postorder([*terms, *(output.root for output in outputs)]))):
            raise self.refusal("functional", "a constant is beyond the range of a double")
        return System(
            columns=self.spec.columns[0],
            parameters=self.spec.parameters,
            unknowns=unknowns,
            equations=terms,
            outputs=outputs,
            has_outputs=self.has_outputs(outputs),
            expects=expectations_of(self.spec),
            ranks=Ranks(
                {ranking: leaf for ranking, leaf in self.rankings.items() if leaf in read},
                quantiles,
                {centre: features[feature] for feature, centre in self.centres.items()},
            ),
        )
