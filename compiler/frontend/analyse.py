"""The front end's entry: a checked spec becomes a `Functional`."""

from functools import cache

from ..errors import SpecError
from ..graph.budget import TooLarge, budget
from ..graph.expand import expand_if_short
from ..graph.functional import Functional, Output, Slope
from ..graph.functions import NONNEGATIVE
from ..graph.node import ONE, Node, Op, symbol
from ..graph.parts import OF_OUTPUTS
from ..graph.symbols import Central, Mean, Size
from ..graph.walk import fold, postorder, rebuild, symbols_in
from . import limits
from .bounds import intersection, range_of
from .core import core_of
from .expects import expectations_of
from .identity import identity_of
from .means import Means
from .rates import rates_of
from .spec import Spec, checked
from .translate import Translator


def analyse(spec: Spec, *, free_functions: bool = False, of_rows: bool = False) -> Functional:
    """`free_functions` admits f, g and h as unspecified smooth functions of moments.

    Only a statistic `of_rows`, and not of a law, may have totals or leave rows out.
    """
    if spec.is_ranked:
        raise SpecError(
            f"{spec.origin}: this takes a function of moments, with no rank or quantile"
        )
    if spec.unknowns:
        raise SpecError(f"{spec.origin}: this takes a function of moments, and not equations")
    if spec.outputs:
        raise SpecError(f"{spec.origin}: this takes one functional, and the spec has outputs")
    for part in (part for part in spec.only if part in OF_OUTPUTS):
        raise SpecError(f"{spec.origin}: only: {part} is a part of a spec with several outputs")
    with budget(limits.TRANSLATION_STEPS):
        filters = _filters(spec) if of_rows and "|" in repr([spec.functional, spec.define]) else {}
        translator = Translator(spec, filters, free_functions=free_functions)
        written = translator.root()
        rates = None if free_functions else rates_of(spec, translator)
        with translator.blaming(translator.tree):
            root = fold(written, _cancel_means)
    means = {*symbols_in([root], Mean)}
    used = {mean.feature for mean in means}
    used.update(feature for leaf in symbols_in([root], Central) for feature in leaf.monomial)
    features = {feature: translator.expectations.features[feature] for feature in sorted(used)}
    if not of_rows and any(feature.is_weight for feature in features):
        raise translator.error("a law has no total(); write its mean", translator.tree)
    counts = [
        symbol(Size(s)) * share
        for s, share in translator.shares.values()
        if {*symbols_in([share], Mean)} <= means
    ]
    counts += [symbol(Size(sample)) for sample in filters]
    for index, variables in enumerate(spec.samples):
        if not any(feature.sample == index for feature in features):
            message = f"this does not depend on the sample of {', '.join(variables)}"
            raise translator.error(message, translator.tree)
    if not all(map(fits_a_double, postorder([root, *features.values()]))):
        message = "a constant here is beyond the range of a double; lower its exponent"
        raise translator.error(message, translator.tree)
    bounds = intersection(
        spec.bounds, range_of(written, translator.expectations.features, translator.facts)
    )
    if bounds[0] > bounds[1]:
        raise SpecError(f"{spec.origin}: bounds: the functional never lies within them")
    definitions = {n: translator.trees[n] for n in translator.values if n in translator.trees}
    nodes = set(postorder([written]))
    pivots = tuple(p for p in dict.fromkeys(translator.pivots) if p.remaining in nodes)
    facts = translator.facts | {pivot.remaining: NONNEGATIVE for pivot in pivots}
    core = core_of(root, bounds, cache(lambda node: range_of(node, features, facts)))
    slopes = _slopes_of(root, translator.slopes)
    return Functional(
        name=spec.name,
        doc=spec.doc,
        source=spec.functional,
        definitions=spec.define,
        declared=spec.samples,
        samples=spec.columns,
        parameters=spec.parameters,
        order=spec.order,
        only=spec.only,
        features=features,
        output=Output(root, bounds, pivots, slopes, core, rates, (*counts,)),
        identity=identity_of(translator.tree, definitions, spec.samples),
        is_form=spec.is_form,
        filters=filters,
        expects=expectations_of(spec),
    )


def _filters(spec: Spec) -> dict[int, Node]:
    """Where all of a sample's moments have one condition, the other rows are simply left out.

    That keeps every digit, and needs no more moments than the statistic has without it.
    """
    translator = Translator(spec)
    translator.expectations = Means([name for sample in spec.columns for name in sample], 0)
    translator.root()
    alike = {s: [*kinds] for s, kinds in translator.conditions.items() if len(kinds) == 1}
    return {sample: condition for sample, (condition,) in alike.items() if condition is not ONE}


def analyse_unspecified(text: str) -> Node:
    """An expression such as `U*g(S)`, whose names are unspecified functionals."""
    spec = checked({"functional": text}, "<expression>")
    with budget(limits.TRANSLATION_STEPS):
        return Translator(spec, free_functions=True, free_names=True).root()


def _slopes_of(root: Node, written: list[Slope]) -> tuple[Slope, ...]:
    """Those that it still has, and whose residuals need no moment that would not be held."""
    nodes = set(postorder([root]))

    def is_held(leaf: Central) -> bool:
        return symbol(leaf) in nodes or leaf.monomial == leaf.monomial[:1] * 2

    return tuple(
        slope
        for slope in dict.fromkeys(written)
        if {slope.covariance, slope.variance} <= nodes
        and all(map(is_held, symbols_in([slope.residual_variance], Central)))
    )


def _cancel_means(node: Node, args: list[Node]) -> Node:
    """Multiply a sum out if that rids it of means, as in E(x^3) - 3 E(x) E(x^2) + 2 E(x)^3."""
    node = rebuild(node, args)
    if node.op is Op.ADD and symbols_in([node], Mean):
        try:
            with budget(5000):
                expanded = expand_if_short(node, 60)
        except TooLarge:
            return node
        if not symbols_in([expanded], Mean):
            return expanded
    return node


def fits_a_double(node: Node) -> bool:
    if node.op is Op.ADD:
        numbers = [node.data[0], *node.data[1]]
    else:
        numbers = [node.data] if node.op is Op.CONST else []
    return all(not number or 2.0**-1022 <= abs(number) < 2**1023 for number in numbers)
