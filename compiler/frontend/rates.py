"""Finds whether a statistic is one of rates, whose limits need no expansion."""

from collections.abc import Mapping
from itertools import permutations

from ..graph.core import Affine, Step
from ..graph.expectations import RATES
from ..graph.functional import Rate, Rates
from ..graph.functions import call
from ..graph.gradient import gradient
from ..graph.node import ONE, ZERO, Node, Op, factors_of, symbol, terms_of
from ..graph.symbols import Depends, Feature, Mean, Parameter, Variable
from ..graph.walk import postorder, substitute, symbols_in
from .bounds import range_of
from .conditions import reads_bare_columns, truth_table
from .core import outer_map
from .means import Means, unknowns_in
from .spec import Spec
from .translate import Translator

_Trials = dict[Node, tuple[Node, Node]]  # by a rate's symbol: its events and its trials, in a row


def rates_of(spec: Spec, translated: Translator) -> Rates | None:
    """Columns count as 0 or 1 only if the spec has the parameter that says when they are."""
    if not 0 < len(translated.expectations.features) <= 4 or not translated.has_only_means:
        return None
    translator = Translator(spec, translated.filters)
    translator.expectations = means = Means(translated.expectations.variables, 0)
    root = translator.root()
    of_rows = {mean: means.means[mean] for mean in unknowns_in(root)}
    if len(of_rows) > 4 or any(row.depends != Depends.ROW for row in of_rows.values()):
        return None
    needs_telling = reads_bare_columns(*of_rows.values())
    if (needs_telling and RATES not in spec.parameters) or not truth_table(*of_rows.values()):
        return None
    root, trials = _in_rates(root, of_rows)
    core, steps = _core(root, trials)
    if len(trials) == 2 and not _are_independent(*trials.values()):
        return None
    if core.op is Op.MUL and sorted(core.data) == [-1, 1] and {*core.args} == {*trials}:
        order, weights = [base for base, _ in sorted(factors_of(core), key=lambda f: -f[1])], []
    elif (order := [term for _, term in terms_of(core)]) and {*order} == {*trials}:
        weights = [weight for weight, _ in terms_of(core)]
    else:
        return None
    if len(order) > 2 or (weights[1:] and not all(isinstance(step, Affine) for step in steps)):
        return None
    raw, slopes = translated.expectations.raw, gradient(root)
    values = {rate: raw(events) / raw(tried) for rate, (events, tried) in trials.items()}
    rates = (
        Rate(r.data.feature.sample, values[r], raw(trials[r][1]), substitute(slopes[r], values))
        for r in order
    )
    is_told = symbol(Parameter(RATES)) if needs_telling else ONE
    return Rates((*rates,), (*weights,), (*steps,), is_told)


def _sample_of(row: Node) -> int:
    return symbols_in([row], Variable)[0].sample


def _in_rates(root: Node, of_rows: Mapping[Node, Node]) -> tuple[Node, _Trials]:
    """A mean over another is one rate, if its events are among the other's."""
    trials: _Trials = {}

    def rate_of(events: Node) -> Node:
        return symbol(Mean(Feature(_sample_of(events), len(trials), "rate")))

    for (top, events), (bottom, tried) in permutations(of_rows.items(), 2):
        is_within = (ONE, ZERO) not in (truth_table(events, tried) or ())
        if is_within and {top, bottom} <= {*unknowns_in(root)}:
            reduced = substitute(root, {top: (rate := rate_of(events)) * bottom})
            if bottom not in unknowns_in(reduced):
                root, trials[rate] = reduced, (events, tried)
    for mean in unknowns_in(root):
        rate = rate_of(of_rows[mean])
        root, trials[rate] = substitute(root, {mean: rate}), (of_rows[mean], ONE)
    signs = (node for node in postorder([root]) if node.data == "sign" and node.args[0] in trials)
    return substitute(root, dict.fromkeys(signs, ONE)), trials


def _core(root: Node, trials: _Trials) -> tuple[Node, list[Step]]:
    """Takes off the monotone maps whose coefficients are constants."""
    features = {rate.data.feature: call("ne", events, 0) for rate, (events, _) in trials.items()}
    steps = []
    while peeled := outer_map(root, lambda node: range_of(node, features, {})):
        if isinstance(peeled[0], Affine) and any(c.op is not Op.CONST for c in peeled[0]):
            break
        steps.append(peeled[0])
        root = peeled[1]
    if root.op is Op.ADD and (offset := root.data[0]):
        steps.append(Affine(ONE, ONE * offset))
        root -= offset
    return root, steps


def _are_independent(first: tuple[Node, Node], second: tuple[Node, Node]) -> bool:
    is_apart = _sample_of(first[0]) != _sample_of(second[0])
    return is_apart or (ONE, ONE) not in (truth_table(first[1], second[1]) or [(ONE, ONE)])
