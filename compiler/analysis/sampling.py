"""The laws that `momentc simulate` draws from. Their text is parsed, and never evaluated."""

import ast
import math
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..extras import optional
from ..frontend.diagnostics import printable, suggestion
from .numeric import Array

_ALIASES = {
    "normal": "norm",
    "exponential": "expon",
    "lognormal": "lognorm",
    "binomial": "binom",
    "weibull": "weibull_min",
}
_JOINT = "multivariate_normal"


class BadLaw(ValueError):
    """The text names no law that fits the spec."""


def laws_for(
    texts: Sequence[str], samples: Sequence[Sequence[str]], columns: Mapping[str, str]
) -> list[Any]:
    """For each sample: a law for each variable, a joint law, or named columns of data.

    There is one text for all, one for each sample, or one for each variable.
    """
    variables = [name for sample in samples for name in sample]
    if len(texts) in (1, len(samples)):
        each = list(texts) * (len(samples) // len(texts))
        return [_sample_law(*pair, columns) for pair in zip(each, samples, strict=True)]
    if len(texts) != len(variables):
        raise BadLaw(
            f"give --dist once, once for each sample, or once for each of {', '.join(variables)}"
        )
    laws = dict(zip(variables, map(parse_law, texts), strict=True))
    if not all(hasattr(law, "dist") for law in laws.values()):
        raise BadLaw(f"{_JOINT} is the law of a whole sample; give --dist once for each sample")
    return [[laws[name] for name in sample] for sample in samples]


def _sample_law(text: str, variables: Sequence[str], columns: Mapping[str, str]) -> Any:
    if os.path.isfile(text):
        return _read(text, variables, columns)
    law = parse_law(text)
    if hasattr(law, "dist"):
        return [law] * len(variables)
    if law.dim != len(variables):
        raise BadLaw(f"the law has {law.dim} variables, and the sample has {', '.join(variables)}")
    return law


def parse_law(text: str) -> Any:
    """A frozen SciPy distribution, from the likes of "gamma(4, scale=1/2)"."""
    stats = optional("scipy.stats", "stats")
    shown = printable(text[:80])
    try:
        tree = ast.parse(text.strip(), mode="eval").body
        call = tree if isinstance(tree, ast.Call) else ast.Call(tree, [], [])
        if not isinstance(call.func, ast.Name) or not all(k.arg for k in call.keywords):
            raise ValueError
        name = _ALIASES.get(call.func.id, call.func.id)
        args = [_literal(arg) for arg in call.args]
        keywords = {str(keyword.arg): _literal(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, ArithmeticError, TypeError, RecursionError, MemoryError):
        raise BadLaw(
            f"'{shown}' is neither a file nor a law with numbers for parameters, as gamma(4) is"
        ) from None
    kinds = (stats.rv_continuous, stats.rv_discrete)
    known = {key: each for key, each in vars(stats).items() if isinstance(each, kinds)}
    if name != _JOINT and name not in known:
        hint = suggestion(name, [*known, *_ALIASES, _JOINT])
        raise BadLaw(f"scipy.stats has no law '{name[:60]}'{hint}")
    try:
        law = getattr(stats, name)(*args, **keywords)
        with np.errstate(all="ignore"):
            if name == _JOINT or not math.isnan(law.support()[0] + np.zeros(())):
                return law
    except (TypeError, ValueError):
        pass
    if name == _JOINT:
        raise BadLaw(f"{_JOINT} takes a list of means and a positive definite covariance matrix")
    takes = [known[name].shapes, "loc", "scale" * isinstance(known[name], stats.rv_continuous)]
    raise BadLaw(f"'{shown}' has wrong parameters; {name} takes {', '.join(filter(None, takes))}")


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Constant(int(value) | float(value)) if math.isfinite(value):
            return value
        case ast.UnaryOp(ast.USub(), operand):
            return -_literal(operand)
        case ast.UnaryOp(ast.UAdd(), operand):
            return +_literal(operand)
        case ast.BinOp(left, ast.Div(), right):
            return _literal(left) / _literal(right)
        case ast.List(items) | ast.Tuple(items):
            return [_literal(item) for item in items]
    raise ValueError


def _read(path: str, variables: Sequence[str], columns: Mapping[str, str]) -> dict[str, Array]:
    from ..data.columns import positions_of
    from ..data.numbers import NumberColumn
    from ..data.source import open_table
    from ..data.table import Options, Wanted, counted

    options = Options(say=lambda message: print(f"momentc: note: {message}", file=sys.stderr))
    wanted = Wanted([columns.get(name, name) for name in variables], len(variables))
    with open_table(path, options, wanted) as table:
        parsers = [NumberColumn(table, p) for p in positions_of(table, variables, [], columns, ())]
        chunks = [
            np.array([parser.read(chunk) for parser in parsers])
            for chunk in table.chunks(sorted({parser.position for parser in parsers}))
            if len(chunk.lines)
        ]
    for parser in parsers:
        parser.codes.report(parser.held)
    data = np.hstack([np.empty((len(variables), 0)), *chunks])
    complete = ~np.isnan(data).any(axis=0)
    if complete.sum() < 2:
        raise table.error("a law needs two complete rows or more")
    if not complete.all():
        table.say(f"left out {counted(int((~complete).sum()), 'row')} with a missing value")
    return dict(zip(variables, data[:, complete], strict=True))


def draw(law: Any, shape: tuple[int, int], random: np.random.Generator) -> list[Array]:
    """A matrix for each variable of one sample, from one of the results of `laws_for`."""
    if isinstance(law, list):
        return [np.asarray(each.rvs(size=shape, random_state=random), float) for each in law]
    if isinstance(law, dict):
        rows = random.integers(len(next(iter(law.values()))), size=shape)
        return [column[rows] for column in law.values()]
    joint = np.reshape(law.rvs(size=shape, random_state=random), (*shape, law.dim))
    return list(np.moveaxis(joint, -1, 0))
