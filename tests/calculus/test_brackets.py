"""The chain rule itself, before any code is generated."""

from fractions import Fraction
from math import prod

import pytest
from catalogue_definitions import DEFINITIONS
from oracle import Oracle, mp
from support import reference_case

from momentc.calculus.engine import Engine
from momentc.calculus.notation import in_samples, parse_bracket
from momentc.frontend.analyse import analyse
from momentc.frontend.files import load
from momentc.graph.node import Op
from momentc.graph.symbols import Mean, Variable
from momentc.graph.walk import fold


def number(value):
    return mp.mpf(Fraction(value).numerator) / Fraction(value).denominator


def evaluate(root, leaf):
    def combine(node, args):
        if node.op is Op.ADD:
            return number(node.data[0]) + mp.fdot(map(number, node.data[1]), args)
        if node.op is Op.MUL:
            return prod(arg ** number(power) for arg, power in zip(args, node.data, strict=True))
        if node.op is Op.CALL:
            return getattr(mp, node.data)(*args)
        return args[0] if args else number(node.data) if node.op is Op.CONST else leaf(node.data)

    return fold(root, combine)


def value_of(node, functional, columns):
    def deviations(feature):
        root = functional.features[feature]
        rows = range(len(columns[functional.samples[feature.sample][0]]))
        values = [evaluate(root, lambda v, i=i: mp.mpf(columns[v.name][i])) for i in rows]
        return sum(values) / len(values), [value - sum(values) / len(values) for value in values]

    def moment(leaf):
        assert not isinstance(leaf, Variable)
        if isinstance(leaf, Mean):
            return deviations(leaf.feature)[0]
        rows = list(zip(*(deviations(feature)[1] for feature in leaf.monomial), strict=True))
        return sum(map(prod, rows)) / len(rows)

    return evaluate(node, moment)


@pytest.mark.parametrize("index", range(6))
def test_reference_brackets(index):
    case = reference_case(index)
    keys = dict(case["spec"])
    functional = analyse(load(keys.pop("functional"), **keys))
    columns, engine = (
        dict(zip(functional.samples[0], case["data"], strict=True)),
        Engine(functional.output.root),
    )
    for text, expected in case["brackets"].items():
        found = value_of(engine.bracket(parse_bracket(text)), functional, columns)
        assert float(found) == pytest.approx(expected, rel=1e-14, abs=0), text


@pytest.mark.parametrize("text", ["12,23,13", "1,2,1122", "11^2,1", "112,2,1", "123^2", "1111122"])
@pytest.mark.parametrize("name", ["kurtosis", "correlation", "theil"])
def test_any_bracket_in_either_basis(name, text):
    (sample,), definition = DEFINITIONS[name]
    sample = {variable: column[:4] for variable, column in sample.items()}
    expected = Oracle(definition, sample).bracket(text)
    functional = analyse(load(name))
    engine = Engine(functional.output.root)
    for rule in (engine.split, engine.linear):
        found = value_of(rule.bracket(parse_bracket(text)), functional, sample)
        assert abs(found / expected - 1) < 1e-30


@pytest.mark.parametrize("samples", [(0, 1, 1), (1, 0, 1), (0, 0, 1)])
def test_labels_carry_their_sample(samples):
    data, definition = DEFINITIONS["cohens_d"]
    functional = analyse(load("cohens_d"))
    node = Engine(functional.output.root).bracket(in_samples(parse_bracket("1,2,13,23"), samples))
    found = value_of(node, functional, data[0] | data[1])
    assert abs(found / Oracle(definition, *data).bracket("1,2,13,23", samples) - 1) < 1e-30
